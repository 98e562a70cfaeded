//! Entries for spatial dynamic panels.

use crate::declare::{arguments, choices, family};
use crate::inputs::Links;
use crate::read::{Matrix, Seed, required};
use crate::value::{Value, record};
use spatialroots_core::engine::LogDet;
use spatialroots_core::estimators::panel::{Correction, Panel, Projection};
use spatialroots_core::estimators::panel_transition::spectral_radius;
use spatialroots_core::root_tests::panel::{Hypothesis, cointegration, test};
use spatialroots_core::simulation::{Lags, dynamic_panel};
use spatialroots_core::studies::panel::{PanelDesign, estimates, rejections};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "panel" => fit,
        "panel_path" => path,
        "panel_transition" => transition,
        "panel_cointegration" => cointegration_test,
    }
    studies { "panel" => study }
}

choices! {
    enum Effects { "individual" => Individual, "twoways" => TwoWays }
}

choices! {
    enum Transform { "none" => None, "difference" => Difference }
}

choices! {
    impl Correction { "exact" => Self::Exact, "asymptotic" => Self::Asymptotic }
}

choices! {
    impl Hypothesis { "sum" => Self::Sum, "time" => Self::Time }
}

arguments! {
    struct Model {
        effects: Effects,
        transform: Transform,
        /// The kind of correction, unless `bias_correct` is false. By default it is the exact one.
        correction: Option<Correction>,
        bias_correct: Option<bool>,
    }

    struct Coefficients {
        rho: f64,
        time_lag: f64,
        space_time_lag: f64,
    }
}

impl Model {
    fn correction(&self) -> Correction {
        match self.bias_correct {
            Some(false) => Correction::None,
            _ => self.correction.unwrap_or(Correction::Exact),
        }
    }

    fn projection(&self) -> Projection {
        match (self.transform, self.effects) {
            (Transform::Difference, _) => Projection::UnitSpace,
            (Transform::None, Effects::TwoWays) => Projection::Mean,
            (Transform::None, Effects::Individual) => Projection::None,
        }
    }
}

impl Coefficients {
    fn lags(&self) -> Lags {
        Lags { rho: self.rho, time: self.time_lag, space_time: self.space_time_lag }
    }
}

arguments! {
    struct Fit<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        /// Asks for a test, which needs `nsim` and `seed`.
        hypothesis: Option<Hypothesis>,
        nsim: Option<usize>,
        seed: Option<Seed>,
        ..model: Model,
    }
}

fn fit(given: Fit, runtime: &Runtime) -> Result<Value> {
    let (map, x) = (given.weights.map(runtime)?, given.x.copy());
    let log_det = LogDet::new(&map)?;
    let panel = Panel::new(&log_det, &x, given.model.projection())?;
    let fit = panel.fit(given.y, given.model.correction())?;
    let run_test = |hypothesis| -> Result<Value> {
        let draws = required(given.nsim, "nsim")?;
        let streams = required(given.seed, "seed")?.streams("panel");
        let outcome = test(&panel, given.y, &x, &fit, hypothesis, draws, streams)?;
        Ok(record! { statistic: outcome.statistic, p_value: outcome.p_value, draws: outcome.draws })
    };
    Ok(record! {
        test: given.hypothesis.map(run_test).transpose()?,
        coefficients: fit.coefficients,
        uncorrected: fit.uncorrected,
        covariance: fit.covariance,
        residuals: fit.residuals,
        sigma2: fit.variance,
        loglik: fit.log_likelihood,
        at_bound: fit.at_bound,
        flat: fit.flat,
        kept: Value::indices(panel.kept),
        interval: log_det.spectrum.admissible(),
    })
}

arguments! {
    struct Transition<'a> {
        weights: Links<'a>,
        ..coefficients: Coefficients,
    }
}

fn transition(given: Transition, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let (radius, (re, im)) = spectral_radius(&map, given.coefficients.lags())?;
    Ok(record! { radius: radius, eigenvalue: [re, im] })
}

arguments! {
    struct Cointegration<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        effects: Effects,
        trend: bool,
        lags: Option<usize>,
        wild: bool,
        nsim: usize,
        seed: Seed,
    }
}

fn cointegration_test(given: Cointegration, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let settings = cointegration::Settings {
        time_effects: given.effects == Effects::TwoWays,
        trend: given.trend,
        lags: given.lags,
        wild: given.wild,
        draws: given.nsim,
        streams: given.seed.streams("panel cointegration"),
    };
    let outcome = cointegration::test(&LogDet::new(&map)?, given.y, &given.x.copy(), settings)?;
    Ok(record! {
        statistic: outcome.statistic,
        unit_statistics: outcome.unit_statistics,
        p_value: outcome.p_value,
        draws: outcome.draws,
        beta: outcome.beta,
        kept: Value::indices(outcome.kept),
        lambda: outcome.lambda,
        lags: outcome.lags,
    })
}

arguments! {
    struct Path<'a> {
        weights: Links<'a>,
        /// The sum of each period's regressors, effects and innovations.
        pushes: Matrix<'a>,
        ..coefficients: Coefficients,
    }
}

/// y from a start at 0.
fn path(given: Path, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let advance = dynamic_panel(&map, given.coefficients.lags())?;
    Ok(advance(&vec![0.0; map.n()], &given.pushes.copy()).into())
}

arguments! {
    /// A `hypothesis` asks for the test, with `inner_draws`. Without one, the estimator is studied,
    /// with `critical`.
    struct Cell<'a> {
        weights: Links<'a>,
        periods: usize,
        effect_sd: f64,
        level: f64,
        hypothesis: Option<Hypothesis>,
        inner_draws: Option<usize>,
        critical: Option<f64>,
        ..model: Model,
        ..coefficients: Coefficients,
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let map = cell.weights.map(run.runtime)?;
    let design = PanelDesign {
        lags: cell.coefficients.lags(),
        periods: cell.periods,
        projection: cell.model.projection(),
        correction: cell.model.correction(),
        effect_sd: cell.effect_sd,
    };
    if let Some(hypothesis) = cell.hypothesis {
        let draws = required(cell.inner_draws, "inner_draws")?;
        return rejections(&map, design, hypothesis, draws, cell.level, run);
    }
    estimates(&map, design, required(cell.critical, "critical")?, run)
}
