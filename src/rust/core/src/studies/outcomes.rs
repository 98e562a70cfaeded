//! Counts and yes-or-no outcomes, drawn given their linear predictor.

use crate::regression::glm::{Family, Glm};
use crate::regression::{Model, RootWeights};
use crate::streams::{Stream, normal};
use crate::{Error, Result};
use nalgebra::DMatrix;
use rand::RngExt;
use rand_distr::{Distribution, Poisson};

/// The spread of the logarithms of the exposures behind counts: they differ about tenfold.
const EXPOSURES: f64 = 0.7;

#[derive(Debug, Clone, Copy)]
pub struct Outcomes {
    pub family: Family,
    pub intercept: f64,
    /// At each place. Counts have one.
    pub trials: usize,
}

impl Outcomes {
    /// A GLM whose linear predictor is the intercept plus `rest`, plus an offset for counts.
    pub fn draw(self, rest: &[f64], x: DMatrix<f64>, stream: &mut Stream) -> Result<Model> {
        let Self { family, intercept, trials } = self;
        let spread = if family == Family::Poisson { EXPOSURES } else { 0.0 };
        let offset: Vec<f64> = rest.iter().map(|_| spread * normal(stream)).collect();
        let too_large =
            |_| Error::new("bad_argument", "`intercept` or `slope` makes the counts too large.");
        let draw = |(own, offset): (&f64, &f64)| {
            let mean = family.mean(own + intercept + offset);
            if family == Family::Poisson {
                return Poisson::new(mean).map(|law| law.sample(stream)).map_err(too_large);
            }
            Ok((0..trials).filter(|_| stream.random_bool(mean)).count() as f64 / trials as f64)
        };
        let y = rest.iter().zip(&offset).map(draw).collect::<Result<_>>()?;
        let roots = RootWeights(vec![(trials as f64).sqrt(); rest.len()]);
        Ok(Model { glm: Some(Glm { family, offset }), roots, ..Model::plain(y, x) })
    }
}
