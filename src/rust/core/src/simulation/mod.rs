//! Draws from the processes in the papers.

mod innovations;
mod process;
mod recursions;

pub use innovations::Innovations;
pub use process::Process;
pub use recursions::{Lags, dynamic_panel, unilateral_grid};
