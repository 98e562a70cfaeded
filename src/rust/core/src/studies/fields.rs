//! Ordinary ways in which a variable can vary over a map, each with variance about 1.

use super::geography::Geography;
use crate::distance::SIMULATION_LIMIT;
use crate::distance::levy::Levy;
use crate::engine::Map;
use crate::geometry::Points;
use crate::linalg::dense::{combine, from_columns, plus};
use crate::linalg::quadratic_forms::covariance_root;
use crate::linalg::{dot, lane, splat};
use crate::robust::basis::{ConditioningSets, Matern};
use crate::robust::covariance::Vecchia;
use crate::simulation::{Innovations, Process};
use crate::streams::{Stream, normal};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use rand::RngExt;

const REGIONS: usize = 12;
/// The standard deviation of a slope that varies, over its mean.
const SLOPE_SPREAD: f64 = 0.5;
/// Keeps the covariance of a smooth field positive definite in floating point.
const JITTER: f64 = 1e-9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Field {
    White,
    /// rho = 0.9.
    Autoregression,
    Root,
    NoisyRoot,
    Walk,
    NoisyWalk,
    Exponential,
    Matern,
    Regions,
    UnequalVariance,
    Trend,
    /// The distance to one place.
    Hub,
    /// The exponential of a noisy walk.
    Skewed,
    /// 1 where a walk is positive.
    Treated,
    /// 1 on one side of a straight line.
    Border,
    /// These have a `Geography` that all variables of a draw share, and all but one have noise.
    Latitude,
    ExactLatitude,
    Rings,
    Borders,
    Misplaced,
    /// Errors that are a walk, pure or noisy, beside a slope that follows another walk.
    Varying,
    NoisyVarying,
}

#[derive(Debug)]
enum Source<'a> {
    Process(Process<'a>),
    Levy(&'a Levy),
    Dense(DMatrix<f64>),
    Sparse(Vecchia),
    Regions,
    Trend,
    Hub,
    Shared,
}

#[derive(Debug)]
pub struct Sampler<'a> {
    field: Field,
    source: Source<'a>,
    points: Option<&'a Points>,
    n: usize,
}

/// The locations, with what is prepared on them anyway.
#[derive(Debug, Clone, Copy)]
pub struct Located<'a> {
    pub points: &'a Points,
    pub levy: &'a Levy,
}

fn lacking(what: &str) -> Error {
    Error::new("bad_argument", format!("One of the `fields` needs {what}."))
}

pub fn standardised(mut x: Vec<f64>) -> Vec<f64> {
    let mean = x.iter().sum::<f64>() / x.len() as f64;
    x.iter_mut().for_each(|value| *value -= mean);
    let spread = (dot(&x, &x) / (x.len() - 1) as f64).sqrt();
    x.into_iter().map(|value| value / spread).collect()
}

/// The share of the values below each.
fn ranks(x: &[f64]) -> Vec<f64> {
    let mut sorted = x.to_vec();
    sorted.sort_by(f64::total_cmp);
    x.iter().map(|v| sorted.partition_point(|other| other < v) as f64 / x.len() as f64).collect()
}

impl<'a> Sampler<'a> {
    pub fn new(
        field: Field,
        map: Option<&'a Map>,
        located: Option<Located<'a>>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let n = map.map_or_else(|| located.map_or(0, |located| located.points.len()), Map::n);
        let process = |rho| Process::new(map.ok_or_else(|| lacking("`listw`"))?, rho);
        let place = || located.ok_or_else(|| lacking("`coords`"));
        let matern = |smoothness: f64| -> Result<Source> {
            let (kernel, Located { points, .. }) = (Matern { smoothness, range: 0.1 }, place()?);
            if n > SIMULATION_LIMIT {
                let sets = ConditioningSets::new(points, runtime)?;
                return Ok(Source::Sparse(sets.filter(kernel, JITTER, runtime)?));
            }
            runtime.reserve((3 * n * n) as f64, "the covariance of a field")?;
            let entry = |i, j| kernel.correlation(points.chord(i, j)) + f64::from(i == j) * JITTER;
            Ok(Source::Dense(covariance_root(&DMatrix::from_fn(n, n, entry))?))
        };
        let source = match field {
            Field::White => Source::Process(Process::WhiteNoise),
            Field::Autoregression => Source::Process(process(0.9)?),
            Field::Root | Field::NoisyRoot => Source::Process(process(1.0)?),
            Field::Walk
            | Field::NoisyWalk
            | Field::Varying
            | Field::NoisyVarying
            | Field::Skewed
            | Field::Treated => Source::Levy(place()?.levy),
            Field::Exponential | Field::UnequalVariance => matern(0.5)?,
            Field::Matern => matern(1.5)?,
            Field::Regions => place().map(|_| Source::Regions)?,
            Field::Trend | Field::Border => place().map(|_| Source::Trend)?,
            Field::Hub => place().map(|_| Source::Hub)?,
            Field::Latitude
            | Field::ExactLatitude
            | Field::Rings
            | Field::Borders
            | Field::Misplaced => place().map(|_| Source::Shared)?,
        };
        Ok(Self { field, source, points: located.map(|located| located.points), n })
    }

    /// What the variables of one draw share, if anything.
    pub fn geography(&self, stream: &mut Stream) -> Option<Geography> {
        let points = self.points?;
        match self.field {
            Field::Latitude | Field::ExactLatitude => Some(Geography::latitude(points)),
            Field::Rings => Some(Geography::rings(points, stream)),
            Field::Borders => Some(Geography::countries(points, stream)),
            Field::Misplaced => Some(Geography::true_places(points, stream)),
            _ => None,
        }
    }

    fn signal(
        &self,
        geography: Option<&Geography>,
        stream: &mut Stream,
        innovations: Innovations,
    ) -> Vec<f64> {
        let n = self.n;
        let distance = |i: usize, j: usize| self.points.map_or(0.0, |points| points.distance(i, j));
        match &self.source {
            Source::Process(process) => process.applied(innovations.draw(stream, n)),
            Source::Levy(levy) => {
                levy.colour(&from_columns(n, [innovations.draw(stream, n)])).data.into()
            }
            Source::Dense(root) => combine(root, &innovations.draw(stream, n)),
            Source::Sparse(filter) => {
                let mut field = splat(&innovations.draw(stream, n));
                filter.colour(&mut field);
                lane(&field, 0)
            }
            Source::Regions => {
                let seats: [(usize, f64); REGIONS] =
                    std::array::from_fn(|_| (stream.random_range(0..n), normal(stream)));
                let nearest = |i: usize| {
                    let reach = seats.iter().map(|&(seat, level)| (distance(i, seat), level));
                    reach.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |seat| seat.1)
                };
                (0..n).map(nearest).collect()
            }
            Source::Trend => self.along([(); 3].map(|()| normal(stream))),
            Source::Hub => {
                let hub = stream.random_range(0..n);
                (0..n).map(|i| distance(i, hub)).collect()
            }
            Source::Shared => {
                geography.map_or_else(Vec::new, |shared| shared.field(stream, innovations))
            }
        }
    }

    /// The slope at each place over its mean, where these are the errors.
    pub fn relative_slopes(&self, stream: &mut Stream, innovations: Innovations) -> Vec<f64> {
        let ones = vec![1.0; self.n];
        if !matches!(self.field, Field::Varying | Field::NoisyVarying) {
            return ones;
        }
        plus(&ones, SLOPE_SPREAD, &standardised(self.signal(None, stream, innovations)))
    }

    fn along(&self, direction: [f64; 3]) -> Vec<f64> {
        self.points.map_or_else(Vec::new, |points| points.along(direction))
    }

    pub fn draw(
        &self,
        geography: Option<&Geography>,
        stream: &mut Stream,
        innovations: Innovations,
    ) -> Vec<f64> {
        let mut x = standardised(self.signal(geography, stream, innovations));
        let share: f64 = match self.field {
            // Noise with 0.3 times the standard deviation of the field.
            Field::Latitude | Field::Rings | Field::Borders => 1.0 / 1.09,
            Field::Hub => 0.9,
            Field::NoisyRoot => 0.8,
            Field::NoisyWalk | Field::NoisyVarying | Field::UnequalVariance | Field::Skewed => 0.7,
            Field::Regions => 0.6,
            Field::Trend => 0.5,
            _ => 1.0,
        };
        if share < 1.0 {
            for (value, noise) in x.iter_mut().zip(innovations.draw(stream, self.n)) {
                *value = share.sqrt() * *value + (1.0 - share).sqrt() * noise;
            }
        }
        match self.field {
            Field::UnequalVariance => {
                let shares = ranks(&self.along([1.0, 0.0, 0.0]));
                x.iter().zip(shares).map(|(value, share)| value * (2.0 * share).exp()).collect()
            }
            Field::Skewed => x.into_iter().map(f64::exp).collect(),
            Field::Treated => x.into_iter().map(|value| f64::from(value > 0.0)).collect(),
            Field::Border => {
                let border = stream.random_range(0.25..0.75);
                ranks(&x).into_iter().map(|share| f64::from(share >= border)).collect()
            }
            _ => x,
        }
    }
}
