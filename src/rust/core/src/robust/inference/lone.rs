//! Slopes that one place or cluster alone identifies, such as that of a policy in one state.
//!
//! The regression fits that cluster's shock, so no residual shows it. Whitening spreads the slope's
//! weights into the neighbouring clusters and hides this, so it is judged before.

use crate::Result;
use crate::linalg::dense::{row_squares, symmetric_eigen};
use crate::linalg::{Basis, Groups, ROUNDING, cross};
use nalgebra::{DMatrix, DVector};

#[derive(Debug)]
pub struct LoneClusters {
    /// The user's column of each regressor, and the inverse of their triangular factor.
    own: Vec<Option<usize>>,
    inverse: DMatrix<f64>,
    /// Unit combinations of the orthonormal regressors that vanish outside one cluster, each with
    /// its way of clustering.
    directions: Vec<(usize, DVector<f64>)>,
}

impl LoneClusters {
    /// `own` gives the user's column for each of `x`.
    pub fn new<'a>(
        x: &DMatrix<f64>,
        own: impl Fn(usize) -> Option<usize>,
        ways: impl Iterator<Item = &'a Groups>,
    ) -> Result<Self> {
        let (basis, mut directions) = (Basis::new(x), Vec::new());
        let leverages = row_squares(&basis.q);
        for (way, clusters) in ways.enumerate() {
            let totals = clusters.sums(&leverages).into_iter().enumerate();
            for (cluster, _) in totals.filter(|total| total.1 > 1.0 - ROUNDING) {
                let rows = (0..leverages.len()).filter(|&row| clusters.labels[row] == cluster);
                let inside = basis.q.select_rows(&Vec::from_iter(rows));
                let (shares, vectors) = symmetric_eigen(&cross(&inside, &inside))?;
                let whole = shares.iter().take_while(|&&share| share > 1.0 - ROUNDING).count();
                directions.extend((0..whole).map(|j| (way, vectors.column(j).into_owned())));
            }
        }
        let own = basis.kept.iter().map(|&j| own(j)).collect();
        Ok(Self { own, inverse: basis.r_inverse(), directions })
    }

    /// The ways of clustering in which the contrast is unidentified without one cluster.
    pub fn ways_behind(&self, contrast: &[f64]) -> impl Iterator<Item = usize> {
        let weights = self.own.iter().map(|own| own.map_or(0.0, |own| contrast[own]));
        let turned = self.inverse.tr_mul(&DVector::from_iterator(self.own.len(), weights));
        let needed = move |direction: &DVector<f64>| {
            direction.dot(&turned).powi(2) > ROUNDING * turned.norm_squared()
        };
        self.directions.iter().filter(move |pair| needed(&pair.1)).map(|pair| pair.0)
    }
}
