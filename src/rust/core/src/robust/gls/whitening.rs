//! The whitening of the rows: their place means across the map, and what varies within places.
//!
//! Both parts are scaled to variance 1 and added, so a whitened row still belongs to its place.
//! In a panel, the part within places is a map for each period, and is whitened too.

use super::layout::Layout;
use crate::Result;
use crate::linalg::dense::{columns, from_columns, times};
use crate::linalg::{
    Groups, LANES, Lanes, ROUNDING, add_scaled, by_lanes, clear_rounding, column, cross,
};
use crate::linalg::{dot, lane_dots, scale_lanes};
use crate::regression::{Effects, RootWeights, RowOperator};
use crate::robust::covariance::reml::Sweep;
use crate::robust::covariance::{Domain, Filter, Sample};
use crate::streams::{Streams, normal_lanes};
use nalgebra::DMatrix;
use std::borrow::Cow;

/// The model for a panel's maps is chosen on at most this many periods.
pub const MOST_LAYERS: usize = 8;
/// With fewer degrees of freedom, the variance within places leans on the whole variance.
const STEADY: f64 = 10.0;

#[derive(Debug, Clone)]
pub struct Whitening<'a> {
    /// For a GLM on a panel, each place counts once in each period.
    pub places: Cow<'a, Groups>,
    /// Each row's share of its place's weight.
    shares: Vec<f64>,
    place_weights: Vec<f64>,
    /// The factor of each whitened row.
    factors: Vec<f64>,
    /// The rows of each period.
    pub periods: Vec<Vec<usize>>,
    /// No filter when the effects leave nothing between places.
    pub between: (Option<Filter<'a>>, f64),
    /// A scale of 0 when nothing varies within places.
    pub within: (Option<Filter<'a>>, f64),
}

/// The map of one period's `rows`: the mean at each place, or 0 where it is absent.
pub fn period_map<const N: usize>(
    x: &[[f64; N]],
    rows: &[usize],
    places: &Groups,
) -> Vec<[f64; N]> {
    let mut counts = vec![0.0; places.count];
    rows.iter().for_each(|&row| counts[places.labels[row]] += 1.0);
    let mut means = vec![[0.0; N]; places.count];
    for (&row, place) in rows.iter().map(|row| (row, places.labels[*row])) {
        add_scaled(&mut means[place], 1.0 / counts[place], &x[row]);
    }
    means
}

impl<'a> Whitening<'a> {
    /// `z` holds the exogenous regressors, then the errors of a first fit.
    pub fn choose(
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        roots: &RootWeights,
        z: &DMatrix<f64>,
        on_weights: bool,
    ) -> Result<Self> {
        let mut whitening =
            Self::plain(Cow::Borrowed(&layout.places), layout.periods.as_ref(), roots);
        let means = whitening.means(z);
        let weighted = roots.columns(z);
        let errors = column(&weighted, z.ncols() - 1);
        let mut known = None;
        if layout.places.has_repeats() {
            let total = dot(errors, errors);
            known = whitening.choose_within(domain, z, total, on_weights)?;
            // Absorbing effects by iteration leaves far more than the last digit.
            let mean_errors = column(&means, z.ncols() - 1);
            if dot(&times(mean_errors, mean_errors), &whitening.place_weights) <= ROUNDING * total {
                whitening.between.1 = whitening.within.1;
                return Ok(whitening);
            }
        }
        let layers = [means];
        let sample = Sample::new(&layers, known.as_ref());
        let (filter, score) = domain.choose(&sample, on_weights)?;
        let mean_weight = whitening.place_weights.iter().sum::<f64>() / layout.places.count as f64;
        whitening.between = (Some(filter), 1.0 / (score.variance * mean_weight).sqrt());
        Ok(whitening)
    }

    /// For rows of known weights, and a `filter` that gives each cell's mean the variance which those
    /// imply. Without one, only what varies within cells is left.
    pub fn of_cells(cells: Groups, roots: &RootWeights, filter: Option<Filter<'a>>) -> Self {
        let scale = f64::from(filter.is_some());
        Self {
            between: (filter, scale),
            within: (None, 1.0),
            ..Self::plain(Cow::Owned(cells), None, roots)
        }
    }

    fn plain(places: Cow<'a, Groups>, labels: Option<&Groups>, roots: &RootWeights) -> Self {
        let weights = times(&roots.0, &roots.0);
        let place_weights = places.sums(&weights);
        let totals = places.expand(&place_weights);
        let mut periods = vec![Vec::new(); labels.map_or(0, |all| all.count)];
        for (row, &period) in labels.iter().flat_map(|all| all.labels.iter().enumerate()) {
            periods[period].push(row);
        }
        Self {
            places,
            shares: weights.iter().zip(totals).map(|(own, total)| own / total).collect(),
            place_weights,
            factors: roots.0.clone(),
            periods,
            between: (None, 0.0),
            within: (None, 0.0),
        }
    }

    /// Gives the whitened rows these further weights.
    pub fn reweigh(&mut self, weights: &[f64]) {
        self.factors.iter_mut().zip(weights).for_each(|(factor, weight)| *factor *= weight.sqrt());
    }

    pub fn means(&self, z: &DMatrix<f64>) -> DMatrix<f64> {
        self.places.sum_rows(&crate::linalg::dense::scale_rows(z, &self.shares))
    }

    /// Sets the part within places, and returns its standardised cross-products if it has any.
    /// `total` is the weighted sum of squares of the errors.
    fn choose_within(
        &mut self,
        domain: &'a Domain<'a>,
        z: &DMatrix<f64>,
        total: f64,
        on_weights: bool,
    ) -> Result<Option<DMatrix<f64>>> {
        self.within.1 = 1.0;
        let gram_of = |whitening: &Self| {
            let rows = whitening.columns(z);
            cross(&rows, &rows)
        };
        let mut gram = gram_of(self);
        let (rows, plain) = (z.nrows(), Sweep::new(gram.clone()));
        let freedom = (rows - self.places.count).saturating_sub(plain.rank) as f64;
        let last = z.ncols() - 1;
        if freedom > 0.0 && plain.squares <= 2e-11 * gram[(last, last)].max(1e-6 * total) {
            // The response is a value per place, which no regressor can explain within one.
            self.within.1 = 0.0;
            return Ok(None);
        }
        if !self.periods.is_empty() && freedom >= STEADY {
            let deviations = by_lanes(z, |x| drop(self.split(x)));
            let layer = |rows: &Vec<usize>| {
                let layer = |x: &[f64]| {
                    period_map::<1>(x.as_chunks().0, rows, &self.places).into_flattened()
                };
                from_columns(self.places.count, columns(&deviations).map(layer))
            };
            let step = self.periods.len().div_ceil(MOST_LAYERS);
            let layers: Vec<DMatrix<f64>> = self.periods.iter().step_by(step).map(layer).collect();
            let sample = Sample::new(&layers, None);
            self.within.0 = Some(domain.choose(&sample, on_weights)?.0);
            gram = gram_of(self);
        }
        let leaning = (1.0 - freedom / STEADY) * total / rows as f64;
        let variance = (Sweep::new(gram.clone()).squares / freedom.max(1.0)).max(leaning);
        self.within.1 = 1.0 / variance.sqrt();
        Ok(Some(gram / variance))
    }

    /// Leaves the deviations from the place means in `x`, and returns those means.
    pub fn split(&self, x: &mut [Lanes]) -> Vec<Lanes> {
        let mut means = vec![[0.0; LANES]; self.places.count];
        for ((row, &place), &share) in x.iter().zip(&self.places.labels).zip(&self.shares) {
            add_scaled(&mut means[place], share, row);
        }
        let before = lane_dots(x, x);
        for (row, &place) in x.iter_mut().zip(&self.places.labels) {
            add_scaled(row, -1.0, &means[place]);
        }
        clear_rounding(x, before);
        means
    }

    /// Applies `operator` to the map of each period. Rows that share a place and a period keep
    /// their differences.
    fn in_each_period(&self, x: &mut [Lanes], operator: impl Fn(&mut [Lanes])) {
        for rows in &self.periods {
            let mut layer = period_map(x, rows, &self.places);
            rows.iter()
                .for_each(|&row| add_scaled(&mut x[row], -1.0, &layer[self.places.labels[row]]));
            operator(&mut layer);
            rows.iter()
                .for_each(|&row| add_scaled(&mut x[row], 1.0, &layer[self.places.labels[row]]));
        }
    }

    fn filter_within(&self, x: &mut [Lanes], transposed: bool) {
        let (filter, scale) = &self.within;
        x.as_flattened_mut().iter_mut().for_each(|value| *value *= scale);
        if let Some(filter) = filter {
            self.in_each_period(x, |layer| filter.apply(layer, transposed));
        }
    }

    fn filter_between(&self, x: &mut [Lanes], transposed: bool) {
        let (filter, scale) = &self.between;
        filter.iter().for_each(|filter| filter.apply(x, transposed));
        x.as_flattened_mut().iter_mut().for_each(|value| *value *= scale);
    }
}

impl RowOperator for Whitening<'_> {
    fn apply(&self, x: &mut [Lanes], transposed: bool) {
        let labels = &self.places.labels;
        if labels.len() == self.places.count && labels.is_sorted_by(|a, b| a < b) {
            // Each row is its own place, which spares several passes over them.
            scale_lanes(x, if transposed { &self.factors } else { &[] });
            self.filter_between(x, transposed);
            scale_lanes(x, if transposed { &[] } else { &self.factors });
        } else if transposed {
            scale_lanes(x, &self.factors);
            let mut sums = self.places.sum_lanes(x);
            self.filter_between(&mut sums, true);
            self.filter_within(x, true);
            for (sum, inner) in sums.iter_mut().zip(self.places.sum_lanes(x)) {
                add_scaled(sum, -1.0, &inner);
            }
            for ((row, &place), &share) in x.iter_mut().zip(labels).zip(&self.shares) {
                add_scaled(row, share, &sums[place]);
            }
        } else {
            let mut means = self.split(x);
            self.filter_between(&mut means, false);
            self.filter_within(x, false);
            x.iter_mut().zip(labels).for_each(|(row, &place)| add_scaled(row, 1.0, &means[place]));
            scale_lanes(x, &self.factors);
        }
    }

    /// The variance of D'R'e for white e, from a fixed sample. It only speeds up the convergence.
    fn level_squares(&self, effects: &Effects) -> Vec<f64> {
        let mut squares = vec![0.0; effects.levels()];
        for block in 0..4 {
            let mut streams = Streams::new(0, "levels").block(block * LANES);
            let mut noise = normal_lanes(&mut streams, self.shares.len());
            self.apply(&mut noise, true);
            for (square, sums) in squares.iter_mut().zip(effects.collect(&noise)) {
                *square += sums.iter().map(|sum| sum * sum).sum::<f64>() / (4 * LANES) as f64;
            }
        }
        // A level that the filter wipes out has only rounding left.
        let floor = 1e-18 * squares.iter().copied().fold(0.0, f64::max);
        squares.into_iter().map(|square| if square > floor { square } else { 0.0 }).collect()
    }

    fn tolerance(&self) -> f64 {
        1e-16
    }
}
