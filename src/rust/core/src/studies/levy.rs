//! Regressions of one Lévy-Brownian motion on an unrelated one (Müller and Watson 2024).

use super::spurious::slope_tests;
use super::{Run, Tally};
use crate::Result;
use crate::distance::levy::Levy;
use crate::distance::scpc::{Scpc, Worst};
use crate::distance::waves::Support;
use crate::linalg::dense::{from_columns, scale_rows, select};
use crate::linalg::{Basis, LANES, column, columns, interleave};
use nalgebra::DMatrix;

/// Whether the OLS t test rejects, R², and whether SCPC rejects: in levels, or after LBM-GLS.
pub fn measures(
    support: &Support,
    levy: &Levy,
    whiten: bool,
    level: f64,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    let n = support.all.len();
    let scpc = Scpc::new(support, 0.03)?;
    let scpc_critical = Worst::new(&scpc.covariances)?.critical(level)?;
    run.blocks(3, |streams| {
        let noise = (0..2 * LANES).map(|j| run.innovations.draw(&mut streams[j % LANES], n));
        let mut fields: DMatrix<f64> = levy.colour(&from_columns(n, noise));
        if whiten {
            fields = levy.whiten(&fields, run.runtime)?;
        }
        let all: Vec<&[f64]> = columns(&fields).collect();
        let (t, r_squared, _) =
            slope_tests(interleave(&all[..LANES], n), interleave(&all[LANES..], n));
        // Both variables have mean 0, so a constant would change nothing.
        let measures = |i: usize| {
            let x = Basis::new(&select(&fields, &[i]));
            let (slope, residuals) = x.regress(column(&fields, LANES + i));
            let error = scpc.covariance(&scale_rows(&x.influence(), &residuals))[0].sqrt();
            vec![
                f64::from(t[i].abs() > critical),
                r_squared[i],
                f64::from(slope[0].abs() > scpc_critical * error),
            ]
        };
        Ok((0..LANES).map(measures).collect())
    })
}
