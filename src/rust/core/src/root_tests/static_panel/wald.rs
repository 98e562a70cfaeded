//! The Wald test of rho = 1 on a panel. A null draw is one solve for each map.
//!
//! The maps are turned into their principal components over time, which are independent. So all
//! responses share the draws, and each weights them by the variances of its own components.

use super::Maps;
use crate::Result;
use crate::engine::{Grid, LogDet, UnitSpace, Within};
use crate::likelihood::near_root::floor;
use crate::likelihood::{
    ANNIHILATED, ErrorProfile, Maximum, Profile, Projected, Sums, maximise_above,
};
use crate::linalg::dense::{from_columns, multiply, symmetric_eigen, view};
use crate::linalg::periods::{self, independent_maps, mixed};
use crate::linalg::{Basis, LANES, Lanes, by_column, columns, cross, dot, lane_axpy, lane_dots};
use crate::linalg::{lane_matrix, require_variation};
use crate::root_tests::recycled::FEWEST_UNITS;
use crate::root_tests::wald::Settings;
use crate::streams::{map_blocks, normal_lanes, sign_lanes};
use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub maximum: Maximum,
    /// The likelihood ratio against the root, if every level is free.
    pub ratio: f64,
}

#[derive(Debug)]
pub struct PanelWald<'a> {
    within: &'a Within<'a>,
    log_det: &'a LogDet<'a>,
    /// Given, each component of the map has a level of its own in each period.
    levels: Option<&'a UnitSpace>,
    free: f64,
    /// The narrowest gap, and the log-determinant there.
    root: (f64, f64),
}

/// What the draws need of one regression.
#[derive(Debug)]
struct Design {
    /// The differences of the regressors, then their lags, in principal components.
    filtered: DMatrix<f64>,
    gram: DMatrix<f64>,
    /// The standard deviation of each component.
    scales: Vec<f64>,
    /// Those of the differenced regression.
    residuals: Vec<f64>,
    estimate: Estimate,
}

/// The variances of the principal components, drawn together until they are worth this many
/// `independent` maps. Those of a sample are too unequal.
fn shrunk(variances: &[f64], independent: f64) -> Vec<f64> {
    let (count, total) = (variances.len() as f64, variances.iter().sum::<f64>());
    let excess = dot(variances, variances) / total.powi(2) - 1.0 / count;
    let share = ((1.0 / independent - 1.0 / count) / excess).max(0.0).sqrt().min(1.0);
    variances.iter().map(|own| share * own / total + (1.0 - share) / count).collect()
}

impl<'a> PanelWald<'a> {
    pub fn new(within: &'a Within<'a>, log_det: &'a LogDet<'a>, all_levels: bool) -> Result<Self> {
        let levels = all_levels.then(|| within.map.unit_space()).transpose()?;
        let free = if all_levels { log_det.roots() } else { within.removed() };
        let gap = floor(log_det, free);
        let root =
            (gap, if all_levels { log_det.exact_reduced(gap)? + free * gap.ln() } else { 0.0 });
        Ok(Self { within, log_det, levels, free, root })
    }

    /// The differences and the lags of a map in each lane.
    fn split<const N: usize>(&self, y: &[[f64; N]]) -> [Vec<[f64; N]>; 2] {
        let (lag, mut difference) = (self.within.map.weights.lag_lanes(y), y.to_vec());
        lane_axpy(&mut difference, [-1.0; N], &lag);
        [difference, lag].map(|mut part| {
            self.within.centre(&mut part);
            self.levels.iter().for_each(|space| space.remove_null(&mut part));
            part
        })
    }

    fn estimate(&self, gram: &DMatrix<f64>, sums: &Sums) -> Result<Estimate> {
        let units = self.within.units() + self.within.removed() - self.free;
        let profile = Projected(ErrorProfile::of_sums(gram, sums, units), self.free);
        let step = if self.within.map.n() < FEWEST_UNITS { Grid::SPACING } else { Grid::WIDE };
        let maximum = maximise_above(self.log_det, &profile, self.root.0, step)?;
        let gain = maximum.log_det + profile.value(maximum.gap)
            - (self.root.1 + profile.value(self.root.0));
        let ratio = if maximum.at_bound && maximum.gap < 1.0 { 0.0 } else { gain.max(0.0) };
        Ok(Estimate { maximum, ratio: 2.0 * self.within.copies() * ratio })
    }

    fn design(&self, maps: &Maps, wild: bool) -> Result<Design> {
        let (n, rows) = (self.within.map.n(), maps.y.len());
        let parts = |values: &[f64]| {
            let mut parts = [Vec::with_capacity(rows), Vec::with_capacity(rows)];
            for own in values.chunks_exact(n) {
                let split = self.split::<1>(own.as_chunks().0);
                parts.iter_mut().zip(split).for_each(|(all, own)| all.extend(own.as_flattened()));
            }
            parts
        };
        let (x, [difference, lag]) =
            (Vec::from_iter(columns(&maps.x.q).map(parts)), parts(&maps.y));
        let x = Vec::from_iter(
            x.iter().filter(|own| dot(&own[1], &own[1]) + dot(&own[0], &own[0]) > ANNIHILATED),
        );
        let side = |which: usize| x.iter().map(move |own| &own[which]);
        let differenced = Basis::with_floor(&from_columns(rows, side(0)), |_, _| ANNIHILATED);
        let residuals = differenced.residuals(&difference);
        require_variation(&residuals, &maps.y, "regression in spatial differences")?;
        let mut filtered = from_columns(rows, side(0).chain(side(1)));
        let with = |values: &[f64]| {
            DVector::from_iterator(filtered.ncols(), columns(&filtered).map(|own| dot(own, values)))
        };
        let sums = Sums {
            with_difference: with(&difference),
            with_lag: with(&lag),
            own: [dot(&difference, &difference), dot(&difference, &lag), dot(&lag, &lag)],
        };
        let (gram, mut scales) = (cross(&filtered, &filtered), vec![1.0; rows / n]);
        if !wild {
            let periods = periods::maps(&residuals, n);
            let (variances, turn) = symmetric_eigen(&cross(&periods, &periods))?;
            filtered = by_column(&filtered, |values| mixed(values, &turn));
            let variances = shrunk(&variances, independent_maps(&residuals, n));
            scales = variances.into_iter().map(|own| own.max(0.0).sqrt()).collect();
        }
        Ok(Design { estimate: self.estimate(&gram, &sums)?, filtered, gram, scales, residuals })
    }

    /// For each design, its estimates from the same draws. `innovations` gives those of one map.
    fn draws(
        &self,
        designs: &[Design],
        count: usize,
        innovations: impl Fn(usize, usize) -> Vec<Lanes> + Sync,
    ) -> Result<Vec<Vec<Estimate>>> {
        let (map, n) = (self.within.map, self.within.map.n());
        let space = map.unit_space()?;
        map.reserve_draws()?;
        let draws = map_blocks(0..count, &map.runtime, |first| {
            let zeros = |design: &Design| {
                let products = DMatrix::<f64>::zeros(LANES, design.filtered.ncols());
                ([products.clone(), products], [[0.0; LANES]; 3])
            };
            let mut totals = Vec::from_iter(designs.iter().map(zeros));
            for copy in 0..self.within.periods - 1 {
                map.runtime.check()?;
                let mut y = innovations(first, copy);
                space.pseudo_inverse(&mut y, false);
                let parts = self.split(&y);
                let own = [(0, 0), (0, 1), (1, 1)].map(|(a, b)| lane_dots(&parts[a], &parts[b]));
                for (design, (with, squares)) in designs.iter().zip(&mut totals) {
                    let (scale, x) =
                        (design.scales[copy], view(&design.filtered).subrows(copy * n, n));
                    with.iter_mut().zip(&parts).for_each(|(sum, part)| {
                        *sum += multiply(lane_matrix(part), x) * scale;
                    });
                    lane_axpy(squares, [scale * scale; LANES], &own);
                }
            }
            let estimates = |lane: usize| {
                let estimate =
                    |(design, (with, squares)): (&Design, &([DMatrix<f64>; 2], [Lanes; 3]))| {
                        let sums = Sums {
                            with_difference: with[0].row(lane).transpose(),
                            with_lag: with[1].row(lane).transpose(),
                            own: squares.map(|own| own[lane]),
                        };
                        self.estimate(&design.gram, &sums)
                    };
                designs.iter().zip(&totals).map(estimate).collect::<Result<Vec<_>>>()
            };
            (0..LANES).map(estimates).collect()
        })?;
        Ok((0..designs.len()).map(|at| draws.iter().map(|draw| draw[at]).collect()).collect())
    }

    /// The estimate of each regression, and those under the null. Wild draws give each unit one
    /// sign in all periods.
    pub fn test(&self, all: &[Maps], settings: Settings) -> Result<Vec<(Estimate, Vec<Estimate>)>> {
        let (n, Settings { draws, streams, wild }) = (self.within.map.n(), settings);
        let size: usize = all.iter().map(|maps| 6 * maps.x.q.len() + 3 * maps.y.len()).sum();
        self.within.map.runtime.reserve(size as f64, "the Wald test of a panel")?;
        let designs = all.iter().map(|maps| self.design(maps, wild)).collect::<Result<Vec<_>>>()?;
        let nulls = if wild {
            let own = |design: &Design| {
                let signed = |first, copy: usize| {
                    sign_lanes(&mut streams.block(first), &design.residuals[copy * n..][..n])
                };
                Ok(self.draws(std::slice::from_ref(design), draws, signed)?.remove(0))
            };
            designs.iter().map(own).collect::<Result<_>>()?
        } else {
            let normal =
                |first, copy| normal_lanes(&mut streams.branch(copy as u64).block(first), n);
            self.draws(&designs, draws, normal)?
        };
        Ok(designs.iter().map(|design| design.estimate).zip(nulls).collect())
    }
}

/// The squared distance of each rho from 1, in the standard errors of independent maps.
pub fn statistics(within: &Within, log_det: &LogDet, rhos: &[f64]) -> Result<Vec<f64>> {
    let statistic =
        |&rho: &f64| Ok((1.0 - rho).powi(2) * within.copies() * within.traces(log_det, rho)?.1);
    rhos.iter().map(statistic).collect()
}
