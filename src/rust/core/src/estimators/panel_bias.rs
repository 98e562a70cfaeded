//! The bias correction of Yu, de Jong and Lee (2008).
//!
//! Taking out unit means biases the score of gamma by tr C, and those of rho and phi by tr WC,
//! where C = (I - A)^-1 (I - rho W)^-1 and A = (I - rho W)^-1 (gamma I + phi W) is the transition.
//! An eigenvalue a of A enters through 1 / (1 - a), which overshoots as a nears 1: the finite sum
//! behind it is about T / 2 there. Our own safeguard shifts every 1 - a up by just enough to keep
//! the largest term at T / 2. Away from the root the shift is 0 and the score's bias is theirs.

use super::panel::{Panel, PanelFit, lags_of};
use crate::Result;
use crate::simulation::Lags;
use nalgebra::{Complex, DMatrix, DVector};

/// The bias of the scores of rho, gamma and phi.
fn score_bias(panel: &Panel, lags: Lags) -> Result<[f64; 3]> {
    let (map, spectrum) = (panel.log_det.map, panel.log_det.spectrum);
    let exact = panel.log_det.is_exact() && !spectrum.nilpotent;
    let known = exact.then(|| panel.eigenvalues()).transpose()?;
    let transition = |(w, _): &(Complex<f64>, f64)| {
        ((lags.time + lags.space_time * w) / (1.0 - lags.rho * w)).re
    };
    let ends = vec![(spectrum.smallest.into(), 1.0), (spectrum.radius.into(), 1.0)];
    let largest = known.unwrap_or(&ends).iter().map(transition).fold(f64::NEG_INFINITY, f64::max);
    let shift = (2.0 / panel.periods as f64 - (1.0 - largest)).max(0.0);
    // C = (own I - lagged W)^-1.
    let (own, lagged) = (1.0 - lags.time + shift, lags.rho * (1.0 + shift) + lags.space_time);
    let (plain, with_w) = match known {
        Some(all) => all.iter().fold((0.0, 0.0), |sums, (w, count)| {
            let c = count * (own - lagged * w).inv();
            (sums.0 + c.re, sums.1 + (w * c).re)
        }),
        None => {
            let trace: f64 = map.diagonal_of_g(&map.resolvent(lagged / own)?)?.iter().sum();
            let of_removed = panel.removed() as f64 / (own - lagged * spectrum.radius);
            (
                (map.n() as f64 + lagged / own * trace) / own - of_removed,
                trace / own - spectrum.radius * of_removed,
            )
        }
    };
    Ok([(1.0 + shift) * with_w, plain, with_w])
}

/// The corrected coefficients and their covariance, which allows for the correction's own
/// dependence on the estimates. `trace` is tr G at the QMLE.
pub(super) fn correct(
    panel: &Panel,
    qmle: &PanelFit,
    trace: f64,
) -> Result<(DVector<f64>, DMatrix<f64>)> {
    let size = qmle.coefficients.len();
    let bias_at = |coefficients: &DVector<f64>| {
        score_bias(panel, lags_of(coefficients))
            .map(|bias| DVector::from_row_slice(&bias).resize_vertically(size, 0.0))
    };
    let base = bias_at(&qmle.coefficients)?;
    let mut bias = base.clone();
    // The variance is biased too, and that reaches rho.
    bias[0] -= trace;
    bias[0] += panel.periods as f64 * panel.time_effects_bias(qmle.coefficients[0], trace)?;
    let mut jacobian = DMatrix::identity(size, size);
    for j in 0..3 {
        let (mut moved, step) = (qmle.coefficients.clone(), -1e-4 * qmle.covariance[(j, j)].sqrt());
        moved[j] += step;
        jacobian.column_mut(j).axpy(
            1.0 / step,
            &(&qmle.covariance * (bias_at(&moved)? - &base)),
            1.0,
        );
    }
    Ok((
        &qmle.coefficients + &qmle.covariance * bias,
        &jacobian * &qmle.covariance * jacobian.transpose(),
    ))
}
