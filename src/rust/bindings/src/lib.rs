//! The one routine that R calls. It converts the arguments, runs an entry of the core on worker
//! threads while it watches for interrupts, and returns the result or the failure as data.

mod arguments;
mod declare;
mod entries;
mod filters;
mod inputs;
mod memory;
mod read;
mod value;
mod worker;

use arguments::Arguments;
use extendr_api::prelude::{Robj, extendr, extendr_module};
use spatialroots_core::Result;
use value::{Value, record};

/// Never raises an R error: that would jump over Rust frames, and extendr 0.9.0 hands the message
/// to R as a format string.
#[extendr]
fn call_core(entry: &str, arguments: Robj, settings: Robj) -> Robj {
    let run = || -> Result<Value> {
        let (arguments, settings) = (Arguments::borrow(&arguments), Arguments::borrow(&settings));
        worker::run(entries::find(entry)?, &arguments, &settings)
    };
    match run() {
        Ok(value) => record! { value: value },
        Err(error) => error.into(),
    }
    .into_robj()
}

extendr_module! {
    mod spatialroots;
    fn call_core;
}
