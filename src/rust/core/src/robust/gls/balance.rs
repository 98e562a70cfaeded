//! Weights for the whitened rows, so that no noisy region, sharp border or heavy row rules the fit.

use crate::linalg::Groups;
use crate::linalg::dense::{row_squares, times};
use crate::regression::Solution;
use crate::robust::basis::Regions;

/// The rows of a place share theirs. The leverages are those of the columns before `first_control`.
pub fn balancing_weights(
    unweighted: &Solution,
    first_control: usize,
    places: &Groups,
    regions: &Regions,
) -> Vec<f64> {
    let basis = &unweighted.basis;
    let own = basis.kept.iter().filter(|&&j| j < first_control).count();
    let leverages = places.sums(&row_squares(&basis.leading(own).q));
    let squares = places.sums(&times(&unweighted.residuals, &unweighted.residuals));
    let (variances, around) = (regions.local_means(&squares), regions.local_means(&leverages));
    let weight = |place: usize| {
        let leverage = if own == 0 { 1.0 } else { around[place] + leverages[place] };
        (variances[place] * leverage).sqrt().recip()
    };
    places.expand(&Vec::from_iter((0..places.count).map(weight)))
}
