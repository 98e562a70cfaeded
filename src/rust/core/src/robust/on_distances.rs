//! Whitening on coordinates, for errors that are a Matérn field plus noise.
//!
//! Vecchia's approximation predicts each place from its nearest earlier ones, from coarse to fine,
//! and the whitened row is the standardised error of that prediction. Such rows act like wavelets:
//! a wrong spectrum mostly changes their variances, which the guards allow for, and hardly
//! correlates them. Distances are chords, on which every Matérn model is valid on the sphere too.

use super::Sample;
use super::criterion::{Score, likeliest, score};
use crate::geometry::{Points, coarse_to_fine, nearest_earlier};
use crate::linalg::{LANES, Lanes, add_scaled, by_lanes, vectorised};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

const NEIGHBOURS: usize = 20;
/// A place comes after its neighbours in its row.
const WIDTH: usize = NEIGHBOURS + 1;
/// The model is chosen on at most this many rows: the coarsest, then ever fewer of the finer.
const SAMPLE: usize = 2000;
/// Each shape has two blocks of nuggets, the second between those of the first.
const NUGGETS: usize = 2 * LANES;

/// A Matérn correlation. The range is a share of the map's diameter.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    /// 0.5 is as rough as a random walk; 1.5 and 2.5 have one and two derivatives.
    pub smoothness: f64,
    pub range: f64,
}

impl Shape {
    pub fn correlation(self, distance: f64) -> f64 {
        let t = distance / self.range;
        let polynomial = match self.smoothness {
            ..1.0 => 1.0,
            ..2.0 => 1.0 + t,
            _ => 1.0 + t * (1.0 + t / 3.0),
        };
        polynomial * (-t).exp()
    }

    /// From next to none, then from a little of the variation between neighbours up to far more
    /// than that over the whole map.
    fn nugget(self, spacing: f64, index: usize) -> f64 {
        let [near, far] = [spacing, 1.0].map(|distance| 1.0 - self.correlation(distance));
        let (low, high) = ((0.03 * near).max(1e-9), 30.0 * far);
        match index {
            0 => low / 100.0,
            _ => low * (high / low).powf((index - 1) as f64 / (NUGGETS - 2) as f64),
        }
    }
}

/// The rows of the sample for one shape, with a nugget in each lane.
#[derive(Debug)]
struct Block {
    rows: Vec<[Lanes; WIDTH]>,
    jacobians: Lanes,
}

#[derive(Debug)]
pub struct OnDistances {
    /// The places from coarse to fine, and their locations in that order.
    pub order: Vec<usize>,
    pub points: Points,
    /// For each rank, the ranks of its neighbours, and how many of those are in use.
    neighbours: Vec<([u32; NEIGHBOURS], usize)>,
    sample: Vec<usize>,
    /// The usual distance to the third neighbour.
    spacing: f64,
    shapes: Vec<(Shape, [OnceLock<Block>; 2])>,
    runtime: Runtime,
}

#[derive(Debug, Clone)]
pub struct Filter<'a> {
    family: &'a OnDistances,
    pub shape: Shape,
    pub nugget: f64,
    rows: Vec<[f64; WIDTH]>,
}

fn sample_of(n: usize) -> Vec<usize> {
    if n <= SAMPLE {
        return (0..n).collect();
    }
    let whole = SAMPLE / 3;
    let growth = (n as f64 / whole as f64).ln() / (SAMPLE - whole) as f64;
    let finer = (0..SAMPLE - whole).map(|k| (whole as f64 * (growth * k as f64).exp()) as usize);
    let mut sample: Vec<usize> = (0..whole).chain(finer).collect();
    sample.dedup();
    sample
}

impl OnDistances {
    pub fn new(places: &Points, runtime: &Runtime) -> Result<Self> {
        let n = places.len();
        let blocks = 20 * n.min(SAMPLE) * WIDTH * LANES;
        runtime.reserve((80 * n + blocks) as f64, "whitening on the coordinates")?;
        let arrange = || {
            let order = coarse_to_fine(places, runtime)?;
            Ok((nearest_earlier::<NEIGHBOURS>(&places.subset(&order), runtime)?, order))
        };
        let arranged = runtime.remember(|| places.key("robust order"), arrange, |_| 12 * n)?;
        let (neighbours, order) = Arc::unwrap_or_clone(arranged);
        let points = places.subset(&order);
        let mut gaps: Vec<f64> = (n / 2..n)
            .map(|rank| points.chord(rank, neighbours[rank].0[2] as usize))
            .filter(|&gap| gap > 0.0)
            .collect();
        gaps.sort_by(f64::total_cmp);
        let spacing = gaps.get(gaps.len() / 2).copied().unwrap_or(0.1);
        let ranges: [(f64, &[f64]); 3] = [
            (0.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 3.0]),
            (1.5, &[0.003, 0.01, 0.03, 0.1, 0.3, 1.0]),
            (2.5, &[0.03, 0.1, 0.3]),
        ];
        let shapes = ranges
            .iter()
            .flat_map(|&(smoothness, all)| {
                all.iter().map(move |&range| Shape { smoothness, range })
            })
            .filter(|shape| shape.range >= (spacing / 3.0).min(0.03))
            .map(|shape| (shape, Default::default()))
            .collect();
        let (sample, runtime) = (sample_of(n), runtime.clone());
        Ok(Self { order, points, neighbours, sample, spacing, shapes, runtime })
    }

    /// Each place and the nearest one before it, which spans all scales but mostly the finest.
    pub fn neighbour_pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let nearest = self.neighbours.iter().map(|(near, _)| self.order[near[0] as usize]);
        self.order.iter().copied().zip(nearest)
    }

    /// The ranks in a row. Unused positions repeat the row's own, and have weight 0.
    fn members(&self, rank: usize) -> [usize; WIDTH] {
        let near = &self.neighbours[rank].0;
        std::array::from_fn(|at| near.get(at).map_or(rank, |&j| j as usize))
    }

    /// The last row of the inverse Cholesky factor of the members' covariance, for each nugget.
    fn row<const N: usize>(
        &self,
        rank: usize,
        shape: Shape,
        nuggets: [f64; N],
    ) -> [[f64; N]; WIDTH] {
        let (members, last) = (self.members(rank), self.neighbours[rank].1);
        // The diagonal holds reciprocals.
        let mut factor = [[[0.0; N]; WIDTH]; WIDTH];
        for i in 0..=last {
            for j in 0..i {
                factor[i][j] = [shape.correlation(self.points.chord(members[i], members[j])); N];
            }
            factor[i][i] = nuggets.map(|nugget| 1.0 + nugget);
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
                            std::array::from_fn(|l| 1.0 / entry[l].max(nuggets[l]).sqrt())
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

    fn block(&self, at: usize, half: usize) -> &Block {
        let (shape, blocks) = &self.shapes[at];
        blocks[half].get_or_init(|| {
            let nuggets = std::array::from_fn(|lane| shape.nugget(self.spacing, 2 * lane + half));
            let rows: Vec<[Lanes; WIDTH]> =
                self.sample.iter().map(|&rank| self.row(rank, *shape, nuggets)).collect();
            let jacobian = |lane: usize| rows.iter().map(|row| row[NEIGHBOURS][lane].ln()).sum();
            Block { jacobians: std::array::from_fn(jacobian), rows }
        })
    }

    /// The packed lower triangle of the whitened cross-products, for each nugget of a block. Each
    /// of `layers` has a column for each rank.
    fn moments(&self, block: &Block, layers: &[DMatrix<f64>]) -> Vec<Lanes> {
        let k = layers[0].nrows();
        let (mut moments, mut white) = (vec![[0.0; LANES]; k * (k + 1) / 2], vec![[0.0; LANES]; k]);
        vectorised(
            #[inline(always)]
            || {
                for (&rank, row) in self.sample.iter().zip(&block.rows) {
                    let members = self.members(rank);
                    for layer in layers.iter().map(DMatrix::as_slice) {
                        for (j, total) in white.iter_mut().enumerate() {
                            let mut sum = [0.0; LANES];
                            for (member, weight) in members.iter().zip(row) {
                                add_scaled(&mut sum, layer[member * k + j], weight);
                            }
                            *total = sum;
                        }
                        for (i, a) in white.iter().enumerate() {
                            for (sum, b) in moments[i * (i + 1) / 2..].iter_mut().zip(&white[..=i])
                            {
                                *sum = std::array::from_fn(|l| sum[l] + a[l] * b[l]);
                            }
                        }
                    }
                }
            },
        );
        moments
    }

    /// The filter that is likeliest on the sample, and its score on all places.
    pub fn choose(&self, sample: &Sample) -> Result<(Filter<'_>, Score)> {
        let (k, copies) = (sample.width(), sample.layers.len());
        let by_rank = |layer: &DMatrix<f64>| layer.select_rows(&self.order).transpose();
        let layers: Vec<DMatrix<f64>> = sample.layers.iter().map(by_rank).collect();
        let best_in = |at: usize, half: usize| {
            self.runtime.check()?;
            let block = self.block(at, half);
            let moments = self.moments(block, &layers);
            Ok(likeliest((0..LANES).map(|lane| {
                let entry = |i: usize, j: usize| moments[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
                let gram = DMatrix::from_fn(k, k, |i, j| entry(i, j)[lane]);
                let mut found = score(gram, copies * self.sample.len(), sample.known, 0.0);
                found.likelihood += copies as f64 * block.jacobians[lane];
                ((at, half, lane), found)
            })))
        };
        let first = (0..self.shapes.len()).into_par_iter().map(|at| best_in(at, 0));
        let mut found: Vec<_> = first.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        found.sort_by(|a, b| b.1.likelihood.total_cmp(&a.1.likelihood));
        let finer = found.par_iter().take(3).map(|&((at, ..), _)| best_in(at, 1));
        let finer = finer.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let ((at, half, lane), _) = likeliest(found.iter().copied().chain(finer))
            .ok_or_else(|| Error::numerical("No whitening on the coordinates has a likelihood."))?;
        let shape = self.shapes[at].0;
        let nugget = shape.nugget(self.spacing, 2 * lane + half);
        let filter = if self.sample.len() == self.order.len() {
            let rows = self.block(at, half).rows.iter().map(|row| row.map(|lanes| lanes[lane]));
            Filter { family: self, shape, nugget, rows: rows.collect() }
        } else {
            self.filter(shape, nugget)?
        };
        let gram = sample.gram(|x| by_lanes(x, |x| filter.apply(x, false)));
        let mut whole = score(gram, copies * self.order.len(), sample.known, 0.0);
        let jacobian: f64 = filter.rows.iter().map(|row| row[NEIGHBOURS].ln()).sum();
        whole.likelihood += copies as f64 * jacobian;
        Ok((filter, whole))
    }

    pub fn filter(&self, shape: Shape, nugget: f64) -> Result<Filter<'_>> {
        let row = |rank: usize| {
            self.runtime.check().map(|()| self.row(rank, shape, [nugget]).map(|[weight]| weight))
        };
        let rows = (0..self.order.len()).into_par_iter().map(row).collect::<Result<_>>()?;
        Ok(Filter { family: self, shape, nugget, rows })
    }
}

impl Filter<'_> {
    pub fn apply(&self, x: &mut [Lanes], transposed: bool) {
        let family = self.family;
        let given: Vec<Lanes> = family.order.iter().map(|&place| x[place]).collect();
        let mut white = vec![[0.0; LANES]; given.len()];
        vectorised(
            #[inline(always)]
            || {
                for (rank, row) in self.rows.iter().enumerate() {
                    let terms = family.members(rank).into_iter().zip(row);
                    if transposed {
                        terms.for_each(|(j, &w)| add_scaled(&mut white[j], w, &given[rank]));
                    } else {
                        let mut sum = [0.0; LANES];
                        terms.for_each(|(j, &w)| add_scaled(&mut sum, w, &given[j]));
                        white[rank] = sum;
                    }
                }
            },
        );
        family.order.iter().zip(white).for_each(|(&place, row)| x[place] = row);
    }

    /// Turns white noise into the field, by drawing each place given the earlier ones.
    pub fn colour(&self, x: &mut [Lanes]) {
        let order = &self.family.order;
        for (rank, row) in self.rows.iter().enumerate() {
            let mut rest = x[order[rank]];
            for (j, weight) in self.family.members(rank).into_iter().zip(&row[..NEIGHBOURS]) {
                add_scaled(&mut rest, -weight, &x[order[j]]);
            }
            x[order[rank]] = rest.map(|value| value / row[NEIGHBOURS]);
        }
    }

    /// The share of the variance over the map that is noise.
    pub fn noise_share(&self) -> f64 {
        let (points, n) = (&self.family.points, self.rows.len());
        let spread: Vec<usize> = (0..n).step_by(n.div_ceil(40)).collect();
        let pairs = spread.iter().flat_map(|&i| spread.iter().map(move |&j| points.chord(i, j)));
        let field: f64 = pairs.map(|distance| 1.0 - self.shape.correlation(distance)).sum();
        self.nugget / (self.nugget + field / spread.len().pow(2) as f64)
    }

    /// The range, in the unit of the coordinates.
    pub fn range(&self) -> f64 {
        self.shape.range * self.family.points.diameter
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    #[test]
    fn with_all_earlier_places_as_neighbours_the_filter_whitens_exactly() {
        let runtime = Runtime::default();
        let points = Points::new(&noise(WIDTH, 2, 1), false, &runtime).unwrap();
        let family = OnDistances::new(&points, &runtime).unwrap();
        let shape = Shape { smoothness: 1.5, range: 0.3 };
        let (filter, identity) =
            (family.filter(shape, 0.1).unwrap(), DMatrix::identity(WIDTH, WIDTH));
        let [t, transposed] =
            [false, true].map(|side| by_lanes(&identity, |x| filter.apply(x, side)));
        let covariance = points.kernel_matrix(&points, |d| shape.correlation(d)) + &identity * 0.1;
        assert_close((&t * &covariance * transposed).as_slice(), identity.as_slice(), 1e-10);
        let root = by_lanes(&identity, |x| filter.colour(x));
        assert_close((&root * root.transpose()).as_slice(), covariance.as_slice(), 1e-10);
    }
}
