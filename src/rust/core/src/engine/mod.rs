//! Everything about I - rho W that does not depend on the data.
//!
//! The engine works in the gap g = 1 - rho·r, where r is the largest eigenvalue of W (1 for
//! row-standardised weights), because estimates come within 1e-7 of the root.

mod log_det;
mod map;
mod quadrature;
mod resolvent;
mod spectrum;
mod surface;
mod traces;
mod unit_space;
mod waves;
mod within;

pub use log_det::{Grid, LogDet, Stencil};
pub use map::{Map, SMALL_MAP};
pub use quadrature::Quadrature;
pub use resolvent::Resolvent;
pub use spectrum::{REAL_TOLERANCE, Spectrum};
pub use surface::{Surface, SurfaceTraces, TwoHops};
pub use traces::Traces;
pub use unit_space::{LeftNull, UnitSpace};
pub use waves::{LARGE_MAP, wave_request};
pub use within::{Within, surviving};

#[cfg(test)]
mod tests;
