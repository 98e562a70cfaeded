//! A unit root test on the longest waves of the map, where measurement noise hardly shows.
//! It is ours: Müller and Watson's idea, moved from distances to a weights matrix.

use crate::cache::Key;
use crate::engine::{LARGE_MAP, Map};
use crate::linalg::dense::{from_columns, join, symmetric_eigen, symmetric_eigenvalues};
use crate::linalg::quadratic_forms::RatioTest;
use crate::linalg::roots::solve_rising;
use crate::linalg::{Basis, by_lanes, cross, require_variation};
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

/// The 5% test may reject at most this often when the noise has the innovations' variance.
const NOISY_SIZE: f64 = 0.065;

/// The 5% test of one meaning of rho = 1 may reject at most this often under the other.
const LIMIT_SIZE: f64 = 0.06;

#[derive(Debug)]
pub struct LowFrequency {
    /// n x q, orthogonal to X and to the null space of I - W.
    waves: DMatrix<f64>,
    pub test: RatioTest,
    /// The covariances of the waves that the null hypothesis covers.
    pub nulls: Vec<DMatrix<f64>>,
    /// Those under the two meanings of rho = 1, and under the alternative.
    roots: [DMatrix<f64>; 2],
    stationary: DMatrix<f64>,
    /// The rho against which the test is best.
    pub alternative: f64,
    /// The power of the 5% test there: 0.5, less what a composite null costs.
    pub power: f64,
    /// The variance of measurement noise that the null had to take in.
    pub noise: f64,
    /// The directions projected out to make the two meanings of rho = 1 agree.
    pub projected: usize,
}

fn gram(x: &DMatrix<f64>) -> DMatrix<f64> {
    cross(x, x)
}

/// The covariance at `gap` of waves whose covariance at the root is `at_root`, if they spanned
/// eigenvectors of a symmetric W. It costs no factorisation.
fn as_if_eigenvectors(at_root: &DMatrix<f64>, gap: f64) -> Result<DMatrix<f64>> {
    let (values, turn) = symmetric_eigen(at_root)?;
    let variance = |j: usize, _| (gap + (1.0 - gap) / values[j].sqrt()).powi(-2);
    Ok(&turn * DMatrix::from_diagonal(&DVector::from_fn(values.len(), variance)) * turn.transpose())
}

/// The directions in which the limit of the process has variance that the pseudo-inverse lacks, as
/// far as these waves see them. They lie in the span of (I - W)^+ H.
fn disputed_directions(map: &Map, waves: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let space = map.unit_space()?;
    let pseudo = by_lanes(waves, |lanes| space.pseudo_inverse(lanes, true));
    let excess = by_lanes(waves, |lanes| space.group_inverse(lanes, true)) - &pseudo;
    let seen = Basis::with_floor(&excess, |j, _| 1e-6 * pseudo.column(j).norm());
    Ok(by_lanes(&seen.q, |lanes| space.group_inverse(lanes, false)))
}

impl LowFrequency {
    pub fn new(map: &Map, x: &Basis, count: usize) -> Result<Self> {
        Self::build(map, x, count, false)
    }

    /// The same, kept between calls. On a large map its waves and its alternative are rough, which
    /// leaves the size exact.
    pub fn quick(map: &Map, x: &Basis, count: usize) -> Result<Arc<Self>> {
        let key = |key: Key| key.with(x.q.as_slice()).with(&[count]);
        let compute = || Self::build(map, x, count, map.n() > LARGE_MAP);
        map.remember("low frequency", key, compute, |test| test.waves.len())
    }

    /// On asymmetric weights the two meanings of rho = 1 can differ so much that a test of both
    /// would have no power. The directions in which they differ then join the regressors.
    fn build(map: &Map, x: &Basis, count: usize, rough: bool) -> Result<Self> {
        let (mut test, mut limit_size) = Self::given(map, x, count, rough)?;
        let mut enlarged = x.clone();
        for _ in 0..4 {
            let spare = map.n() - map.classes.count().min(map.n()) > enlarged.rank() + 3 * count;
            if limit_size <= LIMIT_SIZE || !spare {
                break;
            }
            enlarged = Basis::new(&join(&enlarged.q, &disputed_directions(map, &test.waves)?));
            (test, limit_size) = Self::given(map, &enlarged, count, rough)?;
            test.projected = enlarged.rank() - x.rank();
        }
        Ok(test)
    }

    /// The test, and the size that it would have under the limit if it ignored that meaning.
    fn given(map: &Map, x: &Basis, count: usize, rough: bool) -> Result<(Self, f64)> {
        let waves = match if rough { map.broad_waves_beside(x, count)? } else { None } {
            Some(waves) => waves,
            None => map.longest_waves(x, count, if rough { 1e-2 } else { 1e-7 })?.vectors,
        };
        let q = waves.ncols();
        if q < 2 {
            return Err(Error::new(
                "too_few_rows",
                "There are too few rows: the regressors and the components of the map leave fewer than two waves.",
            ));
        }
        let space = map.unit_space()?;
        let pseudo = gram(&by_lanes(&waves, |lanes| space.pseudo_inverse(lanes, true)));
        let limit = gram(&by_lanes(&waves, |lanes| space.group_inverse(lanes, true)));
        let spread = symmetric_eigenvalues(&pseudo)?;
        if spread[q - 1] < (1.0 + 1e-6) * spread[0] {
            return Err(Error::new(
                "degenerate_weights",
                "The longest waves of this map are all equally long, as on many copies of one \
                 component, so they cannot show a unit root. Use a larger `q` or the Wald test.",
            ));
        }
        let stationary = |log_gap: f64| -> Result<DMatrix<f64>> {
            Ok(gram(&map.resolvent(-log_gap.exp_m1())?.solve_columns(&waves, true)))
        };
        let power_against =
            |alternative: &DMatrix<f64>| RatioTest::new(&pseudo, alternative)?.power(alternative);
        let start = -0.5 * spread[2 * q / 3].ln();
        let tried =
            |t: f64| if rough { as_if_eigenvectors(&pseudo, t.exp()) } else { stationary(t) };
        let log_gap =
            solve_rising(|t| Ok(power_against(&tried(t)?)? - 0.5), start, [-25.0, 0.0], 1e-4)?;
        let alternative = stationary(log_gap)?;
        let test = RatioTest::new(&pseudo, &alternative)?;
        let limit_size = test.power(&limit)?;
        let roots = [pseudo, limit];
        let (noise, nulls) = guard_against_noise(&test, roots.clone())?;
        let power = test.tail(test.critical(0.05, &nulls)?, &alternative)?;
        Ok((
            Self {
                waves,
                test,
                nulls,
                roots,
                stationary: alternative,
                alternative: -log_gap.exp_m1(),
                power,
                noise,
                projected: 0,
            },
            limit_size,
        ))
    }

    pub fn count(&self) -> usize {
        self.waves.ncols()
    }

    /// The statistic of a regression on several maps, and the test for those. Their greater power
    /// sees more of the noise, so the null takes in more. That test has no waves of its own.
    pub fn pooled(&self, y: &[f64], x: &DMatrix<f64>) -> Result<(f64, Self)> {
        let (statistic, test) = self.test.pooled(&self.waves, y, x)?;
        let (noise, nulls) = guard_against_noise(&test, self.roots.clone())?;
        let power = test.tail(test.critical(0.05, &nulls)?, &self.stationary)?;
        let waves = DMatrix::zeros(0, self.count());
        let (roots, stationary) = (self.roots.clone(), self.stationary.clone());
        Ok((statistic, Self { waves, test, nulls, roots, stationary, power, noise, ..*self }))
    }

    pub fn statistic(&self, y: &[f64]) -> Result<f64> {
        let z = cross(&self.waves, &from_columns(y.len(), [y]));
        require_variation(z.as_slice(), y, "regression on the longest waves")?;
        Ok(self.test.statistic(&DVector::from_column_slice(z.as_slice())))
    }

    /// The statistic and its exact p-value.
    pub fn apply(&self, y: &[f64]) -> Result<(f64, f64)> {
        let statistic = self.statistic(y)?;
        Ok((statistic, self.test.worst_tail(statistic, &self.nulls)?))
    }
}

/// On a small map even the longest waves are short enough for noise to show. The null then takes
/// in just enough noise to hold the size at `NOISY_SIZE`; on most maps it takes in none.
fn guard_against_noise(
    test: &RatioTest,
    roots: [DMatrix<f64>; 2],
) -> Result<(f64, Vec<DMatrix<f64>>)> {
    let q = roots[0].nrows();
    let noisy = |variance: f64| roots.clone().map(|root| root + DMatrix::identity(q, q) * variance);
    let threshold = test.critical(NOISY_SIZE, &noisy(1.0))?;
    let excess = |variance: f64| Ok(test.worst_tail(threshold, &noisy(variance))? - 0.05);
    let noise = solve_rising(excess, 0.0, [0.0, 1.0], 1e-9)?;
    let mut nulls = roots.to_vec();
    if noise > 0.0 {
        nulls.extend(noisy(noise));
    }
    Ok((noise, nulls))
}
