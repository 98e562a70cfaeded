//! Entries for the Wald test and the interval for rho, and the study that compares all root tests.

use crate::declare::{arguments, choices, family};
use crate::inputs::{Links, Regressions, prepare_groups};
use crate::read::{Indices, Matrix, Seed};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::engine::LogDet;
use spatialroots_core::root_tests::{interval, wald};
use spatialroots_core::studies::root_tests::{RootTestDesign, Test, measures};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "wald" => wald,
        "wald_statistics" => wald_statistics,
        "root_interval" => root_interval,
        "root_ratio" => root_ratio,
    }
    studies { "root_tests" => study }
}

arguments! {
    struct Wald<'a> {
        weights: Links<'a>,
        groups: Vec<Regressions<'a>>,
        nsim: usize,
        seed: Seed,
        wild: bool,
        /// Asks for the statistic at these order statistics of the draws.
        ranks: Indices,
    }
}

/// One record per response.
fn wald(given: Wald, runtime: &Runtime) -> Result<Value> {
    let (map, groups) =
        rayon::join(|| given.weights.map(runtime), || prepare_groups(&given.groups));
    let map = map?;
    map.reserve_traces_early()?;
    let log_det = LogDet::new(&map)?;
    let streams = given.seed.streams("wald");
    let settings = wald::Settings { draws: given.nsim, streams, wild: given.wild };
    let pack = |outcome: wald::Outcome| {
        let draws: Vec<f64> =
            outcome.null_gaps.iter().map(|&gap| log_det.spectrum.rho(gap)).collect();
        let mut rhos = vec![log_det.spectrum.rho(outcome.estimate.gap)];
        rhos.extend(given.ranks.0.iter().map(|&rank| draws[rank]));
        let mut statistics = wald::statistics(&log_det, &rhos)?;
        Ok(record! {
            rho: rhos[0],
            at_bound: outcome.estimate.at_bound,
            statistic: statistics.remove(0),
            critical: statistics,
            p_value: outcome.p_value,
            draws: draws,
        })
    };
    let outcomes = wald::test(&log_det, &groups, settings)?;
    Ok(outcomes.into_iter().map(pack).collect::<Result<Vec<_>>>()?.into())
}

arguments! {
    struct WaldStatistics<'a> {
        weights: Links<'a>,
        rho: &'a [f64],
    }
}

fn wald_statistics(given: WaldStatistics, runtime: &Runtime) -> Result<Value> {
    Ok(wald::statistics(&LogDet::new(&given.weights.map(runtime)?)?, given.rho)?.into())
}

arguments! {
    struct RootInterval<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        level: f64,
        nsim: usize,
        seed: Seed,
    }
}

fn root_interval(given: RootInterval, runtime: &Runtime) -> Result<Value> {
    let (map, _, x) = given.weights.map_with_regressors(given.x, runtime)?;
    let (log_det, streams) = (LogDet::new(&map)?, given.seed.streams("interval"));
    let found = interval::interval(&log_det, given.y, &x, given.level, given.nsim, streams)?;
    Ok(record! {
        estimate: found.estimate,
        ends: found.ends,
        statistic: found.statistic,
        p_value: found.p_value,
        draws: found.null_statistics,
    })
}

arguments! {
    struct RootRatio<'a> {
        weights: Links<'a>,
        groups: Vec<Regressions<'a>>,
        nsim: usize,
        seed: Seed,
        wild: bool,
    }
}

/// For each response, the statistic and its p-value.
fn root_ratio(given: RootRatio, runtime: &Runtime) -> Result<Value> {
    let (map, streams) = (given.weights.map(runtime)?, given.seed.streams("interval"));
    let settings = wald::Settings { draws: given.nsim, streams, wild: given.wild };
    let outcomes = interval::test(&LogDet::new(&map)?, &prepare_groups(&given.groups), settings)?;
    Ok(outcomes.into_iter().map(Value::from).collect::<Vec<_>>().into())
}

choices! {
    impl Test {
        "twostep" => Self::TwoStep { robust: false },
        "twostep_robust" => Self::TwoStep { robust: true },
        "wald" => Self::Estimate,
        "wald_wild" => Self::WildWald,
        "lowfreq" => Self::LowFrequency,
        "interval" => Self::Interval,
        "impulse" => Self::Estimate,
    }
}

arguments! {
    struct Cell<'a> {
        weights: Links<'a>,
        /// None means a constant.
        x: Option<Matrix<'a>>,
        test: Test,
        /// A share of `root`, which is 1 unless it is given.
        rho: f64,
        root: Option<f64>,
        noise: f64,
        threshold: Option<f64>,
        @ignoring [level],
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let map = cell.weights.map(run.runtime)?;
    let design = RootTestDesign {
        test: cell.test,
        rho: cell.rho * cell.root.unwrap_or(1.0),
        noise: cell.noise,
        threshold: cell.threshold,
    };
    let x = cell.x.map_or_else(|| DMatrix::from_element(map.n(), 1, 1.0), Matrix::copy);
    measures(&map, &x, design, run)
}
