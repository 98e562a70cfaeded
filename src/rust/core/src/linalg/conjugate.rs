//! Conjugate gradients, for a positive definite matrix that is known only by its products.

use super::dense::{axpy, dot};
use crate::{Result, Runtime};

/// When to stop: once the preconditioned square of the residual is this `share` of the first, or
/// without an answer after `steps`.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub share: f64,
    pub steps: usize,
}

/// A^-1 b. `precondition` multiplies by a positive definite matrix that is close to A^-1.
pub fn solve(
    mut residual: Vec<f64>,
    multiply: impl Fn(&[f64]) -> Vec<f64>,
    precondition: impl Fn(&[f64]) -> Vec<f64>,
    stop: Stop,
    runtime: &Runtime,
) -> Result<Option<Vec<f64>>> {
    let (mut x, mut direction) = (vec![0.0; residual.len()], precondition(&residual));
    let first = dot(&residual, &direction);
    let mut size = first;
    for _ in 0..stop.steps {
        if size <= stop.share * first {
            return Ok(Some(x));
        }
        runtime.check()?;
        let image = multiply(&direction);
        let length = size / dot(&direction, &image);
        axpy(&mut x, length, &direction);
        axpy(&mut residual, -length, &image);
        let step = precondition(&residual);
        let previous = std::mem::replace(&mut size, dot(&residual, &step));
        direction.iter_mut().zip(&step).for_each(|(d, s)| *d = s + size / previous * *d);
    }
    Ok(None)
}
