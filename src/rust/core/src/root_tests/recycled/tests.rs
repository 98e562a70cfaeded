use super::*;
use crate::Runtime;
use crate::fixtures::{assert_close, board, noise};
use crate::linalg::dense::{combine, plus};
use crate::linalg::lane;
use crate::root_tests::wald;

/// A constant, white noise and a smooth trend.
fn regressors(n: usize) -> Basis {
    let fixed = DMatrix::from_fn(n, 2, |i, j| (i as f64).powi(j as i32));
    Basis::new(&join(&fixed, &noise(n, 1, 1)))
}

#[test]
fn a_child_has_the_sums_of_the_full_draw_that_it_stands_for() {
    let map = Map::new(board(20).row_standardised().unwrap(), &Runtime::default());
    let (log_det, responses) = (LogDet::new(&map).unwrap(), Responses::new(&map).unwrap());
    let design = ErrorDesign::new(&map, &regressors(400)).unwrap();
    let (designs, streams) = ([&design], Streams::new(1, "test"));
    let recycler =
        Recycler { log_det: &log_det, designs: &designs, responses: &responses, draws: 8, streams };
    let u = responses.both.columns(0, responses.gram.nrows() / 2).into_owned();
    let fresh = noise(u.ncols(), 1, 2);
    let (parent, overlap) =
        (recycler.parents(0..1).unwrap(), cross(design.filtered(), &responses.both));
    let child = recycler.child(&parent[0], 0, &overlap, fresh.as_slice());

    let rest = Basis::new(&u).residuals(&lane(&normal_lanes(&mut streams.block(0), 400), 0));
    let mut y = plus(&rest, 1.0, &combine(&u, fresh.as_slice()));
    map.unit_space().unwrap().pseudo_inverse::<1>(y.as_chunks_mut().0, false);
    let [full] = design.sums::<1>(&design.split(y.as_chunks().0));
    assert_close(&child.own, &full.own, 1e-9);
    assert_close(child.with_difference.as_slice(), full.with_difference.as_slice(), 1e-9);
    assert_close(child.with_lag.as_slice(), full.with_lag.as_slice(), 1e-9);
}

#[test]
fn full_draws_fall_beyond_the_recycled_critical_values_as_often_as_they_should() {
    let map = Map::new(board(30).row_standardised().unwrap(), &Runtime::default());
    let log_det = LogDet::new(&map).unwrap();
    let design = ErrorDesign::new(&map, &regressors(900)).unwrap();
    let draws = 10_000;
    let recycled =
        null_gaps(&log_det, &[&design], draws, Streams::new(1, "test")).unwrap().remove(0);
    let normals = |streams: &mut _| normal_lanes(streams, 900);
    let settings = wald::Settings { draws, streams: Streams::new(2, "test"), wild: false };
    let full = wald::null_gaps(&log_det, &[&design], settings, normals).unwrap().remove(0);
    for level in [0.01, 0.05, 0.1, 0.5] {
        let size = wald::p_value(recycled[(level * draws as f64) as usize], &full);
        assert!((size - level).abs() < 4.0 * (2.5 * level * (1.0 - level) / draws as f64).sqrt());
    }
}

#[test]
fn kinship_runs_from_0_for_strangers_to_1_for_copies() {
    let values = noise(1000, 1, 1);
    let copies: Vec<f64> = (0..1000).map(|draw| values[draw % 100]).collect();
    assert!(kinship(values.as_slice(), 100).abs() < 0.06 && kinship(&copies, 100) > 0.99);
}
