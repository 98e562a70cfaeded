//! Step 2: the design, and its regression after whitening.

mod balance;
mod controls;
mod design;
mod layout;
mod whitening;

pub use balance::balancing_weights;
pub use controls::Controls;
pub use design::{Design, squared_residuals};
pub use layout::Layout;
pub use whitening::{MOST_LAYERS, Whitening, period_map};
