//! Axes that the points themselves define, so that ties on a grid break the same way however the
//! user has turned or mirrored it.

use super::{Place, Points};
use crate::Result;
use nalgebra::Vector3;

/// Lengths that differ by less, on a map of diameter 1, are tied.
const TIE: f64 = 1e-9;

/// Each axis points to the place that is farthest from the axes before it. Only data can choose
/// among the corners of a symmetric map: the axis takes the one towards which the `masses` lean.
pub fn own_axes(points: &Points, masses: impl Fn() -> Result<Vec<f64>>) -> Result<[Place; 3]> {
    let places = || points.places().map(Vector3::from);
    let (mut axes, mut lean) = ([Vector3::zeros(); 3], None);
    for at in 0..axes.len() {
        let rest = |p: Vector3<f64>| axes.iter().fold(p, |p, axis| p - axis * axis.dot(&p));
        let longest = places().map(|p| rest(p).norm()).fold(0.0, f64::max);
        let mut ends: Vec<_> = if longest > TIE {
            places().filter(|&p| rest(p).norm() > longest - TIE).collect()
        } else {
            // Places on one circle do not show where the rest of their sphere lies.
            points.sphere().map(|sphere| sphere.centre.into()).into_iter().collect()
        };
        if ends.len() > 1 {
            let lean: &Vector3<f64> = match &mut lean {
                Some(known) => known,
                none => none.insert(places().zip(masses()?).map(|(p, mass)| p * mass).sum()),
            };
            ends.sort_by(|a, b| b.dot(lean).total_cmp(&a.dot(lean)));
        }
        axes[at] = ends.first().and_then(|&end| rest(end).try_normalize(TIE)).unwrap_or_default();
    }
    Ok(axes.map(Place::from))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::fixtures::{assert_close, noise};
    use nalgebra::DMatrix;

    #[test]
    fn a_grid_gets_the_same_coordinates_however_it_lies_and_keeps_its_distances() {
        let masses = || Ok(noise(36, 1, 1).map(f64::abs).data.into());
        let turned = |place: &dyn Fn(f64, f64) -> [f64; 2], spherical: bool| {
            let at = |i: usize, axis: usize| place((i % 6) as f64, (i / 6) as f64)[axis];
            let coords = DMatrix::from_fn(36, 2, at);
            let given = Points::new(&coords, spherical, &Runtime::default()).unwrap();
            let own = given.turned(own_axes(&given, masses).unwrap());
            let distances = |points: &Points| points.kernel_matrix(points, |distance| distance);
            assert_close(distances(&own).as_slice(), distances(&given).as_slice(), 1e-11);
            Vec::from_iter(own.places())
        };
        let plain = turned(&|x, y| [x, y], false);
        assert_eq!(turned(&|x, y| [y, x], false), plain);
        assert_eq!(turned(&|x, y| [7.0 + 0.1 * x, -0.1 * y], false), plain);
        assert_eq!(turned(&|x, y| [x, 40.0 + y], true), turned(&|x, y| [-x, -40.0 - y], true));
        turned(&|x, y| [x + 6.0 * y, 50.0], true);
    }
}
