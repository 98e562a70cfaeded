//! The whitening of a field under noise of known variances D, and the field's estimate.

use super::damped::Damped;
use super::field::Field;
use crate::linalg::conjugate::{self, Stop};
use crate::linalg::dense::{plus, times};
use crate::linalg::{Groups, Lanes, add_scaled, clear_rounding, dot, lane_dots, scale_lanes};
use crate::regression::glm::no_convergence;
use crate::robust::basis::WIDTH;
use crate::robust::covariance::pooled::{Pooled, or_zero};
use crate::robust::covariance::reml::harmonic_mean;
use crate::robust::covariance::{Covariance, Whitener};
use crate::{Result, Runtime};
use rayon::prelude::*;

/// The field is then right to about a thousandth of the noise.
const SOLVED: Stop = Stop { floor: 0.0, share: 1e-6, steps: 2000 };

/// The filter of one period.
#[derive(Debug)]
enum Layer {
    Weights(Damped),
    Distances(Pooled),
}

impl Layer {
    fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        match self {
            Self::Weights(filter) => filter.apply(x, transposed),
            Self::Distances(filter) => filter.whiten(x, transposed),
        }
    }
}

/// The cells of each period in turn, with an independent field in each.
#[derive(Debug)]
pub struct Noisy<'a> {
    pub field: Field<'a>,
    layers: Vec<Layer>,
    noise: Vec<f64>,
    /// The spread that a whitened cell is given, which the weights of its rows take out again.
    spreads: Vec<f64>,
    /// The components in each period, and their whitened levels with length 1.
    levels: Option<(Groups, Vec<f64>)>,
}

fn changed(x: &[f64], change: impl FnOnce(&mut [[f64; 1]])) -> Vec<f64> {
    let mut x = x.to_vec();
    change(x.as_chunks_mut().0);
    x
}

impl<'a> Noisy<'a> {
    /// `own` is the part of the `noise` that the weights of the rows stand for.
    pub fn new(field: Field<'a>, noise: Vec<f64>, own: &[f64], runtime: &Runtime) -> Result<Self> {
        let (places, numbers) = match &field {
            Field::Weights { map, .. } => (map.n(), map.factor_numbers()?),
            Field::Distances { latent, .. } => {
                (latent.filter.rows.len(), latent.filter.rows.len() * WIDTH)
            }
        };
        runtime.reserve((noise.len() / places * numbers) as f64, "whitening the periods")?;
        let layer = |noise: &[f64]| match &field {
            Field::Weights { map, rho, spread } => {
                Damped::new(map, *rho, *spread, noise).map(Layer::Weights)
            }
            Field::Distances { latent, variance, pools } => {
                Pooled::new(latent, *variance, *pools, noise, runtime).map(Layer::Distances)
            }
        };
        let layers = noise.par_chunks(places).map(layer).collect::<Result<_>>()?;
        let spreads = own.iter().map(|own| or_zero(own.sqrt())).collect();
        Ok(Self { field, layers, noise, spreads, levels: None })
    }

    fn places(&self) -> usize {
        self.noise.len() / self.layers.len()
    }

    /// The harmonic mean of the noise.
    pub fn typical_noise(&self) -> f64 {
        harmonic_mean(&self.noise)
    }

    fn whiten<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let periods = x.chunks_mut(self.places()).zip(&self.layers);
        periods.for_each(|(x, layer)| layer.apply(x, transposed));
    }

    /// Components may be near each other in ways that W does not show.
    pub fn leave_out_levels(&mut self) {
        let Field::Weights { map, .. } = self.field else { return };
        let classes = &map.classes;
        if classes.components == 1 {
            return;
        }
        let label =
            |cell: usize| cell / map.n() * classes.components + classes.component[cell % map.n()];
        let groups = Groups::new((0..self.noise.len()).map(label).collect());
        let white = changed(&vec![1.0; self.noise.len()], |x| self.whiten(x, false));
        let squares = groups.expand(&groups.sums(&times(&white, &white)));
        let unit = white.iter().zip(squares).map(|(value, square)| or_zero(value / square.sqrt()));
        self.levels = Some((groups, unit.collect()));
    }

    fn remove_levels(&self, x: &mut [Lanes]) {
        let Some((groups, unit)) = &self.levels else { return };
        let (before, mut along) = (lane_dots(x, x), x.to_vec());
        scale_lanes(&mut along, unit);
        let sums = groups.sum_lanes(&along);
        for ((row, &group), &weight) in x.iter_mut().zip(&groups.labels).zip(unit) {
            add_scaled(row, -weight, &sums[group]);
        }
        // A whitened level is itself a small difference, so its rounding is large.
        clear_rounding(x, before.map(|square| 1e8 * square));
    }

    /// The variance of the `field` at a cell, given the `errors` of all others, in which it was found.
    ///
    /// Its effective number of parameters is on average f' D^-1 (e - f). That is shared out as if
    /// the other cells told equally much about each.
    pub fn unseen(&self, errors: &[f64], field: &[f64]) -> f64 {
        let left = plus(errors, -1.0, field);
        let pulls = Vec::from_iter(left.iter().zip(&self.noise).map(|(left, noise)| left / noise));
        let cells = self.noise.iter().filter(|noise| noise.is_finite()).count() as f64;
        let parameters = cells * dot(field, &pulls) / dot(errors, &pulls).max(f64::MIN_POSITIVE);
        // Newton's steps on this concave function rise to the root, or stop where errors are tiny.
        let (mut unseen, most) = (0.0, 100.0 * self.typical_noise());
        for _ in 0..30 {
            let add = |(sum, rise): (f64, f64), noise: &f64| {
                let precision = 1.0 / (unseen + noise);
                (sum + unseen * precision, rise + precision * (1.0 - unseen * precision))
            };
            let (sum, rise) = self.noise.iter().fold((0.0, 0.0), add);
            unseen = (unseen + (parameters - sum) / rise).clamp(0.0, most);
        }
        unseen
    }

    /// The best linear prediction of the field from `errors`: they less D V^-1 times them.
    pub fn field_in(&self, errors: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let places = self.places();
        let noise_in =
            |((layer, errors), noise): ((&Layer, &[f64]), &[f64])| match (layer, &self.field) {
                (Layer::Weights(filter), _) => {
                    Ok(changed(errors, |x| (0..2).for_each(|_| filter.roughen(x, false))))
                }
                // The filter whitens well enough, but would predict the field badly.
                (_, Field::Distances { latent, variance, .. }) => {
                    let noise: Vec<f64> = noise.iter().copied().map(or_zero).collect();
                    let multiply = |x: &[[f64; 1]], product: &mut [[f64; 1]]| {
                        product.copy_from_slice(x);
                        latent.filter.covariance_times(product);
                        for ((image, own), noise) in product.iter_mut().zip(x).zip(&noise) {
                            *image = [own[0] * noise + variance * image[0]];
                        }
                    };
                    let precondition = |x: &mut [[f64; 1]]| {
                        [false, true].into_iter().for_each(|side| layer.apply(x, side));
                    };
                    let errors = errors.as_chunks().0.to_vec();
                    let solved = conjugate::solve(errors, multiply, precondition, SOLVED, runtime)?;
                    Ok(times(solved.ok_or_else(no_convergence)?.as_flattened(), &noise))
                }
                _ => unreachable!("the layers are made from the field"),
            };
        let periods = self.layers.par_iter().zip(errors.par_chunks(places));
        let noise = periods.zip(self.noise.par_chunks(places)).map(noise_in);
        Ok(plus(errors, -1.0, &noise.collect::<Result<Vec<_>>>()?.concat()))
    }
}

impl Whitener for Noisy<'_> {
    fn apply(&self, x: &mut [Lanes], transposed: bool) {
        if transposed {
            scale_lanes(x, &self.spreads);
            self.remove_levels(x);
        }
        self.whiten(x, transposed);
        if !transposed {
            self.remove_levels(x);
            scale_lanes(x, &self.spreads);
        }
    }

    fn covariance(&self) -> Covariance<'_> {
        let noise = self.typical_noise();
        match &self.field {
            &Field::Weights { rho, spread, .. } => {
                let theta = rho / (1.0 + spread / noise.sqrt());
                Covariance::Arma { rho, theta, keeps_levels: self.levels.is_none() }
            }
            Field::Distances { latent, variance, .. } => {
                Covariance::Matern { field: latent, nugget: noise / variance }
            }
        }
    }
}
