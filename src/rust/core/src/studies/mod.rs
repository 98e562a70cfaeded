//! Monte Carlo studies. Each function runs one range of draws of one cell on the shared runner.

pub mod estimators;
pub mod fields;
mod geography;
pub mod levy;
pub mod outcomes;
pub mod panel;
pub mod root_tests;
mod runner;
pub mod slopes;
pub mod spurious;
pub mod twostep;
pub mod unilateral;
pub mod varying;

pub use runner::{Run, Tally, mean_and_error};

/// The error of an estimate, and whether its interval of `critical` standard errors covers.
fn accuracy(estimate: f64, truth: f64, variance: f64, critical: f64) -> [f64; 3] {
    let error = estimate - truth;
    let covers = if variance.is_nan() {
        f64::NAN
    } else {
        f64::from(error * error <= critical * critical * variance)
    };
    [error, error * error, covers]
}
