//! The entries that R can call, by name. Each reads its arguments, calls the core and packs the
//! result; none holds a method of its own.

mod distance;
mod estimators;
mod long_waves;
mod panel;
mod root_tests;
mod simulation;
mod studies;
mod unilateral;
mod varying;
mod weights;

use crate::arguments::Arguments;
use crate::value::Value;
use spatialroots_core::{Error, Result, Runtime};

pub type Entry = fn(&Arguments, &Runtime) -> Result<Value>;

pub fn find(name: &str) -> Result<Entry> {
    Ok(match name {
        "describe_weights" => weights::describe,
        "filter" => weights::filter,
        "reserve" => reserve,
        "standardise" => weights::standardise,
        "twostep" => root_tests::twostep,
        "twostep_null" => root_tests::twostep_null,
        "wald" => root_tests::wald,
        "wald_statistics" => root_tests::wald_statistics,
        "lowfreq" => long_waves::lowfreq,
        "root_interval" => long_waves::root_interval,
        "impulse_test" => long_waves::impulse_test,
        "impulse" => long_waves::impulse,
        "lag_qmle" => estimators::lag_qmle,
        "lag_iv" => estimators::lag_iv,
        "error_model" => estimators::error_model,
        "least_squares" => estimators::least_squares,
        "multipliers" => estimators::multipliers,
        "solve" => estimators::solve,
        "remove_unstable" => estimators::remove_unstable,
        "stability_lm" => varying::stability_lm,
        "stability_lr" => varying::stability_lr,
        "varying" => varying::fit,
        "zoom" => varying::zoom,
        "solve_varying" => varying::solve,
        "persistence" => distance::persistence,
        "half_life" => distance::half_life,
        "transform" => distance::transform,
        "scpc" => distance::scpc,
        "scpc_tail" => distance::scpc_tail,
        "panel" => panel::fit,
        "panel_path" => panel::path,
        "unilateral" => unilateral::fit,
        "unilateral_grid" => unilateral::grid,
        "innovations" => simulation::innovations,
        "autoregress" => simulation::autoregress,
        "unconnected_cells" => simulation::unconnected_cells,
        "impulse_root" => long_waves::impulse_root,
        "fingerprint" => studies::fingerprint,
        "study_means" => studies::means,
        "study" => studies::chunk,
        _ => return Err(Error::new("internal", format!("The core has no entry `{name}`."))),
    })
}

/// Lets R ask, before it allocates, whether so many doubles fit.
fn reserve(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    runtime.reserve(arguments.real("numbers")?, arguments.text("purpose")?)?;
    Ok(Value::Null)
}
