//! The operator that turns innovations into an autoregression.

use crate::engine::{Map, Resolvent, UnitSpace};
use crate::{Error, Result};

#[derive(Debug)]
pub enum Process<'a> {
    WhiteNoise,
    Stationary(Resolvent),
    /// The Moore-Penrose inverse of I - W.
    UnitRoot(&'a UnitSpace),
    /// Every unit is a neighbour of every other, with the coefficient given.
    EqualWeights(f64),
}

impl<'a> Process<'a> {
    pub fn new(map: &'a Map, rho: f64) -> Result<Self> {
        Ok(if rho == 0.0 {
            Self::WhiteNoise
        } else if rho == 1.0 && map.weights.common_row_sum() == Some(1.0) {
            Self::UnitRoot(map.unit_space()?)
        } else {
            Self::Stationary(map.resolvent(rho)?)
        })
    }

    pub fn equal_weights(n: usize, rho: f64) -> Result<Self> {
        if rho > 1.0 || rho <= 1.0 - n as f64 {
            return Err(Error::new(
                "inadmissible",
                format!(
                    "With equal weights, rho must lie above {} and not above 1.",
                    1.0 - n as f64
                ),
            ));
        }
        Ok(Self::EqualWeights(rho))
    }

    pub fn apply<const N: usize>(&self, x: &mut [[f64; N]]) {
        match self {
            Self::WhiteNoise => {}
            Self::Stationary(resolvent) => resolvent.solve_lanes(x, false),
            Self::UnitRoot(space) => space.pseudo_inverse(x, false),
            // W has the eigenvalue 1 on the mean and -1 / (n - 1) on everything else.
            Self::EqualWeights(rho) => {
                let n = x.len() as f64;
                let on_mean = if *rho == 1.0 { 0.0 } else { 1.0 / (1.0 - rho) };
                let on_rest = 1.0 / (1.0 + rho / (n - 1.0));
                let mut mean = [0.0; N];
                x.iter().for_each(|values| crate::linalg::add_scaled(&mut mean, 1.0 / n, values));
                for values in x {
                    *values = std::array::from_fn(|i| {
                        on_mean * mean[i] + on_rest * (values[i] - mean[i])
                    });
                }
            }
        }
    }

    pub fn applied(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.apply::<1>(x.as_chunks_mut().0);
        x
    }

    pub fn applied_transposed(&self, mut x: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Stationary(resolvent) => resolvent.solve_lanes::<1>(x.as_chunks_mut().0, true),
            Self::UnitRoot(space) => space.pseudo_inverse::<1>(x.as_chunks_mut().0, true),
            Self::WhiteNoise | Self::EqualWeights(_) => self.apply::<1>(x.as_chunks_mut().0),
        }
        x
    }
}
