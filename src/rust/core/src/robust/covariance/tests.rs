use super::*;
use crate::Runtime;
use crate::engine::Map;
use crate::fixtures::{assert_close, noise, standardised_maps};
use crate::linalg::Basis;
use nalgebra::DMatrix;

/// The restricted log-likelihood of y given X and this covariance, with the variance profiled.
fn dense_likelihood(z: &DMatrix<f64>, covariance: &DMatrix<f64>) -> f64 {
    let root = covariance.clone().cholesky().unwrap().unpack();
    let white = root.solve_lower_triangular(z).unwrap();
    let basis = Basis::new(&white);
    let (k, logs) = (z.ncols() - 1, basis.r.diagonal().map(f64::ln));
    let freedom = (z.nrows() - k) as f64;
    -root.diagonal().map(f64::ln).sum()
        - logs.rows(0, k).sum()
        - 0.5 * freedom * (2.0 * logs[k] - freedom.ln() + 1.0)
}

#[test]
fn the_likelihood_on_weights_is_that_of_the_contrasts() {
    let runtime = Runtime::default();
    let map = Map::new(standardised_maps().remove(0), &runtime);
    let (n, w) = (map.n(), map.weights.to_dense());
    let filter = |rho: f64| DMatrix::identity(n, n) - &w * rho;
    let mut z = noise(n, 2, 1).insert_column(0, 1.0);
    z.set_column(2, &(filter(0.8).try_inverse().unwrap() * z.column(2)));
    let family = on_weights::OnWeights::new(&map).unwrap();
    let layers = [z.clone()];
    let sample = Sample::new(&layers, None);
    let (chosen, score) = family.choose(&sample).unwrap();
    let root = filter(chosen.rho.min(1.0 - 1e-7)).try_inverse().unwrap() * filter(chosen.theta);
    let dense = dense_likelihood(&z, &(&root * root.transpose()));
    assert_close(&[chosen.with_levels(&sample, score)], &[dense], 1e-5);
}

#[test]
fn interpolated_jacobians_are_far_closer_than_neighbouring_whitenings() {
    use crate::fixtures::{board, nearest, pieces};
    use jacobians::Jacobians;
    use on_weights::{RHOS, THETAS};
    for weights in [board(40), nearest(200, 3), nearest(200, 6), pieces()] {
        let map = Map::new(weights.row_standardised().unwrap(), &Runtime::default());
        let log_det = crate::engine::LogDet::new(&map).unwrap();
        let values = THETAS.map(|theta| log_det.exact_reduced(1.0 - theta).unwrap());
        let [exact, rough] = [false, true]
            .map(|rough| Jacobians::new(&map, &RHOS, rough).unwrap().given(&THETAS, &values));
        // A step of 0.01 in rho costs about 1e-4 a unit.
        for (exact, rough) in exact.iter().zip(rough) {
            assert!((exact - rough).abs() < 1e-4 * map.n() as f64, "{rough} against {exact}");
        }
    }
}
