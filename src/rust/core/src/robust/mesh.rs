//! The filter that whitens a Matérn field plus noise.
//!
//! Vecchia's approximation predicts each place from its nearest earlier ones, from coarse to fine,
//! and the whitened row is the standardised error of that prediction. Such rows act like wavelets:
//! a wrong spectrum mostly changes their variances, which the guards allow for, and hardly
//! correlates them. Distances are chords, on which every Matérn model is valid on the sphere too.

use crate::geometry::{Earlier, Place, Points, coarse_to_fine};
use crate::linalg::{LANES, Lanes, add_scaled, decay, vectorised};
use crate::{Result, Runtime};
use rayon::prelude::*;
use std::array::from_fn;
use std::sync::{Arc, OnceLock};

pub const NEIGHBOURS: usize = 20;
/// A place comes after its neighbours in its row.
pub const WIDTH: usize = NEIGHBOURS + 1;
const PAIRS: usize = WIDTH * NEIGHBOURS / 2;

/// A Matérn correlation. The range is a share of the map's diameter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shape {
    /// 0.5 is as rough as a random walk; 1.5 and 2.5 have one and two derivatives.
    pub smoothness: f64,
    pub range: f64,
}

impl Shape {
    /// A nugget that only keeps the covariance of neighbours this far apart well conditioned.
    pub fn least_nugget(self, spacing: f64) -> f64 {
        (0.03 * (1.0 - self.correlation(spacing))).max(1e-9) / 100.0
    }

    #[inline(always)]
    pub fn correlation(self, distance: f64) -> f64 {
        let t = distance / self.range;
        let polynomial = match self.smoothness {
            ..1.0 => 1.0,
            ..2.0 => 1.0 + t,
            _ => 1.0 + t * (1.0 + t / 3.0),
        };
        polynomial * decay(t)
    }
}

#[derive(Debug)]
pub struct Mesh {
    /// The places from coarse to fine, and their locations in that order.
    pub order: Vec<usize>,
    pub points: Points,
    /// The same locations, each in one cache line.
    places: Vec<Place>,
    /// For each rank, the ranks of its neighbours, and how many of those are in use.
    neighbours: Vec<([u32; NEIGHBOURS], usize)>,
    /// The ranks with near places together, whose neighbours then share the cache.
    tour: Vec<usize>,
    stops: OnceLock<Vec<[u32; WIDTH]>>,
    /// The usual distance to the third neighbour.
    pub spacing: f64,
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub mesh: Arc<Mesh>,
    pub shape: Shape,
    pub nugget: f64,
    pub rows: Arc<Vec<[f64; WIDTH]>>,
}

/// In each lane, the last row of the inverse Cholesky factor of a covariance of the members.
#[inline(always)]
fn last_row(correlation: impl Fn(usize) -> Lanes, nuggets: &[Lanes; WIDTH]) -> [Lanes; WIDTH] {
    // The diagonal holds reciprocals.
    let mut factor = [[[0.0; LANES]; WIDTH]; WIDTH];
    for j in 0..WIDTH {
        for i in j..WIDTH {
            let mut entry = if i == j {
                nuggets[i].map(|own| 1.0 + own)
            } else {
                correlation(i * (i - 1) / 2 + j)
            };
            for (a, b) in factor[i][..j].iter().zip(&factor[j]) {
                entry = from_fn(|l| entry[l] - a[l] * b[l]);
            }
            factor[i][j] = if i == j {
                from_fn(|l| 1.0 / entry[l].max(nuggets[i][l]).sqrt())
            } else {
                from_fn(|l| entry[l] * factor[j][j][l])
            };
        }
    }
    let mut weights = [[0.0; LANES]; WIDTH];
    weights[NEIGHBOURS] = [1.0; LANES];
    for i in (0..WIDTH).rev() {
        let own: Lanes = from_fn(|l| weights[i][l] * factor[i][i][l]);
        for (weight, entry) in weights[..i].iter_mut().zip(&factor[i]) {
            *weight = from_fn(|l| weight[l] - entry[l] * own[l]);
        }
        weights[i] = own;
    }
    weights
}

impl Mesh {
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

    /// Each of the finer half of the places with the four nearest before it: on a board, the rook's.
    pub fn close_pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let rows = self.order.iter().zip(&self.neighbours).skip(self.order.len() / 2);
        rows.flat_map(move |(&place, (near, _))| {
            near[..4].iter().map(move |&rank| (place, self.order[rank as usize]))
        })
    }

    /// The distance from the place of this rank to the nearest before it.
    pub fn gap(&self, rank: usize) -> f64 {
        self.points.chord(rank, self.neighbours[rank].0[0] as usize)
    }

    /// The ranks in a row. Unused positions repeat the row's own, and have weight 0.
    #[inline(always)]
    pub(super) fn members(&self, rank: usize) -> [usize; WIDTH] {
        let mut members = [rank; WIDTH];
        members.iter_mut().zip(&self.neighbours[rank].0).for_each(|(at, &j)| *at = j as usize);
        members
    }

    /// The members of each row by their place on the tour, where they share a few cache lines.
    fn stops(&self) -> &[[u32; WIDTH]] {
        self.stops.get_or_init(|| {
            let mut stop = vec![0; self.tour.len()];
            self.tour.iter().zip(0..).for_each(|(&rank, at)| stop[rank] = at);
            (0..stop.len()).map(|rank| self.members(rank).map(|member| stop[member])).collect()
        })
    }

    /// The correlations of the members with each other, by rows of the lower triangle.
    #[inline(always)]
    fn correlations(&self, rank: usize, shape: Shape) -> [f64; PAIRS] {
        let [mut x, mut y, mut z] = [[0.0; WIDTH]; 3];
        for (at, member) in self.members(rank).into_iter().enumerate() {
            [x[at], y[at], z[at]] = self.places[member];
        }
        // Each row is written whole, which vectorises, and the next overwrites what is not needed.
        let mut squares = [0.0; PAIRS];
        for i in 1..WIDTH {
            for (j, square) in squares[i * (i - 1) / 2..][..NEIGHBOURS].iter_mut().enumerate() {
                *square = (x[i] - x[j]).powi(2) + (y[i] - y[j]).powi(2) + (z[i] - z[j]).powi(2);
            }
        }
        for value in &mut squares {
            *value = shape.correlation(value.sqrt());
        }
        squares
    }

    /// The `values` of the `count` coarsest places.
    pub(super) fn by_rank<T: Copy>(&self, values: &[T], count: usize) -> Vec<T> {
        self.order[..count].iter().map(|&place| values[place]).collect()
    }

    /// Of the members, from the `noise` by rank. An unused position has an infinite one, and so no weight.
    fn noises(&self, rank: usize, noise: Option<&[f64]>) -> [f64; WIDTH] {
        let of_member = |member: usize| noise.map_or(1.0, |noise| noise[member]);
        let mut noises = self.members(rank).map(of_member);
        noises[self.neighbours[rank].1..NEIGHBOURS].fill(f64::INFINITY);
        noises
    }

    /// The row of this rank for each nugget, which is multiplied by the `noise` of each rank if that
    /// is uneven.
    pub(super) fn row(
        &self,
        rank: usize,
        shape: Shape,
        nuggets: Lanes,
        noise: Option<&[f64]>,
    ) -> [Lanes; WIDTH] {
        let nuggets = self.noises(rank, noise).map(|noise| nuggets.map(|nugget| nugget * noise));
        vectorised(
            #[inline(always)]
            || {
                let correlations = self.correlations(rank, shape);
                last_row(|pair| [correlations[pair]; LANES], &nuggets)
            },
        )
    }

    pub fn filter(
        self: &Arc<Self>,
        shape: Shape,
        nugget: f64,
        runtime: &Runtime,
    ) -> Result<Filter> {
        self.uneven_filter(shape, nugget, None, self.order.len(), runtime)
    }

    /// With rows for the `count` coarsest places. One of infinite `noise` gets a row of zeros, and
    /// no weight in any other.
    pub fn uneven_filter(
        self: &Arc<Self>,
        shape: Shape,
        nugget: f64,
        noise: Option<&[f64]>,
        count: usize,
        runtime: &Runtime,
    ) -> Result<Filter> {
        let noise = noise.map(|noise| self.by_rank(noise, count));
        let mut rows = vec![[0.0; WIDTH]; count];
        let mut waiting = Vec::from_iter(rows.iter_mut().map(Some));
        let take = |&rank: &usize| Some((rank, waiting.get_mut(rank)?.take()?));
        let mut turns = Vec::from_iter(self.tour.iter().filter_map(take));
        turns.par_chunks_mut(LANES).try_for_each(|batch| {
            let ranks: [usize; LANES] = from_fn(|lane| batch[lane % batch.len()].0);
            let noises = ranks.map(|rank| self.noises(rank, noise.as_deref()));
            let nuggets = from_fn(|at| from_fn(|lane| nugget * noises[lane][at]));
            let found = vectorised(
                #[inline(always)]
                || {
                    let mut all = [[0.0; PAIRS]; LANES];
                    for (own, rank) in all.iter_mut().zip(ranks) {
                        *own = self.correlations(rank, shape);
                    }
                    last_row(|pair| from_fn(|lane| all[lane][pair]), &nuggets)
                },
            );
            for (lane, (_, row)) in batch.iter_mut().enumerate() {
                **row = found.map(|weights| weights[lane]);
            }
            runtime.check()
        })?;
        Ok(Filter { mesh: Arc::clone(self), shape, nugget, rows: Arc::new(rows) })
    }
}

impl Filter {
    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let mesh = &*self.mesh;
        let given = mesh.by_rank(x, self.rows.len());
        let mut white = vec![[0.0; N]; given.len()];
        vectorised(
            #[inline(always)]
            || {
                for (rank, row) in self.rows.iter().enumerate() {
                    let terms = mesh.members(rank).into_iter().zip(row);
                    if transposed {
                        terms.for_each(|(j, &w)| add_scaled(&mut white[j], w, &given[rank]));
                    } else {
                        let mut sum = [0.0; N];
                        terms.for_each(|(j, &w)| add_scaled(&mut sum, w, &given[j]));
                        white[rank] = sum;
                    }
                }
            },
        );
        if white.len() < x.len() {
            x.fill([0.0; N]);
        }
        mesh.order.iter().zip(white).for_each(|(&place, row)| x[place] = row);
    }

    /// Turns white noise into the field, by drawing each place given the earlier ones.
    pub fn colour(&self, x: &mut [Lanes]) {
        let order = &self.mesh.order;
        for (rank, row) in self.rows.iter().enumerate() {
            let mut rest = x[order[rank]];
            for (j, weight) in self.mesh.members(rank).into_iter().zip(&row[..NEIGHBOURS]) {
                add_scaled(&mut rest, -weight, &x[order[j]]);
            }
            x[order[rank]] = rest.map(|value| value / row[NEIGHBOURS]);
        }
    }

    /// Multiplies by the covariance that the filter whitens, T^-1 T^-T.
    pub fn covariance_times(&self, x: &mut [[f64; 1]]) {
        let (mesh, stops) = (&*self.mesh, self.mesh.stops());
        let mut values = Vec::from_iter(mesh.tour.iter().map(|&rank| x[mesh.order[rank]][0]));
        for (members, row) in stops.iter().zip(self.rows.iter()).rev() {
            let at = members[NEIGHBOURS] as usize;
            let own = values[at] / row[NEIGHBOURS];
            members.iter().zip(row).for_each(|(&j, w)| values[j as usize] -= w * own);
            values[at] = own;
        }
        for (members, row) in stops.iter().zip(self.rows.iter()) {
            let (at, near) = (members[NEIGHBOURS] as usize, members.iter().zip(&row[..NEIGHBOURS]));
            let predicted: f64 = near.map(|(&j, weight)| weight * values[j as usize]).sum();
            values[at] = (values[at] - predicted) / row[NEIGHBOURS];
        }
        mesh.tour.iter().zip(values).for_each(|(&rank, value)| x[mesh.order[rank]] = [value]);
    }

    /// The share of the variance over the map that is noise, with this `nugget`.
    pub fn noise_share(&self, nugget: f64) -> f64 {
        let (points, n) = (&self.mesh.points, self.rows.len());
        let spread: Vec<usize> = (0..n).step_by(n.div_ceil(40)).collect();
        let pairs = spread.iter().flat_map(|&i| spread.iter().map(move |&j| points.chord(i, j)));
        let field: f64 = pairs.map(|distance| 1.0 - self.shape.correlation(distance)).sum();
        nugget / (nugget + field / spread.len().pow(2) as f64)
    }

    /// The range, in the unit of the coordinates.
    pub fn range(&self) -> f64 {
        self.shape.range * self.mesh.points.diameter
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};
    use crate::linalg::by_lanes;
    use nalgebra::DMatrix;

    #[test]
    fn with_all_earlier_places_as_neighbours_the_filter_whitens_exactly() {
        let runtime = Runtime::default();
        let points = Points::new(&noise(WIDTH, 2, 1), false, &runtime).unwrap();
        let mesh = Mesh::new(&points, &runtime).unwrap();
        let shape = Shape { smoothness: 1.5, range: 0.3 };
        let (filter, identity) =
            (mesh.filter(shape, 0.1, &runtime).unwrap(), DMatrix::identity(WIDTH, WIDTH));
        let [t, transposed] =
            [false, true].map(|side| by_lanes(&identity, |x| filter.apply(x, side)));
        let covariance = points.kernel_matrix(&points, |d| shape.correlation(d)) + &identity * 0.1;
        assert_close((&t * &covariance * transposed).as_slice(), identity.as_slice(), 1e-10);
        let root = by_lanes(&identity, |x| filter.colour(x));
        assert_close((&root * root.transpose()).as_slice(), covariance.as_slice(), 1e-10);
        let mut first = identity.as_slice()[..WIDTH].to_vec();
        filter.covariance_times(first.as_chunks_mut().0);
        assert_close(&first, &covariance.as_slice()[..WIDTH], 1e-10);
    }
}
