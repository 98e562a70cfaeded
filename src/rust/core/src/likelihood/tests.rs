//! The search against brute force on the dense likelihood.

use super::*;
use crate::Runtime;
use crate::engine::{LogDet, Map, SMALL_MAP};
use crate::fixtures;
use crate::linalg::Basis;
use nalgebra::{DMatrix, DVector};

#[test]
fn the_error_model_maximum_is_the_dense_one_on_both_paths() {
    for weights in fixtures::standardised_maps() {
        let n = weights.n();
        let filter = |rho: f64| DMatrix::identity(n, n) - rho * weights.to_dense();
        let x = fixtures::noise(n, 2, 1).insert_column(0, 1.0);
        for rho in [-0.8, 0.0, 0.6, 0.999, 0.999_999] {
            let errors = filter(rho).lu().solve(&fixtures::noise(n, 1, 2)).unwrap();
            let y: DVector<f64> = errors.column(0) + 50.0 * x.column_sum();
            let fit = |limit| {
                let map = Map::with_small_limit(weights.clone(), limit, &Runtime::default());
                let log_det = LogDet::new(&map).unwrap();
                let profile =
                    ErrorDesign::new(&map, &Basis::new(&x)).unwrap().profile(y.as_slice());
                (maximise(&log_det, &profile).unwrap().gap, log_det.spectrum.clone())
            };
            let ((sparse, _), (small, spectrum)) = (fit(0), fit(SMALL_MAP));
            assert!((sparse / small - 1.0).abs() < 1e-6, "{sparse} against {small}");
            let dense = |gap: f64| {
                let a = filter(spectrum.rho(gap));
                let residuals = Basis::new(&(&a * &x)).residuals((&a * &y).as_slice());
                a.determinant().abs().ln() - n as f64 * DVector::from_vec(residuals).norm().ln()
            };
            let rivals = [0.5 * small, 0.999 * small, 1.001 * small, 0.01, 0.3, 1.1, 1.9];
            assert!(rivals.iter().all(|&gap| dense(gap) < dense(small)), "at rho = {rho}");
        }
    }
}

#[test]
fn slopes_are_the_derivatives_of_values() {
    let map = Map::new(fixtures::nearest(90, 3).row_standardised().unwrap(), &Runtime::default());
    let (x, y) = (Basis::new(&fixtures::noise(90, 3, 1)), fixtures::noise(90, 1, 2));
    let plain = ErrorDesign::new(&map, &x).unwrap().profile(y.as_slice());
    let restricted = ErrorDesign::restricted(&map, &x).unwrap().profile(y.as_slice());
    let lag = LagProfile::new(y.as_slice(), x.q.column(0).as_slice(), 90.0);
    for profile in [&plain as &dyn Profile, &restricted, &lag] {
        let numerical = (profile.value(0.3 + 1e-5) - profile.value(0.3 - 1e-5)) / 2e-5;
        fixtures::assert_close(&[profile.slope(0.3)], &[numerical], 1e-6);
    }
}

#[test]
fn a_climb_on_the_wide_grid_ends_where_the_whole_search_does() {
    for weights in fixtures::standardised_maps() {
        let (n, map) = (weights.n(), Map::with_small_limit(weights, 0, &Runtime::default()));
        let (log_det, x) = (LogDet::new(&map).unwrap(), DMatrix::from_element(n, 1, 1.0));
        let design = ErrorDesign::new(&map, &Basis::new(&x)).unwrap();
        let draw = |seed| {
            let mut y = fixtures::noise(n, 1, seed);
            map.unit_space()
                .unwrap()
                .pseudo_inverse::<1>(y.as_mut_slice().as_chunks_mut().0, false);
            design.profile(y.as_slice())
        };
        let typical = locate(&log_det, &draw(0)).unwrap();
        for profile in (1..40).map(draw) {
            let near = maximise_near(&log_det, &profile, typical).unwrap().gap;
            fixtures::assert_close(&[near], &[maximise(&log_det, &profile).unwrap().gap], 1e-4);
        }
    }
}

#[test]
fn draws_that_share_the_factor_of_many_regressors_find_the_same_maximum() {
    let runtime = Runtime::default();
    for weights in fixtures::standardised_maps().into_iter().filter(|weights| weights.n() > 30) {
        let map = Map::new(weights, &runtime);
        let log_det = LogDet::new(&map).unwrap();
        let x = Basis::new(&fixtures::noise(map.n(), 14, 1));
        let y = map.resolvent(0.7).unwrap().solve(fixtures::noise(map.n(), 1, 2).as_slice(), false);
        for design in [ErrorDesign::new(&map, &x), ErrorDesign::restricted(&map, &x)] {
            let design = design.unwrap();
            let ([shared], exact) = (design.profiles::<1>(y.as_chunks().0), design.profile(&y));
            fixtures::assert_close(&[shared.at_node(0.3).unwrap()], &[exact.value(0.3)], 1e-9);
            let gap = |profile| maximise_above(&log_det, profile, 1e-3, 8).unwrap().gap;
            fixtures::assert_close(&[gap(&shared)], &[gap(&exact)], 1e-5);
        }
    }
}
