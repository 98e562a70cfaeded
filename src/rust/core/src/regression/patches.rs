//! Regressors that are constant on patches of the map. Errors may share those, which no whitening
//! models.

use crate::linalg::Groups;

/// The mean at each place. Single precision keeps the ties that rounding in the sums would break.
fn place_values(x: &[f64], places: &Groups) -> Vec<f32> {
    let centre = *x.to_vec().select_nth_unstable_by(x.len() / 2, f64::total_cmp).1;
    let centred = Vec::from_iter(x.iter().map(|value| value - centre));
    let largest = centred.iter().fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    let means = places.sums(&centred).into_iter().zip(places.sizes());
    means.map(|(sum, size)| (sum / size / largest) as f32).collect()
}

/// Whether neighbours differ in their mean of `x` less than half as often as any two places do.
pub fn is_patchy(x: &[f64], places: &Groups, neighbours: &[(usize, usize)]) -> bool {
    let values = Groups::by_key(place_values(x, places).into_iter().map(f32::to_bits));
    let differing = neighbours.iter().filter(|&&(i, j)| values.labels[i] != values.labels[j]);
    let alike: f64 = values.sizes().iter().map(|size| (size / places.count as f64).powi(2)).sum();
    2.0 * (differing.count() as f64) < (1.0 - alike) * neighbours.len() as f64
}
