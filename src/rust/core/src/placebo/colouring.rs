//! The inverse of a whitening, and copies of a variable with the signs of its innovations flipped.

use crate::Result;
use crate::linalg::{Groups, LANES, Lanes, add_scaled, lane, lane_axpy, splat};
use crate::robust::basis::NEIGHBOURS;
use crate::robust::covariance::on_weights::OnWeights;
use crate::robust::covariance::{Covariance, Domain, Filter, Vecchia};
use crate::robust::gls::{Whitening, period_map};
use crate::simulation::Process;
use std::borrow::Cow;

#[derive(Debug)]
pub struct Colouring<'a> {
    filter: Filter<'a>,
    /// For a filter on weights: its family, and (I - rho W)^-1.
    linked: Option<(&'a OnWeights<'a>, Process<'a>)>,
}

impl<'a> Colouring<'a> {
    pub fn new(filter: Filter<'a>, domain: &'a Domain<'a>) -> Result<Self> {
        let linked = match (filter.covariance(), &domain.on_weights) {
            (Covariance::Arma { rho, .. }, Some(family)) => {
                Some((family, Process::new(family.map, rho)?))
            }
            _ => None,
        };
        Ok(Self { filter, linked })
    }

    pub fn apply(&self, x: &mut [Lanes]) {
        match self.filter.covariance() {
            Covariance::Matern { field, .. } => field.filter.colour(x),
            Covariance::Arma { theta, .. } => self.linked.iter().for_each(|(family, process)| {
                process.apply(x);
                lane_axpy(x, [-theta; LANES], &family.map.weights.lag_lanes(x));
            }),
        }
    }

    /// `x` with the signs of its innovations multiplied by `signs`. The level of a component has
    /// no innovations of its own, and takes one sign as a whole.
    fn flip(&self, x: &[f64], signs: &[Lanes]) -> Vec<Lanes> {
        let mut copies = splat(x);
        self.filter.apply(&mut copies, false);
        multiply_lanes(&mut copies, signs.iter().copied());
        self.apply(&mut copies);
        if let Some((family, _)) = &self.linked {
            let (mut levels, mut rest) = (splat(x), splat(x));
            family.remove_levels(&mut rest);
            lane_axpy(&mut levels, [-1.0; LANES], &rest);
            let components = family.map.classes.component.iter();
            multiply_lanes(&mut levels, components.map(|&component| signs[component]));
            family.remove_levels(&mut copies);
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
    places: Cow<'a, Groups>,
    periods: Vec<Vec<usize>>,
    means: Vec<f64>,
    deviations: Vec<f64>,
    between: Option<Colouring<'a>>,
    within: Option<Colouring<'a>>,
}

impl<'a> Flipper<'a> {
    pub fn new(whitening: Whitening<'a>, x: &[f64], domain: &'a Domain<'a>) -> Result<Self> {
        let mut deviations = splat(x);
        let means = lane(&whitening.split(&mut deviations), 0);
        let undo = |filter: Option<Filter<'a>>| filter.map(|it| Colouring::new(it, domain));
        Ok(Self {
            places: whitening.places,
            periods: whitening.periods,
            means,
            deviations: lane(&deviations, 0),
            between: undo(whitening.between.0).transpose()?,
            within: undo(whitening.within.0).transpose()?,
        })
    }

    /// A copy in each lane. A place has the same sign in every period, which keeps its time path.
    pub fn copies(&self, signs: &[Lanes]) -> Vec<Lanes> {
        let labels = &self.places.labels;
        let mut copies = splat(&self.deviations);
        multiply_lanes(&mut copies, labels.iter().map(|&place| signs[place]));
        if let Some(colouring) = &self.within {
            for rows in &self.periods {
                let means = period_map::<1>(self.deviations.as_chunks().0, rows, &self.places);
                let flipped = colouring.flip(means.as_flattened(), signs);
                for &row in rows {
                    add_scaled(&mut copies[row], -means[labels[row]][0], &signs[labels[row]]);
                    add_scaled(&mut copies[row], 1.0, &flipped[labels[row]]);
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

impl Vecchia {
    /// Turns white noise into the field, by drawing each place given the earlier ones.
    pub fn colour(&self, x: &mut [Lanes]) {
        let order = &self.sets.order;
        for (rank, row) in self.rows.iter().enumerate() {
            let mut rest = x[order[rank]];
            for (j, weight) in self.sets.members(rank).into_iter().zip(&row[..NEIGHBOURS]) {
                add_scaled(&mut rest, -weight, &x[order[j]]);
            }
            x[order[rank]] = rest.map(|value| value / row[NEIGHBOURS]);
        }
    }
}
