//! The entries that R can call, by name. Each reads its arguments, calls the core and packs the
//! result; none holds a method of its own.

mod root_tests;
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
        _ => return Err(Error::new("internal", format!("The core has no entry `{name}`."))),
    })
}

/// Lets R ask, before it allocates, whether so many doubles fit.
fn reserve(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    runtime.reserve(arguments.real("numbers")?, arguments.text("purpose")?)?;
    Ok(Value::Null)
}
