//! Locations, on a plane or on the Earth, and sums over their pairs.

mod neighbours;
mod ordering;
mod pair_sums;
mod points;

pub use neighbours::Neighbours;
pub use ordering::{coarse_to_fine, nearest_earlier};
pub use pair_sums::PairSums;
pub use points::{COINCIDENT, Points};
