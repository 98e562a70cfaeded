//! The experiments of López, Angulo and Mur: their break tests (Table 1) and Zoom (Figure 1).

use super::{Run, Tally};
use crate::Result;
use crate::engine::{LogDet, Map, Surface, TwoHops};
use crate::estimators::lag_model::Response;
use crate::estimators::zoom::{self, Window};
use crate::geometry::{Neighbours, Points};
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, dot};
use crate::simulation::Innovations;
use crate::stability::{Nesting, Robustness};
use crate::streams::{Stream, or_missing};
use nalgebra::DMatrix;
use rand::RngExt;

/// The lag model with a constant and one regressor, and parameters for each unit.
#[derive(Debug)]
pub struct VaryingDesign<'a> {
    pub map: &'a Map,
    /// `None` draws each unit's rho from U(0, 1) afresh.
    pub surface: Option<Surface<'a>>,
    pub intercept: &'a [f64],
    pub slope: &'a [f64],
    pub sd: &'a [f64],
    /// The regressor is U(0, 10), and not standard normal.
    pub uniform: bool,
}

impl VaryingDesign<'_> {
    fn draw(
        &self,
        stream: &mut Stream,
        innovations: Innovations,
    ) -> Result<(Vec<f64>, DMatrix<f64>)> {
        let n = self.map.n();
        let uniform = |stream: &mut Stream, top: f64| {
            (0..n).map(|_| top * stream.random::<f64>()).collect::<Vec<f64>>()
        };
        let x =
            if self.uniform { uniform(stream, 10.0) } else { Innovations::Normal.draw(stream, n) };
        let noise = innovations.draw(stream, n);
        let push = (0..n)
            .map(|i| self.intercept[i] + self.slope[i] * x[i] + self.sd[i] * noise[i])
            .collect();
        let y = match &self.surface {
            Some(surface) => surface.solve(push),
            None => Surface::require(self.map, uniform(stream, 1.0))?.solve(push),
        };
        Ok((y, from_columns(n, [vec![1.0; n], x])))
    }

    /// Whether each LM test rejects. `critical[k]` is the critical value on k + 1 degrees of freedom.
    pub fn rejections(
        &self,
        tests: &[(&Nesting, &[Robustness], bool)],
        critical: &[f64],
        run: &Run,
    ) -> Result<Tally> {
        let (log_det, hops) = (LogDet::new(self.map)?, TwoHops::new(self.map)?);
        run.each(tests.iter().map(|test| test.1.len()).sum(), |stream| {
            let (y, x) = self.draw(stream, run.innovations)?;
            let (y, x) = (Response::new(&self.map.weights, &y, None), Basis::new(&x));
            let mut rejected = Vec::new();
            for &(nesting, kinds, refit) in tests {
                let decide = |all: Vec<f64>| {
                    all.iter().map(|&lm| f64::from(lm > critical[nesting.freedom() - 1])).collect()
                };
                rejected.extend(or_missing(
                    nesting.lm(&log_det, &hops, &y, &x, kinds, refit).map(decide),
                    vec![f64::NAN; kinds.len()],
                )?);
            }
            Ok(rejected)
        })
    }

    /// The mean error of the local estimates, their slope on the truth and their correlation with
    /// it, then each unit's estimate.
    pub fn zoom(
        &self,
        points: &Points,
        truth: &[f64],
        size: usize,
        [all_ties, outside]: [bool; 2],
        run: &Run,
    ) -> Result<Tally> {
        let n = self.map.n();
        run.runtime.reserve(n as f64 * (12_000 + 40 * size) as f64, "the windows")?;
        let (tree, rank) = (Neighbours::new(points, n), Vec::from_iter(0..n));
        let settings = zoom::Settings { size, rank: (!all_ties).then_some(&rank[..]), outside };
        let window = |unit| Window::new(&self.map.weights, &tree, unit, settings, run.runtime);
        let windows = (0..n).map(window).collect::<Result<Vec<_>>>()?;
        let log_dets = windows.iter().map(Window::log_det).collect::<Result<Vec<_>>>()?;
        run.each(3 + n, |stream| {
            let (y, x) = self.draw(stream, run.innovations)?;
            let y = Response::new(&self.map.weights, &y, None);
            let local = windows
                .iter()
                .zip(&log_dets)
                .map(|(window, log_det)| window.estimate(log_det.as_ref(), &y, &x));
            let local = local.collect::<Result<Vec<f64>>>()?;
            let (found, known): (Vec<f64>, Vec<f64>) =
                local.iter().zip(truth).filter(|pair| !pair.0.is_nan()).unzip();
            let [(found_mean, found), (known_mean, known)] = [found, known].map(|values| {
                let mean = values.iter().sum::<f64>() / values.len() as f64;
                (mean, values.iter().map(|value| value - mean).collect::<Vec<f64>>())
            });
            let spread = if dot(&known, &known) > 1e-20 { dot(&known, &known) } else { f64::NAN };
            let slope = dot(&found, &known) / spread;
            Ok([
                &[found_mean - known_mean, slope, slope * (spread / dot(&found, &found)).sqrt()],
                &local[..],
            ]
            .concat())
        })
    }
}
