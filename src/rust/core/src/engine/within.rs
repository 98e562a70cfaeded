//! Lee and Yu's (2010) transformation of a static panel, which takes out the fixed effects and
//! leaves copies of one spatial model. Long vectors hold one period after another.
//!
//! Period effects go with the projection P off the constant. W maps a constant to a constant, so
//! PW = PWP, and the model keeps its form with one eigenvalue fewer. Islands would break that, so
//! they share a level of their own.

use super::{LogDet, Map, Resolvent, Traces};
use crate::linalg::dense::{axpy, from_columns, plus};
use crate::linalg::periods::unit_means;
use crate::linalg::{Basis, add_scaled, by_lanes, column, columns, dot, periods};
use crate::{Error, Result};
use nalgebra::DMatrix;
use rayon::prelude::*;

#[derive(Debug, Clone)]
pub struct Within<'a> {
    pub map: &'a Map,
    pub periods: usize,
    /// The orthonormal directions that each period loses; none without period effects.
    pub levels: DMatrix<f64>,
}

impl<'a> Within<'a> {
    pub fn new(map: &'a Map, periods: usize, two_ways: bool) -> Result<Self> {
        let linked = |unit: usize| !map.weights.span(unit).is_empty();
        let invariant = map.known_roots() > 0 && map.weights.links().all(|(_, to, _)| linked(to));
        if two_ways && !invariant {
            return Err(Error::new(
                "not_standardised",
                "Effects of periods need row-standardised weights in which no link leads to an \
                 island. Standardise them, or use `effects = \"individual\"` with the periods as \
                 a factor in the formula.",
            ));
        }
        let group = |kind: bool| Vec::from_iter((0..map.n()).map(|i| f64::from(linked(i) == kind)));
        let groups = [true, false].into_iter().filter(|_| two_ways).map(group);
        Ok(Self { map, periods, levels: Basis::new(&from_columns(map.n(), groups)).q })
    }

    /// The number of independent maps, if the innovations do not persist.
    pub fn copies(&self) -> f64 {
        (self.periods - 1) as f64
    }

    /// The dimensions left in each map.
    pub fn units(&self) -> f64 {
        (self.map.n() - self.levels.ncols()) as f64
    }

    /// The unit eigenvalues that each map loses.
    pub fn removed(&self) -> f64 {
        f64::from(self.levels.ncols() > 0)
    }

    /// Takes the levels out of one map in each lane.
    pub fn centre<const N: usize>(&self, x: &mut [[f64; N]]) {
        for level in columns(&self.levels) {
            let mut shared = [0.0; N];
            x.iter().zip(level).for_each(|(row, &own)| add_scaled(&mut shared, own, row));
            x.iter_mut().zip(level).for_each(|(row, &own)| add_scaled(row, -own, &shared));
        }
    }

    /// `operator` on each map, which is centred afterwards.
    pub fn each(&self, values: &[f64], operator: impl Fn(&[f64]) -> Vec<f64> + Sync) -> Vec<f64> {
        let (n, mut result) = (self.map.n(), vec![0.0; values.len()]);
        result.par_chunks_mut(n).zip(values.par_chunks(n)).for_each(|(target, own)| {
            target.copy_from_slice(&operator(own));
            self.centre::<1>(target.as_chunks_mut().0);
        });
        result
    }

    /// The deviations from the effects, in all periods.
    pub fn deviations(&self, values: &[f64]) -> Vec<f64> {
        let means = unit_means(values, self.map.n());
        self.each(values, |own| plus(own, -1.0, &means))
    }

    /// The same as one map fewer.
    pub fn contrasts(&self, values: &[f64]) -> Vec<f64> {
        self.each(&periods::contrasts(values, self.map.n()), <[f64]>::to_vec)
    }

    pub fn lag(&self, values: &[f64]) -> Vec<f64> {
        self.each(values, |own| self.map.weights.lag(own))
    }

    pub fn filter(&self, rho: f64, values: &[f64]) -> Vec<f64> {
        self.each(values, |own| self.map.weights.filter(rho, own))
    }

    /// W (I - rho W)^-1 on each map.
    pub fn expected_lag(&self, resolvent: &Resolvent, values: &[f64]) -> Vec<f64> {
        let maps = periods::maps(values, self.map.n());
        self.lag(by_lanes(&maps, |lanes| resolvent.solve_lanes(lanes, false)).as_slice())
    }

    /// The traces of PGP, and the information on the spatial coefficient in one map.
    pub fn traces(&self, log_det: &LogDet, rho: f64) -> Result<(Traces, f64)> {
        let (map, spectrum) = (self.map, log_det.spectrum);
        // The root's part, which is taken off below, would drown the rest in rounding any closer.
        let closest = 1e-4 * (map.n() as f64).powf(-2.0 / 3.0);
        let last_root = self.removed() > 0.0 && map.known_roots() == 1;
        let rho = if last_root { rho.min(spectrum.rho(closest)) } else { rho };
        let resolvent = map.parallel_resolvent(rho)?;
        let mut traces = Traces::clone(&*map.fitted_traces(log_det, rho, Some(&resolvent))?);
        if self.removed() > 0.0 {
            let (level, of_root) = (column(&self.levels, 0), spectrum.radius / spectrum.gap(rho));
            let back = resolvent.solve(&map.weights.lag_transposed(level), true);
            axpy(&mut traces.diagonal, -1.0, &crate::linalg::dense::times(level, &back));
            traces.plain -= of_root;
            traces.square -= of_root * of_root;
            traces.gram -= dot(&back, &back);
        }
        let information = traces.square + traces.gram - 2.0 * traces.plain.powi(2) / self.units();
        Ok((traces, information))
    }
}

/// The basis of `within`, which is `x` without its effects. What these absorb leaves only rounding.
pub fn surviving(x: &DMatrix<f64>, within: &DMatrix<f64>) -> Basis {
    let floor = |j: usize, length: f64| {
        (crate::linalg::ALIAS_TOLERANCE * length)
            .max(1e-11 * dot(column(x, j), column(x, j)).sqrt())
    };
    Basis::with_floor(within, floor)
}
