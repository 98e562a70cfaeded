//! Counts and yes-or-no outcomes, by penalised quasi-likelihood (Breslow and Clayton).
//!
//! Given the linear predictor, the working response is the regression plus a field plus noise whose
//! variance is known up to overdispersion. So it can be whitened, which gives the slopes and the
//! field, and so a new predictor. The last of these regressions is variances like a linear one.

mod damped;
mod field;
mod noisy;
mod pooled;
mod scale;
mod unseen;

use super::covariance::reml::harmonic_mean;
use super::covariance::{Domain, Sample};
use super::gls::{Design, Layout, MOST_LAYERS, Whitening};
use crate::linalg::dense::{from_columns, join, plus, times};
use crate::linalg::{Basis, Groups, column, cross, dot};
use crate::regression::glm::{Glm, Plain, no_convergence};
use crate::regression::{RootWeights, RowOperator};
use crate::{Error, Result};
use field::Field;
use nalgebra::DMatrix;
use noisy::Noisy;
use std::sync::Arc;

/// A choice of the field, and then steps until one is this `short`, on the scale of the link.
/// Choosing at every step could cycle. The first rounds only bring the weights near their end.
struct Round {
    thorough: bool,
    short: f64,
    most_steps: usize,
}

const ROUNDS: [Round; 3] = [
    Round { thorough: false, short: 0.3, most_steps: 3 },
    Round { thorough: false, short: 0.1, most_steps: 5 },
    Round { thorough: true, short: 0.02, most_steps: 60 },
];

/// The variance beyond the family's own, on the scale of the link, of a row and of a place.
#[derive(Debug, Clone, Copy)]
pub struct Overdispersion {
    pub row: f64,
    pub place: f64,
}

/// What a GLM has beside its last regression.
#[derive(Debug, Clone)]
pub struct Linearised {
    /// With the field, and without the offset and the overdispersion.
    pub predictor: Vec<f64>,
    pub overdispersion: Overdispersion,
    /// The true slopes may be between these multiples of what the fit estimates.
    pub scale_range: [f64; 2],
    /// Whether each cell has one trial, so that its own noise cannot show.
    pub single_trials: bool,
}

/// The variance to add to each of `own`, so that they average `scale` times what they did with
/// `added`. An infinite one stands for a place without rows.
fn rescaled(own: &[f64], added: f64, scale: f64) -> f64 {
    let typical = harmonic_mean(&Vec::from_iter(own.iter().map(|own| own + added)));
    let next = added + (scale - 1.0) * typical;
    if next > 1e-9 * typical { next } else { 0.0 }
}

/// The working regression at one predictor. A cell is a place, or in a panel a place in a period.
struct Working<'a> {
    cells: &'a Groups,
    response: Vec<f64>,
    /// The family's own variance of each row.
    variances: Vec<f64>,
    extra: Overdispersion,
}

impl Working<'_> {
    fn roots(&self) -> RootWeights {
        RootWeights(
            self.variances.iter().map(|own| (own + self.extra.row).sqrt().recip()).collect(),
        )
    }

    /// The variance of each cell's mean, with `added` on top.
    fn noise(&self, added: f64) -> Vec<f64> {
        let roots = self.roots().0;
        self.cells.sums(&times(&roots, &roots)).iter().map(|sum| 1.0 / sum + added).collect()
    }

    /// Standardises what varies within cells, and leaves out the rest.
    fn within<'a>(&self) -> Whitening<'a> {
        Whitening::of_cells(self.cells.clone(), &self.roots(), None)
    }

    fn whitening<'a>(&self, noisy: Arc<Noisy<'a>>) -> Whitening<'a> {
        Whitening::of_cells(self.cells.clone(), &self.roots(), Some(noisy))
    }

    fn filter<'a>(&self, field: &Field<'a>, domain: &Domain) -> Result<Noisy<'a>> {
        Noisy::new(field.clone(), self.noise(self.extra.place), &self.noise(0.0), domain.runtime)
    }

    /// For each row: its cell, and the share of overdispersion in the noise of that and in its own.
    fn gains(&self) -> impl Iterator<Item = (usize, f64, f64)> {
        let (own, Overdispersion { row, place }) = (self.noise(0.0), self.extra);
        let of_row = move |(&cell, variance): (&usize, &f64)| {
            (cell, place / (place + own[cell]), row / (row + variance))
        };
        self.cells.labels.iter().zip(&self.variances).map(of_row)
    }

    /// For each row, the likeliest field plus overdispersion. `field` is that of the cells, whose
    /// mean `errors` are `means`.
    fn latent(&self, errors: &[f64], means: &[f64], field: &[f64]) -> Vec<f64> {
        let add = |known: f64, seen: f64, gain: f64| known + gain * (seen - known);
        let of_row = |((cell, place, row), &error): ((usize, f64, f64), &f64)| {
            add(add(field[cell], means[cell], place), error, row)
        };
        self.gains().zip(errors).map(of_row).collect()
    }

    /// The variance of the error in that, from the `posteriors` of the cells' field.
    fn posteriors(&self, posteriors: &[f64]) -> Vec<f64> {
        let add = |posterior: f64, gain: f64, extra: f64| {
            (1.0 - gain) * ((1.0 - gain) * posterior + extra)
        };
        let of_row = |(cell, place, row): (usize, f64, f64)| {
            add(add(posteriors[cell], place, self.extra.place), row, self.extra.row)
        };
        self.gains().map(of_row).collect()
    }

    /// The likeliest field, given the regressors and the errors in `z`. Sets the overdispersion.
    fn choose<'a>(
        &mut self,
        domain: &'a Domain<'a>,
        z: &DMatrix<f64>,
        binary: bool,
        thorough: bool,
        earlier: Option<&Field<'a>>,
    ) -> Result<Field<'a>> {
        let filled = self.noise(0.0).iter().filter(|noise| noise.is_finite()).count();
        let (freedom, last) = (z.nrows() - filled, z.ncols() - 1);
        // With fewer, the overdispersion of the cells stands for that of their rows.
        if !binary && freedom >= 10 {
            let errors = from_columns(z.nrows(), [column(z, last)]);
            for _ in 0..2 {
                let scale = self.within().columns(&errors).norm_squared() / freedom as f64;
                self.extra.row = rescaled(&self.variances, self.extra.row, scale);
            }
        }
        let within = self.within();
        let known = (freedom > 0).then(|| within.columns(z)).map(|rows| cross(&rows, &rows));
        let (own, noise, means) = (self.noise(0.0), self.noise(self.extra.place), within.means(z));
        let places = domain.basis.places();
        let periods = self.cells.count / places;
        let firsts = (0..periods).step_by(periods.div_ceil(MOST_LAYERS)).map(|at| at * places);
        let layers: Vec<_> = firsts.clone().map(|at| means.rows(at, places).into_owned()).collect();
        let noises: Vec<&[f64]> = firsts.map(|at| &noise[at..at + places]).collect();
        let shares = own.iter().zip(&noise).map(|(own, all)| own / all).filter(|x| x.is_finite());
        let least = shares.sum::<f64>() / filled as f64;
        let sample = Sample { layers: &layers, known: known.as_ref(), noises: &noises, least };
        let (field, scale) = Field::choose(domain, &sample, thorough, earlier)?;
        if binary && freedom == 0 {
            return Ok(field);
        }
        self.extra.place = rescaled(&own, self.extra.place, scale);
        Ok(field.scaled(scale))
    }
}

fn cells_of(layout: &Layout) -> Groups {
    let places = &layout.places;
    let Some(periods) = &layout.periods else { return places.clone() };
    let cell = |(place, period): (&usize, &usize)| period * places.count + place;
    let labels = places.labels.iter().zip(&periods.labels).map(cell).collect();
    Groups { labels, count: places.count * periods.count }
}

/// Makes `design` the last working regression, and returns its whitening.
pub(super) fn linearise<'a>(
    domain: &'a Domain<'a>,
    layout: &Layout,
    glm: &Glm,
    design: &mut Design,
) -> Result<(Whitening<'a>, Linearised)> {
    let (observed, runtime, cells) = (design.model.clone(), domain.runtime, cells_of(layout));
    let Plain::Fitted(plain, mut regression) = glm.fit(&observed, runtime)? else {
        return Err(Error::new("separation", "The regressors predict some outcomes perfectly."));
    };
    let (n, binary) = (observed.rows(), glm.is_binary(&observed));
    let working_at = |predictor: &[f64], extra| {
        let (response, roots) = glm.working(&observed, predictor);
        let variances = roots.0.iter().map(|root| root.powi(-2)).collect();
        Working { cells: &cells, response, variances, extra }
    };
    // A few huge counts would rule the plain fit, and the choice of a field, unless they start as
    // overdispersed. The likelihood scales all noise alike, so it can lower that but hardly find it.
    let mut predictor = if binary { regression.clone() } else { glm.start(&observed) };
    let extra = Overdispersion { row: 0.0, place: f64::from(!binary) };
    let mut working = working_at(&predictor, extra);
    let basis = observed.effects.remove(&Basis::new(&observed.x).q, &working.roots(), runtime)?;
    // Absorbed effects have taken their share of the errors.
    let restored = (n as f64 / (n - plain.absorbed) as f64).sqrt();
    let (mut chosen, mut settled, mut posteriors) = (None, false, Vec::new());
    // The weights depend on the field, so any of it that is left among the noise biases the slopes.
    let (mut passed_over, mut smooth) = (vec![0.0; n], Vec::new());
    for round in ROUNDS {
        let errors = from_columns(n, [plus(&working.response, -1.0, &regression)]) * restored;
        let z = join(&basis, &errors);
        let field = working.choose(domain, &z, binary, round.thorough, chosen.as_ref())?;
        let (mut length, mut pace) = (f64::INFINITY, 1.0);
        for _ in 0..round.most_steps {
            let noisy = Arc::new(working.filter(&field, domain)?);
            let whitening = working.whitening(Arc::clone(&noisy));
            design.model.y = plus(&working.response, -1.0, &passed_over);
            let errors = plus(&design.whitened_errors(&whitening, runtime)?, 1.0, &passed_over);
            regression = plus(&working.response, -1.0, &errors);
            let means: Vec<f64> = whitening.means(&from_columns(n, [&errors])).data.into();
            let field = noisy.field_in(&means, runtime)?;
            let latent = working.latent(&errors, &means, &field);
            passed_over = cells.expand(&noisy.passed_over(&field));
            smooth = plus(&regression, 1.0, &cells.expand(&field));
            let step = plus(&plus(&regression, 1.0, &latent), -1.0, &predictor);
            let roots = working.roots().0;
            let weighted = times(&step, &roots);
            let next = (dot(&weighted, &weighted) / dot(&roots, &roots)).sqrt();
            if round.thorough && next < round.short {
                posteriors = working.posteriors(&noisy.posteriors(&means, &field));
            }
            if next > length {
                pace /= 2.0;
            }
            // A count that is k times its mean asks for a step of k - 1, where log k would do.
            for (value, change) in predictor.iter_mut().zip(step) {
                *value += pace * change.abs().ln_1p().copysign(change);
            }
            (working, length) = (working_at(&predictor, working.extra), next);
            if length.is_nan() || length < round.short {
                break;
            }
        }
        (chosen, settled) = (Some(field), length < round.short);
    }
    let mut noisy =
        working.filter(&chosen.filter(|_| settled).ok_or_else(no_convergence)?, domain)?;
    if domain.on_distances.is_none() {
        noisy.leave_out_levels();
    }
    let together = cells.expand(&cells.sums(&times(&observed.roots.0, &observed.roots.0)));
    let single_trials = binary && together.iter().all(|&trials| trials == 1.0);
    let unseen = if single_trials {
        let residuals = plus(&working.response, -1.0, &predictor);
        let shared = noisy.field.shared_error(posteriors.iter().sum::<f64>() / n as f64);
        unseen::variance(domain, &cells, &residuals, &working.variances, shared)
    } else {
        0.0
    };
    let whitening = working.whitening(Arc::new(noisy));
    // Taking the likeliest field for the true one would shrink the slopes.
    let whole = plus(&predictor, 1.0, &glm.offset);
    let bias = |(&at, posterior): (&f64, &f64)| {
        posterior * glm.family.laplace_term(at) + unseen * glm.family.blur(at)
    };
    let biases = Vec::from_iter(whole.iter().zip(&posteriors).map(bias));
    posteriors.iter_mut().for_each(|posterior| *posterior += unseen);
    let scale_range = scale::range(glm.family, &whole, &working.variances, &posteriors, &together);
    design.model.y = plus(&working.response, -1.0, &plus(&biases, 1.0, &passed_over));
    let overdispersion = working.extra;
    Ok((whitening, Linearised { predictor: smooth, overdispersion, scale_range, single_trials }))
}

#[cfg(test)]
mod tests;
