//! Entries for the unit root tests on a weights matrix.

use super::weights::read_map;
use crate::arguments::Arguments;
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::linalg::Basis;
use spatialroots_core::root_tests::twostep::{Regressions, TwoStep, breusch_pagan};
use spatialroots_core::root_tests::wald::{self, Group};
use spatialroots_core::{Result, Runtime};

/// Each of `groups` has regressors `x` and one or more responses `y`.
pub fn read_groups<'a>(arguments: &Arguments<'a>) -> Result<Vec<Group<'a>>> {
    let read = |group: &Arguments<'a>| {
        Ok(Group { x: Basis::new(&group.matrix("x")?), responses: group.columns("y")? })
    };
    arguments.items("groups")?.into_iter().map(read).collect()
}

/// One record per response: its scores in levels and in differences, or why there are none.
pub fn twostep(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, groups) = rayon::join(|| read_map(arguments, runtime), || read_groups(arguments));
    let (map, groups) = (map?, groups?);
    let test = TwoStep::new(&map)?;
    let variance_basis = arguments.matrix("variance").ok().map(|z| Basis::new(&z));
    let mut results = Vec::new();
    for group in &groups {
        let regressions = Regressions::new(&map.weights, &group.x);
        let moments = test.moments(&regressions)?;
        let z = variance_basis.as_ref().unwrap_or(&group.x);
        for y in &group.responses {
            results.push(match regressions.residuals(y) {
                Err(error) => error.into(),
                Ok(residuals) => {
                    let scores = test.scores(&residuals, &moments);
                    record! {
                        ratio: scores.map(|score| score.ratio),
                        z: scores.map(|score| score.z),
                        exact_z: scores.map(|score| score.exact_z),
                        robust_z: scores.map(|score| score.robust_z),
                        exact_robust_z: scores.map(|score| score.exact_robust_z),
                        mean: moments.each_ref().map(|step| step.mean),
                        variance: moments.each_ref().map(|step| step.variance),
                        breusch_pagan: residuals.each_ref().map(|e| breusch_pagan(e, z)),
                        variance_rank: z.rank(),
                    }
                }
            });
        }
    }
    Ok(results.into())
}

pub fn twostep_null(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, x) = (read_map(arguments, runtime)?, Basis::new(&arguments.matrix("x")?));
    let regressions = Regressions::new(&map.weights, &x);
    let (draws, streams) = (arguments.count("nsim")?, arguments.streams("twostep")?);
    let roots = TwoStep::new(&map)?.null_roots(&map, &regressions, draws, streams)?;
    let (levels, differences): (Vec<f64>, Vec<f64>) = roots.iter().map(|&[a, b]| (a, b)).unzip();
    Ok(record! { lme: levels, dlme: differences })
}

/// One record per response. `ranks` asks for the statistic at those order statistics of the draws.
pub fn wald(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, groups) = rayon::join(|| read_map(arguments, runtime), || read_groups(arguments));
    let (map, groups) = (map?, groups?);
    let log_det = LogDet::new(&map)?;
    let settings = wald::Settings {
        draws: arguments.count("nsim")?,
        streams: arguments.streams("wald")?,
        wild: arguments.flag("wild")?,
    };
    let ranks = arguments.indices("ranks")?;
    let pack = |outcome: wald::Outcome| {
        let draws: Vec<f64> =
            outcome.null_gaps.iter().map(|&gap| log_det.spectrum.rho(gap)).collect();
        let mut rhos = vec![log_det.spectrum.rho(outcome.estimate.gap)];
        rhos.extend(ranks.iter().map(|&rank| draws[rank]));
        let mut statistics = wald::statistics(&map, &rhos)?;
        Ok(record! {
            rho: rhos[0],
            at_bound: outcome.estimate.at_bound,
            statistic: statistics.remove(0),
            critical: statistics,
            p_value: outcome.p_value,
            draws: draws,
        })
    };
    Ok(wald::test(&log_det, &groups, settings)?
        .into_iter()
        .map(pack)
        .collect::<Result<Vec<_>>>()?
        .into())
}

pub fn wald_statistics(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    Ok(wald::statistics(&read_map(arguments, runtime)?, arguments.reals("rho")?)?.into())
}
