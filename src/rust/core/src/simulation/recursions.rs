//! Processes that are built step by step: in time, or across a grid.

use crate::Result;
use crate::engine::Map;
use crate::linalg::dense::{axpy, columns, from_columns, plus};
use nalgebra::DMatrix;

/// The coefficients of Wy, of last period's y, and of its spatial lag.
#[derive(Debug, Clone, Copy)]
pub struct Lags {
    pub rho: f64,
    pub time: f64,
    pub space_time: f64,
}

/// Returns a function from the first period, and each later period's regressors, effects and
/// innovations summed in a column, to y in all periods.
pub fn dynamic_panel(
    map: &Map,
    lags: Lags,
) -> Result<impl Fn(&[f64], &DMatrix<f64>) -> DMatrix<f64> + Sync> {
    let resolvent = map.resolvent(lags.rho)?;
    Ok(move |first: &[f64], pushes: &DMatrix<f64>| {
        let mut periods = vec![first.to_vec()];
        for (t, push) in columns(pushes).enumerate() {
            let mut right = plus(push, lags.time, &periods[t]);
            axpy(&mut right, lags.space_time, &map.weights.lag(&periods[t]));
            periods.push(resolvent.solve(&right, false));
        }
        from_columns(first.len(), periods)
    })
}

/// Overwrites innovations with y[k, l] = alpha y[k-1, l] + beta y[k, l-1] + gamma y[k-1, l-1] + e,
/// taking y to be 0 outside the grid.
pub fn unilateral_grid(grid: &mut DMatrix<f64>, [alpha, beta, gamma]: [f64; 3]) {
    for l in 0..grid.ncols() {
        for k in 0..grid.nrows() {
            let before = |up: usize, left: usize| {
                if k >= up && l >= left { grid[(k - up, l - left)] } else { 0.0 }
            };
            grid[(k, l)] += alpha * before(1, 0) + beta * before(0, 1) + gamma * before(1, 1);
        }
    }
}
