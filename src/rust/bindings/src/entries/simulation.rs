//! The pieces from which R's generators are built.

use super::weights::read_map;
use crate::arguments::Arguments;
use crate::value::Value;
use spatialroots_core::linalg::by_lanes;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::root_tests::impulse;
use spatialroots_core::simulation::{Innovations, Process};
use spatialroots_core::{Result, Runtime};

pub fn read_innovations(arguments: &Arguments) -> Result<Innovations> {
    Ok(match arguments.text("innovations")? {
        "heavy_tailed" => Innovations::HeavyTailed,
        "skewed" => Innovations::Skewed,
        "heteroskedastic" => Innovations::Heteroskedastic,
        _ => Innovations::Normal,
    })
}

/// An `n` x `columns` matrix; each `purpose` has streams of its own.
pub fn innovations(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (n, columns) = (arguments.count("n")?, arguments.count("columns")?);
    runtime.reserve(6.0 * n as f64 * columns as f64, "the simulated data")?;
    let (kind, streams) =
        (read_innovations(arguments)?, arguments.streams(arguments.text("purpose")?)?);
    Ok(from_columns(n, (0..columns).map(|column| kind.draw(&mut streams.draw(column), n))).into())
}

/// (I - rho W)^-order x, with the pseudo-inverse at the root. No `weights` means equal weights.
pub fn autoregress(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    let (x, rho, order) =
        (arguments.matrix("x")?, arguments.real("rho")?, arguments.count("order")?);
    let map = arguments.optional("weights").map(|_| read_map(arguments, runtime)).transpose()?;
    let process = match &map {
        Some(map) => Process::new(map, rho)?,
        None => Process::equal_weights(x.nrows(), rho)?,
    };
    Ok(by_lanes(&x, |lanes| (0..order).for_each(|_| process.apply(lanes))).into())
}

pub fn unconnected_cells(arguments: &Arguments, runtime: &Runtime) -> Result<Value> {
    Ok(Value::indices(impulse::unconnected_cells(&read_map(arguments, runtime)?)))
}
