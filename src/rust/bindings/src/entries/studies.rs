//! One chunk of one cell of a study. `cell` holds the grid values and the fixed settings.

use super::estimators::error_method;
use super::simulation::read_innovations;
use super::weights::read_map;
use crate::arguments::Arguments;
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::estimators::instruments::Instruments;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::simulation::Process;
use spatialroots_core::studies::estimators::Estimator;
use spatialroots_core::studies::root_tests::Test;
use spatialroots_core::studies::{self, Run, Tally, mean_and_error};
use spatialroots_core::{Error, Result, Runtime, streams};

pub fn chunk(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (cell, first) = (arguments.child("cell")?, arguments.count("first")?);
    let run = Run {
        draws: first..first + arguments.count("count")?,
        streams: arguments.streams(arguments.text("purpose")?)?,
        innovations: read_innovations(cell)?,
        keep: arguments.flag("keep")?,
        runtime,
    };
    let study = match arguments.text("kind")? {
        "twostep" => twostep,
        "root_tests" => root_tests,
        "spurious" => spurious,
        "estimators" => estimators,
        "stability" => super::varying::stability_study,
        "zoom" => super::varying::zoom_study,
        "levy" => super::distance::levy_study,
        "panel" => super::panel::study,
        "unilateral" => super::unilateral::study,
        other => return Err(Error::new("internal", format!("The core has no study `{other}`."))),
    };
    let tally = study(cell, &run)?;
    Ok(record! { sums: tally.sums, kept: tally.kept })
}

/// The count, mean and standard error of each measure, as columns.
pub fn means(arguments: &Arguments, _: &Runtime) -> Result<Value> {
    Ok(from_columns(3, arguments.columns("sums")?.into_iter().map(mean_and_error)).into())
}

pub fn fingerprint(arguments: &Arguments, _: &Runtime) -> Result<Value> {
    Ok(format!("{:016x}", streams::fingerprint(arguments.reals("values")?)).into())
}

fn twostep(cell: &Arguments, run: &Run) -> Result<Tally> {
    use studies::twostep::Design;
    let design = match cell.text("design")? {
        "regression" => {
            Design::Regression { rho_e: cell.real("rho_e")?, rho_x: cell.real("rho_x")? }
        }
        "variable" => Design::Variable { rho_e: cell.real("rho_e")? },
        _ => Design::Cointegration { alpha: cell.real("alpha")?, beta: cell.real("beta")? },
    };
    let exact = cell.text("method")? == "exact";
    studies::twostep::rates(
        &read_map(cell, run.runtime)?,
        design,
        exact,
        cell.real("critical")?,
        run,
    )
}

fn root_tests(cell: &Arguments, run: &Run) -> Result<Tally> {
    let map = read_map(cell, run.runtime)?;
    let design = studies::root_tests::Design {
        test: match cell.text("test")? {
            "twostep" => Test::TwoStep { robust: false },
            "twostep_robust" => Test::TwoStep { robust: true },
            "wald_wild" => Test::WildWald,
            "lowfreq" => Test::LowFrequency,
            "interval" => Test::Interval,
            _ => Test::Estimate,
        },
        rho: cell.real("rho")? * cell.real("root").unwrap_or(1.0),
        noise: cell.real("noise")?,
        threshold: cell.real("threshold").ok(),
    };
    let x = cell.matrix("x").unwrap_or_else(|_| DMatrix::from_element(map.n(), 1, 1.0));
    studies::root_tests::measures(&map, &x, design, run)
}

fn spurious(cell: &Arguments, run: &Run) -> Result<Tally> {
    let (map, rho) = (read_map(cell, run.runtime)?, cell.real("rho")?);
    let process = match cell.text("design")? {
        "equal_weights" => Process::equal_weights(map.n(), rho)?,
        _ => Process::new(&map, rho)?,
    };
    studies::spurious::measures(&map, &process, cell.real("delta")?, cell.real("critical")?, run)
}

fn estimators(cell: &Arguments, run: &Run) -> Result<Tally> {
    let rho = cell.real("rho")?;
    let estimator = match (cell.text("model")?, cell.text("method")?) {
        ("sar", "qmle") => Estimator::LagQmle,
        ("sar", "2sls") => Estimator::LagInstruments(Instruments::Lags),
        ("sar", _) => Estimator::LagInstruments(Instruments::Best),
        (_, name) => Estimator::Error(error_method(name, (name == "gls").then_some(rho), false)),
    };
    studies::estimators::measures(
        &read_map(cell, run.runtime)?,
        estimator,
        rho,
        cell.real("critical")?,
        run,
    )
}
