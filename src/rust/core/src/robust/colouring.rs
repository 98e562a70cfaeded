//! The inverse of a whitening, and copies of a variable with the signs of its innovations flipped.

use super::Filter;
use crate::linalg::{Groups, LANES, Lanes, add_scaled, lane_axpy, splat};
use crate::simulation::Process;
use crate::{Error, Result};
use std::borrow::Cow;

#[derive(Debug)]
pub struct Colouring<'a> {
    filter: Filter<'a>,
    /// (I - rho W)^-1, for a filter on weights.
    process: Process<'a>,
}

impl<'a> Colouring<'a> {
    pub fn new(filter: Filter<'a>) -> Result<Self> {
        let process = match &filter {
            Filter::Weights(filter) => Process::new(filter.map(), filter.rho)?,
            Filter::Distances(_) => Process::WhiteNoise,
            Filter::Noisy(_) => {
                return Err(Error::new("unsupported", "A GLM has no placebo test."));
            }
        };
        Ok(Self { filter, process })
    }

    pub fn apply(&self, x: &mut [Lanes]) {
        match &self.filter {
            Filter::Distances(chosen) => chosen.filter.colour(x),
            Filter::Noisy(_) => unreachable!("`new` refuses it"),
            Filter::Weights(filter) => {
                self.process.apply(x);
                lane_axpy(x, [-filter.theta; LANES], &filter.map().weights.lag_lanes(x));
            }
        }
    }

    /// `x` with the signs of its innovations multiplied by `signs`. The level of a component has
    /// no innovations of its own, and takes one sign as a whole.
    fn flip(&self, x: &[f64], signs: &[Lanes]) -> Vec<Lanes> {
        let mut copies = splat(x);
        self.filter.apply(&mut copies, false);
        multiply_lanes(&mut copies, signs.iter().copied());
        self.apply(&mut copies);
        if let Filter::Weights(filter) = &self.filter {
            let (mut levels, mut rest) = (splat(x), splat(x));
            filter.remove_levels(&mut rest);
            lane_axpy(&mut levels, [-1.0; LANES], &rest);
            let components = filter.map().classes.component.iter();
            multiply_lanes(&mut levels, components.map(|&component| signs[component]));
            filter.remove_levels(&mut copies);
            lane_axpy(&mut copies, [1.0; LANES], &levels);
        }
        copies
    }
}

fn multiply_lanes(x: &mut [Lanes], factors: impl Iterator<Item = Lanes>) {
    for (row, factor) in x.iter_mut().zip(factors) {
        *row = std::array::from_fn(|lane| row[lane] * factor[lane]);
    }
}

/// A variable, split as its whitening splits it.
#[derive(Debug)]
pub struct Flipper<'a> {
    pub places: Cow<'a, Groups>,
    pub periods: Vec<Vec<usize>>,
    pub means: Vec<f64>,
    pub deviations: Vec<f64>,
    pub between: Option<Colouring<'a>>,
    pub within: Option<Colouring<'a>>,
}

impl Flipper<'_> {
    /// A copy in each lane. A place has the same sign in every period, which keeps its time path.
    pub fn copies(&self, signs: &[Lanes]) -> Vec<Lanes> {
        let labels = &self.places.labels;
        let mut copies = splat(&self.deviations);
        match &self.within {
            None => multiply_lanes(&mut copies, labels.iter().map(|&place| signs[place])),
            Some(colouring) => {
                for rows in &self.periods {
                    let mut layer = vec![0.0; self.places.count];
                    rows.iter().for_each(|&row| layer[labels[row]] = self.deviations[row]);
                    let layer = colouring.flip(&layer, signs);
                    rows.iter().for_each(|&row| copies[row] = layer[labels[row]]);
                }
            }
        }
        if let Some(colouring) = &self.between {
            let means = colouring.flip(&self.means, signs);
            copies.iter_mut().zip(labels).for_each(|(row, &at)| add_scaled(row, 1.0, &means[at]));
        }
        copies
    }
}
