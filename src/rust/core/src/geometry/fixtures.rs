//! Sets of locations for the unit tests.

use super::Points;
use crate::Runtime;
use crate::fixtures::noise;
use nalgebra::DMatrix;

pub fn cloud(n: usize) -> Points {
    Points::new(&noise(n, 2, 1), false, &Runtime::default()).unwrap()
}

/// A cloud, towns of very different sizes, a line, a continent and the whole globe.
pub fn layouts(n: usize) -> Vec<Points> {
    let z = noise(n, 3, 1);
    let town = |i: usize, j: usize| z[(i % 5, j)] + z[(i, j)] * 0.2f64.powi(i as i32 % 5);
    let globe = |i: usize, j: usize| {
        let (x, y) = (z[(i, 0)], z[(i, 1)]);
        [y.atan2(x), z[(i, 2)].atan2(x.hypot(y))][j].to_degrees()
    };
    let all = [
        (noise(n, 2, 1), false),
        (DMatrix::from_fn(n, 2, town), false),
        (DMatrix::from_fn(n, 2, |i, j| z[(i, 0)] * j as f64), false),
        (DMatrix::from_fn(n, 2, |i, j| [178.0, 50.0][j] + 5.0 * z[(i, j)]), true),
        (DMatrix::from_fn(n, 2, globe), true),
    ];
    let points = |(coords, spherical)| Points::new(&coords, spherical, &Runtime::default());
    all.map(|layout| points(layout).unwrap()).to_vec()
}
