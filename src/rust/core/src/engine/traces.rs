//! The traces of G = W (I - rho W)^-1 in the information matrix, with nothing simulated.

use super::{LogDet, Map, Resolvent};
use crate::Result;
use crate::cache::Key;
use crate::linalg::dot;
use crate::sparse::{Entries, Second, Selected};
use std::sync::Arc;

/// From this many units, a fit takes tr G² from the curvature of the log-determinant that it has
/// interpolated already. That is right to 1e-5, and saves half of the sweeps.
const FEWEST_INTERPOLATED: usize = 10_000;

#[derive(Debug, Clone)]
pub struct Traces {
    /// The diagonal of G.
    pub diagonal: Vec<f64>,
    /// tr G.
    pub plain: f64,
    /// tr G².
    pub square: f64,
    /// tr G'G.
    pub gram: f64,
    /// log|I - rho W|, which comes with them.
    pub log_det: f64,
}

impl Traces {
    /// The information on rho in the error model, with the variance concentrated out.
    pub fn information(&self) -> f64 {
        self.square + self.gram - 2.0 * self.plain.powi(2) / self.diagonal.len() as f64
    }
}

impl Map {
    /// Traces come last and need the most memory, so a fit asks for it before it starts.
    pub fn reserve_traces(&self) -> Result<()> {
        let triangles = if self.symmetric.is_some() { 4.5 } else { 7.0 };
        self.runtime.reserve(triangles * self.plan()?.footprint(), "computing exact traces")
    }

    pub fn traces(&self, resolvent: &Resolvent) -> Result<Arc<Traces>> {
        self.remembered_traces(resolvent.rho, Some(resolvent), None)
    }

    /// For a caller that needs nothing else of the factor.
    pub fn traces_at(&self, rho: f64) -> Result<Arc<Traces>> {
        self.remembered_traces(rho, None, None)
    }

    /// At an estimate that came from `log_det`, whose map is this one or similar to it.
    pub fn fitted_traces(
        &self,
        log_det: &LogDet,
        rho: f64,
        resolvent: Option<&Resolvent>,
    ) -> Result<Arc<Traces>> {
        let square = (self.n() >= FEWEST_INTERPOLATED).then(|| log_det.square_trace(rho));
        self.remembered_traces(rho, resolvent, square.transpose()?.flatten())
    }

    fn remembered_traces(
        &self,
        rho: f64,
        resolvent: Option<&Resolvent>,
        square: Option<f64>,
    ) -> Result<Arc<Traces>> {
        let compute = || match resolvent {
            Some(resolvent) => self.swept_traces(resolvent, square),
            None => self.swept_traces(&self.parallel_resolvent(rho)?, square),
        };
        let key = |key: Key| key.with(&[rho]).with(square.as_slice());
        self.remember("traces", key, compute, |_| self.n())
    }

    fn swept_traces(&self, resolvent: &Resolvent, square: Option<f64>) -> Result<Traces> {
        self.reserve_traces()?;
        let square = || square.map_or_else(|| self.square_trace(resolvent), Ok);
        let (square, gram) = rayon::join(square, || self.gram_trace(resolvent));
        let (gram, inverse) = gram?;
        let diagonal = self.lag_diagonal(&inverse.against);
        let (plain, log_det) = (diagonal.iter().sum(), resolvent.log_det());
        Ok(Traces { plain, square: square?, gram, diagonal, log_det })
    }

    /// With W = D^-½ S D^½ and Z = (I - rho S)^-1, tr G² = tr(Z S Z S). Without a symmetric form,
    /// S = W and D = I.
    fn square_trace(&self, resolvent: &Resolvent) -> Result<f64> {
        let values = self.working_values();
        let middle = Entries {
            diagonal: vec![0.0; self.n()],
            links: values.to_vec(),
            symmetric: self.symmetric.is_some(),
        };
        let (_, squared) =
            resolvent.factor.selected_sandwich(&middle, Second::Same, &self.runtime)?;
        Ok(dot(values, &squared.against))
    }

    /// tr GG' = tr(Z SD Z' S' D^-1). With a symmetric form, rho² times it is also
    /// tr(Z D Z D^-1) - 2 tr Z + n, whose symmetric sweep costs half, but which cancels near 0.
    /// Z comes with it.
    fn gram_trace(&self, resolvent: &Resolvent) -> Result<(f64, Selected)> {
        let (n, rho) = (self.n(), resolvent.rho);
        let degree = |unit: usize| self.degree(unit);
        let links =
            || self.weights.links().zip(self.working_values()).map(|((i, j, _), &s)| (i, j, s));
        let sweep = |middle: Entries| {
            resolvent.factor.selected_sandwich(&middle, Second::Transposed, &self.runtime)
        };
        if self.symmetric.is_some()
            && rho * rho * dot(self.working_values(), self.working_values()) > 1e-5 * n as f64
        {
            let (inverse, crossed) = sweep(self.degrees())?;
            let own = |i: usize| crossed.diagonal[i] / degree(i) - 2.0 * inverse.diagonal[i] + 1.0;
            return Ok(((0..n).map(own).sum::<f64>() / (rho * rho), inverse));
        }
        let (inverse, crossed) = sweep(Entries {
            diagonal: vec![0.0; n],
            links: links().map(|(_, j, s)| s * degree(j)).collect(),
            symmetric: false,
        })?;
        let terms = links().zip(&crossed.along).map(|((i, _, s), y)| s * y / degree(i));
        Ok((terms.sum(), inverse))
    }

    fn degree(&self, unit: usize) -> f64 {
        self.symmetric.as_ref().map_or(1.0, |form| form.scaling[unit].powi(2))
    }

    /// D.
    fn degrees(&self) -> Entries {
        Entries {
            diagonal: (0..self.n()).map(|unit| self.degree(unit)).collect(),
            links: vec![0.0; self.working_values().len()],
            symmetric: true,
        }
    }

    /// Each unit's variance in an autoregression with innovations of variance 1 (Baltagi and Shu
    /// 2024, equation 9): the diagonal of Z D Z' D^-1.
    pub fn unit_variances(&self, resolvent: &Resolvent) -> Result<Vec<f64>> {
        let (_, crossed) = resolvent.factor.selected_sandwich(
            &self.degrees(),
            Second::Transposed,
            &self.runtime,
        )?;
        Ok(crossed.diagonal.iter().enumerate().map(|(i, value)| value / self.degree(i)).collect())
    }

    /// tr WG + tr W'G. Off the diagonal, G is (I - rho W)^-1 / rho.
    pub fn trace_with_weights(&self, resolvent: &Resolvent) -> Result<f64> {
        if resolvent.rho == 0.0 {
            let (square, gram) = self.weights.square_traces();
            return Ok(square + gram);
        }
        let inverse = resolvent.factor.selected_inverse(&self.runtime)?;
        let links = self.weights.links().zip(self.working_values()).zip(&inverse.along);
        let gram: f64 =
            links.map(|(((i, j, _), s), z)| s * z * self.degree(j) / self.degree(i)).sum();
        Ok((dot(self.working_values(), &inverse.against) + gram) / resolvent.rho)
    }

    /// The diagonal of G alone, at a fraction of the cost of all the traces.
    pub fn diagonal_of_g(&self, resolvent: &Resolvent) -> Result<Vec<f64>> {
        Ok(self.lag_diagonal(&resolvent.factor.selected_inverse(&self.runtime)?.against))
    }

    fn lag_diagonal(&self, inverse_against: &[f64]) -> Vec<f64> {
        let row = |unit| {
            let span = self.weights.span(unit);
            let pairs = self.working_values()[span.clone()].iter().zip(&inverse_against[span]);
            pairs.map(|(s, z)| s * z).sum()
        };
        (0..self.n()).map(row).collect()
    }
}
