//! Average direct and total multipliers of the lag model, with their derivatives in rho.

use crate::Result;
use crate::engine::Map;
use crate::linalg::dot;

/// Each pair is the multiplier of a regressor, then that of its spatial lag.
#[derive(Debug, Clone, Copy)]
pub struct Multipliers {
    pub direct: [f64; 2],
    pub total: [f64; 2],
    pub direct_slope: [f64; 2],
    pub total_slope: [f64; 2],
}

/// With Z = (I - rho W)^-1 = I + rho G, the effects are the mean diagonal and the mean row sum
/// of Z (beta I + theta W), and dZ / d rho = ZG.
pub fn multipliers(map: &Map, rho: f64) -> Result<Multipliers> {
    let n = map.n() as f64;
    let resolvent = map.resolvent(rho)?;
    let traces = map.traces(&resolvent)?;
    let ones = vec![1.0; map.n()];
    let (left, own) = (resolvent.solve(&ones, true), resolvent.solve(&ones, false));
    let lagged = map.weights.lag(&own);
    Ok(Multipliers {
        direct: [1.0 + rho * traces.plain / n, traces.plain / n],
        total: [dot(&ones, &own) / n, dot(&ones, &lagged) / n],
        direct_slope: [(traces.plain + rho * traces.square) / n, traces.square / n],
        total_slope: [dot(&left, &lagged) / n, dot(&left, &map.weights.lag(&lagged)) / n],
    })
}
