//! What unrelated variables may have in common: an axis, a pole, borders, or wrong locations.

use crate::geometry::{Neighbours, Place, Points};
use crate::linalg::dot;
use crate::simulation::Innovations;
use crate::streams::{Stream, normal};
use rand::RngExt;
use rand::seq::index::sample;
use std::f64::consts::TAU;

const COUNTRIES: usize = 15;
/// The error of a location along each axis, over the distance to the nearest place.
const MISPLACEMENT: f64 = 0.3;
/// A smooth field sums this many random waves, whose typical frequency over the map is that.
const WAVES: usize = 300;
const FREQUENCY: f64 = 3.0;

#[derive(Debug)]
pub enum Geography {
    /// The position of each place on a line, along which variables are random walks.
    Line(Vec<f64>),
    /// The country of each place, on which variables are constant.
    Countries(Vec<usize>),
    /// Where each place really is. Variables are smooth there.
    TruePlaces(Vec<Place>),
}

impl Geography {
    pub fn latitude(points: &Points) -> Self {
        Self::Line(points.along([0.0, 1.0, 0.0]))
    }

    pub fn rings(points: &Points, stream: &mut Stream) -> Self {
        let pole = stream.random_range(0..points.len());
        Self::Line((0..points.len()).map(|i| points.distance(i, pole)).collect())
    }

    pub fn countries(points: &Points, stream: &mut Stream) -> Self {
        let seats = sample(stream, points.len(), COUNTRIES.min(points.len())).into_vec();
        let nearest = |i: usize| {
            let reach = seats.iter().map(|&seat| points.chord(i, seat)).enumerate();
            reach.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |seat| seat.0)
        };
        Self::Countries((0..points.len()).map(nearest).collect())
    }

    pub fn true_places(points: &Points, stream: &mut Stream) -> Self {
        let neighbours = Neighbours::new(points, points.len());
        let moved = |i: usize| {
            let gap =
                neighbours.nearest(i, 2).iter().map(|&j| points.chord(i, j)).fold(0.0, f64::max);
            points.moved(i, [(); 3].map(|()| MISPLACEMENT * gap * normal(stream)))
        };
        Self::TruePlaces((0..points.len()).map(moved).collect())
    }

    pub fn field(&self, stream: &mut Stream, innovations: Innovations) -> Vec<f64> {
        match self {
            Self::Line(positions) => {
                let mut order = Vec::from_iter(0..positions.len());
                order.sort_by(|&a, &b| positions[a].total_cmp(&positions[b]));
                let mut walk = vec![0.0; order.len()];
                for (pair, step) in order.windows(2).zip(innovations.draw(stream, order.len())) {
                    let gap = positions[pair[1]] - positions[pair[0]];
                    walk[pair[1]] = walk[pair[0]] + gap.sqrt() * step;
                }
                walk
            }
            Self::Countries(countries) => {
                let levels = innovations.draw(stream, COUNTRIES);
                countries.iter().map(|&country| levels[country]).collect()
            }
            Self::TruePlaces(places) => {
                let mut field = vec![0.0; places.len()];
                for height in innovations.draw(stream, WAVES) {
                    // Frequencies from a t distribution with 4 degrees of freedom give a Matérn
                    // field of smoothness 2.
                    let spread = ((0..4).map(|_| normal(stream).powi(2)).sum::<f64>() / 4.0).sqrt();
                    let wave = [(); 3].map(|()| FREQUENCY * normal(stream) / spread);
                    let phase = stream.random_range(0.0..TAU);
                    for (value, place) in field.iter_mut().zip(places) {
                        *value += height * (dot(&wave, place) + phase).cos();
                    }
                }
                field
            }
        }
    }
}
