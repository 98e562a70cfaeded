//! Conjugate gradients, for positive definite matrices that are known only by their products. Each
//! lane is a system of its own.

use super::{dot, lane_axpy, lane_dots};
use crate::{Result, Runtime};
use std::array::from_fn;

/// When to stop: once the preconditioned square of each residual is at most `floor` plus this `share`
/// of its first, or without an answer after `steps`.
#[derive(Debug, Clone, Copy)]
pub struct Stop {
    pub floor: f64,
    pub share: f64,
    pub steps: usize,
}

/// A single lane would add its terms one after the other, which is slow.
fn dots<const N: usize>(a: &[[f64; N]], b: &[[f64; N]]) -> [f64; N] {
    if N == 1 { [dot(a.as_flattened(), b.as_flattened()); N] } else { lane_dots(a, b) }
}

/// A^-1 b. `multiply` sets its second argument to A times its first. `precondition` multiplies by a
/// positive definite matrix that is close to A^-1.
pub fn solve<const N: usize>(
    mut residual: Vec<[f64; N]>,
    multiply: impl Fn(&[[f64; N]], &mut [[f64; N]]),
    precondition: impl Fn(&mut [[f64; N]]),
    stop: Stop,
    runtime: &Runtime,
) -> Result<Option<Vec<[f64; N]>>> {
    let ratio = |a: [f64; N], b: [f64; N]| from_fn(|l| if b[l] > 0.0 { a[l] / b[l] } else { 0.0 });
    let [mut x, mut direction, mut work] = [(); 3].map(|()| vec![[0.0; N]; residual.len()]);
    let (mut previous, mut first) = ([0.0; N], None);
    for _ in 0..stop.steps {
        runtime.check()?;
        work.copy_from_slice(&residual);
        precondition(&mut work);
        let size = dots(&work, &residual);
        let first = first.get_or_insert(size);
        if (0..N).all(|l| size[l] <= stop.floor + stop.share * first[l]) {
            return Ok(Some(x));
        }
        lane_axpy(&mut work, ratio(size, previous), &direction);
        std::mem::swap(&mut direction, &mut work);
        previous = size;
        multiply(&direction, &mut work);
        let length = ratio(size, dots(&direction, &work));
        lane_axpy(&mut x, length, &direction);
        lane_axpy(&mut residual, length.map(|value| -value), &work);
    }
    Ok(None)
}
