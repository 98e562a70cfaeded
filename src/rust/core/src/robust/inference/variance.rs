//! Standard errors that do not trust the whitening: by places, by clusters, and by pooling the
//! local slopes.
//!
//! A sandwich estimates the variance of a slope a'y from sums of its scores over groups. It is
//! scaled to be unbiased if the rows are white noise, and has the degrees of freedom that it would
//! then have (after Bell and McCaffrey). A slope that rests on a few groups thus gets few.

use super::interval::StandardError;
use super::local_slopes::{LocalSlopes, Sums};
use super::noise::{proportions, shares};
use crate::Result;
use crate::linalg::dense::{gram_norm_squared, row_squares, scale_rows, scaled_gram_norms, times};
use crate::linalg::{ALIAS_TOLERANCE, Groups, ROUNDING, dot};
use crate::robust::basis::Regions;
use nalgebra::DMatrix;

/// The share of a slope's weights that one place or cluster may hold.
const MOST_IN_ONE: f64 = 0.95;
/// For a slope that one group alone determines.
const UNBOUNDED: StandardError = StandardError { error: f64::INFINITY, freedom: 1.0 };

#[derive(Debug, Clone)]
pub struct Variances {
    /// By places, by regions, by each way of clustering, by two ways together, and by periods.
    pub errors: Vec<StandardError>,
    pub varies: bool,
    /// The error by regions over the largest by groups.
    pub persistence: f64,
    /// The slope of each region less the estimate.
    pub local_gaps: Vec<f64>,
}

impl Variances {
    /// For an estimate that one group determines. Way 0 is the places, and the others are clusters.
    pub fn unbound(&mut self, way: usize) {
        (self.errors[if way == 0 { 0 } else { way + 1 }], self.varies) = (UNBOUNDED, false);
    }
}

/// Whitened residuals, and an orthonormal basis of what was taken out of them.
#[derive(Debug, Clone, Copy)]
pub struct Residuals<'a> {
    pub values: &'a [f64],
    pub basis: &'a DMatrix<f64>,
}

/// All that the standard errors need to know of the rows.
#[derive(Debug)]
pub struct Estimators<'a> {
    /// The groups that the whitening should have made independent.
    pub independent: Groups,
    /// The factor for the variance that absorbed effects hide from those.
    pub absorbed: f64,
    pub clusters: &'a [Groups],
    /// Of two ways of clustering.
    pub cells: Option<Groups>,
    pub periods: Option<&'a Groups>,
    pub regions: &'a Regions,
    pub places: &'a Groups,
    /// The sum of the user's weights at each place, unless all are the same.
    pub masses: Option<Vec<f64>>,
    /// The variance of each row if the whitening is right, and whether it is known to be no less.
    pub variances: Vec<f64>,
    pub known: bool,
}

/// One slope's view of the residuals.
struct Slope<'a> {
    weights: &'a [f64],
    squares: Vec<f64>,
    scores: Vec<f64>,
    basis: &'a DMatrix<f64>,
}

impl Slope<'_> {
    /// `None` if one group holds nearly all of the slope, or if the sums have no variance left.
    /// `overlap` is |C'C|², where that is known.
    fn sandwich(&self, groups: &Groups, overlap: Option<f64>) -> Option<StandardError> {
        let (sums, own) = (groups.sums(&self.scores), groups.sums(&self.squares));
        let total: f64 = own.iter().sum();
        // The covariance of the sums is diag(own) - CC'.
        let mut explained = scale_rows(self.basis, self.weights);
        if !groups.labels.iter().copied().eq(0..groups.count) {
            explained = groups.sum_rows(&explained);
        }
        let lost = row_squares(&explained);
        let trace = total - lost.iter().sum::<f64>();
        let overlap = overlap.unwrap_or_else(|| gram_norm_squared(&explained));
        let square_trace = dot(&own, &own) - 2.0 * dot(&own, &lost) + overlap;
        // A heavy group is fitted so well that only leaving it out shows its error.
        let left_out =
            |at: usize| sums[at].abs() * own[at] / (own[at] - lost[at]).max(ROUNDING * own[at]);
        let shared = own.iter().all(|&part| part <= MOST_IN_ONE * total);
        (shared && trace > ALIAS_TOLERANCE * total).then(|| StandardError {
            error: (0..sums.len())
                .map(left_out)
                .fold((dot(&sums, &sums) * total / trace).sqrt(), f64::max),
            freedom: (trace * trace / square_trace).max(1.0),
        })
    }
}

impl Estimators<'_> {
    /// The independent groups, and each way of clustering.
    pub fn groupings(&self) -> impl Iterator<Item = &Groups> {
        [&self.independent].into_iter().chain(self.clusters)
    }

    /// What [`Self::of`] needs for each column of `influence`, if it is quicker to find for all at once.
    pub fn overlaps(&self, influence: &DMatrix<f64>, basis: &DMatrix<f64>) -> Option<Vec<f64>> {
        let ((rows, rank), count) = (basis.shape(), influence.ncols());
        let quicker = 2 * rows * (rank + count) < count * rank * rank;
        (quicker && self.independent.count == rows).then(|| scaled_gram_norms(basis, influence))
    }

    /// Those of the estimate a'y. `spills` has a factor for the error of each way of clustering.
    pub fn of(
        &self,
        a: &[f64],
        residuals: Residuals,
        spills: &[f64],
        overlap: Option<f64>,
    ) -> Result<Variances> {
        let (squares, scores) = (times(a, a), times(a, residuals.values));
        let slope = Slope { weights: a, squares, scores, basis: residuals.basis };
        let scaled =
            |own: StandardError, factor: f64| StandardError { error: own.error * factor, ..own };
        let grouped = |groups: &Groups| slope.sandwich(groups, None).unwrap_or(UNBOUNDED);

        let independent = slope.sandwich(&self.independent, overlap).unwrap_or(UNBOUNDED);
        let mut places = scaled(independent, self.absorbed.sqrt());
        let white = self.places.sums(&times(&slope.squares, &self.variances));
        if self.known {
            places.error = places.error.max(white.iter().sum::<f64>().sqrt());
        }
        let (scores, of_place) = (self.places.sums(&slope.scores), &self.regions.of_place);
        let sums = Sums {
            scores: of_place.sums(&scores).iter().map(|sum| sum / places.error).collect(),
            shares: proportions(&of_place.sums(&self.places.sums(&slope.squares))),
            noise: of_place.sums(&shares(&scores, &white, self.masses.as_deref(), self.regions)),
        };
        let bounded = places.error.is_finite();
        let local = if bounded {
            LocalSlopes::pool(&sums, self.regions)?
        } else {
            LocalSlopes::flat(self.regions)
        };
        let regions = StandardError {
            error: places.error * local.variance.sqrt(),
            freedom: places.freedom.min(local.freedom),
        };

        let ways = Vec::from_iter(self.clusters.iter().map(grouped));
        let mut errors = vec![places, regions];
        errors.extend(ways.iter().zip(spills).map(|(&own, &spill)| scaled(own, spill)));
        if let (Some(cells), [first, second]) = (&self.cells, &ways[..]) {
            let variance =
                first.error.powi(2) + second.error.powi(2) - grouped(cells).error.powi(2);
            let freedom = first.freedom.min(second.freedom);
            let both = StandardError { error: variance.max(0.0).sqrt(), freedom };
            errors.push(scaled(both, spills[0].max(spills[1])));
        }
        let by_groups = errors[2..].iter().fold(places.error, |most, own| most.max(own.error));
        // A regressor of one period is left to the other estimators.
        let blind = StandardError { error: 0.0, freedom: f64::INFINITY };
        errors.extend(self.periods.map(|all| slope.sandwich(all, None).unwrap_or(blind)));
        let in_units = |gap: &f64| if bounded { gap * places.error } else { 0.0 };
        Ok(Variances {
            errors,
            persistence: regions.error / by_groups,
            varies: local.varies,
            local_gaps: local.gaps.iter().map(in_units).collect(),
        })
    }
}
