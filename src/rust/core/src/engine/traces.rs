//! The traces of G = W (I - rho W)^-1 in the information matrix, exact at every n.

use super::{Map, Resolvent};
use crate::Result;
use crate::linalg::dot;
use crate::linalg::sparse::{Entries, Second};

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
}

impl Traces {
    /// The information on rho in the error model, with the variance concentrated out.
    pub fn information(&self) -> f64 {
        self.square + self.gram - 2.0 * self.plain.powi(2) / self.diagonal.len() as f64
    }
}

impl Map {
    /// With W = D^-½ S D^½ and Z = (I - rho S)^-1, tr G² = tr(Z S Z S) and
    /// tr GG' = tr(Z SD Z' S' D^-1). Without a symmetric form, S = W and D = I.
    pub fn traces(&self, resolvent: &Resolvent) -> Result<Traces> {
        let values = self.working_values();
        let degree =
            |unit: usize| self.symmetric.as_ref().map_or(1.0, |form| form.scaling[unit].powi(2));
        let sandwich = |links: Vec<f64>, symmetric: bool, second: Second| {
            let middle = Entries { diagonal: vec![0.0; self.n()], links, symmetric };
            resolvent.factor.selected_sandwich(&middle, second, &self.runtime)
        };
        let links = || self.weights.links().zip(values).map(|((i, j, _), &s)| (i, j, s));
        self.runtime.reserve(7.0 * self.plan()?.footprint(), "computing exact traces")?;
        let (same, crossed) = rayon::join(
            || sandwich(values.to_vec(), self.symmetric.is_some(), Second::Same),
            || {
                sandwich(
                    links().map(|(_, j, s)| s * degree(j)).collect(),
                    false,
                    Second::Transposed,
                )
            },
        );
        let ((inverse, squared), (_, crossed)) = (same?, crossed?);
        let diagonal = self.lag_diagonal(&inverse.against);
        Ok(Traces {
            plain: diagonal.iter().sum(),
            square: dot(values, &squared.against),
            gram: links().zip(&crossed.along).map(|((i, _, s), y)| s * y / degree(i)).sum(),
            diagonal,
        })
    }

    /// The diagonal of G alone, at a third of the cost of all the traces.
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
