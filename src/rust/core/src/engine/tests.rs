//! The engine against dense algebra.

use super::*;
use crate::Runtime;
use crate::fixtures::{self, assert_close};
use crate::weights::Weights;
use nalgebra::DMatrix;

fn all_maps() -> Vec<Weights> {
    let mut maps = fixtures::standardised_maps();
    maps.extend([fixtures::board(8), fixtures::pieces(), fixtures::nearest(60, 4)]);
    maps
}

fn dense_filter(weights: &Weights, rho: f64) -> DMatrix<f64> {
    DMatrix::identity(weights.n(), weights.n()) - rho * weights.to_dense()
}

#[test]
fn both_log_determinant_paths_match_the_dense_one() {
    for weights in all_maps() {
        for small_limit in [0, SMALL_MAP] {
            let map = Map::with_small_limit(weights.clone(), small_limit, &Runtime::default());
            let log_det = LogDet::new(&map).unwrap();
            for gap in [1.7, 1.0, 0.37, 1e-2, 1e-6] {
                let expected = dense_filter(&weights, log_det.spectrum.rho(gap)).determinant().ln();
                let found = log_det.reduced(gap).unwrap() + log_det.roots() * gap.ln();
                // Nine nodes 0.25 apart leave up to 576 (0.25 / pi)^9 / 9 = 8e-9 per eigenvalue.
                let bound = 1e-8 * weights.n() as f64;
                assert!((found - expected).abs() < bound, "{found} against {expected} at {gap}");
            }
        }
    }
}

#[test]
fn the_sparse_lower_bound_is_safe_and_close() {
    for weights in all_maps() {
        let map = Map::with_small_limit(weights.clone(), 0, &Runtime::default());
        let bound = map.spectrum().unwrap().smallest;
        let all = crate::linalg::dense::eigenvalues(&weights.to_dense()).unwrap();
        let leftmost = all.iter().map(|value| value.0).fold(0.0, f64::min);
        assert!(bound <= leftmost + 1e-9 && bound > 1.01 * leftmost, "{bound} against {leftmost}");
    }
}

#[test]
fn traces_match_dense_ones_next_to_the_root() {
    for weights in all_maps() {
        let map = Map::new(weights.clone(), &Runtime::default());
        for gap in [1.5, 1.0, 0.1, 1e-7] {
            let rho = map.spectrum().unwrap().rho(gap);
            let g = weights.to_dense() * dense_filter(&weights, rho).try_inverse().unwrap();
            let traces = map.traces(&map.resolvent(rho).unwrap()).unwrap();
            assert_close(
                &[traces.plain / gap, traces.square, traces.gram],
                &[g.trace() / gap, (&g * &g).trace(), g.norm_squared()],
                1e-7,
            );
        }
    }
}

#[test]
fn the_curvature_of_the_log_determinant_is_the_square_trace() {
    for weights in all_maps() {
        let map = Map::with_small_limit(weights, 0, &Runtime::default());
        let log_det = LogDet::new(&map).unwrap();
        for gap in [1.7, 1.0, 0.37, 0.1, 1e-2, 1e-4, 1e-7] {
            let rho = log_det.spectrum.rho(gap);
            let exact = map.traces_at(rho).unwrap();
            // The error is up to 0.005 of the ninth difference, and a stencil passes its check when
            // the eighth is 0.002 of the second.
            match log_det.square_trace(rho).unwrap() {
                Some(found) => assert!((found - exact.square).abs() < 1e-5 * exact.gram),
                None => assert!(gap >= 0.1),
            }
        }
    }
}

#[test]
fn generalised_inverses_match_dense_ones() {
    for weights in fixtures::standardised_maps() {
        let map = Map::new(weights.clone(), &Runtime::default());
        let space = map.unit_space().unwrap();
        let difference = dense_filter(&weights, 1.0);
        let apply = |operator: &dyn Fn(&mut [[f64; 1]])| {
            let mut matrix = DMatrix::identity(map.n(), map.n());
            matrix.as_mut_slice().chunks_mut(map.n()).for_each(|x| operator(x.as_chunks_mut().0));
            matrix
        };
        // The Penrose conditions, and those of the group inverse, each have one solution.
        let pseudo = apply(&|x| space.pseudo_inverse(x, false));
        let group = apply(&|x| space.group_inverse(x, false));
        let same =
            |a: DMatrix<f64>, b: DMatrix<f64>| assert_close(a.as_slice(), b.as_slice(), 1e-10);
        for inverse in [&pseudo, &group] {
            same(&difference * inverse * &difference, difference.clone());
            same(inverse * &difference * inverse, inverse.clone());
        }
        same(&pseudo * &difference, (&pseudo * &difference).transpose());
        same(&difference * &pseudo, (&difference * &pseudo).transpose());
        same(&group * &difference, &difference * &group);
        same(apply(&|x| space.pseudo_inverse(x, true)), pseudo.transpose());
        same(apply(&|x| space.group_inverse(x, true)), group.transpose());
    }
}

#[test]
fn an_iterative_solve_matches_the_factor() {
    for weights in all_maps() {
        let map = Map::with_small_limit(weights, 0, &Runtime::default());
        let (rho, b) = (map.spectrum().unwrap().rho(0.05), fixtures::noise(map.n(), 1, 1));
        let expected = map.resolvent(rho).unwrap().solve(b.as_slice(), true);
        assert_close(&map.solve_transposed_once(rho, b.as_slice()).unwrap(), &expected, 1e-7);
    }
}

#[test]
fn a_memory_limit_is_checked_before_factorising() {
    let map = Map::new(fixtures::board(12), &Runtime::with_memory_limit(Some(1e3)));
    assert_eq!(map.resolvent(0.5).unwrap_err().kind, "too_large");
}
