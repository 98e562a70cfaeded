//! The one likelihood engine. A model reduces its data to a `Profile`, whose cost does not depend
//! on n, and `maximise` adds the log-determinant and finds the gap.

mod combined_profile;
mod error_profile;
mod lag_profile;
pub mod near_root;
mod search;

pub use combined_profile::{CombinedProfile, Peak, WithoutLag};
pub use error_profile::{ANNIHILATED, ErrorDesign, ErrorProfile, Sums};
pub use lag_profile::{LagProfile, Projected};
pub use search::{
    Maximum, Profile, locate, maximise, maximise_above, maximise_anywhere, maximise_from,
    maximise_near,
};

/// The Gaussian log-likelihood of `n` innovations with this sum of squares, less the Jacobian.
pub fn gaussian_log_likelihood(sum_of_squares: f64, n: f64) -> f64 {
    -0.5 * n * ((std::f64::consts::TAU * sum_of_squares / n).ln() + 1.0)
}

#[cfg(test)]
mod tests;
