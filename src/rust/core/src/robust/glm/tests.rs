use super::damped::Damped;
use super::noisy::Noisy;
use super::*;
use crate::Runtime;
use crate::engine::Map;
use crate::fixtures::{assert_close, noise, standardised_maps};
use crate::geometry::Points;
use crate::linalg::by_lanes;
use crate::regression::glm::Family;
use crate::robust::basis::{ConditioningSets, Matern, WIDTH};
use crate::robust::covariance::{MaternFilter, Whitener};
use nalgebra::{DMatrix, DVector};

const KERNEL: Matern = Matern { smoothness: 0.5, range: 0.3 };

fn uneven(n: usize) -> Vec<f64> {
    noise(n, 1, 7).iter().map(|x| x.exp()).collect()
}

fn diagonal(values: Vec<f64>) -> DMatrix<f64> {
    DMatrix::from_diagonal(&DVector::from_vec(values))
}

/// A field of variance 2 under `uneven` noise, and its dense covariance.
fn field_on_points<'a>(n: usize, pools: usize) -> (Noisy<'a>, DMatrix<f64>) {
    let runtime = Runtime::default();
    let points = Points::new(&noise(n, 2, 1), false, &runtime).unwrap();
    let sets = ConditioningSets::new(&points, &runtime).unwrap();
    let jitter = KERNEL.least_nugget(sets.spacing);
    let filter = sets.filter(KERNEL, jitter, &runtime).unwrap();
    let latent = MaternFilter { filter, anisotropy: None };
    let field = Field::Distances { latent, variance: 2.0, pools };
    let noisy = Noisy::new(field, uneven(n), &vec![1.0; n], &runtime).unwrap();
    let dense = points.kernel_matrix(&points, |distance| KERNEL.correlation(distance));
    (noisy, 2.0 * (dense + diagonal(vec![jitter; n])))
}

#[test]
fn the_filter_on_a_small_map_is_exact_and_so_is_the_field() {
    let (noisy, field) = field_on_points(WIDTH, WIDTH);
    let (covariance, identity) =
        (&field + diagonal(uneven(WIDTH)), DMatrix::identity(WIDTH, WIDTH));
    let filter = by_lanes(&identity, |x| noisy.apply(x, false));
    assert_close(
        (&filter * &covariance * filter.transpose()).as_slice(),
        identity.as_slice(),
        1e-9,
    );
    let errors = noise(WIDTH, 1, 2);
    let found = noisy.field_in(errors.as_slice(), &Runtime::default()).unwrap();
    assert_close(&found, (field * covariance.try_inverse().unwrap() * errors).as_slice(), 1e-8);
}

#[test]
fn pools_whiten_the_noise_and_have_their_transpose() {
    let (noisy, field) = field_on_points(200, 100);
    let identity = DMatrix::identity(200, 200);
    let [filter, back] = [false, true].map(|side| by_lanes(&identity, |x| noisy.apply(x, side)));
    assert_close(filter.transpose().as_slice(), back.as_slice(), 1e-10);
    let white = &filter * (field + diagonal(uneven(200))) * back;
    assert_close(&[white.trace() / 200.0], &[1.0], 0.2);
}

#[test]
fn the_posterior_variance_is_on_average_the_variance_of_the_error_in_the_field() {
    let (noisy, field) = field_on_points(200, 200);
    let covariance = (&field + diagonal(uneven(200))).cholesky().unwrap();
    let exact = (&field - &field * covariance.solve(&field)).trace();
    let draws = covariance.l() * noise(200, 100, 3);
    let total = |errors: &[f64]| {
        let found = noisy.field_in(errors, &Runtime::default()).unwrap();
        let unseen = noisy.unseen(errors, &found);
        uneven(200).iter().map(|noise| unseen * noise / (unseen + noise)).sum::<f64>()
    };
    let mean = crate::linalg::columns(&draws).map(total).sum::<f64>() / 100.0;
    assert_close(&[mean / exact], &[1.0], 0.15);
}

#[test]
fn the_damped_filter_is_its_formula() {
    let runtime = Runtime::default();
    for weights in standardised_maps() {
        let map = Map::new(weights, &runtime);
        let (n, identity) = (map.n(), DMatrix::identity(map.n(), map.n()));
        let roots = diagonal(uneven(n).iter().map(|noise| noise.sqrt().recip()).collect());
        let plain = &identity - map.weights.to_dense() * 0.9;
        let damped = &plain + &roots * 0.4;
        let log_det = damped.determinant().ln() - roots.determinant().ln();
        let dense = &roots * damped.try_inverse().unwrap() * plain;
        let filter = Damped::new(&map, 0.9, 0.4, &uneven(n)).unwrap();
        let [forward, back] =
            [false, true].map(|side| by_lanes(&identity, |x| filter.apply(x, side)));
        assert_close(forward.as_slice(), dense.as_slice(), 1e-9);
        assert_close(back.as_slice(), dense.transpose().as_slice(), 1e-9);
        assert_close(&[filter.log_det()], &[log_det], 1e-9);
    }
}

#[test]
fn the_laplace_term_is_half_the_mean_third_derivative_of_the_likelihood_over_the_information() {
    for (family, at) in [(Family::Logit, -1.2), (Family::Probit, 0.7), (Family::Cloglog, -0.4)] {
        let truth = family.mean(at);
        let likelihood = |steps: f64| {
            let mean = family.mean(at + 1e-2 * steps);
            truth * mean.ln() + (1.0 - truth) * (1.0 - mean).ln()
        };
        let second = |at: f64| likelihood(at + 1.0) - 2.0 * likelihood(at) + likelihood(at - 1.0);
        let third = (second(1.0) - second(-1.0)) / 2e-2;
        assert_close(&[family.laplace_term(at)], &[0.5 * third / second(0.0)], 1e-3);
    }
}

#[test]
fn the_dispersion_is_found_in_any_unit() {
    let (variances, normals) = (uneven(20_000), noise(20_000, 1, 3));
    let draw = |(own, normal): (&f64, &f64)| (0.3 * own + 0.5).sqrt() * normal;
    let residuals = Vec::from_iter(variances.iter().zip(&normals).map(draw));
    for unit in [1e-9, 1.0, 1e9] {
        let variances = Vec::from_iter(variances.iter().map(|own| own * unit));
        let start = Dispersion { factor: 1.0, row: 0.0, place: 0.1 };
        let found = start.fitted(&residuals, &variances, 0.15);
        // The constant is tried only at powers of 2.
        assert_close(&[found.factor * unit / 0.3, (found.row + 0.25) / 0.5], &[1.0; 2], 0.25);
    }
}
