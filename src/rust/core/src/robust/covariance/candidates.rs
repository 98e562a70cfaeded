//! The likeliest of several Matérn fields plus noise on the same conditioning sets, with a nugget in each lane.

use super::Vecchia;
use super::reml::{Sample, Score, likeliest, score};
use crate::linalg::dense::from_columns;
use crate::linalg::{LANES, Lanes, add_scaled, by_lanes, column, cross, lane_axpy, vectorised};
use crate::robust::basis::{ConditioningSets, Matern, NEIGHBOURS, Pools, WIDTH};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// The model is chosen on at most this many rows: the coarsest, then ever fewer of the finer.
pub const SAMPLE: usize = 2000;
/// Noisy places are first pooled into this many.
const FIRST_POOLS: usize = SAMPLE / 2;
/// Each kernel has two blocks of nuggets, the second between those of the first.
const NUGGETS: usize = 2 * LANES;

impl Matern {
    /// From next to none, then from a little of the variation between neighbours up to far more
    /// than that over the whole map. The `uneven` noise of rare events can be larger still.
    fn nugget(self, spacing: f64, index: usize, uneven: bool) -> f64 {
        let (least, far) = (self.least_nugget(spacing), 1.0 - self.correlation(1.0));
        let (low, high) = (100.0 * least, if uneven { 300.0 } else { 30.0 } * far);
        match index {
            0 => least,
            _ => low * (high / low).powf((index - 1) as f64 / (NUGGETS - 2) as f64),
        }
    }
}

/// The rows of the sample for one kernel, with a nugget in each lane.
#[derive(Debug, Clone)]
struct Block {
    rows: Vec<[Lanes; WIDTH]>,
    jacobians: Lanes,
}

/// A kernel, the block of its nugget, and the lane in that.
type Choice = (usize, usize, usize);

/// A kernel, with the nugget of a typical place.
#[derive(Debug, Clone, Copy)]
struct Trial {
    kernel: Matern,
    nugget: f64,
    /// Where its rows are kept, if the sample has all places and their noise is even.
    kept: Option<Choice>,
}

impl Trial {
    /// For places with `factor` times the noise.
    fn with_noise(self, factor: f64) -> Self {
        Self { nugget: self.nugget * factor, ..self }
    }
}

/// Kernels on the same conditioning sets. Their rows are worked out when first needed.
#[derive(Debug)]
pub struct Candidates {
    sets: Arc<ConditioningSets>,
    sample: Vec<usize>,
    kernels: Vec<(Matern, [OnceLock<Block>; 2])>,
}

/// A filter with its score on all places, and the whitened errors of each layer.
pub struct Found {
    pub filter: Vecchia,
    pub score: Score,
    pub innovations: DMatrix<f64>,
}

pub fn relative_noises(sample: &Sample) -> Vec<Vec<f64>> {
    let typical = sample.typical_noise();
    sample.noises.iter().map(|layer| layer.iter().map(|noise| noise / typical).collect()).collect()
}

/// From each place's weight in its own row, which is 0 where it has no data.
fn jacobian(own_weights: impl Iterator<Item = f64>) -> f64 {
    own_weights.filter(|&weight| weight != 0.0).map(f64::ln).sum()
}

fn no_likelihood() -> Error {
    Error::numerical("No whitening on the coordinates has a likelihood.")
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

impl Candidates {
    pub fn new(sets: Arc<ConditioningSets>, kernels: impl Iterator<Item = Matern>) -> Self {
        let kernels = kernels.map(|kernel| (kernel, Default::default())).collect();
        Self { sample: sample_of(sets.order.len()), sets, kernels }
    }

    /// Rows for even noise serve every regression on this map, and are kept. Other `noise` is by rank.
    fn block(&self, at: usize, half: usize, noise: Option<&[f64]>) -> Cow<'_, Block> {
        let (kernel, blocks) = &self.kernels[at];
        let compute = || {
            let nugget = |lane| kernel.nugget(self.sets.spacing, 2 * lane + half, noise.is_some());
            let nuggets = std::array::from_fn(nugget);
            let row = |&rank: &usize| self.sets.row(rank, *kernel, nuggets, noise);
            let rows: Vec<[Lanes; WIDTH]> = self.sample.iter().map(row).collect();
            let jacobian = |lane: usize| jacobian(rows.iter().map(|row| row[NEIGHBOURS][lane]));
            Block { jacobians: std::array::from_fn(jacobian), rows }
        };
        match noise {
            None => Cow::Borrowed(blocks[half].get_or_init(compute)),
            Some(_) => Cow::Owned(compute()),
        }
    }

    /// The packed lower triangle of the whitened cross-products, for each nugget of a block. Each
    /// of `layers` has a column for each rank.
    fn moments(&self, block: &Block, layers: &[DMatrix<f64>]) -> Vec<Lanes> {
        let k = layers[0].nrows();
        let mut moments = vec![[0.0; LANES]; k * (k + 1) / 2];
        // Rows are added a batch at a time, since with many regressors the moments fit in no cache.
        let mut white = vec![[[0.0; LANES]; 2 * LANES]; k];
        let rows = self.sample.iter().zip(&block.rows);
        let rows =
            Vec::from_iter(rows.flat_map(|row| layers.iter().map(move |layer| (row, layer))));
        vectorised(
            #[inline(always)]
            || {
                for batch in rows.chunks(2 * LANES) {
                    for (at, &((&rank, row), layer)) in batch.iter().enumerate() {
                        let (members, layer) = (self.sets.members(rank), layer.as_slice());
                        for (j, total) in white.iter_mut().enumerate() {
                            let mut sum = [0.0; LANES];
                            for (member, weight) in members.iter().zip(row) {
                                add_scaled(&mut sum, layer[member * k + j], weight);
                            }
                            total[at] = sum;
                        }
                    }
                    for (i, left) in white.iter().enumerate() {
                        for (total, right) in
                            moments[i * (i + 1) / 2..].iter_mut().zip(&white[..=i])
                        {
                            let mut sum = *total;
                            for (a, b) in left[..batch.len()].iter().zip(right) {
                                sum = std::array::from_fn(|l| sum[l] + a[l] * b[l]);
                            }
                            *total = sum;
                        }
                    }
                }
            },
        );
        moments
    }

    /// The filter that is likeliest on the sample. A sample of very noisy places shows little of the
    /// field, so a GLM also chooses on pools of all places.
    pub fn choose(&self, sample: &Sample, runtime: &Runtime) -> Result<Found> {
        let (pooled, hidden) = self.best_on_pools(sample, runtime)?;
        let own = (!hidden).then(|| self.best(sample, runtime)).transpose()?;
        let score = |trial| self.on_coarsest(self.sets.order.len(), trial, sample, runtime);
        let found = pooled.into_iter().chain(own.map(|own| own.0)).map(score);
        let by_likelihood =
            |a: &Found, b: &Found| a.score.likelihood.total_cmp(&b.score.likelihood);
        let found = found.collect::<Result<Vec<_>>>()?;
        found.into_iter().max_by(by_likelihood).ok_or_else(no_likelihood)
    }

    /// Pools ever more finely, until the noise hides what that blurs, and says whether it came to that.
    /// All pools of a stage judge between its choice and the best so far, so the time stays linear.
    fn best_on_pools(&self, sample: &Sample, runtime: &Runtime) -> Result<(Option<Trial>, bool)> {
        let (sets, mut pools, mut best, mut hidden) = (&self.sets, FIRST_POOLS, None, false);
        while !sample.noises.is_empty() && pools < sets.order.len() && !hidden {
            let all = Vec::from_iter(sample.noises.iter().map(|own| Pools::new(sets, pools, own)));
            let layers = Vec::from_iter(all.iter().zip(sample.layers).map(|(own, x)| own.means(x)));
            let noises = Vec::from_iter(all.iter().map(|own| own.noise.as_slice()));
            let pooled = Sample { layers: &layers, noises: &noises, ..*sample };
            let kernels = self.kernels.iter().map(|pair| pair.0);
            let coarse = Self { sample: sample_of(pools), ..Self::new(Arc::clone(sets), kernels) };
            let (mut trial, variance) = coarse.best(&pooled, runtime)?;
            let blurred = 1.0 - trial.kernel.correlation(sets.gap(pools));
            let noise = pooled.typical_noise();
            let share = noise / sample.typical_noise();
            if let Some(earlier) = best.map(|best: Trial| best.with_noise(share)) {
                let [old, new] = [earlier, trial].map(|trial| {
                    Ok(coarse.on_coarsest(pools, trial, &pooled, runtime)?.score.likelihood)
                });
                trial = if old? > new? { earlier } else { trial };
            }
            best = Some(trial.with_noise(1.0 / share));
            // Large pools could also hide a fine pattern that the model has not seen.
            let small = sets.order.len() <= NEIGHBOURS * pools;
            (hidden, pools) = (small && variance * blurred < noise, 8 * pools);
        }
        Ok((best, hidden))
    }

    /// The likeliest on the sample, and the variance of its field.
    fn best(&self, sample: &Sample, runtime: &Runtime) -> Result<(Trial, f64)> {
        let (k, sets, relative) = (sample.width(), &self.sets, relative_noises(sample));
        let reach = self.sample.last().map_or(0, |last| last + 1);
        let by_rank = |layer: &DMatrix<f64>| layer.select_rows(&sets.order[..reach]).transpose();
        let layers: Vec<DMatrix<f64>> = sample.layers.iter().map(by_rank).collect();
        // The layers that share a filter.
        let uneven = !relative.is_empty();
        let shared = if uneven { 1 } else { layers.len() };
        let relative = Vec::from_iter(relative.iter().map(|noise| sets.by_rank(noise, reach)));
        let noise_of = |part: usize| relative.get(part).map(Vec::as_slice);
        let count = sample.count(self.sample.iter().map(|&rank| sets.order[rank]));
        let floor = sample.least * sample.typical_noise();
        let nugget_of = |(at, half, lane): Choice| {
            self.kernels[at].0.nugget(sets.spacing, 2 * lane + half, uneven)
        };
        let best_in = |at: usize, half: usize| {
            let (mut moments, mut jacobians) = (vec![[0.0; LANES]; k * (k + 1) / 2], [0.0; LANES]);
            for (part, layers) in layers.chunks(shared).enumerate() {
                runtime.check()?;
                let block = self.block(at, half, noise_of(part));
                lane_axpy(&mut moments, [1.0; LANES], &self.moments(&block, layers));
                add_scaled(&mut jacobians, shared as f64, &block.jacobians);
            }
            Ok(likeliest((0..LANES).map(|lane| {
                let entry = |i: usize, j: usize| moments[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
                let gram = DMatrix::from_fn(k, k, |i, j| entry(i, j)[lane]);
                let mut found =
                    score(gram, count, sample.known, floor / nugget_of((at, half, lane)));
                found.likelihood += jacobians[lane];
                ((at, half, lane), found)
            })))
        };
        // Uneven noise hides a field whose range is shorter than the way to a neighbour.
        let shows =
            |&at: &usize| !uneven || self.kernels[at].0.range >= sets.spacing.min(0.2) / 2.0;
        let first = (0..self.kernels.len()).into_par_iter().filter(shows).map(|at| best_in(at, 0));
        let mut found: Vec<_> = first.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
        found.sort_by(|a, b| b.1.likelihood.total_cmp(&a.1.likelihood));
        let finer = found.par_iter().take(3).map(|&((at, ..), _)| best_in(at, 1));
        let finer = finer.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        let (best, score) =
            likeliest(found.iter().copied().chain(finer)).ok_or_else(no_likelihood)?;
        let kept = (!uneven && self.sample.len() == sets.order.len()).then_some(best);
        Ok((
            Trial { kernel: self.kernels[best.0].0, nugget: nugget_of(best), kept },
            score.variance,
        ))
    }

    /// On the `count` coarsest places. Any others must have infinite noise.
    fn on_coarsest(
        &self,
        count: usize,
        Trial { kernel, nugget, kept }: Trial,
        sample: &Sample,
        runtime: &Runtime,
    ) -> Result<Found> {
        let (k, sets, relative) = (sample.width(), &self.sets, relative_noises(sample));
        let (n, shared) =
            (sets.order.len(), if relative.is_empty() { sample.layers.len() } else { 1 });
        let filter_of = |part: usize| {
            let Some((at, half, lane)) = kept else {
                let noise = relative.get(part).map(Vec::as_slice);
                return sets.uneven_filter(kernel, nugget, noise, count, runtime);
            };
            let block = self.block(at, half, None);
            let rows = block.rows.iter().map(|row| row.map(|lanes| lanes[lane])).collect();
            Ok(Vecchia { sets: Arc::clone(sets), kernel, nugget, rows: Arc::new(rows) })
        };
        let parts = 0..sample.layers.len() / shared;
        let mut filters = parts.map(filter_of).collect::<Result<Vec<_>>>()?;
        let (mut gram, mut innovations) = (DMatrix::zeros(k, k), Vec::new());
        for (at, layer) in sample.layers.iter().enumerate() {
            let white = by_lanes(layer, |x| filters[at / shared].apply(x, false));
            gram += cross(&white, &white);
            innovations.push(column(&white, k - 1).to_vec());
        }
        let least = sample.least * sample.typical_noise() / nugget;
        let mut score = score(gram, sample.count(0..n), sample.known, least);
        let own = filters.iter().flat_map(|filter| filter.rows.iter()).map(|row| row[NEIGHBOURS]);
        score.likelihood += shared as f64 * jacobian(own);
        Ok(Found {
            filter: filters.swap_remove(0),
            score,
            innovations: from_columns(n, innovations),
        })
    }
}
