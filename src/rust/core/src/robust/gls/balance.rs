//! Weights for the whitened rows, so that no noisy region, sharp border or heavy row rules the fit.

use crate::linalg::Groups;
use crate::linalg::dense::{row_squares, times};
use crate::regression::Solution;
use crate::robust::basis::Regions;

#[derive(Debug, Clone)]
pub struct Balance {
    /// The rows of a place share theirs.
    pub weights: Vec<f64>,
    /// The variance that each row should have after that.
    pub variances: Vec<f64>,
}

impl Balance {
    /// The leverages are those of the columns before `first_control`.
    pub fn new(
        unweighted: &Solution,
        first_control: usize,
        places: &Groups,
        regions: &Regions,
    ) -> Self {
        let (basis, sizes) = (&unweighted.basis, places.sizes());
        let by_place = |values: Vec<f64>| -> Vec<f64> {
            places.sums(&values).iter().zip(&sizes).map(|(sum, size)| sum / size).collect()
        };
        let own = basis.kept.iter().filter(|&&j| j < first_control).count();
        let leverages = by_place(row_squares(&basis.leading(own).q));
        let squares = by_place(times(&unweighted.residuals, &unweighted.residuals));
        let (variances, around) = (regions.local_means(&squares), regions.local_means(&leverages));
        let weight = |place: usize| {
            let leverage = if own == 0 { 1.0 } else { around[place] + leverages[place] };
            (variances[place] * leverage * sizes.len() as f64).sqrt().recip()
        };
        let weights = Vec::from_iter((0..places.count).map(weight));
        Self {
            variances: places.expand(&times(&weights, &variances)),
            weights: places.expand(&weights),
        }
    }
}
