//! Step 3: from the scores of an estimate to its standard errors, p-value and interval.

pub mod interval;
mod inversion;
mod local_slopes;
mod lone;
mod noise;
pub mod spill;
mod variance;

pub use interval::StandardError;
pub use inversion::{Inversion, Trial};
pub use lone::LoneClusters;
pub use variance::{Estimators, Residuals, Variances};
