//! The filter that whitens a Matérn field plus noise.
//!
//! Vecchia's approximation predicts each place from its nearest earlier ones, from coarse to fine,
//! and the whitened row is the standardised error of that prediction. Such rows act like wavelets:
//! a wrong spectrum mostly changes their variances, which the robust variances allow for, and hardly
//! correlates them. Distances are chords, on which every Matérn model is valid on the sphere too.

use crate::linalg::{LANES, Lanes, add_scaled, vectorised};
use crate::robust::basis::{ConditioningSets, Matern, NEIGHBOURS, WIDTH};
use crate::{Result, Runtime};
use rayon::prelude::*;
use std::array::from_fn;
use std::sync::Arc;

const PAIRS: usize = WIDTH * NEIGHBOURS / 2;

#[derive(Debug, Clone)]
pub struct Vecchia {
    pub sets: Arc<ConditioningSets>,
    pub kernel: Matern,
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

impl ConditioningSets {
    /// The correlations of the members with each other, by rows of the lower triangle.
    #[inline(always)]
    fn correlations(&self, rank: usize, kernel: Matern) -> [f64; PAIRS] {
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
            *value = kernel.correlation(value.sqrt());
        }
        squares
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
        kernel: Matern,
        nuggets: Lanes,
        noise: Option<&[f64]>,
    ) -> [Lanes; WIDTH] {
        let nuggets = self.noises(rank, noise).map(|noise| nuggets.map(|nugget| nugget * noise));
        vectorised(
            #[inline(always)]
            || {
                let correlations = self.correlations(rank, kernel);
                last_row(|pair| [correlations[pair]; LANES], &nuggets)
            },
        )
    }

    pub fn filter(
        self: &Arc<Self>,
        kernel: Matern,
        nugget: f64,
        runtime: &Runtime,
    ) -> Result<Vecchia> {
        self.uneven_filter(kernel, nugget, None, self.order.len(), runtime)
    }

    /// With rows for the `count` coarsest places. One of infinite `noise` gets a row of zeros, and
    /// no weight in any other.
    pub fn uneven_filter(
        self: &Arc<Self>,
        kernel: Matern,
        nugget: f64,
        noise: Option<&[f64]>,
        count: usize,
        runtime: &Runtime,
    ) -> Result<Vecchia> {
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
                        *own = self.correlations(rank, kernel);
                    }
                    last_row(|pair| from_fn(|lane| all[lane][pair]), &nuggets)
                },
            );
            for (lane, (_, row)) in batch.iter_mut().enumerate() {
                **row = found.map(|weights| weights[lane]);
            }
            runtime.check()
        })?;
        Ok(Vecchia { sets: Arc::clone(self), kernel, nugget, rows: Arc::new(rows) })
    }
}

impl Vecchia {
    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let sets = &*self.sets;
        let given = sets.by_rank(x, self.rows.len());
        let mut white = vec![[0.0; N]; given.len()];
        vectorised(
            #[inline(always)]
            || {
                for (rank, row) in self.rows.iter().enumerate() {
                    let terms = sets.members(rank).into_iter().zip(row);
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
        sets.order.iter().zip(white).for_each(|(&place, row)| x[place] = row);
    }

    /// Multiplies by the covariance that the filter whitens, T^-1 T^-T.
    pub fn covariance_times(&self, x: &mut [[f64; 1]]) {
        let (sets, stops) = (&*self.sets, self.sets.stops());
        let mut values = Vec::from_iter(sets.tour.iter().map(|&rank| x[sets.order[rank]][0]));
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
        sets.tour.iter().zip(values).for_each(|(&rank, value)| x[sets.order[rank]] = [value]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};
    use crate::geometry::Points;
    use crate::linalg::by_lanes;
    use nalgebra::DMatrix;

    #[test]
    fn with_all_earlier_places_as_neighbours_the_filter_whitens_exactly() {
        let runtime = Runtime::default();
        let points = Points::new(&noise(WIDTH, 2, 1), false, &runtime).unwrap();
        let sets = ConditioningSets::new(&points, &runtime).unwrap();
        let kernel = Matern { smoothness: 1.5, range: 0.3 };
        let (filter, identity) =
            (sets.filter(kernel, 0.1, &runtime).unwrap(), DMatrix::identity(WIDTH, WIDTH));
        let [t, transposed] =
            [false, true].map(|side| by_lanes(&identity, |x| filter.apply(x, side)));
        let covariance = points.kernel_matrix(&points, |d| kernel.correlation(d)) + &identity * 0.1;
        assert_close((&t * &covariance * transposed).as_slice(), identity.as_slice(), 1e-10);
        let root = by_lanes(&identity, |x| filter.colour(x));
        assert_close((&root * root.transpose()).as_slice(), covariance.as_slice(), 1e-10);
        let mut first = identity.as_slice()[..WIDTH].to_vec();
        filter.covariance_times(first.as_chunks_mut().0);
        assert_close(&first, &covariance.as_slice()[..WIDTH], 1e-10);
    }
}
