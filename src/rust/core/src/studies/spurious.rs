//! Regressions of one autoregression on an unrelated one (Baltagi and Shu 2024, section 3).

use super::{Run, Tally};
use crate::Result;
use crate::engine::Map;
use crate::linalg::{LANES, Lanes, lane_dots, regress_lanes};
use crate::simulation::Process;

/// The t value of the slope of y on a constant and x, its R², and the residuals.
pub(super) fn slope_tests(x: Vec<Lanes>, y: Vec<Lanes>) -> (Lanes, Lanes, Vec<Lanes>) {
    let n = y.len();
    let mut columns = [vec![[1.0; LANES]; n], x, y];
    let (slopes, spread) = regress_lanes(&mut columns);
    let [_, _, residuals] = columns;
    let squares = lane_dots(&residuals, &residuals);
    let explained = |i: usize| slopes[i].powi(2) * spread[i];
    (
        std::array::from_fn(|i| slopes[i] * (spread[i] * (n - 2) as f64 / squares[i]).sqrt()),
        std::array::from_fn(|i| explained(i) / (explained(i) + squares[i])),
        residuals,
    )
}

/// Whether the t test rejects, |t|, R², Moran's I, and whether it rejects in differences. Both
/// variables are `process` applied to `drift` plus innovations.
pub fn measures(
    map: &Map,
    process: &Process,
    drift: f64,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    let n = map.n();
    let equal = matches!(process, Process::EqualWeights(_));
    let scale = n as f64 / map.weights.values().iter().sum::<f64>();
    map.runtime.reserve((8 * LANES * n * rayon::current_num_threads()) as f64, "the study")?;
    run.blocks(5, |streams| {
        let [x, y] = [(); 2].map(|()| {
            let mut lanes = run.innovations.lanes(streams, n);
            lanes.as_flattened_mut().iter_mut().for_each(|value| *value += drift);
            process.apply(&mut lanes);
            lanes
        });
        let differenced =
            slope_tests(map.weights.difference_lanes(&x), map.weights.difference_lanes(&y)).0;
        let (t, r_squared, e) = slope_tests(x, y);
        let (lagged, own) = (lane_dots(&e, &map.weights.lag_lanes(&e)), lane_dots(&e, &e));
        let measures = |i: usize| {
            // With equal weights, differences are rescaled deviations from the mean.
            let (moran, after) = if equal {
                (-1.0 / (n - 1) as f64, t[i])
            } else {
                (scale * lagged[i] / own[i], differenced[i])
            };
            vec![
                f64::from(t[i].abs() > critical),
                t[i].abs(),
                r_squared[i],
                moran,
                f64::from(after.abs() > critical),
            ]
        };
        Ok((0..LANES).map(measures).collect())
    })
}
