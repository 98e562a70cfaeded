//! Step 2: the design, and its regression after whitening.

mod design;
mod layout;
mod whitening;

pub use design::Design;
pub use layout::Layout;
pub use whitening::{MOST_LAYERS, Whitening};
