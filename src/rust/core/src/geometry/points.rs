//! Locations and their distances, as shares of the largest one.

use crate::linalg::vectorised;
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rayon::prelude::*;

const EARTH_RADIUS: f64 = 6_371_000.009;
/// Locations closer than this share of the diameter are one location.
pub const COINCIDENT: f64 = 2e-10;

#[derive(Debug, Clone)]
pub struct Points {
    /// Cartesian coordinates, scaled so that the longest chord is 1.
    axes: [Vec<f64>; 3],
    /// On a sphere, half the longest chord in Earth radii.
    half_chord: Option<f64>,
    /// The largest distance, in the units of the coordinates, or in metres on the Earth.
    pub diameter: f64,
}

impl Points {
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
        let places: Vec<[f64; 3]> = (0..coords.nrows()).map(place).collect();
        let axes = [0, 1, 2].map(|axis| {
            let mean = places.iter().map(|p| p[axis]).sum::<f64>() / places.len() as f64;
            places.iter().map(|p| p[axis] - mean).collect()
        });
        let mut points = Self { axes, half_chord: None, diameter: 0.0 };
        let chord = points.longest_chord(runtime)?;
        if chord <= if spherical { 1e-14 } else { 0.0 } {
            return Err(Error::new(
                "bad_coords",
                "All `coords` are the same location, so there are no distances.",
            ));
        }
        points.axes.iter_mut().flatten().for_each(|value| *value /= chord);
        points.half_chord = spherical.then_some((chord / 2.0).min(1.0));
        points.diameter = points.half_chord.map_or(chord, |half| 2.0 * EARTH_RADIUS * half.asin());
        Ok(points)
    }

    /// No pair can be further apart than the sum of its distances from the centre.
    fn longest_chord(&self, runtime: &Runtime) -> Result<f64> {
        let mut by_radius: Vec<(f64, usize)> = (0..self.len())
            .map(|i| (self.place(i).iter().map(|x| x * x).sum::<f64>().sqrt(), i))
            .collect();
        by_radius.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut longest: f64 = 0.0;
        for (rank, &(radius, i)) in by_radius.iter().enumerate() {
            runtime.check()?;
            let reach = longest - radius;
            for &(_, j) in by_radius[..rank].iter().take_while(|other| other.0 > reach) {
                longest = longest.max(self.chord(i, j));
            }
        }
        Ok(longest)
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
        Self { axes, half_chord: self.half_chord, diameter: self.diameter }
    }

    pub(super) fn place(&self, i: usize) -> [f64; 3] {
        self.axes.each_ref().map(|axis| axis[i])
    }

    /// The position of each point along a direction in space.
    pub fn along(&self, direction: [f64; 3]) -> Vec<f64> {
        (0..self.len()).map(|i| crate::linalg::dot(&self.place(i), &direction)).collect()
    }

    pub(super) fn is_spherical(&self) -> bool {
        self.half_chord.is_some()
    }

    /// Whether distance is a smooth function of the chord, which fails towards the antipode.
    pub(super) fn is_gently_curved(&self) -> bool {
        self.half_chord.is_none_or(|half| half < 0.6)
    }

    pub fn chord(&self, i: usize, j: usize) -> f64 {
        self.axes.iter().map(|axis| (axis[i] - axis[j]).powi(2)).sum::<f64>().sqrt()
    }

    /// The distance over the surface for each chord.
    pub fn straighten(&self, chords: &mut [f64]) {
        if let Some(half) = self.half_chord {
            let whole = half.asin();
            chords.iter_mut().for_each(|chord| *chord = (*chord * half).min(1.0).asin() / whole);
        }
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
    pub(super) fn fill_chords(&self, place: [f64; 3], first: usize, chords: &mut [f64]) {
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
            column.iter_mut().for_each(|value| *value = kernel(*value));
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
