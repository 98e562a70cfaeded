//! Accuracy of the dynamic panel estimator, and rejection rates of its unit root tests.

use super::{Run, Tally, accuracy};
use crate::Result;
use crate::engine::{LogDet, Map};
use crate::estimators::panel::{Correction, Panel, Projection};
use crate::linalg::dense::{axpy, from_columns, plus};
use crate::root_tests::panel::{Hypothesis, test};
use crate::simulation::{Innovations, Lags, dynamic_panel};
use crate::streams::{Stream, Streams};
use nalgebra::DMatrix;
use rand::RngExt;

/// Periods drawn and discarded before the first.
const BURN_IN: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct PanelDesign {
    pub lags: Lags,
    pub periods: usize,
    pub projection: Projection,
    pub correction: Correction,
    /// The standard deviation of the unit effects.
    pub effect_sd: f64,
}

/// Runs `measure` on panels with one standard normal regressor of coefficient 1.
fn on_panels(
    map: &Map,
    design: PanelDesign,
    count: usize,
    run: &Run,
    measure: impl Fn(&Panel, &[f64], &DMatrix<f64>, &mut Stream) -> Result<Vec<f64>> + Sync,
) -> Result<Tally> {
    let (n, all) = (map.n(), design.periods + BURN_IN);
    run.runtime.reserve(30.0 * (n * all * rayon::current_num_threads()) as f64, "the study")?;
    let (log_det, advance) = (LogDet::new(map)?, dynamic_panel(map, design.lags)?);
    run.each(count, |stream| {
        let (x, effects) =
            (Innovations::Normal.draw(stream, n * all), Innovations::Normal.draw(stream, n));
        let period = |x: &[f64]| {
            let mut push = plus(x, design.effect_sd, &effects);
            axpy(&mut push, 1.0, &run.innovations.draw(stream, n));
            push
        };
        let y = advance(&vec![0.0; n], &from_columns(n, x.chunks_exact(n).map(period)));
        let x = from_columns(n * design.periods, [&x[n * BURN_IN..]]);
        measure(
            &Panel::new(&log_det, &x, design.projection)?,
            &y.as_slice()[n * BURN_IN..],
            &x,
            stream,
        )
    })
}

/// The accuracy of rho, gamma, phi and the slope.
pub fn estimates(map: &Map, design: PanelDesign, critical: f64, run: &Run) -> Result<Tally> {
    let truth = [design.lags.rho, design.lags.time, design.lags.space_time, 1.0];
    on_panels(map, design, 12, run, |panel, y, _, _| {
        let fit = panel.fit(y, design.correction)?;
        Ok((0..4)
            .flat_map(|j| accuracy(fit.coefficients[j], truth[j], fit.covariance[(j, j)], critical))
            .collect())
    })
}

/// Whether the test with `draws` simulated panels rejects.
pub fn rejections(
    map: &Map,
    design: PanelDesign,
    hypothesis: Hypothesis,
    draws: usize,
    level: f64,
    run: &Run,
) -> Result<Tally> {
    on_panels(map, design, 1, run, |panel, y, x, stream| {
        let streams = Streams::new(stream.random(), "panel");
        let fit = panel.fit(y, design.correction)?;
        Ok(vec![f64::from(test(panel, y, x, &fit, hypothesis, draws, streams)?.p_value <= level)])
    })
}
