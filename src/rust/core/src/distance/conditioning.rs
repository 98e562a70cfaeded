//! Which earlier locations each location is predicted from, in Vecchia's approximation.
//!
//! The exact weights die out only as a power of distance, and a smooth variable feels that tail.
//! So besides its nearest earlier locations, each uses the nearest on every coarser scale.

use crate::geometry::{Boxes, Earlier, Neighbours, Points, coarse_to_fine};
use crate::{Result, Runtime};
use rayon::prelude::*;

/// The nearest neighbours that make a cheap, rough version of the approximation.
pub const FEW: usize = 12;
const MOST_MEMBERS: usize = 64;
/// A scale is remote from a group if it has this many times fewer locations.
const REMOTE: usize = 128;
/// The coarsest locations make one group, and are predicted from all before them.
const FIRST_GROUP: usize = 500;

/// Locations that share one set of predictors, and so one factorisation.
#[derive(Debug)]
pub struct Group {
    /// The members and their predictors, in order. Each member uses all that come before it.
    pub set: Vec<u32>,
    pub members: Vec<u32>,
}

#[derive(Debug)]
pub struct Conditioning {
    /// The distinct locations from coarse to fine, and their points. All else counts in this order.
    pub order: Vec<usize>,
    pub points: Points,
    pub groups: Vec<Group>,
    /// The `FEW` nearest earlier locations. Where there are fewer, the location itself fills up.
    pub nearest: Vec<[u32; FEW]>,
    /// The distance to the antipode, if the predictions are to use that the motion there mirrors
    /// the motion here, about its mean over the sphere.
    pub half_circle: Option<f64>,
}

fn first_few(i: usize, near: &[u32]) -> [u32; FEW] {
    std::array::from_fn(|at| near.get(at).copied().unwrap_or(i as u32))
}

fn sorted_set(mut set: Vec<u32>) -> Vec<u32> {
    set.sort_unstable();
    set.dedup();
    set
}

/// The numbers of locations on the coarser scales, up to `limit`.
fn scales(limit: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(32), |size| Some(4 * size)).take_while(move |&size| size <= limit)
}

impl Conditioning {
    /// A group for each location but the first, in order, so that they can be drawn in turn.
    pub fn one_by_one(distinct: &Points, runtime: &Runtime) -> Result<Self> {
        let (n, near_count, far_count) = (distinct.len(), 64, 32);
        // Reversing the bits of each place in the k-d order spreads the early points evenly.
        let mut spatial =
            Vec::from_iter(Neighbours::new(distinct, n).spatial_order().into_iter().enumerate());
        spatial.sort_by_key(|(place, _)| place.reverse_bits());
        let order: Vec<usize> = spatial.into_iter().map(|(_, at)| at).collect();
        let points = distinct.subset(&order);
        let coarse: Vec<Neighbours> =
            scales(n).map(|size| Neighbours::new(&points, size)).collect();
        let mut rows: Vec<(Group, [u32; FEW])> = Vec::with_capacity(n);
        while rows.len() < n {
            // Most points of a tree this small are earlier than any of these.
            let start = rows.len();
            let end = n.min(start + start / 4 + near_count);
            let tree = Neighbours::new(&points, end);
            let row = |i: usize| {
                runtime.check()?;
                let near =
                    tree.nearest(i, 2 * near_count).into_iter().filter(|&j| j < i).take(near_count);
                let mut set: Vec<u32> = near.map(|j| j as u32).collect();
                let nearest = first_few(i, &set);
                let far = scales(i).zip(&coarse).flat_map(|(_, scale)| scale.nearest(i, far_count));
                set.extend(far.chain([i]).map(|j| j as u32));
                Ok((Group { set: sorted_set(set), members: vec![i as u32] }, nearest))
            };
            rows.extend((start..end).into_par_iter().map(row).collect::<Result<Vec<_>>>()?);
        }
        let (mut groups, nearest): (Vec<_>, _) = rows.into_iter().unzip();
        groups.remove(0);
        Ok(Self { order, points, groups, nearest, half_circle: None })
    }

    /// Neighbours on one scale pool their predictors (after Schäfer, Katzfuss and Owhadi), which
    /// gives each of them more at a fraction of the cost.
    pub fn shared(distinct: &Points, runtime: &Runtime) -> Result<Self> {
        let order = in_sweeps(distinct, coarse_to_fine(distinct, runtime)?);
        let mut points = distinct.subset(&order);
        let earlier = Earlier::new(&points);
        // Opposite places have a singular covariance, which distances through the Earth do not.
        if any_opposite(&points, &earlier, runtime)? {
            points = points.with_straight_distances();
            return Self::pooled(order, &Earlier::new(&points), points, runtime);
        }
        Self::pooled(order, &earlier, points, runtime)
    }

    fn pooled(
        order: Vec<usize>,
        earlier: &Earlier,
        points: Points,
        runtime: &Runtime,
    ) -> Result<Self> {
        let n = order.len();
        let count = neighbour_count(n);
        let near = earlier.for_all(runtime, |i| predictors(&points, earlier, i, i, count))?;
        let pool = Pool { points: &points, earlier, near: &near, count };
        let whole = n.min(FIRST_GROUP) as u32;
        let mut groups = vec![Group { set: (0..whole).collect(), members: (0..whole).collect() }];
        let mut end = n as u32;
        while end > whole {
            let start = whole.max(end / 3);
            let spatial = earlier.boxes.order.iter().map(|&i| i as u32);
            let scale: Vec<u32> = spatial.filter(|i| (start..end).contains(i)).collect();
            groups.extend(pool.groups(&scale, start as usize, runtime)?);
            end = start;
        }
        let nearest = near.iter().enumerate().map(|(i, near)| first_few(i, near)).collect();
        Ok(Self { order, half_circle: points.half_circle(), points, groups, nearest })
    }
}

/// The neighbours that a location brings to its group. A small map can afford more, and so comes
/// closer to the exact result, while the time still rises with `n`.
fn neighbour_count(n: usize) -> usize {
    (48.0 * (1e5 / n as f64).powf(0.2)).clamp(48.0, 128.0) as usize
}

/// Puts each thin layer of the `order` in an order across the map, so that neighbours are close in
/// memory.
fn in_sweeps(points: &Points, order: Vec<usize>) -> Vec<usize> {
    let mut position = vec![0; order.len()];
    let boxes = Boxes::new(order.iter().map(|&i| points.place(i)), 2);
    boxes.order.iter().enumerate().for_each(|(at, &rank)| position[order[rank]] = at);
    let (mut order, mut start) = (order, FIRST_GROUP);
    while start < order.len() {
        let end = order.len().min(start + start / 5);
        order[start..end].sort_unstable_by_key(|&i| position[i]);
        start = end;
    }
    order
}

/// On a sphere the motion at a place mirrors that at its antipode, so both have neighbours to offer.
fn predictors(
    points: &Points,
    earlier: &Earlier,
    i: usize,
    limit: usize,
    count: usize,
) -> Vec<u32> {
    let place = points.place(i);
    earlier.nearest(std::iter::once(place).chain(points.antipode(place)), limit, count)
}

/// Whether two of the points are each other's antipodes.
pub fn any_opposite(points: &Points, earlier: &Earlier, runtime: &Runtime) -> Result<bool> {
    let has_opposite = |i: usize| {
        let Some(antipode) = points.antipode(points.place(i)) else { return false };
        let mut chord = [f64::INFINITY];
        for j in earlier.nearest([antipode], i, 1) {
            points.fill_chords(antipode, j as usize, &mut chord);
        }
        // Near the antipode, the chord resolves distances only to the root of its rounding.
        chord[0] < 1e-7
    };
    Ok(earlier.for_all(runtime, has_opposite)?.contains(&true))
}

struct Pool<'a> {
    points: &'a Points,
    earlier: &'a Earlier,
    /// The `count` nearest earlier locations of each.
    near: &'a [Vec<u32>],
    count: usize,
}

impl Pool<'_> {
    /// Halves the `members`, which come after `start`, until each part has few enough predictors.
    fn groups(&self, members: &[u32], start: usize, runtime: &Runtime) -> Result<Vec<Group>> {
        runtime.check()?;
        if members.len() <= MOST_MEMBERS {
            let near = members.iter().flat_map(|&i| &self.near[i as usize]);
            let mut set = sorted_set(near.chain(members).copied().collect());
            if set.len() <= 7 * self.count {
                let middle = members[members.len() / 2] as usize;
                for size in scales(2 * start) {
                    let count =
                        if size * REMOTE > start { self.count * 4 / 3 } else { self.count / 2 };
                    set.extend(predictors(
                        self.points,
                        self.earlier,
                        middle,
                        size.min(start),
                        count,
                    ));
                }
                return Ok(vec![Group { set: sorted_set(set), members: members.to_vec() }]);
            }
        }
        // The longest step between two members in the middle is where the boxes part.
        let step =
            |&at: &usize| self.points.chord(members[at - 1] as usize, members[at] as usize) as f32;
        let middle = members.len().div_ceil(3)..=members.len() * 2 / 3;
        let cut = middle.max_by_key(|at| step(at).to_bits()).unwrap_or(1);
        let (left, right) = members.split_at(cut);
        let (left, right) = rayon::join(
            || self.groups(left, start, runtime),
            || self.groups(right, start, runtime),
        );
        Ok(left?.into_iter().chain(right?).collect())
    }
}
