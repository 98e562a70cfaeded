//! The places in maximin order, each with the nearest earlier ones on which it is conditioned.

use crate::geometry::{Earlier, Place, Points, coarse_to_fine};
use crate::{Result, Runtime};
use std::sync::{Arc, OnceLock};

pub const NEIGHBOURS: usize = 20;
/// A place comes after its neighbours in its row.
pub const WIDTH: usize = NEIGHBOURS + 1;

#[derive(Debug)]
pub struct ConditioningSets {
    /// The places from coarse to fine, and their locations in that order.
    pub order: Vec<usize>,
    pub points: Points,
    /// The same locations, each in one cache line.
    pub places: Vec<Place>,
    /// For each rank, the ranks of its neighbours, and how many of those are in use.
    pub neighbours: Vec<([u32; NEIGHBOURS], usize)>,
    /// The ranks with near places together, whose neighbours then share the cache.
    pub tour: Vec<usize>,
    stops: OnceLock<Vec<[u32; WIDTH]>>,
    /// The usual distance to the third neighbour.
    pub spacing: f64,
}

impl ConditioningSets {
    pub fn new(places: &Points, runtime: &Runtime) -> Result<Arc<Self>> {
        let n = places.len();
        runtime.reserve(80.0 * n as f64, "whitening on the coordinates")?;
        let order = coarse_to_fine(places, runtime)?;
        let points = places.subset(&order);
        let earlier = Earlier::new(&points);
        let neighbours = earlier.nearest_to_each::<NEIGHBOURS>(&points, runtime)?;
        let mut gaps: Vec<f64> = (n / 2..n)
            .map(|rank| points.chord(rank, neighbours[rank].0[2] as usize))
            .filter(|&gap| gap > 0.0)
            .collect();
        gaps.sort_by(f64::total_cmp);
        let spacing = gaps.get(gaps.len() / 2).copied().unwrap_or(0.1);
        let places = points.places().collect();
        let (tour, stops) = (earlier.boxes.order, OnceLock::new());
        Ok(Arc::new(Self { order, points, places, neighbours, tour, stops, spacing }))
    }

    /// Each place and the nearest one before it, which spans all scales but mostly the finest.
    pub fn neighbour_pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let nearest = self.neighbours.iter().map(|(near, _)| self.order[near[0] as usize]);
        self.order.iter().copied().zip(nearest)
    }

    /// The distance from the place of this rank to the nearest before it.
    pub fn gap(&self, rank: usize) -> f64 {
        self.points.chord(rank, self.neighbours[rank].0[0] as usize)
    }

    /// The ranks in a row. Unused positions repeat the row's own, and have weight 0.
    #[inline(always)]
    pub fn members(&self, rank: usize) -> [usize; WIDTH] {
        let mut members = [rank; WIDTH];
        members.iter_mut().zip(&self.neighbours[rank].0).for_each(|(at, &j)| *at = j as usize);
        members
    }

    /// The members of each row by their place on the tour, where they share a few cache lines.
    pub fn stops(&self) -> &[[u32; WIDTH]] {
        self.stops.get_or_init(|| {
            let mut stop = vec![0; self.tour.len()];
            self.tour.iter().zip(0..).for_each(|(&rank, at)| stop[rank] = at);
            (0..stop.len()).map(|rank| self.members(rank).map(|member| stop[member])).collect()
        })
    }

    /// The `values` of the `count` coarsest places.
    pub fn by_rank<T: Copy>(&self, values: &[T], count: usize) -> Vec<T> {
        self.order[..count].iter().map(|&place| values[place]).collect()
    }
}
