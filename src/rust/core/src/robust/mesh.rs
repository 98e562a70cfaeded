//! The filter that whitens a Matérn field plus noise.
//!
//! Vecchia's approximation predicts each place from its nearest earlier ones, from coarse to fine,
//! and the whitened row is the standardised error of that prediction. Such rows act like wavelets:
//! a wrong spectrum mostly changes their variances, which the guards allow for, and hardly
//! correlates them. Distances are chords, on which every Matérn model is valid on the sphere too.

use crate::geometry::{Points, coarse_to_fine, nearest_earlier};
use crate::linalg::{Lanes, add_scaled, vectorised};
use crate::{Result, Runtime};
use rayon::prelude::*;
use std::sync::Arc;

pub const NEIGHBOURS: usize = 20;
/// A place comes after its neighbours in its row.
pub const WIDTH: usize = NEIGHBOURS + 1;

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

    pub fn correlation(self, distance: f64) -> f64 {
        let t = distance / self.range;
        let polynomial = match self.smoothness {
            ..1.0 => 1.0,
            ..2.0 => 1.0 + t,
            _ => 1.0 + t * (1.0 + t / 3.0),
        };
        polynomial * (-t).exp()
    }
}

#[derive(Debug)]
pub struct Mesh {
    /// The places from coarse to fine, and their locations in that order.
    pub order: Vec<usize>,
    pub points: Points,
    /// For each rank, the ranks of its neighbours, and how many of those are in use.
    neighbours: Vec<([u32; NEIGHBOURS], usize)>,
    /// The usual distance to the third neighbour.
    pub spacing: f64,
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub mesh: Arc<Mesh>,
    pub shape: Shape,
    pub nugget: f64,
    pub rows: Vec<[f64; WIDTH]>,
}

impl Mesh {
    pub fn new(places: &Points, runtime: &Runtime) -> Result<Arc<Self>> {
        let n = places.len();
        runtime.reserve(80.0 * n as f64, "whitening on the coordinates")?;
        let order = coarse_to_fine(places, runtime)?;
        let points = places.subset(&order);
        let neighbours = nearest_earlier::<NEIGHBOURS>(&points, runtime)?;
        let mut gaps: Vec<f64> = (n / 2..n)
            .map(|rank| points.chord(rank, neighbours[rank].0[2] as usize))
            .filter(|&gap| gap > 0.0)
            .collect();
        gaps.sort_by(f64::total_cmp);
        let spacing = gaps.get(gaps.len() / 2).copied().unwrap_or(0.1);
        Ok(Arc::new(Self { order, points, neighbours, spacing }))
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
    pub(super) fn members(&self, rank: usize) -> [usize; WIDTH] {
        let near = &self.neighbours[rank].0;
        std::array::from_fn(|at| near.get(at).map_or(rank, |&j| j as usize))
    }

    /// The last row of the inverse Cholesky factor of the members' covariance, for each nugget.
    /// It is multiplied by the `noise` of each place, if that is uneven.
    pub(super) fn row<const N: usize>(
        &self,
        rank: usize,
        shape: Shape,
        nuggets: [f64; N],
        noise: Option<&[f64]>,
    ) -> [[f64; N]; WIDTH] {
        let (members, last) = (self.members(rank), self.neighbours[rank].1);
        // The diagonal holds reciprocals.
        let mut factor = [[[0.0; N]; WIDTH]; WIDTH];
        let noises = members.map(|member| noise.map_or(1.0, |noise| noise[self.order[member]]));
        for i in 0..=last {
            for j in 0..i {
                factor[i][j] = [shape.correlation(self.points.chord(members[i], members[j])); N];
            }
            factor[i][i] = nuggets.map(|nugget| 1.0 + nugget * noises[i]);
        }
        let mut weights = [[0.0; N]; WIDTH];
        vectorised(
            #[inline(always)]
            || {
                for j in 0..=last {
                    for i in j..=last {
                        let mut entry = factor[i][j];
                        for (a, b) in factor[i][..j].iter().zip(&factor[j]) {
                            entry = std::array::from_fn(|l| entry[l] - a[l] * b[l]);
                        }
                        factor[i][j] = if i == j {
                            std::array::from_fn(|l| {
                                1.0 / entry[l].max(nuggets[l] * noises[i]).sqrt()
                            })
                        } else {
                            std::array::from_fn(|l| entry[l] * factor[j][j][l])
                        };
                    }
                }
                weights[last] = [1.0; N];
                for i in (0..=last).rev() {
                    let own: [f64; N] = std::array::from_fn(|l| weights[i][l] * factor[i][i][l]);
                    for (weight, entry) in weights[..i].iter_mut().zip(&factor[i]) {
                        *weight = std::array::from_fn(|l| weight[l] - entry[l] * own[l]);
                    }
                    weights[i] = own;
                }
            },
        );
        weights.swap(last, NEIGHBOURS);
        weights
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
        let row = |rank: usize| {
            runtime.check().map(|()| self.row(rank, shape, [nugget], noise).map(|[weight]| weight))
        };
        let rows = (0..count).into_par_iter().map(row).collect::<Result<_>>()?;
        Ok(Filter { mesh: Arc::clone(self), shape, nugget, rows })
    }
}

impl Filter {
    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let mesh = &*self.mesh;
        let given: Vec<[f64; N]> = mesh.order.iter().map(|&place| x[place]).collect();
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
        let mesh = &*self.mesh;
        let mut values: Vec<f64> = mesh.order.iter().map(|&place| x[place][0]).collect();
        for (rank, row) in self.rows.iter().enumerate().rev() {
            let own = values[rank] / row[NEIGHBOURS];
            mesh.members(rank).into_iter().zip(row).for_each(|(j, w)| values[j] -= w * own);
            values[rank] = own;
        }
        for (rank, row) in self.rows.iter().enumerate() {
            let near = mesh.members(rank).into_iter().zip(&row[..NEIGHBOURS]);
            let predicted: f64 = near.map(|(j, weight)| weight * values[j]).sum();
            values[rank] = (values[rank] - predicted) / row[NEIGHBOURS];
        }
        mesh.order.iter().zip(values).for_each(|(&place, value)| x[place] = [value]);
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
