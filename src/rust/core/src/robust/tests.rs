use super::gls::Whitening;
use super::*;
use crate::Runtime;
use crate::engine::Map;
use crate::fixtures::{assert_close, noise, standardised_maps};
use crate::geometry::Points;
use crate::linalg::dense::select;
use crate::linalg::{Groups, by_lanes, column};
use crate::regression::{Model, RowOperator};
use nalgebra::DMatrix;

#[test]
fn the_whitening_of_a_panel_has_its_transpose() {
    let runtime = Runtime::default();
    for weights in standardised_maps() {
        let map = Map::new(weights, &runtime);
        let rows: Vec<usize> =
            (0..3 * map.n()).filter(|row| row % 7 != 3 || *row < map.n()).collect();
        let layout = Layout {
            places: Groups::new(rows.iter().map(|row| row % map.n()).collect()),
            periods: Some(Groups::new(rows.iter().map(|row| row / map.n()).collect())),
            clusters: Vec::new(),
        };
        let (domain, z) = (
            Domain::new(Some(&map), None, || Ok(vec![0.0; map.n()]), &runtime).unwrap(),
            noise(rows.len(), 3, 1),
        );
        let roots = crate::regression::RootWeights(column(&z, 0).iter().map(|x| x.exp()).collect());
        let whitening = Whitening::choose(&domain, &layout, &roots, &z, true).unwrap();
        let identity = DMatrix::identity(rows.len(), rows.len());
        let [forward, back] =
            [false, true].map(|side| by_lanes(&identity, |x| whitening.apply(x, side)));
        assert_close(forward.transpose().as_slice(), back.as_slice(), 1e-9);
    }
}

#[test]
fn adding_a_slope_moves_the_estimate_by_it_and_changes_no_standard_error() {
    let (runtime, z) = (Runtime::default(), noise(120, 4, 1));
    let points = Points::new(&select(&z, &[0, 1]), false, &runtime).unwrap();
    let (domain, layout) = (
        Domain::new(None, Some(&points), || unreachable!(), &runtime).unwrap(),
        Layout::simple(120),
    );
    let [none, some] = [0.0, 50.0].map(|slope| {
        let y = z.column(0).map(f64::sin) + z.column(2) * 0.2 + z.column(3) * slope;
        let model = Model::plain(y.data.into(), select(&z, &[3]));
        fit(&domain, &layout, &model).unwrap().slopes.remove(0)
    });
    assert_close(&[some.value - 50.0], &[none.value], 1e-8);
    let errors =
        |slope: &Estimate| slope.variances.errors.iter().map(|own| own.error).collect::<Vec<_>>();
    assert_close(&errors(&some), &errors(&none), 1e-8);
}

#[test]
fn many_slopes_at_once_get_the_errors_of_each_alone() {
    let (runtime, z) = (Runtime::default(), noise(300, 53, 1));
    let points = Points::new(&select(&z, &[0, 1]), false, &runtime).unwrap();
    let domain = Domain::new(None, Some(&points), || unreachable!(), &runtime).unwrap();
    let (layout, each) = (Layout::simple(300), DMatrix::identity(50, 50));
    let model = Model::plain(column(&z, 2).to_vec(), z.columns(3, 50).into_owned());
    let whitened = regression::Whitened::new(&domain, &layout, &model).unwrap();
    let basis = &whitened.solution.basis.q;
    assert!(whitened.estimators.overlaps(&whitened.influence(&each), basis).is_some());
    for (j, together) in whitened.estimates(&each, None).unwrap().iter().enumerate() {
        let alone = whitened.estimates(&select(&each, &[j]), None).unwrap().remove(0);
        for (a, b) in together.variances.errors.iter().zip(&alone.variances.errors) {
            assert_close(&[a.error / b.error, a.freedom / b.freedom], &[1.0, 1.0], 1e-9);
        }
    }
}
