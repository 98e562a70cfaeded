//! What R shows of the filter of a robust fit.

use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::linalg::{Groups, by_column, by_lanes};
use spatialroots_core::robust::covariance::{Covariance, Filter, MaternFilter, Vecchia};

/// The share of the variance over the map that is noise, judged on about 40 places.
fn noise_share(filter: &Vecchia, nugget: f64) -> f64 {
    let (points, n) = (&filter.sets.points, filter.rows.len());
    let spread: Vec<usize> = (0..n).step_by(n.div_ceil(40)).collect();
    let pairs = spread.iter().flat_map(|&i| spread.iter().map(move |&j| points.chord(i, j)));
    let field: f64 = pairs.map(|distance| 1.0 - filter.kernel.correlation(distance)).sum();
    nugget / (nugget + field / spread.len().pow(2) as f64)
}

/// The mean of each column at each place, centred and filtered.
pub fn whitened_means(filter: &Filter, places: &Groups, x: &DMatrix<f64>) -> DMatrix<f64> {
    let sizes = places.sizes();
    let centred = by_column(&places.sum_rows(x), |sums| {
        let mean = sums.iter().sum::<f64>() / x.nrows() as f64;
        sums.iter().zip(&sizes).map(|(sum, size)| sum / size - mean).collect()
    });
    by_lanes(&centred, |lanes| filter.apply(lanes, false))
}

pub fn describe(filter: &Filter) -> Value {
    match filter.covariance() {
        Covariance::Arma { rho, theta, keeps_levels } => {
            record! { on: "weights", rho: rho, theta: theta, keeps_levels: keeps_levels }
        }
        Covariance::Matern { field: MaternFilter { filter, anisotropy }, nugget } => record! {
            on: "coordinates",
            smoothness: filter.kernel.smoothness,
            range: filter.kernel.range * filter.sets.points.diameter,
            reach: filter.kernel.range,
            noise: noise_share(filter, nugget),
            nugget: nugget,
            feature: anisotropy.as_ref().map(|along| along.heights.clone()),
            stretch: anisotropy.as_ref().map(|along| along.ratio),
            evident: anisotropy.as_ref().map(|along| along.evident),
        },
    }
}
