//! The ends of the spectrum of W, which bound the admissible rho.

use super::Map;
use crate::Result;
use crate::linalg::dense::{axpy, dot, eigenvalues, symmetric_eigenvalues};
use crate::streams::{Streams, normal};
use crate::weights::{SparseMatrix, multiply};
use nalgebra::DMatrix;

/// Repeated eigenvalues of an asymmetric matrix split by about the root of the rounding error.
pub const REAL_TOLERANCE: f64 = 1e-6;

#[derive(Debug, Clone)]
pub struct Spectrum {
    /// The largest eigenvalue.
    pub radius: f64,
    /// The smallest real eigenvalue on a small map; on a large one, a close bound from below.
    pub smallest: f64,
    /// On a small map, the real and imaginary parts of every eigenvalue but the known roots,
    /// divided by `radius`.
    pub others: Option<Vec<(f64, f64)>>,
    /// No link leads back to where it started, so every eigenvalue is 0 and every rho admissible.
    /// `radius` and `smallest` then only set the scale of the grid.
    pub nilpotent: bool,
}

impl Spectrum {
    pub(super) fn new(map: &Map) -> Result<Self> {
        let sums = map.weights.row_sums();
        let largest_sum = sums.iter().copied().fold(0.0, f64::max);
        if !map.classes.has_cycle {
            // The grid reaches twice as far as the bounds of a map with the same mean row sum.
            let linked = sums.iter().filter(|&&sum| sum > 0.0).count().max(1);
            let radius = (sums.iter().sum::<f64>() / linked as f64).min(largest_sum) / 2.0;
            let others = Some(Vec::new());
            return Ok(Self { radius, smallest: -radius, others, nilpotent: true });
        }
        let mut working = map.weights.matrix().clone();
        working.data_mut().copy_from_slice(map.working_values());
        let radius = match map.row_sum {
            Some(sum) => sum,
            None => perron_root(map, largest_sum)?,
        };
        if !map.small {
            let smallest =
                if has_bipartite_root(map) { -radius } else { lower_edge(map, &working)? };
            let smallest = smallest.max(-radius);
            return Ok(Self { radius, smallest, others: None, nilpotent: false });
        }
        let mut dense = DMatrix::zeros(map.n(), map.n());
        for (&w, (i, j)) in working.iter() {
            dense[(i as usize, j as usize)] = w / radius;
        }
        let mut all = match map.symmetric {
            Some(_) => symmetric_eigenvalues(&dense)?.iter().map(|&value| (value, 0.0)).collect(),
            None => eigenvalues(&dense)?,
        };
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let real = all.iter().find(|value| value.1.abs() < REAL_TOLERANCE);
        // With no negative real eigenvalue, as on a directed cycle, rho and 1 / rho can fit alike.
        // The search then ends at -1, as it does on large maps.
        let smallest = real.map(|value| value.0).filter(|&value| value < -1e-3).unwrap_or(-1.0);
        let smallest = radius * smallest.max(-1.0);
        all.truncate(map.n() - map.known_roots());
        Ok(Self { radius, smallest, others: Some(all), nilpotent: false })
    }

    pub fn rho(&self, gap: f64) -> f64 {
        (1.0 - gap) / self.radius
    }

    pub fn gap(&self, rho: f64) -> f64 {
        1.0 - rho * self.radius
    }

    pub fn admits(&self, rho: f64) -> bool {
        let [lower, upper] = self.admissible();
        lower < rho && rho < upper
    }

    /// The open interval around 0 in which I - rho W is invertible.
    pub fn admissible(&self) -> [f64; 2] {
        if self.nilpotent {
            return [f64::NEG_INFINITY, f64::INFINITY];
        }
        [1.0 / self.smallest, 1.0 / self.radius]
    }
}

/// Noda's iteration: inverse iteration whose shifts are upper bounds that fall to the largest
/// eigenvalue, quadratically in the end.
fn perron_root(map: &Map, mut bound: f64) -> Result<f64> {
    let mut x = vec![1.0; map.n()];
    for _ in 0..200 {
        let Some(resolvent) = map.anchored_resolvent(1.0 / bound, &[])? else {
            break;
        };
        let mut step = 0.0;
        // Solves are far cheaper than factorisations, and each one sharpens the bound.
        for _ in 0..4 {
            let y = resolvent.solve(&x, false);
            step = x.iter().zip(&y).map(|(a, b)| a / b).fold(f64::INFINITY, f64::min);
            let largest = y.iter().copied().fold(0.0, f64::max);
            x = y.iter().map(|value| (value / largest).max(1e-200)).collect();
        }
        if !(1e-15..1.0).contains(&step) {
            break;
        }
        bound *= 1.0 - step;
    }
    Ok(bound)
}

/// Whether a component that holds the largest eigenvalue has two colours, so that minus that
/// eigenvalue is one too.
fn has_bipartite_root(map: &Map) -> bool {
    if map.symmetric.is_none() {
        return false;
    }
    let mut colour: Vec<Option<bool>> = vec![None; map.n()];
    let two_coloured = |&anchor: &usize| {
        let (mut stack, mut proper) = (vec![(anchor, true)], true);
        colour[anchor] = Some(true);
        while let Some((unit, own)) = stack.pop().filter(|_| proper) {
            for &next in map.weights.neighbours(unit) {
                if colour[next as usize].is_none() {
                    colour[next as usize] = Some(!own);
                    stack.push((next as usize, !own));
                }
                proper &= colour[next as usize] != Some(own);
            }
        }
        proper
    };
    let mut results = map.classes.anchors.iter().map(two_coloured);
    if map.row_sum.is_some() { results.any(|proper| proper) } else { results.all(|proper| proper) }
}

/// The leftmost Ritz value of Lanczos (or Arnoldi) steps, moved further left by its change since
/// half as many steps, which exceeds the error that remains.
fn lower_edge(map: &Map, working: &SparseMatrix) -> Result<f64> {
    let symmetric = map.symmetric.is_some();
    let most = if symmetric { 256 } else { 64 };
    map.runtime.reserve(map.n() as f64 * if symmetric { 4.0 } else { 66.0 }, "bounding rho")?;
    let mut stream = Streams::new(0, "spectrum").draw(0);
    let mut next: Vec<f64> = (0..map.n()).map(|_| normal(&mut stream)).collect();
    let mut length = dot(&next, &next).sqrt();
    let mut basis: std::collections::VecDeque<Vec<f64>> = Default::default();
    let mut projected = DMatrix::zeros(most + 1, most);
    let (mut edge, mut change) = (0.0, f64::INFINITY);
    for steps in 1..=most {
        map.runtime.check()?;
        next.iter_mut().for_each(|value| *value /= length);
        let product = multiply::<1>(working, next.as_chunks().0).into_flattened();
        basis.push_back(std::mem::replace(&mut next, product));
        if symmetric && basis.len() > 2 {
            basis.pop_front();
        }
        for (row, earlier) in (steps - basis.len()..).zip(&basis) {
            let shared = dot(earlier, &next);
            axpy(&mut next, -shared, earlier);
            projected[(row, steps - 1)] = shared;
        }
        length = dot(&next, &next).sqrt();
        projected[(steps, steps - 1)] = length;
        let exhausted = length <= 1e-8 * projected[(1, 0)];
        if exhausted || (steps >= 16 && steps.is_power_of_two()) {
            let square = projected.view((0, 0), (steps, steps)).into_owned();
            let leftmost = if symmetric {
                symmetric_eigenvalues(&square)?[0]
            } else {
                eigenvalues(&square)?.iter().map(|value| value.0).fold(0.0, f64::min)
            };
            change = if exhausted { 0.0 } else { (leftmost - edge).abs() };
            edge = leftmost;
            if change <= 1e-6 * edge.abs() {
                break;
            }
        }
    }
    Ok(edge - change)
}
