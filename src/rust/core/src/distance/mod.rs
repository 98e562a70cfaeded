//! The methods of Müller and Watson, which need coordinates and no weights matrix.

mod conditioning;
pub mod differences;
pub mod half_life;
pub mod levy;
pub mod persistence;
pub mod residuals;
pub mod scpc;
pub mod scpc_regression;
mod square_root;
mod vecchia;
pub mod waves;

/// Up to this many locations, n x n matrices are held and nothing is approximated. The routes for
/// large maps are the faster ones from here on.
pub const EXACT_LIMIT: usize = 750;
/// Up to this many, simulated fields are exact. One decomposition serves all their draws.
pub const SIMULATION_LIMIT: usize = 3000;

#[cfg(test)]
mod tests;
