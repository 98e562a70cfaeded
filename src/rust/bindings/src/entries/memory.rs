//! Lets R ask, before it allocates, whether so many doubles fit.

use crate::declare::{arguments, family};
use crate::value::Value;
use spatialroots_core::{Result, Runtime};

family! {
    entries { "reserve" => reserve }
    studies {}
}

arguments! {
    struct Reserve<'a> {
        numbers: f64,
        purpose: &'a str,
    }
}

fn reserve(given: Reserve, runtime: &Runtime) -> Result<Value> {
    runtime.reserve(given.numbers, given.purpose)?;
    Ok(Value::Null)
}
