//! A = I - diag(rho) W, with a rho for each unit, and G = W A^-1.

use super::{Map, REAL_TOLERANCE, SMALL_MAP};
use crate::linalg::cross;
use crate::linalg::dense::{columns, eigenvalues, from_columns, scale_rows};
use crate::sparse::{Entries, Factor, Second, Symbolic};
use crate::weights::Weights;
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::sync::Arc;

#[derive(Debug)]
pub struct Surface<'a> {
    map: &'a Map,
    pub rho: Vec<f64>,
    factor: Factor,
}

#[derive(Debug, Clone)]
pub struct SurfaceTraces {
    /// The diagonal of G.
    pub diagonal: Vec<f64>,
    /// tr(H_i G H_j G), where H_i has column i of the basis on its diagonal.
    pub square: DMatrix<f64>,
}

fn factor(map: &Map, coefficient: impl Fn(usize) -> f64) -> Result<Option<Factor>> {
    let links = map.weights.links().map(|(i, _, w)| -coefficient(i) * w).collect();
    Factor::new(
        map.plan()?,
        &Entries { diagonal: vec![1.0; map.n()], links, symmetric: false },
        &map.runtime,
    )
}

impl<'a> Surface<'a> {
    /// `None` unless every real eigenvalue of diag(rho) W is below 1.
    ///
    /// Positive pivots are necessary and sufficient when no rho is negative. Otherwise they are
    /// backed by the same test on |rho|, then by the eigenvalues or, on a large map, by positive
    /// pivots on the way from 0.
    pub fn new(map: &'a Map, rho: Vec<f64>) -> Result<Option<Self>> {
        let Some(own) = factor(map, |i| rho[i])? else { return Ok(None) };
        let surface = Self { map, rho, factor: own };
        let rho = &surface.rho;
        let dominant =
            || map.weights.row_sums().iter().zip(rho).all(|(sum, rho)| sum * rho.abs() < 1.0);
        let admissible = rho.iter().all(|&rho| rho >= 0.0)
            || dominant()
            || factor(map, |i| rho[i].abs())?.is_some()
            || if map.n() <= SMALL_MAP {
                surface.eigenvalues()?.iter().all(|&(re, im)| re < 1.0 || im.abs() > REAL_TOLERANCE)
            } else {
                let mut on_the_way =
                    [0.5, 0.7, 0.85, 0.95].iter().map(|share| factor(map, |i| share * rho[i]));
                on_the_way.try_fold(true, |all, next| next.map(|found| all && found.is_some()))?
            };
        Ok(admissible.then_some(surface))
    }

    pub fn require(map: &'a Map, rho: Vec<f64>) -> Result<Self> {
        Self::new(map, rho)?.ok_or_else(|| {
            Error::new("inadmissible", "These values of rho are not admissible: diag(rho) W has a real eigenvalue of 1 or more.")
        })
    }

    fn eigenvalues(&self) -> Result<Vec<(f64, f64)>> {
        eigenvalues(&scale_rows(&self.map.weights.to_dense(), &self.rho))
    }

    /// Of diag(rho) W. On a large map it is that of |rho|: an upper bound if rho changes sign.
    pub fn spectral_radius(&self) -> Result<f64> {
        if self.map.n() <= SMALL_MAP {
            return Ok(self
                .eigenvalues()?
                .iter()
                .map(|&(re, im)| re.hypot(im))
                .fold(0.0, f64::max));
        }
        let row = |i: usize| {
            self.map
                .weights
                .row(i)
                .map(|(j, w)| (j, w * self.rho[i].abs()))
                .filter(|link| link.1 > 0.0)
                .collect()
        };
        let absolute = Map::new(Weights::from_rows((0..self.map.n()).map(row))?, &self.map.runtime);
        Ok(if absolute.classes.has_cycle { absolute.spectrum()?.radius } else { 0.0 })
    }

    pub fn log_det(&self) -> f64 {
        self.factor.log_det()
    }

    /// A^-1 b.
    pub fn solve(&self, mut b: Vec<f64>) -> Vec<f64> {
        self.factor.solve::<1>(b.as_chunks_mut().0, false);
        b
    }

    /// The diagonal of W times a matrix whose entries (j, i) are given for each link (i, j).
    fn lag_diagonal(&self, against: &[f64]) -> Vec<f64> {
        let weights = &self.map.weights;
        let row =
            |i: usize| weights.row(i).zip(&against[weights.span(i)]).map(|((_, w), z)| w * z).sum();
        (0..weights.n()).map(row).collect()
    }

    pub fn diagonal(&self) -> Result<Vec<f64>> {
        Ok(self.lag_diagonal(&self.factor.selected_inverse(&self.map.runtime)?.against))
    }

    pub fn traces(&self, basis: &DMatrix<f64>) -> Result<SurfaceTraces> {
        let (map, n) = (self.map, self.map.n());
        map.reserve_factors(4 * basis.ncols())?;
        let sweep = |q: &[f64]| {
            let links = map.weights.links().map(|(i, _, w)| q[i] * w).collect();
            let middle = Entries { diagonal: vec![0.0; n], links, symmetric: false };
            let (inverse, sandwich) =
                self.factor.selected_sandwich(&middle, Second::Same, &map.runtime)?;
            Ok((self.lag_diagonal(&inverse.against), self.lag_diagonal(&sandwich.against)))
        };
        let sweeps = columns(basis)
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(sweep)
            .collect::<Result<Vec<_>>>()?;
        let square = cross(basis, &from_columns(n, sweeps.iter().map(|sweep| &sweep.1)));
        Ok(SurfaceTraces { diagonal: sweeps[0].0.clone(), square: square.symmetric_part() })
    }
}

/// G = (I - W diag(rho))^-1 W, so GG' has WW' in its middle, and needs a plan of its own on the
/// pattern of neighbours of neighbours.
#[derive(Debug)]
pub struct TwoHops {
    pattern: Weights,
    plan: Arc<Symbolic>,
    weights: Entries,
    outer: Entries,
}

impl TwoHops {
    pub fn new(map: &Map) -> Result<Self> {
        let (w, transposed) = (map.weights.matrix(), map.weights.transposed());
        let pairs: f64 =
            transposed.outer_iterator().map(|column| (column.nnz() as f64).powi(2)).sum();
        map.runtime
            .reserve(12.0 * pairs.min((map.n() as f64).powi(2)), "the neighbours of neighbours")?;
        let outer = w * transposed;
        let pattern = Weights::pattern_of(&(&outer + w))?;
        Ok(Self {
            plan: Arc::new(Symbolic::new(&pattern, &map.runtime)?),
            weights: Entries::on(&pattern, w),
            outer: Entries::on(&pattern, &outer),
            pattern,
        })
    }

    /// The diagonal of GG'.
    pub fn spread(&self, surface: &Surface) -> Result<Vec<f64>> {
        let runtime = &surface.map.runtime;
        let links =
            self.pattern.links().zip(&self.weights.links).map(|((_, j, _), w)| -w * surface.rho[j]);
        let entries = Entries {
            diagonal: vec![1.0; self.pattern.n()],
            links: links.collect(),
            symmetric: false,
        };
        let factor = Factor::new(&self.plan, &entries, runtime)?
            .ok_or_else(|| Error::numerical("The map of rho is too close to the edge of the admissible region for standard errors."))?;
        Ok(factor.selected_sandwich(&self.outer, Second::Transposed, runtime)?.1.diagonal)
    }
}
