//! Locations, on a plane or on the Earth, and sums over their pairs.

mod boxes;
mod diameter;
mod frame;
mod kernel_product;
mod landmarks;
mod neighbours;
mod ordering;
mod pair_sums;
mod pairs;
mod points;

pub use boxes::Boxes;
pub use frame::own_axes;
pub use kernel_product::KernelProduct;
pub use neighbours::{Neighbours, with_ties};
pub use ordering::{Earlier, coarse_to_fine};
pub use pair_sums::PairSums;
pub use pairs::Pairs;
pub use points::{COINCIDENT, Points};

/// Cartesian coordinates.
pub type Place = [f64; 3];

#[inline(always)]
fn chord_between(a: Place, b: Place) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)).sqrt()
}

/// Lengths are compared in single precision, so that the rounding of the coordinates, which
/// depends on their unit and their order, breaks no tie on a grid.
fn rounded(length: f64) -> u32 {
    (length as f32).to_bits()
}

#[cfg(test)]
pub mod fixtures;
