//! Dense linear algebra with no spatial meaning.

mod basis;
pub mod conjugate;
mod decay;
pub mod dense;
mod groups;
pub mod krylov;
mod lanes;
pub mod periods;
mod pooled_ratio;
pub mod quadratic_forms;
pub mod roots;

pub use basis::{ALIAS_TOLERANCE, Basis, require_variation};
pub use decay::decay;
pub use dense::{beside, by_column, column, columns, cross, dot, product};
pub use groups::Groups;
pub use lanes::*;

/// A share of a sum that is smaller than this may be all rounding.
pub const ROUNDING: f64 = 1e-9;
