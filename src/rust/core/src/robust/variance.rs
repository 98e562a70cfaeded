//! Weights for a variance that changes smoothly over the map.

use crate::linalg::{Basis, dot};
use nalgebra::DMatrix;

/// Added to each standardised square before its logarithm, which is then about normal, but moves
/// by only 1 / `STRETCH` as much as the log of the variance.
const OFFSET: f64 = 0.05;
const STRETCH: f64 = 1.3;
/// The fitted surface is shrunk by this over its F statistic, and to nothing below it.
const PENALTY: f64 = 2.0;

/// The factor for each place that evens out `squares`, its squared residuals, along `waves`.
/// `None` when they show no such pattern.
pub fn factors(squares: &[f64], waves: &DMatrix<f64>) -> Option<Vec<f64>> {
    let total: f64 = squares.iter().sum();
    // The whitening leaves nothing of an island.
    let live: Vec<usize> = (0..squares.len()).filter(|&i| squares[i] > 1e-24 * total).collect();
    let surface = Basis::new(&waves.select_rows(&live).insert_column(0, 1.0));
    let (count, terms) = (live.len() as f64, surface.rank() as f64 - 1.0);
    if terms < 1.0 || count < 5.0 * terms {
        return None;
    }
    let logs: Vec<f64> = live.iter().map(|&i| (squares[i] * count / total + OFFSET).ln()).collect();
    let mean = logs.iter().sum::<f64>() / count;
    let (parts, rest) = surface.split(&logs);
    let explained = parts.norm_squared() - parts[0].powi(2);
    let statistic = explained / terms / (dot(&rest, &rest) / (count - terms - 1.0));
    if statistic.is_nan() || statistic <= PENALTY {
        return None;
    }
    let mut factors = vec![1.0; squares.len()];
    for (at, &place) in live.iter().enumerate() {
        // A place has no say in its own weight, which would make its residual look too small.
        let leverage = surface.q.row(at).norm_squared() - 1.0 / count;
        let fitted = (1.0 - leverage) * (logs[at] - mean) - rest[at];
        factors[place] = (-0.5 * STRETCH * (1.0 - PENALTY / statistic) * fitted).exp();
    }
    Some(factors)
}
