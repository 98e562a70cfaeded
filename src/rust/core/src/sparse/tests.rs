//! The sparse sweeps against dense inverses.

use super::*;
use crate::Runtime;
use crate::fixtures::{self, assert_close};
use crate::weights::Weights;
use nalgebra::DMatrix;
use std::sync::Arc;

/// A diagonally dominant matrix on the pattern, sparse and dense.
fn example(pattern: &Weights, symmetric: bool, shift: usize) -> (Entries, DMatrix<f64>) {
    let value = |i: usize, j: usize| {
        let key = if symmetric { i + j + i * j } else { 3 * i + 7 * j };
        ((key + shift) % 11) as f64 / 11.0 - 0.8
    };
    let entries = Entries {
        diagonal: (0..pattern.n()).map(|i| 1.0 + pattern.span(i).len() as f64).collect(),
        links: pattern.links().map(|(i, j, _)| value(i, j)).collect(),
        symmetric,
    };
    let mut dense = DMatrix::from_diagonal(&entries.diagonal.clone().into());
    for (i, j, _) in pattern.links() {
        dense[(i, j)] = value(i, j);
    }
    (entries, dense)
}

fn assert_selected(pattern: &Weights, selected: &Selected, dense: &DMatrix<f64>) {
    assert_close(&selected.diagonal, dense.diagonal().as_slice(), 1e-11);
    let (along, against): (Vec<f64>, Vec<f64>) =
        pattern.links().map(|(i, j, _)| (dense[(i, j)], dense[(j, i)])).unzip();
    assert_close(&selected.along, &along, 1e-11);
    assert_close(&selected.against, &against, 1e-11);
}

#[test]
fn every_sweep_matches_the_dense_inverse() {
    let runtime = Runtime::default();
    // The complete graph has one front of several panels.
    let mutual = [fixtures::board(13), fixtures::pieces(), fixtures::complete(110)];
    let cases = mutual.iter().flat_map(|map| [(map.clone(), true), (map.clone(), false)]);
    for (pattern, symmetric) in cases.chain([(fixtures::nearest(150, 3), false)]) {
        let plan = Arc::new(Symbolic::new(&pattern, &runtime).unwrap());
        let (entries, dense) = example(&pattern, symmetric, 0);
        let factor = Factor::new(&plan, &entries, &runtime).unwrap().unwrap();
        assert_close(&[factor.log_det()], &[dense.determinant().ln()], 1e-12);

        let inverse = dense.try_inverse().unwrap();
        let (a, b) = (fixtures::noise(pattern.n(), 1, 2), fixtures::noise(pattern.n(), 1, 3));
        assert_eq!(log_det(&plan, &entries, 4, &runtime).unwrap(), Some(factor.log_det()));
        let sides = [a.as_slice(), b.as_slice()];
        let (alone, terms) = log_det_with_form(&plan, &entries, sides, &runtime).unwrap().unwrap();
        assert_close(
            &[alone, terms.iter().sum()],
            &[factor.log_det(), a.dot(&(&inverse * &b))],
            1e-12,
        );
        for (transposed, expected) in [(false, &inverse * &b), (true, inverse.tr_mul(&b))] {
            let mut x: Vec<[f64; 2]> = b.iter().map(|&value| [0.0, value]).collect();
            factor.solve(&mut x, transposed);
            assert_close(&crate::linalg::lane(&x, 1), expected.as_slice(), 1e-11);
        }

        assert_selected(&pattern, &factor.selected_inverse(&runtime).unwrap(), &inverse);
        for middle_symmetric in [symmetric, false] {
            let (middle, dense_middle) = example(&pattern, middle_symmetric, 5);
            for (second, right) in
                [(Second::Same, inverse.clone()), (Second::Transposed, inverse.transpose())]
            {
                let (_, sandwich) = factor.selected_sandwich(&middle, second, &runtime).unwrap();
                assert_selected(&pattern, &sandwich, &(&inverse * &dense_middle * right));
            }
        }
    }
}

#[test]
fn an_indefinite_matrix_has_no_factor() {
    let (pattern, runtime) = (fixtures::board(5), Runtime::default());
    let plan = Arc::new(Symbolic::new(&pattern, &runtime).unwrap());
    let entries = Entries {
        diagonal: vec![1.0; 25],
        links: vec![-0.5; pattern.values().len()],
        symmetric: true,
    };
    for branches in [1, 4] {
        assert!(Factor::in_branches(&plan, &entries, branches, &runtime).unwrap().is_none());
    }
}

#[test]
fn a_board_large_enough_for_dissection_has_its_known_determinant() {
    let (side, runtime) = (250usize, Runtime::default());
    let around = |i: usize| {
        let near = [i.wrapping_sub(side), i.wrapping_sub(1), i + 1, i + side].into_iter();
        let linked = |&j: &usize| j < side * side && (j / side == i / side || j % side == i % side);
        near.filter(linked).map(|j| (j, 1.0)).collect()
    };
    let pattern = Weights::from_rows((0..side * side).map(around)).unwrap();
    let plan = Arc::new(Symbolic::new(&pattern, &runtime).unwrap());
    let dissected = dissection::dissect(&pattern, &runtime).unwrap();
    assert!(plan.order.iter().map(|&unit| unit as usize).eq(dissected));
    let links = vec![-0.25; pattern.values().len()];
    let entries = Entries { diagonal: vec![1.0; side * side], links, symmetric: true };
    let wave = |k: usize| (std::f64::consts::PI * (k + 1) as f64 / (side + 1) as f64).cos();
    let expected = (0..side * side).map(|i| (1.0 - 0.5 * (wave(i / side) + wave(i % side))).ln());
    let factor = Factor::new(&plan, &entries, &runtime).unwrap().unwrap();
    assert_close(&[factor.log_det()], &[expected.sum()], 1e-11);
}

#[test]
fn a_sweep_is_the_same_to_the_bit_on_any_number_of_threads() {
    let runtime = Runtime::default();
    for pattern in [fixtures::board(30), fixtures::pieces(), fixtures::nearest(500, 4)] {
        let plan = Arc::new(Symbolic::new(&pattern, &runtime).unwrap());
        assert!(plan.fork(0..plan.fronts.len(), 2).is_some());
        let [entries, middle] = [0, 5].map(|shift| example(&pattern, false, shift).0);
        let [one, two, many] = [1, 2, 7].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let factor =
                pool.install(|| Factor::in_branches(&plan, &entries, branches(), &runtime));
            let factor = factor.unwrap().unwrap();
            let sweep = || factor.selected_sandwich(&middle, Second::Same, &runtime).unwrap();
            let (z, y) = pool.install(sweep);
            [vec![factor.log_det()], z.diagonal, z.along, y.diagonal, y.along, y.against]
        });
        assert!(one == two && one == many);
    }
}
