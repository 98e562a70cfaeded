use super::*;
use crate::fixtures::{assert_close, noise};
use crate::linalg::Groups;

/// Weighted 2SLS with two crossed effects, and the same model with their dummies.
fn models() -> (Model, Model) {
    let (n, z) = (90, noise(90, 6, 1));
    let factors = [7, 4].map(|levels| Groups::new((0..n).map(|i| i * i / 5 % levels).collect()));
    let effects = Effects { factors: factors.to_vec() };
    let absorbed = Model {
        endogenous: vec![1],
        instruments: select(&z, &[2, 3]),
        roots: RootWeights(column(&z, 4).iter().map(|value| (0.3 * value).exp()).collect()),
        effects: effects.clone(),
        ..Model::plain(
            column(&z, 5).to_vec(),
            from_columns(n, [column(&z, 0), &plus(column(&z, 1), 1.0, column(&z, 2))]),
        )
    };
    let mut dummies = absorbed.between(&DMatrix::zeros(n, 0), &effects.indicators(n));
    dummies.effects = Effects::default();
    (absorbed, dummies)
}

#[test]
fn absorbed_effects_equal_dummies() {
    let runtime = Runtime::default();
    let (absorbed, dummies) = models();
    let (a, d) = (absorbed.solve(&runtime).unwrap(), dummies.solve(&runtime).unwrap());
    assert_close(a.beta.as_slice(), &d.beta.as_slice()[..2], 1e-10);
    assert_close(&a.residuals, &d.residuals, 1e-10);
    assert_close(&[a.first_stages[0].statistic], &[d.first_stages[0].statistic], 1e-10);
    assert_eq!(a.freedom(), d.freedom());
}

#[test]
fn the_residual_maker_gives_the_residuals_and_has_its_transpose() {
    let (runtime, model) = (Runtime::default(), models().0);
    let solution = model.solve(&runtime).unwrap();
    let absorber = model.absorb(&DMatrix::identity(90, 90), &runtime).unwrap();
    let [maker, transposed] = [false, true].map(|side| solution.residual_maker(&absorber, side));
    let y = model.roots.columns(&from_columns(90, [&model.y]));
    assert_close((&maker * y).as_slice(), &solution.residuals, 1e-10);
    assert_close(maker.transpose().as_slice(), transposed.as_slice(), 1e-10);
}
