//! A residual-based test of no cointegration in a panel, in the manner of Beenstock and
//! Felsenstein (Baltagi and Shu 2024, section 5.3.1). The details are ours.
//!
//! The statistic is the mean over the units of the Dickey-Fuller t value of the residuals. It does
//! not depend on the slopes or the effects, so the regressors stay as they are and only the errors
//! are drawn: as random walks whose steps are dependent over the map.

use crate::engine::{Grid, LogDet};
use crate::estimators::panel::lag_periods;
use crate::likelihood::Projected;
use crate::likelihood::{LagProfile, maximise_above};
use crate::linalg::dense::{axpy, columns, from_columns, plus};
use crate::linalg::{
    Basis, LANES, Lanes, add_scaled, by_column, column, dot, lane_axpy, lane_dots, regress_lanes,
    require_variation, splat,
};
use crate::streams::{Stream, Streams, map_blocks, normal_lanes};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use rand::RngExt;

/// Nearer to the root, a common step would swamp the others in rounding.
const SMALLEST_GAP: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub time_effects: bool,
    /// A linear trend for each unit.
    pub trend: bool,
    /// The order of the autoregression of the steps in time; by default, Akaike's choice.
    pub lags: Option<usize>,
    /// Give each period's observed steps a random sign, in place of normal draws on W.
    pub wild: bool,
    pub draws: usize,
    pub streams: Streams,
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub statistic: f64,
    pub unit_statistics: Vec<f64>,
    pub p_value: f64,
    /// In increasing order.
    pub draws: Vec<f64>,
    pub beta: DVector<f64>,
    pub kept: Vec<usize>,
    /// The spatial coefficient of the steps.
    pub lambda: f64,
    pub lags: usize,
}

/// The deterministic terms. Long vectors hold one period after another.
#[derive(Debug, Clone, Copy)]
struct Effects {
    n: usize,
    /// How many of a level and a trend each unit has.
    unit_terms: usize,
    time_effects: bool,
}

impl Effects {
    fn remove<const N: usize>(self, values: &mut [[f64; N]]) {
        let periods = values.len() / self.n;
        for power in 0..self.unit_terms as i32 {
            let centred = |t: usize| (t as f64 - (periods - 1) as f64 / 2.0).powi(power);
            let term: Vec<f64> = (0..periods).map(centred).collect();
            let (mut sums, square) = (vec![[0.0; N]; self.n], dot(&term, &term));
            for (period, weight) in values.chunks_exact(self.n).zip(&term) {
                axpy(sums.as_flattened_mut(), weight / square, period.as_flattened());
            }
            for (period, weight) in values.chunks_exact_mut(self.n).zip(&term) {
                axpy(period.as_flattened_mut(), -weight, sums.as_flattened());
            }
        }
        for period in values.chunks_exact_mut(self.n).filter(|_| self.time_effects) {
            let mut mean = [0.0; N];
            period.iter().for_each(|own| add_scaled(&mut mean, 1.0 / self.n as f64, own));
            period.iter_mut().for_each(|own| add_scaled(own, -1.0, &mean));
        }
    }

    fn removed(self, mut values: Vec<f64>) -> Vec<f64> {
        self.remove::<1>(values.as_chunks_mut().0);
        values
    }

    /// What the effects absorb is judged by its size before.
    fn basis(self, x: &DMatrix<f64>) -> Basis {
        let within = by_column(x, |values| self.removed(values.to_vec()));
        Basis::with_floor(&within, |j, length| {
            (1e-7 * length).max(1e-11 * dot(column(x, j), column(x, j)).sqrt())
        })
    }
}

/// The steps of the errors under the null hypothesis, from the regression in time differences.
struct Steps {
    /// One autoregression in time for all units, and its innovations.
    memory: DVector<f64>,
    innovations: Vec<f64>,
    lambda: f64,
}

/// The residuals of the regression in time differences.
fn observed_steps(levels: Effects, x: &Basis, e: &[f64]) -> Result<Vec<f64>> {
    let effects = Effects { unit_terms: levels.unit_terms - 1, ..levels };
    let change = |values: &[f64]| plus(&values[levels.n..], -1.0, values);
    let changes = from_columns(e.len() - levels.n, columns(&x.q).map(change));
    let steps = effects.basis(&changes).residuals(&effects.removed(change(e)));
    require_variation(&steps, e, "regression in time differences")?;
    Ok(steps)
}

/// The `steps` of 1 to `lags` periods before those from period `lags` on.
fn past(steps: &[f64], n: usize, lags: usize) -> Basis {
    let past = (1..=lags).map(|lag| &steps[(lags - lag) * n..steps.len() - lag * n]);
    Basis::new(&from_columns(steps.len() - lags * n, past))
}

/// Akaike's choice, on the periods that every order can use. The highest order is the root of the
/// number of periods, which leaves each unit's regression enough of them.
fn choose_lags(steps: &[f64], n: usize, trend: bool) -> usize {
    let periods = steps.len() / n + 1;
    let most = periods.isqrt().min(periods.saturating_sub(5 + usize::from(trend)) / 2);
    let (past, now) = (past(steps, n, most), &steps[most * n..]);
    let criterion = |lags: usize| {
        let rest = past.leading(lags).residuals(now);
        now.len() as f64 * dot(&rest, &rest).ln() + 2.0 * lags as f64
    };
    (0..=past.rank()).min_by(|&a, &b| criterion(a).total_cmp(&criterion(b))).unwrap_or(0)
}

impl Steps {
    fn new(log_det: &LogDet, levels: Effects, steps: Vec<f64>, lags: usize) -> Result<Self> {
        let (map, n) = (log_det.map, levels.n);
        let memory = past(&steps, n, lags).regress(&steps[lags * n..]).0;
        let mut innovations = steps.clone();
        for (lag, coefficient) in (1..).zip(&memory) {
            axpy(&mut innovations[lag * n..], -coefficient, &steps);
        }
        let lagged = Effects { unit_terms: 0, ..levels }.removed(lag_periods(map, &innovations));
        // Time effects take a unit eigenvalue with them, if W maps a constant to a constant.
        let keeps_constant = (0..n).all(|unit| !map.weights.span(unit).is_empty());
        let lost = f64::from(levels.time_effects && keeps_constant);
        let profile = LagProfile::new(&plus(&innovations, -1.0, &lagged), &lagged, n as f64 - lost);
        let gap =
            maximise_above(log_det, &Projected(profile, lost), SMALLEST_GAP, Grid::SPACING)?.gap;
        Ok(Self { memory, innovations, lambda: log_det.spectrum.rho(gap) })
    }

    fn with_random_signs(&self, streams: &mut [Stream; LANES], n: usize) -> Vec<Lanes> {
        let mut flipped = Vec::with_capacity(self.innovations.len());
        for period in self.innovations.chunks_exact(n) {
            let signs = streams.each_mut().map(|stream| if stream.random() { 1.0 } else { -1.0 });
            flipped.extend(period.iter().map(|value| signs.map(|sign| sign * value)));
        }
        flipped
    }

    /// The random walks, from 0, that these innovations drive.
    fn walks(&self, mut steps: Vec<Lanes>, n: usize) -> Vec<Lanes> {
        let mut walks = vec![[0.0; LANES]; n];
        for at in 0..steps.len() {
            for (lag, &coefficient) in (1..=at / n).zip(&self.memory) {
                let earlier = steps[at - lag * n];
                add_scaled(&mut steps[at], coefficient, &earlier);
            }
            let mut next = walks[at];
            add_scaled(&mut next, 1.0, &steps[at]);
            walks.push(next);
        }
        walks
    }
}

/// For each unit, the t value of the last level in the regression of the change on it and on
/// `lags` earlier changes.
fn dickey_fuller(residuals: &[Lanes], n: usize, lags: usize) -> Vec<Lanes> {
    let periods = residuals.len() / n;
    let freedom = (periods - 2 * lags - 2) as f64;
    let of_unit = |unit: usize| {
        let level =
            |back: usize| (lags + 1..periods).map(move |t| residuals[(t - back) * n + unit]);
        let change = |back: usize| {
            let pairs = level(back).zip(level(back + 1));
            pairs.map(|(now, before)| std::array::from_fn(|i| now[i] - before[i])).collect()
        };
        let mut all: Vec<Vec<Lanes>> = (1..=lags).map(change).collect();
        all.extend([level(1).collect(), change(0)]);
        let (slopes, spread) = regress_lanes(&mut all);
        let squares = lane_dots(&all[lags + 1], &all[lags + 1]);
        std::array::from_fn(|i| slopes[i] * (spread[i] * freedom / squares[i]).sqrt())
    };
    (0..n).map(of_unit).collect()
}

fn check_length(n: usize, periods: usize, regressors: usize, settings: Settings) -> Result<()> {
    let needed = 2 * settings.lags.unwrap_or(0) + 5 + usize::from(settings.trend);
    if periods >= needed && (n - 1) * (periods - needed + 3) > regressors + 2 {
        return Ok(());
    }
    Err(Error::new(
        "too_few_rows",
        format!(
            "There are too few periods: the test has {periods} to work with, and needs at least \
             {needed}, or more with many regressors. Use a longer panel or fewer `lags`."
        ),
    ))
}

/// The weights must be row-standardised.
pub fn test(log_det: &LogDet, y: &[f64], x: &DMatrix<f64>, settings: Settings) -> Result<Outcome> {
    let (map, n) = (log_det.map, log_det.map.n());
    check_length(n, y.len() / n, x.ncols(), settings)?;
    let blocks = 4 * LANES * y.len() * rayon::current_num_threads();
    map.runtime.reserve((blocks + 5 * x.len()) as f64, "simulating panels")?;
    let unit_terms = 1 + usize::from(settings.trend);
    let effects = Effects { n, unit_terms, time_effects: settings.time_effects };
    let basis = effects.basis(x);
    let (beta, residuals) = basis.regress(&effects.removed(y.to_vec()));
    require_variation(&residuals, y, "regression")?;
    for unit in 0..n {
        let own: Vec<f64> = residuals.iter().skip(unit).step_by(n).copied().collect();
        if dot(&own, &own) <= 1e-24 * dot(&residuals, &residuals) {
            let message = format!(
                "The regression fits unit {} of the map perfectly, so that unit has no statistic. \
                 Drop it from the data and the weights.",
                unit + 1
            );
            return Err(Error::new("perfect_fit", message));
        }
    }
    let steps = observed_steps(effects, &basis, &residuals)?;
    let lags = settings.lags.unwrap_or_else(|| choose_lags(&steps, n, settings.trend));
    let observed = dickey_fuller(&splat(&residuals), n, lags);
    let unit_statistics: Vec<f64> = observed.iter().map(|t| t[0]).collect();
    let statistic = unit_statistics.iter().sum::<f64>() / n as f64;

    let steps = Steps::new(log_det, effects, steps, lags)?;
    let resolvent = map.resolvent(steps.lambda)?;
    let mut draws = map_blocks(0..settings.draws, &map.runtime, |first| {
        let mut streams = settings.streams.block(first);
        let innovations = if settings.wild {
            steps.with_random_signs(&mut streams, n)
        } else {
            let mut noise = normal_lanes(&mut streams, y.len() - n);
            noise.chunks_exact_mut(n).for_each(|period| resolvent.solve_lanes(period, false));
            noise
        };
        let mut errors = steps.walks(innovations, n);
        effects.remove(&mut errors);
        for direction in columns(&basis.q).map(splat) {
            let shared = lane_dots(&direction, &errors);
            lane_axpy(&mut errors, shared.map(|value| -value), &direction);
        }
        let mut mean = [0.0; LANES];
        for t in dickey_fuller(&errors, n, lags) {
            add_scaled(&mut mean, 1.0 / n as f64, &t);
        }
        Ok(mean.to_vec())
    })?;
    if !draws.iter().chain([&statistic]).all(|value| value.is_finite()) {
        return Err(Error::new(
            "perfect_fit",
            "The residuals of some unit follow their own past exactly, so it has no statistic.",
        ));
    }
    draws.sort_by(f64::total_cmp);
    // A wild draw can be the data themselves, which must count whatever the rounding.
    let below = draws.partition_point(|&draw| draw <= statistic + 1e-9);
    Ok(Outcome {
        p_value: (1 + below) as f64 / (1 + draws.len()) as f64,
        statistic,
        unit_statistics,
        draws,
        beta,
        kept: basis.kept,
        lambda: steps.lambda,
        lags,
    })
}
