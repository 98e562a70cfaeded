//! Unit root tests in the spatial dynamic panel, with simulated null distributions.
//!
//! The estimates are not normal at the root, and their bias does not vanish beside their standard
//! error. Panels are therefore drawn from the nearest model that satisfies the null hypothesis,
//! with the observed first period and regressors. This bootstrap is ours.

pub mod cointegration;

use crate::estimators::panel::{Panel, PanelFit, lag_periods, lags_of};
use crate::linalg::dense::{axpy, combine, invert_positive, plus, select};
use crate::linalg::dot;
use crate::linalg::periods::unit_means;
use crate::simulation::dynamic_panel;
use crate::streams::{Stream, Streams, map_blocks, normal_matrix, or_missing};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hypothesis {
    /// rho + gamma + phi = 1.
    Sum,
    /// gamma = 1 and rho + phi = 0.
    Time,
}

#[derive(Debug, Clone)]
pub struct Outcome {
    /// For `Sum`, the t value. For `Time`, the squared distance of both t values from the middle of
    /// their null distribution.
    pub statistic: f64,
    pub p_value: f64,
    pub draws: Vec<f64>,
}

/// R, and the distance R theta - r.
fn restrictions(hypothesis: Hypothesis, fit: &PanelFit) -> (DMatrix<f64>, DVector<f64>) {
    let rows: &[[f64; 3]] = if hypothesis == Hypothesis::Sum {
        &[[1.0; 3]]
    } else {
        &[[0.0, 1.0, 0.0], [1.0, 0.0, 1.0]]
    };
    let matrix = DMatrix::from_fn(rows.len(), fit.coefficients.len(), |i, j| {
        rows[i].get(j).copied().unwrap_or(0.0)
    });
    let mut distance = &matrix * &fit.coefficients;
    distance[0] -= 1.0;
    (matrix, distance)
}

fn t_values(hypothesis: Hypothesis, fit: &PanelFit) -> DVector<f64> {
    let (matrix, distance) = restrictions(hypothesis, fit);
    distance
        .component_div(&(&matrix * &fit.covariance * matrix.transpose()).diagonal().map(f64::sqrt))
}

/// The coefficients nearest to the fit that satisfy the null hypothesis, with rho left admissible.
fn restricted(panel: &Panel, hypothesis: Hypothesis, fit: &PanelFit) -> Result<DVector<f64>> {
    let (matrix, distance) = restrictions(hypothesis, fit);
    let shared = &fit.covariance * matrix.transpose();
    let mut nearest = &fit.coefficients
        - &shared * invert_positive(&(matrix * &shared), "The covariance of the lags")? * distance;
    if !panel.log_det.spectrum.admits(nearest[0]) {
        nearest[2] += nearest[0] - fit.uncorrected[0];
        nearest[0] = fit.uncorrected[0];
    }
    Ok(nearest)
}

/// `x` holds the regressors as they were given to `panel`.
pub fn test(
    panel: &Panel,
    y: &[f64],
    x: &DMatrix<f64>,
    fit: &PanelFit,
    hypothesis: Hypothesis,
    draws: usize,
    streams: Streams,
) -> Result<Outcome> {
    let (map, n, periods) = (panel.log_det.map, panel.log_det.map.n(), panel.periods);
    map.runtime.reserve(
        ((20 + 3 * x.ncols()) * y.len() * rayon::current_num_threads()) as f64,
        "simulating panels",
    )?;
    let null = restricted(panel, hypothesis, fit)?;
    let (lags, lagged) = (lags_of(&null), lag_periods(map, y));
    let mut pushes = combine(&select(x, &panel.kept), &null.as_slice()[3..]);
    let mut rest = plus(&y[n..], -1.0, &pushes);
    for (coefficient, values) in
        [(lags.rho, &lagged[n..]), (lags.time, y), (lags.space_time, &lagged)]
    {
        axpy(&mut rest, -coefficient, values);
    }
    // Under a unit root the effects are drifts, so the noise in their estimates is shrunk away.
    let effects = unit_means(&rest, n);
    let kept = (1.0 - fit.variance * n as f64 / (periods as f64 * dot(&effects, &effects)))
        .max(0.0)
        .sqrt();
    pushes.chunks_exact_mut(n).for_each(|period| axpy(period, kept, &effects));
    let (pushes, advance) = (DMatrix::from_vec(n, periods, pushes), dynamic_panel(map, lags)?);

    let replicate = |stream: &mut Stream| {
        map.runtime.check()?;
        let drawn =
            advance(&y[..n], &(&pushes + normal_matrix(stream, n, periods) * fit.variance.sqrt()));
        or_missing(
            panel.fit(drawn.as_slice(), fit.correction).map(|fit| Some(t_values(hypothesis, &fit))),
            None,
        )
    };
    let simulated = map_blocks(0..draws, &map.runtime, |first| {
        streams.block(first).iter_mut().map(replicate).collect()
    })?;
    let all: Vec<DVector<f64>> =
        std::iter::once(t_values(hypothesis, fit)).chain(simulated.into_iter().flatten()).collect();
    if 2 * all.len() < draws + 6 {
        return Err(Error::numerical(
            "Most panels drawn under the null hypothesis could not be fitted.",
        ));
    }
    let mut values: Vec<f64> = all.iter().map(|t| t[0]).collect();
    if hypothesis == Hypothesis::Time {
        let mut centred = DMatrix::from_columns(&all);
        let middle = centred.column_mean();
        centred.column_iter_mut().for_each(|mut t| t -= &middle);
        let precision = invert_positive(
            &(&centred * centred.transpose() / all.len() as f64),
            "The simulated covariance",
        )?;
        values = centred.column_iter().map(|t| t.dot(&(&precision * t))).collect();
    }
    let share = |beyond: fn(&f64, &f64) -> bool| {
        values.iter().filter(|value| beyond(value, &values[0])).count() as f64 / values.len() as f64
    };
    let p_value = match hypothesis {
        Hypothesis::Sum => (2.0 * share(f64::ge).min(share(f64::le))).min(1.0),
        Hypothesis::Time => share(f64::ge),
    };
    Ok(Outcome { statistic: values.remove(0), p_value, draws: values })
}
