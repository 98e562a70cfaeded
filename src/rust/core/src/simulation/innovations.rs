//! Independent innovations with mean 0 and, on average over the units, variance 1.

use crate::linalg::{LANES, Lanes};
use crate::streams::{Stream, normal, normal_lanes};
use rand::RngExt;
use rand_distr::Exp1;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Innovations {
    Normal,
    /// Student's t with 5 degrees of freedom.
    HeavyTailed,
    /// Exponential.
    Skewed,
    /// Normal, with a standard deviation that rises 16-fold from the first unit to the last.
    Heteroskedastic,
}

impl Innovations {
    pub fn draw(self, stream: &mut Stream, n: usize) -> Vec<f64> {
        match self {
            Self::Normal => (0..n).map(|_| normal(stream)).collect(),
            Self::Skewed => (0..n).map(|_| stream.sample::<f64, _>(Exp1) - 1.0).collect(),
            Self::HeavyTailed => {
                let mut student = |_| {
                    let chi_squared: f64 = (0..5).map(|_| normal(stream).powi(2)).sum();
                    normal(stream) * (3.0 / chi_squared).sqrt()
                };
                (0..n).map(&mut student).collect()
            }
            Self::Heteroskedastic => {
                let spread: Vec<f64> =
                    (0..n).map(|i| 16f64.powf(i as f64 / (n.max(2) - 1) as f64)).collect();
                let typical = (crate::linalg::dot(&spread, &spread) / n as f64).sqrt();
                spread.iter().map(|sd| sd / typical * normal(stream)).collect()
            }
        }
    }

    pub fn lanes(self, streams: &mut [Stream; LANES], n: usize) -> Vec<Lanes> {
        if self == Self::Normal {
            return normal_lanes(streams, n);
        }
        let drawn = streams.each_mut().map(|stream| self.draw(stream, n));
        crate::linalg::interleave(&drawn.each_ref().map(Vec::as_slice), n)
    }
}
