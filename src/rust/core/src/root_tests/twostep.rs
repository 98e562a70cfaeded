//! The two-step LM test of Lauridsen and Kosfeld (2003): LME in levels, DLME in differences.

pub mod lag;

use super::moran::{Moments, Score, Symmetrised};
use crate::engine::{LeftNull, Map};
use crate::likelihood::ANNIHILATED;
use crate::linalg::{Basis, dot, require_variation};
use crate::weights::Weights;
use crate::{Error, Result};

/// The regression in levels and the one in differences.
#[derive(Debug)]
pub struct Regressions<'a> {
    weights: &'a Weights,
    pub levels: &'a Basis,
    /// It has no constant, and none of the directions that differencing annihilates.
    pub differences: Basis,
}

impl<'a> Regressions<'a> {
    pub fn new(weights: &'a Weights, levels: &'a Basis) -> Self {
        let differenced = weights.filter_columns(1.0, &levels.q);
        Self { weights, levels, differences: Basis::with_floor(&differenced, |_, _| ANNIHILATED) }
    }

    pub fn residuals(&self, y: &[f64]) -> Result<[Vec<f64>; 2]> {
        let levels = self.levels.residuals(y);
        require_variation(&levels, y, "regression")?;
        let differences = self.differences.residuals(&self.weights.filter(1.0, &levels));
        require_variation(&differences, y, "regression in spatial differences")?;
        Ok([levels, differences])
    }
}

/// What the test needs of the map.
#[derive(Debug)]
pub struct TwoStep {
    pub symmetrised: Symmetrised,
    pub null: LeftNull,
}

impl TwoStep {
    pub fn new(map: &Map) -> Result<Self> {
        Ok(Self { symmetrised: Symmetrised::new(&map.weights), null: LeftNull::new(map)? })
    }

    /// In levels, then in differences, where each closed class costs one degree of freedom.
    pub fn moments(&self, regressions: &Regressions) -> Result<[Moments; 2]> {
        let n = regressions.weights.n();
        let used = regressions.differences.rank() + self.null.count;
        if n < used + 2 {
            return Err(Error::new(
                "too_few_rows",
                format!(
                    "There are too few rows: differencing and the regressors use up {used} of the \
                     {n} degrees of freedom. Use fewer regressors or a better connected map."
                ),
            ));
        }
        let (levels, differences) = rayon::join(
            || self.symmetrised.moments(regressions.levels, None),
            || self.symmetrised.moments(&regressions.differences, Some(&self.null)),
        );
        if levels.variance == 0.0 || differences.variance == 0.0 {
            return Err(Error::new(
                "degenerate_weights",
                "On these weights the autocorrelation of the residuals is the same for all data, \
                 as it is when all units of equally large groups are neighbours. The test cannot \
                 be computed; use weights that tell near from far.",
            ));
        }
        Ok([levels, differences])
    }

    pub fn scores(&self, residuals: &[Vec<f64>; 2], moments: &[Moments; 2]) -> [Score; 2] {
        [0, 1].map(|step| self.symmetrised.score(&residuals[step], &moments[step]))
    }
}

/// The Breusch-Pagan part of LMEH (Baltagi and Shu 2024, eq. 109). `z` spans a constant.
pub fn breusch_pagan(residuals: &[f64], z: &Basis) -> f64 {
    let variance = dot(residuals, residuals) / residuals.len() as f64;
    let excess: Vec<f64> = residuals.iter().map(|e| e * e / variance - 1.0).collect();
    z.split(&excess).0.norm_squared() / 2.0
}
