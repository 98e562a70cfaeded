//! Entries for the two-step LM test.

use crate::declare::{arguments, choices, family};
use crate::inputs::{self, LagModel, Links, prepare_groups};
use crate::read::{Matrix, required};
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::root_tests::twostep::{Regressions, TwoStep, breusch_pagan, lag};
use spatialroots_core::studies::twostep::{TwostepDesign, rates};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "twostep" => scores,
        "twostep_lag" => lag_scores,
    }
    studies { "twostep" => study }
}

arguments! {
    struct Scores<'a> {
        weights: Links<'a>,
        groups: Vec<inputs::Regressions<'a>>,
        /// What the variance may depend on, if not on the regressors.
        variance: Option<Matrix<'a>>,
    }
}

/// One record per response: its scores in levels and in differences, or why there are none.
fn scores(given: Scores, runtime: &Runtime) -> Result<Value> {
    let (map, groups) =
        rayon::join(|| given.weights.map(runtime), || prepare_groups(&given.groups));
    let map = map?;
    let test = TwoStep::new(&map)?;
    let variance_basis = given.variance.map(Matrix::basis);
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

/// Each pair is for the levels, then the differences.
fn lag_scores(given: LagModel, runtime: &Runtime) -> Result<Value> {
    let (map, _, x) = given.weights.map_with_regressors(given.x, runtime)?;
    let found = lag::test(&LogDet::new(&map)?, given.y, given.offset, &x)?;
    Ok(record! {
        z: [found.levels.z, found.differences.z],
        rho: [found.levels.rho, found.differences.rho],
        exact_z: [found.levels.z, found.projected.z],
        exact_rho: [found.levels.rho, found.projected.rho],
        local_z: found.local_z,
    })
}

choices! {
    enum DesignName {
        "regression" => Regression,
        "variable" => Variable,
        "cointegration" => Cointegration,
    }
}

choices! {
    enum Method { "asymptotic" => Asymptotic, "exact" => Exact }
}

arguments! {
    /// Each design needs its own one or two of the optional parameters.
    struct Cell<'a> {
        weights: Links<'a>,
        design: DesignName,
        rho_e: Option<f64>,
        rho_x: Option<f64>,
        alpha: Option<f64>,
        beta: Option<f64>,
        method: Method,
        critical: f64,
        @ignoring [level],
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let design = match cell.design {
        DesignName::Regression => TwostepDesign::Regression {
            rho_e: required(cell.rho_e, "rho_e")?,
            rho_x: required(cell.rho_x, "rho_x")?,
        },
        DesignName::Variable => TwostepDesign::Variable { rho_e: required(cell.rho_e, "rho_e")? },
        DesignName::Cointegration => TwostepDesign::Cointegration {
            alpha: required(cell.alpha, "alpha")?,
            beta: required(cell.beta, "beta")?,
        },
    };
    let map = cell.weights.map(run.runtime)?;
    rates(&map, design, cell.method == Method::Exact, cell.critical, run)
}
