//! Standard errors that do not trust the whitening.
//!
//! A guard estimates the variance of a slope a'y from sums of its scores: over places, over
//! clusters, or along the longest waves. It is scaled to be unbiased if the whitening is right, and
//! has the degrees of freedom that it would then have, given the regressors (after Bell and
//! McCaffrey). A slope that rests on a few places thus gets few degrees of freedom.
//!
//! The slope's own error is the sum of the scores, which is a wave longer than any that can be seen.
//! So where the waves show more variance than the groups, that rise is carried on.

use super::interval::StandardError;
use crate::linalg::dense::{row_squares, scale_rows, times};
use crate::linalg::{Groups, columns, cross, dot};
use nalgebra::DMatrix;

/// The share of a slope's weights that one place or cluster may hold.
const MOST_IN_ONE: f64 = 0.95;
/// The waves are one guard among others, and need not stand alone for a very local regressor.
const FEWEST_WAVE_FREEDOM: f64 = 2.0;
/// The rise is carried on for up to this factor: smooth fields that share their geography need it,
/// and more would only hide strong slopes that vary over the map.
const MOST_RISE: f64 = 3.0;
/// Noise hides part of a field. For small counts and for logits, a slope's variance is then this many
/// times what the guard by places shows: the median over the fields of `study_slopes`.
const UNSEEN: f64 = 1.15;
/// A regressor with levels by country is about this jumpy. More would only cost power.
const MOST_JUMPINESS: f64 = 1.2;

impl StandardError {
    /// A guard that sees nothing of this slope, and leaves it to the others.
    const BLIND: Self = Self { error: 0.0, freedom: f64::INFINITY };

    /// A slope that one group alone determines has no estimable variance.
    const UNBOUNDED: Self = Self { error: f64::INFINITY, freedom: 1.0 };

    /// This guard along waves, carried on from the one by `groups`. The degrees of freedom are
    /// Satterthwaite's, for the groups' variance plus an excess that only the waves show.
    fn carried_on(self, groups: Self, most: f64) -> Self {
        let ratio = self.error / groups.error;
        if ratio.is_nan() || ratio <= 1.0 {
            return Self { freedom: groups.freedom, ..self };
        }
        let error = self.error * (ratio * ratio).min(most);
        let known = (groups.error / error).powi(2);
        let spread = known.powi(2) / groups.freedom + (1.0 - known).powi(2) / self.freedom;
        Self { error, freedom: groups.freedom.min(1.0 / spread) }
    }
}

#[derive(Debug, Clone)]
pub struct Variances {
    /// Places, waves, each way of clustering, and two ways together.
    pub errors: Vec<StandardError>,
    /// The error along the waves over the largest by groups. It is about 1 if the whitening worked.
    pub persistence: f64,
}

impl Variances {
    /// For an estimate that one cluster of this way of clustering determines.
    pub fn unbound(&mut self, way: usize) {
        self.errors[2 + way] = StandardError::UNBOUNDED;
    }
}

/// What the guards of one estimate allow for, beyond its scores.
#[derive(Debug, Clone)]
pub struct Allowances {
    /// A factor for the error of each way of clustering.
    pub spills: Vec<f64>,
    /// Whether its regressor is scattered as if at random.
    pub scattered: bool,
    /// That of its regressor. Noise hides from the waves much of what errors that jump at the same
    /// borders do, so their rise starts this much earlier.
    pub jumpiness: f64,
}

/// Whitened residuals, and an orthonormal basis of what was taken out of them.
#[derive(Debug, Clone, Copy)]
pub struct Residuals<'a> {
    pub values: &'a [f64],
    pub basis: &'a DMatrix<f64>,
}

#[derive(Debug)]
pub struct Estimators<'a> {
    /// The factor for the variance that fitting the whitening has hidden.
    fitted: f64,
    /// Whether the rows are those of a GLM.
    noisy: bool,
    /// The independent groups of rows, and the variance that absorbed effects hide from them.
    places: (Groups, f64),
    /// The longest waves, with a row for each row of the data.
    waves: DMatrix<f64>,
    /// They stand in for the waves where they give more.
    periods: Option<&'a Groups>,
    clusters: &'a [Groups],
    cells: Option<Groups>,
}

/// One slope's view of the residuals.
struct Slope<'a> {
    /// a'a.
    square: f64,
    /// a, and a times the residuals.
    weights: &'a [f64],
    scores: Vec<f64>,
    basis: &'a DMatrix<f64>,
}

impl Slope<'_> {
    /// From the sum of the squared sums, and the traces of their covariance and of its square.
    fn guard(&self, squares: f64, trace: f64, square_trace: f64) -> StandardError {
        let freedom = (trace * trace / square_trace).max(1.0);
        StandardError { error: (squares * self.square / trace).sqrt(), freedom }
    }

    fn over_groups(&self, groups: &Groups) -> Option<StandardError> {
        let (sums, own) =
            (groups.sums(&self.scores), groups.sums(&times(self.weights, self.weights)));
        // The covariance of the sums is diag(own) - CC'.
        let explained = groups.sum_rows(&scale_rows(self.basis, self.weights));
        let lost = row_squares(&explained);
        let trace = own.iter().sum::<f64>() - lost.iter().sum::<f64>();
        let square_trace =
            dot(&own, &own) - 2.0 * dot(&own, &lost) + cross(&explained, &explained).norm_squared();
        (trace > 1e-7 * self.square).then(|| self.guard(dot(&sums, &sums), trace, square_trace))
    }

    /// The factor that stands in for the waves on a map in small pieces, which has none. A smooth
    /// regressor and smooth errors are both large in the same few pieces, and alike in nearby ones.
    fn roughness(&self, residuals: &[f64]) -> f64 {
        let total = dot(residuals, residuals);
        // The whitening leaves nothing of an island.
        let live = residuals.iter().filter(|&e| e * e > 1e-24 * total).count() as f64;
        (dot(&self.scores, &self.scores) * live / (self.square * total)).max(1.0).cbrt()
    }

    fn along_waves(&self, waves: &DMatrix<f64>) -> StandardError {
        let weighted = scale_rows(waves, self.weights);
        let explained = cross(self.basis, &weighted);
        let covariance = cross(&weighted, &weighted) - cross(&explained, &explained);
        if covariance.trace() <= 1e-7 * self.square / self.weights.len() as f64 {
            return StandardError::BLIND;
        }
        let squares = columns(waves).map(|wave| dot(wave, &self.scores).powi(2)).sum();
        let guard = self.guard(squares, covariance.trace(), covariance.norm_squared());
        StandardError { freedom: guard.freedom.max(FEWEST_WAVE_FREEDOM), ..guard }
    }
}

impl<'a> Estimators<'a> {
    pub fn new(
        fitted: f64,
        places: (Groups, f64),
        waves: DMatrix<f64>,
        periods: Option<&'a Groups>,
        clusters: &'a [Groups],
    ) -> Self {
        Self {
            fitted,
            noisy: false,
            places,
            waves,
            periods,
            clusters,
            cells: (clusters.len() == 2).then(|| clusters[0].crossed(&clusters[1])),
        }
    }

    /// For the rows of a GLM, which are known to have variance 1. Where events are few, or are fitted
    /// almost perfectly, the residuals can be far smaller by chance.
    pub fn allow_for_noise(&mut self) {
        self.noisy = true;
    }

    /// The groups of rows that the whitening should have made independent.
    pub fn independent(&self) -> &Groups {
        &self.places.0
    }

    /// Those, and each way of clustering.
    pub fn groupings(&self) -> impl Iterator<Item = &Groups> {
        [self.independent()].into_iter().chain(self.clusters)
    }

    /// The guards of the estimate a'y.
    pub fn of(&self, a: &[f64], residuals: Residuals, allowances: &Allowances) -> Variances {
        let Allowances { spills, scattered, jumpiness } = allowances;
        let scores = times(a, residuals.values);
        let slope = Slope { square: dot(a, a), weights: a, scores, basis: residuals.basis };
        let grouped = |groups: &Groups| {
            let alone = |part: f64| part > MOST_IN_ONE * slope.square;
            let shared = !groups.sums(&times(a, a)).into_iter().any(alone);
            shared.then(|| slope.over_groups(groups)).flatten().unwrap_or(StandardError::UNBOUNDED)
        };
        let (least, unseen) = if self.noisy { (1.0, UNSEEN) } else { (0.0, 1.0) };
        let mut guards = vec![grouped(&self.places.0), slope.along_waves(&self.waves)];
        guards[0].error =
            (guards[0].error * self.places.1.sqrt()).max((least * slope.square).sqrt());
        guards.extend(self.clusters.iter().map(grouped));
        if let Some(cells) = &self.cells {
            let (first, second, shared) = (guards[2], guards[3], grouped(cells));
            let variance = first.error.powi(2) + second.error.powi(2) - shared.error.powi(2);
            let freedom = first.freedom.min(second.freedom);
            guards.push(StandardError { error: variance.max(0.0).sqrt(), freedom });
        }
        let both_ways = spills.iter().copied().fold(1.0, f64::max);
        for (guard, spill) in guards[2..].iter_mut().zip(spills.iter().chain([&both_ways])) {
            guard.error *= spill;
        }
        let groups =
            guards[2..].iter().fold(guards[0], |a, &b| if b.error > a.error { b } else { a });
        let persistence = guards[1].error / groups.error;
        if *scattered {
            guards[1] = guards[1].carried_on(groups, 1.0);
        } else {
            let lead = jumpiness.min(MOST_JUMPINESS);
            guards[1].error *= lead;
            guards[1] = guards[1].carried_on(groups, MOST_RISE / lead);
            guards[0].error *= unseen.sqrt();
        }
        if let Some(guard) = self.periods.and_then(|periods| slope.over_groups(periods))
            && guard.error > guards[1].error
        {
            guards[1] = StandardError { freedom: guard.freedom.max(FEWEST_WAVE_FREEDOM), ..guard };
        }
        let rough = if self.waves.ncols() == 0 { slope.roughness(residuals.values) } else { 1.0 };
        for guard in &mut guards {
            guard.error *= rough * self.fitted.sqrt();
        }
        Variances { errors: guards, persistence }
    }
}
