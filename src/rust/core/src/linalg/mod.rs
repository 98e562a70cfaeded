//! Dense and sparse linear algebra with no spatial meaning.

mod basis;
pub mod dense;
mod lanes;
pub mod roots;
pub mod sparse;

pub use basis::{ALIAS_TOLERANCE, Basis};
pub use dense::{by_column, column, columns, cross, dot, product};
pub use lanes::{LANES, Lanes, add_scaled, interleave, lane, lane_dots, lane_matrix, vectorised};
