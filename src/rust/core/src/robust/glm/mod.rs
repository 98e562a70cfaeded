//! Counts and yes-or-no outcomes, by penalised quasi-likelihood (Breslow and Clayton).
//!
//! Given the linear predictor, the working response is the regression plus a field plus noise. So it
//! can be whitened, which gives the slopes and the field, and so a new predictor. The noise stays
//! out of that, so the slopes are those of the mean. The last regression is treated as a linear one.

mod damped;
mod field;
mod noisy;
mod working;

use super::basis::WIDTH;
use super::covariance::Domain;
use super::gls::{Design, Layout, Whitening};
use crate::linalg::dense::{from_columns, join, plus, times};
use crate::linalg::{Basis, Groups, dot};
use crate::regression::glm::{Glm, Plain, no_convergence};
use crate::{Error, Result};
use field::Field;
use std::sync::Arc;
use working::{Dispersion, Noise, Working};

/// In each round: whether the field is chosen thoroughly, the step that is short enough, and the most
/// steps. Choosing at every step could cycle. The first rounds only bring the weights near their end.
const ROUNDS: [(bool, f64, usize); 3] = [(false, 0.3, 3), (false, 0.1, 5), (true, 0.02, 60)];

/// What a GLM has beside its last regression.
#[derive(Debug, Clone)]
pub struct Linearised {
    /// With the field, and without the offset.
    pub predictor: Vec<f64>,
    pub dispersion: Dispersion,
}

/// A count that is k times its mean asks for a step of k - 1, where log k would do.
fn damped(step: f64) -> f64 {
    step.abs().ln_1p().copysign(step)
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
    let (runtime, cells, n) = (domain.runtime, cells_of(layout), design.model.rows());
    let factors = domain.on_weights.as_ref().map_or(Ok(0), |family| family.map.factor_numbers())?;
    let filters = (cells.count / domain.basis.places() + 2) * factors + 10 * WIDTH * cells.count;
    runtime
        .reserve((filters + n * (60 + 10 * design.model.x.ncols())) as f64, "fitting the GLM")?;
    let observed = design.model.clone();
    let Plain::Fitted(plain, mut predictor) = glm.fit(&observed, runtime)? else {
        return Err(Error::new("separation", "The regressors predict some outcomes perfectly."));
    };
    // Absorbed effects have taken their share of the errors.
    let restored = (n as f64 / (n - plain.absorbed) as f64).sqrt();
    drop(plain);
    let (binary, factor) = (glm.is_binary(&observed), glm.smallest(&observed));
    let trials = cells.sums(&times(&observed.roots.0, &observed.roots.0));
    let single = binary && trials.iter().all(|&trials| trials <= factor);
    let working_at = |predictor: &[f64], dispersion| {
        let (response, roots) = glm.working(&observed, predictor);
        let variances = roots.0.iter().map(|root| root.powi(-2)).collect();
        Working { cells: &cells, response, variances, dispersion }
    };
    let mut working = working_at(&predictor, Dispersion { factor, row: 0.0, place: 0.0 });
    let (mut regression, mut field) = (predictor.clone(), vec![0.0; cells.count]);
    let (mut chosen, mut unclear, mut settled, mut unseen) = (None, None, false, 0.0);
    let basis = Basis::new(&observed.x).q;
    for (thorough, short, most_steps) in ROUNDS {
        if !binary {
            // A row that has shaped its own mean looks less noisy than it is, which would invite a
            // still rougher field. So the noise is judged at the predictor without the row.
            let rows = predictor.iter().zip(&working.response).zip(working.posteriors(unseen));
            let without = rows.map(|((at, z), (_, own))| at - damped((z - at) * own / (1.0 - own)));
            let without = Vec::from_iter(without);
            let Working { response, variances, .. } = working_at(&without, working.dispersion);
            let left = Vec::from_iter(plus(&response, -1.0, &without).iter().map(|x| x * restored));
            working.dispersion = working.dispersion.fitted(&left, &variances, unseen);
        }
        let errors = plus(&working.response, -1.0, &regression);
        let basis = observed.effects.remove(&basis, &working.roots(), runtime)?;
        let z = join(&basis, &(from_columns(n, [errors]) * restored));
        // Before there is a field, the dispersion of counts holds that too.
        let noise = match (single, binary || chosen.is_some()) {
            (true, _) => Noise::Known,
            (_, true) => Noise::AtLeast,
            _ => Noise::Unknown,
        };
        let covariance;
        (covariance, unclear) = working.choose(domain, &z, noise, thorough, chosen.as_ref())?;
        let (mut length, mut pace) = (f64::INFINITY, 1.0);
        for _ in 0..most_steps {
            let noisy = Arc::new(working.filter(&covariance, domain)?);
            let whitening = working.whitening(Some(Arc::clone(&noisy)));
            design.model.y.clone_from(&working.response);
            let errors = design.whitened_errors(&whitening, runtime)?;
            regression = plus(&working.response, -1.0, &errors);
            let means: Vec<f64> = whitening.means(&from_columns(n, [&errors])).data.into();
            field = noisy.field_in(&means, runtime)?;
            unseen = noisy.unseen(&means, &field);
            let step = plus(&plus(&regression, 1.0, &cells.expand(&field)), -1.0, &predictor);
            let roots = working.roots().0;
            let weighted = times(&step, &roots);
            let next = (dot(&weighted, &weighted) / dot(&roots, &roots)).sqrt();
            if next > length {
                pace /= 2.0;
            }
            for (value, change) in predictor.iter_mut().zip(step) {
                *value += pace * damped(change);
            }
            (working, length) = (working_at(&predictor, working.dispersion), next);
            if length.is_nan() || length < short {
                break;
            }
        }
        (chosen, settled) = (Some(covariance), length < short);
    }
    // An unclear warping protects the slopes, but is too doubtful to shape the field.
    let covariance = unclear.or(chosen).filter(|_| settled).ok_or_else(no_convergence)?;
    let mut noisy = working.filter(&covariance, domain)?;
    if domain.on_distances.is_none() {
        noisy.leave_out_levels();
    }
    // Taking the likeliest field for the true one would shrink the slopes. On weights the field
    // follows the noise more than it should, which makes up for that.
    let unseen = if matches!(covariance, Field::Weights { .. }) { 0.0 } else { unseen };
    let bias = |(&at, (variance, _)): (&f64, (f64, f64))| variance * glm.family.laplace_term(at);
    let whole = plus(&predictor, 1.0, &glm.offset);
    let biases = Vec::from_iter(whole.iter().zip(working.posteriors(unseen)).map(bias));
    design.model.y = plus(&working.response, -1.0, &biases);
    let predictor = plus(&regression, 1.0, &cells.expand(&field));
    let dispersion = working.dispersion;
    Ok((working.whitening(Some(Arc::new(noisy))), Linearised { predictor, dispersion }))
}

#[cfg(test)]
mod tests;
