//! Spatial unit root tests and estimators.
//!
//! Imports point one way: studies -> tests, placebo and robust -> estimators -> likelihood ->
//! engine -> sparse -> weights -> linalg. Nothing here prints, and parallel work runs in the
//! caller's rayon pool.

pub mod cache;
pub mod distance;
pub mod engine;
pub mod error;
pub mod estimators;
pub mod geometry;
pub mod likelihood;
pub mod linalg;
pub mod placebo;
pub mod regression;
pub mod robust;
pub mod root_tests;
pub mod runtime;
pub mod simulation;
pub mod sparse;
pub mod stability;
pub mod streams;
pub mod studies;
pub mod weights;

#[cfg(test)]
mod fixtures;

pub use error::{Error, Result};
pub use runtime::Runtime;
