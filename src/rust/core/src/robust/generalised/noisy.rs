//! The whitening of a field under noise of known variances D, and the field's estimate.

use super::super::mesh;
use super::Field;
use crate::engine::{Map, Resolvent};
use crate::linalg::conjugate::{self, Stop};
use crate::linalg::dense::{plus, times};
use crate::linalg::{Groups, Lanes, add_scaled, clear_rounding, lane_dots, scale_lanes};
use crate::regression::glm::no_convergence;
use crate::{Result, Runtime};
use rayon::prelude::*;

/// The field is then right to about a thousandth of the noise.
const SOLVED: Stop = Stop { share: 1e-8, steps: 2000 };

/// T = D^-½ (A + P)^-1 A, for A = I - rho W and the diagonal P = spread D^-½.
///
/// With equal noise this is the linear fit's filter at theta = rho / (1 + P). It gives the field
/// and the noise the same innovations, and so needs no denser factor than that of A.
#[derive(Debug)]
pub struct Damped {
    resolvent: Resolvent,
    pulls: Vec<f64>,
    roots: Vec<f64>,
}

impl Damped {
    pub fn new(map: &Map, rho: f64, spread: f64, noise: &[f64]) -> Result<Self> {
        let roots: Vec<f64> = noise.iter().map(|noise| noise.sqrt().recip()).collect();
        let pulls: Vec<f64> = roots.iter().map(|root| spread * root).collect();
        Ok(Self { resolvent: map.damped_resolvent(rho, &pulls)?, pulls, roots })
    }

    /// log|A + P| + log|D| / 2, over the places that have rows.
    pub fn log_det(&self) -> f64 {
        let present = self.roots.iter().filter(|&&root| root > 0.0);
        self.resolvent.log_det() - present.map(|root| root.ln()).sum::<f64>()
    }

    /// (A + P)^-1 A is I - (A + P)^-1 P, which never reads a place without rows.
    fn roughen<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let mut smooth = x.to_vec();
        if transposed {
            self.resolvent.solve_lanes(&mut smooth, true);
            scale_lanes(&mut smooth, &self.pulls);
        } else {
            scale_lanes(&mut smooth, &self.pulls);
            self.resolvent.solve_lanes(&mut smooth, false);
        }
        x.iter_mut().zip(&smooth).for_each(|(row, smooth)| add_scaled(row, -1.0, smooth));
    }

    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        if transposed {
            scale_lanes(x, &self.roots);
        }
        self.roughen(x, transposed);
        if !transposed {
            scale_lanes(x, &self.roots);
        }
    }
}

/// The filter of one period.
#[derive(Debug)]
enum Layer {
    Weights(Damped),
    /// For a field of variance 1, and the factor that makes it standardise.
    Distances(mesh::Filter, f64),
}

impl Layer {
    fn apply<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        match self {
            Self::Weights(filter) => filter.apply(x, transposed),
            Self::Distances(filter, factor) => {
                filter.apply(x, transposed);
                x.as_flattened_mut().iter_mut().for_each(|value| *value *= factor);
            }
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

/// A cell without rows has infinite noise, and takes no part.
fn or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}

impl<'a> Noisy<'a> {
    /// `own` is the part of the `noise` that the weights of the rows stand for.
    pub fn new(field: Field<'a>, noise: Vec<f64>, own: &[f64], runtime: &Runtime) -> Result<Self> {
        let (places, numbers) = match &field {
            Field::Weights { map, .. } => (map.n(), map.factor_numbers()?),
            Field::Distances { latent, .. } => {
                (latent.filter.rows.len(), latent.filter.rows.len() * mesh::WIDTH)
            }
        };
        runtime.reserve((noise.len() / places * numbers) as f64, "whitening the periods")?;
        let layer = |noise: &[f64]| match &field {
            Field::Weights { map, rho, spread } => {
                Damped::new(map, *rho, *spread, noise).map(Layer::Weights)
            }
            Field::Distances { latent, variance } => {
                let mesh::Filter { mesh, shape, nugget, .. } = &latent.filter;
                let nuggets: Vec<f64> = noise.iter().map(|own| nugget + own / variance).collect();
                let filter = mesh.uneven_filter(*shape, 1.0, Some(&nuggets), runtime)?;
                Ok(Layer::Distances(filter, variance.sqrt().recip()))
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
        super::super::criterion::harmonic_mean(&self.noise)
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

    pub fn keeps_levels(&self) -> bool {
        self.levels.is_none()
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

    pub fn apply(&self, x: &mut [Lanes], transposed: bool) {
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

    /// The variance of the error in each cell of the `field` that was found in `errors`.
    ///
    /// Its effective number of parameters is on average f' D^-1 (e - f). That is shared out as if
    /// the other cells told equally much about each.
    pub fn doubts(&self, errors: &[f64], field: &[f64]) -> Vec<f64> {
        let left = plus(errors, -1.0, field);
        let terms = times(field, &left).into_iter().zip(&self.noise);
        let parameters: f64 = terms.map(|(product, noise)| product / noise).sum();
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
        self.noise.iter().map(|noise| unseen / (1.0 + unseen / noise)).collect()
    }

    /// The best linear prediction of the field from `errors`: they less D V^-1 times them.
    pub fn field_in(&self, errors: &[f64], runtime: &Runtime) -> Result<Vec<f64>> {
        let places = self.places();
        let noise_in =
            |((layer, errors), noise): ((&Layer, &[f64]), &[f64])| match (layer, &self.field) {
                (Layer::Weights(filter), _) => {
                    Ok(changed(errors, |x| (0..2).for_each(|_| filter.roughen(x, false))))
                }
                // A few noisy neighbours whiten well enough, but would predict the field badly.
                (_, Field::Distances { latent, variance }) => {
                    let noise: Vec<f64> = noise.iter().copied().map(or_zero).collect();
                    let multiply = |x: &[f64]| {
                        let field = changed(x, |x| latent.filter.covariance_times(x));
                        plus(&times(x, &noise), *variance, &field)
                    };
                    let precondition = |x: &[f64]| {
                        changed(x, |x| {
                            [false, true].into_iter().for_each(|side| layer.apply(x, side))
                        })
                    };
                    let solved =
                        conjugate::solve(errors.to_vec(), multiply, precondition, SOLVED, runtime)?;
                    Ok(times(&solved.ok_or_else(no_convergence)?, &noise))
                }
                _ => unreachable!("the layers are made from the field"),
            };
        let periods = self.layers.par_iter().zip(errors.par_chunks(places));
        let noise = periods.zip(self.noise.par_chunks(places)).map(noise_in);
        Ok(plus(errors, -1.0, &noise.collect::<Result<Vec<_>>>()?.concat()))
    }
}
