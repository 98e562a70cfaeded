//! Entries for spatial dynamic panels.

use super::weights::read_map;
use crate::arguments::Arguments;
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::estimators::panel::{Panel, Projection};
use spatialroots_core::root_tests::panel::{Hypothesis, test};
use spatialroots_core::simulation::{Lags, dynamic_panel};
use spatialroots_core::studies::panel::{Design, estimates, rejections};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

fn read_projection(arguments: &Arguments) -> Result<Projection> {
    Ok(match (arguments.text("transform")?, arguments.text("effects")?) {
        ("difference", _) => Projection::UnitSpace,
        (_, "twoways") => Projection::Mean,
        _ => Projection::None,
    })
}

fn read_lags(arguments: &Arguments) -> Result<Lags> {
    Ok(Lags {
        rho: arguments.real("rho")?,
        time: arguments.real("time_lag")?,
        space_time: arguments.real("space_time_lag")?,
    })
}

fn read_hypothesis(arguments: &Arguments) -> Option<Hypothesis> {
    arguments
        .text("hypothesis")
        .ok()
        .map(|name| if name == "time" { Hypothesis::Time } else { Hypothesis::Sum })
}

/// The fit, and its test if there is a `hypothesis`.
pub fn fit(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (map, x, y) =
        (read_map(arguments, runtime)?, arguments.matrix("x")?, arguments.reals("y")?);
    let log_det = LogDet::new(&map)?;
    let panel = Panel::new(&log_det, &x, read_projection(arguments)?)?;
    let fit = panel.fit(y, arguments.flag("bias_correct")?)?;
    let run_test = |hypothesis| -> Result<Value> {
        let outcome = test(
            &panel,
            y,
            &x,
            &fit,
            hypothesis,
            arguments.count("nsim")?,
            arguments.streams("panel")?,
        )?;
        Ok(record! { statistic: outcome.statistic, p_value: outcome.p_value, draws: outcome.draws })
    };
    Ok(record! {
        test: read_hypothesis(arguments).map(run_test).transpose()?,
        coefficients: fit.coefficients,
        uncorrected: fit.uncorrected,
        covariance: fit.covariance,
        residuals: fit.residuals,
        sigma2: fit.variance,
        loglik: fit.log_likelihood,
        at_bound: fit.at_bound,
        kept: Value::indices(panel.kept),
        interval: log_det.spectrum.admissible(),
    })
}

/// y from a start at 0, given each period's regressors, effects and innovations in `pushes`.
pub fn path(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let map = read_map(arguments, runtime)?;
    let advance = dynamic_panel(&map, read_lags(arguments)?)?;
    Ok(advance(&vec![0.0; map.n()], &arguments.matrix("pushes")?).into())
}

pub fn study(cell: &Arguments, run: &Run) -> Result<Tally> {
    let map = read_map(cell, run.runtime)?;
    let design = Design {
        lags: read_lags(cell)?,
        periods: cell.count("periods")?,
        projection: read_projection(cell)?,
        effect_sd: cell.real("effect_sd")?,
    };
    match read_hypothesis(cell) {
        Some(hypothesis) => rejections(
            &map,
            design,
            hypothesis,
            cell.count("inner_draws")?,
            cell.real("level")?,
            run,
        ),
        None => estimates(&map, design, cell.flag("bias_correct")?, cell.real("critical")?, run),
    }
}
