//! The two LM steps, with their scores added over the maps.

use super::Maps;
use crate::Result;
use crate::engine::Within;
use crate::likelihood::ANNIHILATED;
use crate::linalg::{ALIAS_TOLERANCE, Basis, by_column, by_lanes, require_variation};
use crate::root_tests::moran::{Moments, PooledScore};
use crate::root_tests::twostep::{Regressions, TwoStep};

#[derive(Debug)]
pub struct PanelSteps<'a> {
    within: &'a Within<'a>,
    test: TwoStep,
    /// What each differenced map loses beside the left null vectors. Without the levels too, the
    /// differences would have another law under each of the two meanings of rho = 1.
    lost: Basis,
    moments: [Moments; 2],
}

impl<'a> PanelSteps<'a> {
    pub fn new(within: &'a Within<'a>) -> Result<Self> {
        let (test, levels) = (TwoStep::new(within.map)?, Basis::new(&within.levels));
        let lost = by_lanes(&within.levels, |lanes| test.null.remove(lanes));
        let mut regressions = Regressions::new(&within.map.weights, &levels);
        regressions.differences = Basis::with_floor(&lost, |_, _| ALIAS_TOLERANCE);
        let moments = test.moments(&regressions)?;
        Ok(Self { within, test, lost: regressions.differences, moments })
    }

    pub fn scores(&self, maps: &Maps) -> Result<[PooledScore; 2]> {
        let weights = &self.within.map.weights;
        let difference = |values: &[f64]| -> Vec<f64> {
            let each = |own: &[f64]| self.lost.residuals(&weights.filter(1.0, own));
            values.chunks_exact(weights.n()).flat_map(each).collect()
        };
        let x = Basis::with_floor(&by_column(&maps.x.q, difference), |_, _| ANNIHILATED);
        let rest = x.residuals(&difference(&maps.y));
        require_variation(&rest, &maps.y, "regression in spatial differences")?;
        let score = |step: usize, residuals: &[f64], x: &Basis| {
            self.test.symmetrised.pooled_score(residuals, x, &self.moments[step])
        };
        Ok([score(0, &maps.y, &maps.x), score(1, &rest, &x)])
    }
}
