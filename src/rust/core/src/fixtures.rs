//! Maps and checks shared by the unit tests.

use crate::streams::{Streams, normal_matrix};
use crate::weights::Weights;
use nalgebra::DMatrix;

fn binary(n: usize, linked: impl Fn(usize, usize) -> bool) -> Weights {
    let row = |i| (0..n).filter(|&j| i != j && linked(i, j)).map(|j| (j, 1.0)).collect();
    Weights::from_rows((0..n).map(row)).unwrap()
}

pub fn noise(rows: usize, columns: usize, seed: u64) -> DMatrix<f64> {
    normal_matrix(&mut Streams::new(seed, "fixture").draw(0), rows, columns)
}

/// Binary queen contiguity.
pub fn board(side: usize) -> Weights {
    binary(side * side, |i, j| {
        (i / side).abs_diff(j / side) <= 1 && (i % side).abs_diff(j % side) <= 1
    })
}

pub fn complete(n: usize) -> Weights {
    binary(n, |_, _| true)
}

/// Chains of growing length, with islands among them.
pub fn pieces() -> Weights {
    binary(70, |i, j| i.abs_diff(j) <= 2 && i.isqrt() == j.isqrt() && i % 23 != 0 && j % 23 != 0)
}

/// The k nearest of n random points.
pub fn nearest(n: usize, k: usize) -> Weights {
    let points = noise(n, 2, 1);
    let distance = |i: usize, j: usize| (points.row(i) - points.row(j)).norm();
    binary(n, |i, j| (0..n).filter(|&other| distance(i, other) < distance(i, j)).count() <= k)
}

/// A board whose middle cell has no neighbours of its own, so that I - W is invertible.
pub fn drained(side: usize) -> Weights {
    let full = board(side);
    binary(side * side, |i, j| i != side * side / 2 && full.neighbours(i).contains(&(j as u32)))
}

/// Connected, in pieces, with several closed classes, with none, and a directed cycle.
pub fn standardised_maps() -> Vec<Weights> {
    let cycle = binary(41, |i, j| (i + 1) % 41 == j);
    [board(8), pieces(), nearest(90, 3), drained(7), cycle]
        .map(|map| map.row_standardised().unwrap())
        .to_vec()
}

/// Agreement relative to the largest expected value.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
    for (a, b) in found.iter().zip(expected) {
        assert!((a - b).abs() <= tolerance * scale, "found {a}, expected {b}");
    }
}
