use super::conditioning::Conditioning;
use super::levy::{Levy, transform};
use super::persistence::Persistence;
use super::residuals::Residuals;
use super::scpc::{Scpc, Worst, chance_of_one};
use super::vecchia::Vecchia;
use super::waves::Support;
use crate::Runtime;
use crate::fixtures::{assert_close, noise};
use crate::geometry::fixtures::{cloud, layouts};
use crate::geometry::{PairSums, Points};
use crate::linalg::quadratic_forms::chance_positive;
use crate::linalg::{Basis, Groups, column, cross};
use crate::regression::Model;
use nalgebra::DMatrix;

fn ones(n: usize) -> DMatrix<f64> {
    DMatrix::from_element(n, 1, 1.0)
}

#[test]
fn one_positive_weight_gives_the_tail_of_imhofs_formula() {
    for q in [1, 2, 8, 120] {
        for t in [0.01, 1.0, 2.5, 40.0] {
            let size = |k: usize| -t * t / q as f64 * (1.0 + (k as f64).sin() / 2.0);
            let weights: Vec<f64> = (0..q).map(size).chain([1.0]).collect();
            assert!((chance_of_one(&weights) - chance_positive(&weights)).abs() < 1e-10, "{q} {t}");
        }
    }
}

#[test]
fn under_independence_scpc_has_students_critical_values() {
    // With two degrees of freedom, P(|t| > x) = 1 - x / sqrt(2 + x²).
    let student = (2.0 / (0.95f64.powi(-2) - 1.0)).sqrt();
    let worst = Worst::new(&[DMatrix::identity(3, 3)]).unwrap();
    assert_close(&[worst.critical(0.05).unwrap()], &[student], 1e-9);
}

#[test]
fn for_a_mean_the_conditional_law_is_the_plain_one() {
    let (runtime, points) = (Runtime::default(), cloud(200));
    let support = Support::new(&points, 200, &runtime);
    let scpc = Scpc::new(&support, 0.03).unwrap();
    let model = Model::plain(noise(200, 1, 2).data.into(), ones(200));
    let solution = model.solve(&runtime).unwrap();
    let (weights, places) = (solution.basis.influence(), Groups::singletons(200));
    let laws =
        scpc.conditional(&support, &model, &solution, &[column(&weights, 0)], &places).unwrap();
    for (conditional, plain) in laws[0].iter().zip(&scpc.covariances) {
        assert_close(conditional.as_slice(), plain.as_slice(), 1e-10);
    }
    let size = Worst::new(&scpc.covariances).unwrap().p_value(scpc.critical).unwrap();
    assert_close(&[size], &[0.05], 1e-8);
}

#[test]
fn the_waves_diagonalise_the_kernel_and_the_tree_keeps_their_ties() {
    let runtime = Runtime::default();
    let grid = DMatrix::from_fn(1600, 2, |i, axis| [i / 40, i % 40][axis] as f64);
    let (points, mean) = (Points::new(&grid, false, &runtime).unwrap(), Basis::new(&ones(1600)));
    let [exact, tree] = [1600, 0].map(|limit| {
        let support = Support::new(&points, limit, &runtime);
        let waves = support.waves(&Residuals::Plain(&mean), 15, |d| -0.5 * d).unwrap();
        let sums = PairSums::new(support.pairs().unwrap(), &waves.vectors, &runtime).unwrap();
        let diagonal = DMatrix::from_diagonal(&waves.values.clone().into());
        assert_close(sums.form(|d| -0.5 * d).as_slice(), diagonal.as_slice(), 1e-5);
        waves
    });
    assert_eq!((exact.values.len(), tree.values.len()), (16, 16));
    assert_close(&[cross(&exact.vectors, &tree.vectors).norm_squared()], &[16.0], 1e-6);
}

#[test]
fn each_test_has_power_one_half_against_its_alternative() {
    let (runtime, points, mean) = (Runtime::default(), cloud(150), Basis::new(&ones(150)));
    let support = Support::new(&points, 150, &runtime);
    let persistence = Persistence::new(&support, &Residuals::Plain(&mean), 15).unwrap();
    let i1 = persistence.i1().unwrap();
    assert_close(&[i1.test.power(&persistence.covariance(i1.alternative)).unwrap()], &[0.5], 1e-7);
    // As the correlation lengthens, it turns into Lévy-Brownian motion.
    assert_close((persistence.covariance(1e-8) / 2e-8).as_slice(), i1.nulls[0].as_slice(), 1e-7);
}

#[test]
fn whitening_turns_the_covariance_into_the_centring_matrix() {
    let (runtime, points) = (Runtime::default(), cloud(60));
    let whiten = |x: &DMatrix<f64>| transform(&points, x, 60, &runtime).unwrap().0;
    let white = whiten(&whiten(&points.kernel_matrix(&points, |d| -0.5 * d)).transpose());
    let centring = DMatrix::identity(60, 60).add_scalar(-1.0 / 60.0);
    assert_close(white.as_slice(), centring.as_slice(), 1e-10);
}

#[test]
fn the_sparse_route_is_close_to_the_exact_one_and_keeps_columns_dependent() {
    let runtime = Runtime::default();
    for points in layouts(900) {
        let points = points.subset(&Vec::from_iter((0..900).map(|i| i.max(5))));
        let exact = Levy::new(&points, 900, &runtime).unwrap();
        let mut x = noise(900, 3, 2);
        x.set_column(1, &exact.colour(&noise(900, 1, 3)).column(0));
        x.set_column(2, &(x.column(0) - 3.0 * x.column(1)));
        let (sparse, is_approximate) = transform(&points, &x, 0, &runtime).unwrap();
        let white = exact.whiten(&x, &runtime).unwrap();
        assert!(is_approximate);
        for (found, expected) in sparse.column_iter().zip(white.column_iter()) {
            assert!((found - expected).norm() < 0.003 * expected.norm());
        }
        assert_eq!(Basis::new(&sparse).kept, [0, 1]);
    }
}

#[test]
fn whitening_a_sparse_draw_gives_back_the_length_of_its_noise() {
    let (runtime, noise) = (Runtime::default(), noise(300, 1, 2));
    let vecchia = Vecchia::new(&cloud(300), Conditioning::one_by_one, &runtime).unwrap();
    let levy = Levy::Approximate(Box::new(vecchia));
    let white = levy.whiten(&levy.colour(&noise), &runtime).unwrap();
    assert_close(&[white.norm()], &[noise.rows(1, 299).norm()], 1e-4);
}
