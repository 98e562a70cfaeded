//! The warping of the map: a coordinate that the errors follow. It is the distance from a pole,
//! or the position along an axis when the pole is infinitely far away.
//!
//! A sum of squared distances to three places, with any weights, orders the map as the distance from
//! one pole does, and every pole has such weights. So the search is for a direction in three
//! dimensions, on the plane and on the sphere alike.

use crate::geometry::Points;
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, LANES, Lanes, columns, cross};
use nalgebra::{DMatrix, Vector3};
use std::f64::consts::{PI, TAU};

/// The search starts from this many directions, a quarter of a radian apart.
const STARTS: usize = 96;
/// It then halves its step this often, to less than the angle that parts neighbouring places.
const HALVINGS: i32 = 6;

/// The distance from the pole `centre / weight`, up to a constant and a factor.
#[derive(Debug, Clone, Copy)]
pub struct Warping {
    weight: f64,
    centre: Vector3<f64>,
}

impl Warping {
    fn sum(terms: impl Iterator<Item = (f64, Self)>) -> Self {
        let add = |sum: Self, (factor, term): (f64, Self)| Self {
            weight: sum.weight + factor * term.weight,
            centre: sum.centre + term.centre * factor,
        };
        terms.fold(Self { weight: 0.0, centre: Vector3::zeros() }, add)
    }

    /// The warping at each point, scaled to a range of 1.
    pub fn heights(&self, points: &Points) -> Vec<f64> {
        let (weight, centre) = (self.weight, self.centre);
        // (|wp - c| - |c|) / w, in a form that holds at w = 0.
        let height = |p: Vector3<f64>| {
            let lengths = (p * weight - centre).norm() + centre.norm();
            p.dot(&(p * weight - centre * 2.0)) / lengths.max(f64::MIN_POSITIVE)
        };
        let heights: Vec<f64> = points.places().map(Vector3::from).map(height).collect();
        let (low, high) =
            heights.iter().fold((f64::MAX, f64::MIN), |(a, b), &h| (a.min(h), b.max(h)));
        heights.into_iter().map(|height| (height - low) / (high - low)).collect()
    }
}

/// The places in the order of a warping, each with its step up from the one before.
#[derive(Debug)]
struct Ascent(Vec<(u32, f64)>);

impl Ascent {
    fn new(heights: &[f64]) -> Self {
        // Heights that agree in single precision are tied, and go by their place in the list.
        let key = |(at, height): (usize, &f64)| {
            u64::from(((height + 1.0) as f32).to_bits()) << 32 | at as u64
        };
        let mut keys: Vec<u64> = heights.iter().enumerate().map(key).collect();
        keys.sort_unstable();
        let mut reached = 0.0;
        let step = |key: u64| {
            let height = heights[key as u32 as usize];
            (key as u32, (height - std::mem::replace(&mut reached, height)).max(0.0))
        };
        Self(keys.into_iter().map(step).collect())
    }

    /// The least deviance of the columns as random walks along the warping plus noise, by Kalman's
    /// filter. Each lane has a variance of the noise, which is multiplied by that in `uneven`.
    fn deviance(&self, layers: &DMatrix<f64>, uneven: &DMatrix<f64>) -> f64 {
        let sizes: Lanes = std::array::from_fn(|lane| 0.25_f64.powi(lane as i32));
        let (mut squares, mut logs) = ([0.0; LANES], [0.0; LANES]);
        for (values, uneven) in columns(layers).zip(columns(uneven)) {
            let noises_at = |at: u32| sizes.map(|size| size * uneven[at as usize]);
            let first = self.0[0].0;
            let (mut levels, mut variances) = ([values[first as usize]; LANES], noises_at(first));
            // A product of this many variances cannot underflow, and saves logarithms.
            for steps in self.0[1..].chunks(32) {
                let mut product = [1.0; LANES];
                for &(at, step) in steps {
                    let noises = noises_at(at);
                    for lane in 0..LANES {
                        let (error, prior) =
                            (values[at as usize] - levels[lane], variances[lane] + step);
                        let precision = 1.0 / (prior + noises[lane]);
                        squares[lane] += error * error * precision;
                        product[lane] *= precision;
                        levels[lane] += prior * precision * error;
                        variances[lane] = prior * precision * noises[lane];
                    }
                }
                logs = std::array::from_fn(|lane| logs[lane] - product[lane].ln());
            }
        }
        let count = (layers.len() - layers.ncols()) as f64;
        (0..LANES).map(|lane| logs[lane] + count * squares[lane].ln()).fold(f64::MAX, f64::min)
    }

    /// The largest squared z value of the correlation of each value with the sum of the 1, 2, 4, 8
    /// or 16 before it.
    fn correlation(&self, layers: &DMatrix<f64>) -> f64 {
        let at_reach = |reach: usize| {
            let (mut sum, mut squares) = (0.0, 0.0);
            for values in columns(layers) {
                let (value, mut recent) = (|step: usize| values[self.0[step].0 as usize], 0.0);
                for step in 0..self.0.len() {
                    sum += value(step) * recent;
                    squares += (value(step) * recent).powi(2);
                    recent += value(step) - if step >= reach { value(step - reach) } else { 0.0 };
                }
            }
            sum * sum.abs() / squares
        };
        (0..5).map(|power| at_reach(1 << power)).fold(0.0, f64::max)
    }
}

#[derive(Debug)]
pub struct Warpings {
    /// The places that the search looks at, and their locations.
    places: Vec<usize>,
    points: Points,
    /// Warpings whose sums of squared distances are orthonormal over those places.
    axes: Vec<Warping>,
    /// Directions all over a hemisphere.
    starts: Vec<(Vector3<f64>, Ascent)>,
}

impl Warpings {
    /// The first of `places` lie far apart. As anchors, they make the search the same however the
    /// map is turned.
    pub fn new(all: &Points, places: &[usize]) -> Self {
        let (points, n) = (all.subset(places), places.len());
        let from = |anchor: usize| (0..n).map(|i| points.chord(i, anchor).powi(2)).collect();
        let squares = [vec![1.0; n]].into_iter().chain((0..n.min(8)).map(from));
        let basis = Basis::new(&from_columns(n, squares));
        let axis =
            |weights: &[f64]| {
                let anchors = basis.kept.iter().zip(weights).skip(1);
                Warping::sum(anchors.map(|(j, &w)| {
                    (w, Warping { weight: 1.0, centre: points.place(j - 1).into() })
                }))
            };
        let axes = columns(&basis.r_inverse()).skip(1).take(3).map(axis).collect();
        let mut warpings = Self { places: places.to_vec(), points, axes, starts: Vec::new() };
        let spiral = |k: usize| {
            let (up, angle) =
                ((k as f64 + 0.5) / STARTS as f64, k as f64 * PI * (3.0 - 5_f64.sqrt()));
            let radius = (1.0 - up * up).sqrt();
            let direction = Vector3::new(up, radius * angle.cos(), radius * angle.sin());
            (direction, warpings.ascent(&direction))
        };
        warpings.starts = (0..STARTS).map(spiral).collect();
        warpings
    }

    fn warping(&self, direction: &Vector3<f64>) -> Warping {
        Warping::sum(direction.iter().copied().zip(self.axes.iter().copied()))
    }

    fn ascent(&self, direction: &Vector3<f64>) -> Ascent {
        Ascent::new(&self.warping(direction).heights(&self.points))
    }

    /// The warping along which the `errors` are likeliest, and how clearly the `whitened` ones are
    /// still correlated along it. Each has a column for each map, whose relative `noises` may be given.
    pub fn search(
        &self,
        errors: &DMatrix<f64>,
        whitened: &DMatrix<f64>,
        noises: &[Vec<f64>],
    ) -> (Warping, f64) {
        let errors = errors.select_rows(&self.places);
        let uneven = DMatrix::from_fn(errors.nrows(), errors.ncols(), |i, j| {
            noises.get(j).map_or(1.0, |noise| noise[self.places[i]].clamp(0.01, 1e4))
        });
        // A gain within rounding must not move the search.
        let better = |a: (Vector3<f64>, f64), b: (_, f64)| if b.1 < a.1 - 1e-6 { b } else { a };
        let starts = self
            .starts
            .iter()
            .map(|(direction, ascent)| (*direction, ascent.deviance(&errors, &uneven)));
        let mut best = starts.fold((Vector3::x(), f64::MAX), better);
        for halving in 1..=HALVINGS {
            let (step, from) = ((TAU / STARTS as f64).sqrt() / 2_f64.powi(halving), best.0);
            let across = from.cross(&Vector3::ith(from.iamin(), 1.0)).normalize();
            let around = (0..6).map(|k| {
                let (sine, cosine) = (f64::from(k) * TAU / 6.0).sin_cos();
                let direction =
                    (from + (across * cosine + from.cross(&across) * sine) * step).normalize();
                (direction, self.ascent(&direction).deviance(&errors, &uneven))
            });
            best = around.fold(best, better);
        }
        (
            self.warping(&best.0),
            self.ascent(&best.0).correlation(&whitened.select_rows(&self.places)),
        )
    }
}

/// The combination of the `regressors` that lies most along the `waves`, if one stands out.
pub fn smoothest(regressors: &DMatrix<f64>, waves: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let basis = Basis::new(&regressors.clone().insert_column(0, 1.0)).q.remove_column(0);
    if basis.is_empty() {
        return None;
    }
    let along = cross(&basis, waves);
    let pairs = cross(&along, &along).symmetric_eigen();
    let (first, most) = pairs.eigenvalues.argmax();
    // The choice among equals would depend on the order of the rows.
    let equals = pairs.eigenvalues.iter().filter(|&&value| value >= 0.999 * most).count();
    (equals == 1).then(|| basis * (along * pairs.eigenvectors.columns(first, 1)) / most.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::fixtures::noise;
    use crate::linalg::dot;
    use crate::studies::fields::standardised;

    #[test]
    fn the_search_finds_an_axis_or_a_pole_on_the_plane_and_on_the_sphere() {
        for (scale, spherical) in [(1.0, false), (0.01, true), (20.0, true)] {
            let coords = noise(300, 2, 1) * scale;
            let points = Points::new(&coords, spherical, &Runtime::default()).unwrap();
            let warpings = Warpings::new(&points, &Vec::from_iter(0..300));
            let rings = (0..300).map(|i| points.distance(i, 40)).collect();
            for truth in [rings, points.along([0.6, 0.8, 0.0])].map(standardised) {
                let waves = DMatrix::from_fn(300, 1, |i, _| (2.0 * truth[i]).sin() + truth[i]);
                let errors = waves + noise(300, 1, 2) * 0.05;
                let (warping, z) = warpings.search(&errors, &errors, &[]);
                let found = standardised(warping.heights(&points));
                assert!(dot(&found, &truth).abs() / 299.0 > 0.97 && z > 20.0);
            }
        }
    }
}
