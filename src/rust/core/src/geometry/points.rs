//! Locations and their distances, as shares of the largest one.

use super::Place;
use super::diameter::longest_chord;
use crate::cache::Key;
use crate::linalg::dense::map_in_place;
use crate::linalg::vectorised;
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::f64::consts::FRAC_PI_2;

const EARTH_RADIUS: f64 = 6_371_000.009;
/// Locations closer than this share of the diameter are one location.
pub const COINCIDENT: f64 = 2e-10;

/// The Earth, on the scale of the points.
#[derive(Debug, Clone, Copy)]
pub struct Sphere {
    pub centre: Place,
    pub radius: f64,
}

impl Sphere {
    pub fn outward(&self, place: Place) -> Place {
        std::array::from_fn(|axis| place[axis] - self.centre[axis])
    }
}

/// The series of asin(x) / x in x², which is exact to rounding below `SERIES_LIMIT`.
const ARCSINE: [f64; 13] = {
    let (mut terms, mut k) = ([1.0; 13], 1);
    while k < terms.len() {
        let odd = (2 * k - 1) as f64;
        terms[k] = terms[k - 1] * odd * odd / ((odd + 1.0) * (odd + 2.0));
        k += 1;
    }
    terms
};
const SERIES_LIMIT: f64 = 0.25;

#[derive(Debug, Clone)]
pub struct Points {
    /// Cartesian coordinates, scaled so that the longest chord is 1.
    axes: [Vec<f64>; 3],
    /// On a sphere, half the longest chord in Earth radii.
    half_chord: Option<f64>,
    sphere: Option<Sphere>,
    /// The largest distance, in the units of the coordinates, or in metres on the Earth.
    pub diameter: f64,
}

impl Points {
    /// For what depends on exactly these locations.
    pub fn key(&self, name: &str) -> Key {
        let key = Key::new(name).with(self.half_chord.as_slice());
        self.axes.iter().fold(key, |key, axis| key.with(axis))
    }

    /// `coords` has x or longitude first. Degrees are assumed when `spherical`.
    pub fn new(coords: &DMatrix<f64>, spherical: bool, runtime: &Runtime) -> Result<Self> {
        let place = |i: usize| {
            let (x, y) = (coords[(i, 0)], coords[(i, 1)]);
            let (longitude, latitude) = (x.to_radians(), y.to_radians());
            if spherical {
                [latitude.cos() * longitude.cos(), latitude.cos() * longitude.sin(), latitude.sin()]
            } else {
                [x, y, 0.0]
            }
        };
        runtime.reserve(16.0 * coords.nrows() as f64, "holding the locations")?;
        let places: Vec<Place> = (0..coords.nrows()).map(place).collect();
        let chord = longest_chord(&places, spherical, runtime)?;
        if chord <= if spherical { 1e-14 } else { 0.0 } {
            return Err(Error::new(
                "bad_coords",
                "All `coords` are the same location, so there are no distances.",
            ));
        }
        let mean =
            [0, 1, 2].map(|k| places.iter().map(|p| p[k]).sum::<f64>() / places.len() as f64);
        let half_chord = spherical.then_some((chord / 2.0).min(1.0));
        Ok(Self {
            axes: [0, 1, 2].map(|k| places.iter().map(|p| (p[k] - mean[k]) / chord).collect()),
            half_chord,
            sphere: spherical
                .then(|| Sphere { centre: mean.map(|x| -x / chord), radius: 1.0 / chord }),
            diameter: half_chord.map_or(chord, |half| 2.0 * EARTH_RADIUS * half.asin()),
        })
    }

    pub fn len(&self) -> usize {
        self.axes[0].len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Some of the points, on the same scale.
    pub fn subset(&self, which: &[usize]) -> Self {
        let axes = self.axes.each_ref().map(|axis| which.iter().map(|&i| axis[i]).collect());
        Self { axes, ..*self }
    }

    #[inline]
    pub fn place(&self, i: usize) -> Place {
        [self.axes[0][i], self.axes[1][i], self.axes[2][i]]
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        (0..self.len()).map(|i| self.place(i))
    }

    pub(super) fn push(&mut self, place: Place) {
        self.axes.iter_mut().zip(place).for_each(|(axis, value)| axis.push(value));
    }

    pub(super) fn sphere(&self) -> Option<Sphere> {
        self.sphere
    }

    /// The place opposite, if the map reaches so far round a sphere that it could matter.
    pub fn antipode(&self, place: Place) -> Option<Place> {
        let ball = self.sphere.filter(|ball| ball.radius < 0.7)?;
        Some(std::array::from_fn(|axis| 2.0 * ball.centre[axis] - place[axis]))
    }

    /// The distance to the `antipode`.
    pub fn half_circle(&self) -> Option<f64> {
        self.antipode([0.0; 3]).and(self.half_chord).map(|half| FRAC_PI_2 / half.asin())
    }

    /// The same points with distances measured through the Earth. Short ones stay as they are.
    pub fn with_straight_distances(&self) -> Self {
        let scale = self.half_chord.map_or(1.0, |half| half / half.asin());
        let axes = self.axes.each_ref().map(|axis| axis.iter().map(|x| x * scale).collect());
        Self { axes, half_chord: None, sphere: None, diameter: self.diameter }
    }

    /// The position of each point along a direction that is given as east, north and up, at the
    /// middle of the map.
    pub fn along(&self, direction: [f64; 3]) -> Vec<f64> {
        let turned = self.sphere.map_or(direction, |sphere| {
            let ([x, y, z], [east, north, up]) = (sphere.outward([0.0; 3]), direction);
            let (longitude, latitude) = (y.atan2(x), z.atan2(x.hypot(y)));
            let outward = up * latitude.cos() - north * latitude.sin();
            [
                outward * longitude.cos() - east * longitude.sin(),
                outward * longitude.sin() + east * longitude.cos(),
                up * latitude.sin() + north * latitude.cos(),
            ]
        });
        (0..self.len()).map(|i| crate::linalg::dot(&self.place(i), &turned)).collect()
    }

    /// Point `i` moved by the part of `shift` that lies along the surface.
    pub fn moved(&self, i: usize, shift: Place) -> Place {
        let place = self.place(i);
        let up = self.sphere.map_or([0.0, 0.0, 1.0], |sphere| sphere.outward(place));
        let lift = crate::linalg::dot(&shift, &up) / crate::linalg::dot(&up, &up);
        std::array::from_fn(|axis| place[axis] + shift[axis] - lift * up[axis])
    }

    /// In the coordinates of other orthonormal `axes`, without the last digits that those disturb.
    pub fn turned(&self, axes: [Place; 3]) -> Self {
        let grain = (1_u64 << 40) as f64;
        let along = |place: Place, axis: Place| {
            let product: f64 = place.iter().zip(axis).map(|(a, b)| a * b).sum();
            (product * grain).round() / grain + 0.0
        };
        let centre = |ball: Sphere| axes.map(|axis| along(ball.centre, axis));
        Self {
            axes: axes.map(|axis| self.places().map(|place| along(place, axis)).collect()),
            sphere: self.sphere.map(|ball| Sphere { centre: centre(ball), ..ball }),
            ..*self
        }
    }

    /// The map shrunk by `stretch`, with each point lifted off it by its height.
    pub fn stretched(&self, heights: &[f64], stretch: f64) -> Self {
        let shrunk = |direction| self.along(direction).into_iter().map(|x| x / stretch).collect();
        let mut axes: [Vec<f64>; 3] =
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(shrunk);
        let mean = heights.iter().sum::<f64>() / heights.len() as f64;
        axes[2].iter_mut().zip(heights).for_each(|(up, height)| *up += height - mean);
        Self { axes, half_chord: None, sphere: None, diameter: self.diameter }
    }

    pub(super) fn is_spherical(&self) -> bool {
        self.half_chord.is_some()
    }

    /// Whether distance is a smooth function of the chord, which fails towards the antipode.
    pub(super) fn is_gently_curved(&self) -> bool {
        self.half_chord.is_none_or(|half| half < 0.4)
    }

    pub fn chord(&self, i: usize, j: usize) -> f64 {
        self.axes.iter().map(|axis| (axis[i] - axis[j]).powi(2)).sum::<f64>().sqrt()
    }

    /// The distance over the surface for each chord.
    pub fn straighten(&self, chords: &mut [f64]) {
        let Some(half) = self.half_chord else { return };
        let whole = half.asin();
        if chords.iter().any(|chord| chord * half > SERIES_LIMIT) {
            chords.iter_mut().for_each(|chord| *chord = (*chord * half).min(1.0).asin() / whole);
            return;
        }
        vectorised(
            #[inline(always)]
            || {
                for chord in chords {
                    let square = (*chord * half).powi(2);
                    let series = ARCSINE.iter().rev().fold(0.0, |sum, term| sum * square + term);
                    *chord *= series * (half / whole);
                }
            },
        );
    }

    pub fn chord_of(&self, distance: f64) -> f64 {
        self.half_chord.map_or(distance, |half| (distance.min(1.0) * half.asin()).sin() / half)
    }

    pub fn distance(&self, i: usize, j: usize) -> f64 {
        let mut chord = [self.chord(i, j)];
        self.straighten(&mut chord);
        chord[0]
    }

    /// The chords from `place` to the points from `first` on, as many as fit in `chords`.
    pub fn fill_chords(&self, place: Place, first: usize, chords: &mut [f64]) {
        let [x, y, z] = self.axes.each_ref().map(|axis| &axis[first..]);
        vectorised(
            #[inline(always)]
            || {
                for (((chord, x), y), z) in chords.iter_mut().zip(x).zip(y).zip(z) {
                    *chord =
                        ((x - place[0]).powi(2) + (y - place[1]).powi(2) + (z - place[2]).powi(2))
                            .sqrt();
                }
            },
        );
    }

    /// `kernel` of the distance from each of these points (rows) to each of `others` (columns).
    pub fn kernel_matrix(&self, others: &Self, kernel: impl Fn(f64) -> f64 + Sync) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.len(), others.len());
        matrix.as_mut_slice().par_chunks_mut(self.len()).enumerate().for_each(|(j, column)| {
            self.fill_chords(others.place(j), 0, column);
            self.straighten(column);
            map_in_place(column, &kernel);
        });
        matrix
    }

    /// One point for each distinct location, sorted by place, and the location of every point.
    pub fn distinct(&self) -> (Vec<usize>, Vec<usize>) {
        let mut order: Vec<usize> = (0..self.len()).collect();
        let cell = |i: usize| self.place(i).map(|x| (x / COINCIDENT).round() as i64);
        order.sort_by_cached_key(|&i| cell(i));
        let (mut firsts, mut location): (Vec<usize>, _) = (Vec::new(), vec![0; self.len()]);
        for i in order {
            if firsts.last().is_none_or(|&first| self.chord(first, i) > COINCIDENT) {
                firsts.push(i);
            }
            location[i] = firsts.len() - 1;
        }
        (firsts, location)
    }
}
