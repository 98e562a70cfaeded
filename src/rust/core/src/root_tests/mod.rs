//! Tests for spatial unit roots.

pub mod impulse;
pub mod interval;
pub mod lowfreq;
pub mod moran;
pub mod panel;
mod recycled;
pub mod static_panel;
pub mod twostep;
pub mod wald;
