//! Multifrontal block factorisation without pivoting, with solves and selected inverses.
//!
//! faer supplies the ordering, the supernodes and the dense products. The numeric sweeps are ours,
//! because exact traces need entries of A^-1 and of A^-1 E A^-T, which faer does not offer, and
//! because its LU pivots, which I - rho W never needs and which would change the pattern.
//!
//! Eliminating a panel of pivots from a front [F11 F12; F21 F22] leaves P = F11^-1, L = F21 P,
//! U = P F12 and the Schur complement F22 - L F12.

mod factor;
mod front;
mod inverse;
mod solve;
mod symbolic;

pub use factor::Factor;
pub use inverse::{Second, Selected};
pub use symbolic::Symbolic;

/// A matrix on the analysed pattern.
#[derive(Debug, Clone)]
pub struct Entries {
    pub diagonal: Vec<f64>,
    /// In the order of the pattern's links.
    pub links: Vec<f64>,
    pub symmetric: bool,
}

#[cfg(test)]
mod tests;
