//! The arguments that several families of entries share.
//!
//! `weights` and `place` are also R's own working objects, and saved results hold them, so they
//! alone may carry any number of fields that the core does not read.

use crate::declare::arguments;
use crate::read::Matrix;
use nalgebra::DMatrix;
use spatialroots_core::engine::{Map, SMALL_MAP};
use spatialroots_core::estimators::lag_model::Response;
use spatialroots_core::geometry::Points;
use spatialroots_core::linalg::Basis;
use spatialroots_core::root_tests::wald::Group;
use spatialroots_core::weights::Weights;
use spatialroots_core::{Error, Result, Runtime};

arguments! {
    /// Weights in the package's internal form: links counted from 1, and sorted by row.
    pub struct Links<'a> {
        n: usize,
        from: &'a [i32],
        to: &'a [i32],
        weight: &'a [f64],
        small_limit: Option<f64>,
        @ignoring [..],
    }

    pub struct Place<'a> {
        coords: Matrix<'a>,
        longlat: bool,
        exact_limit: Option<f64>,
        @ignoring [..],
    }

    /// Regressors, and one or more responses.
    pub struct Regressions<'a> {
        x: Matrix<'a>,
        y: Matrix<'a>,
    }

    pub struct LagModel<'a> {
        weights: Links<'a>,
        x: Matrix<'a>,
        y: &'a [f64],
        offset: Option<&'a [f64]>,
    }

    /// All that an entry on the weights alone takes.
    pub struct OnlyWeights<'a> {
        weights: Links<'a>,
    }
}

impl Links<'_> {
    pub fn matrix(&self, runtime: &Runtime) -> Result<Weights> {
        let Self { n, from, to, weight, .. } = *self;
        runtime.reserve(16.0 * n as f64 + 10.0 * weight.len() as f64, "holding the weights")?;
        if !from.is_sorted() {
            return Err(Error::new("bad_weights", "Invalid weights: the links are out of order."));
        }
        let mut starts = vec![0; n + 1];
        for unit in 1..=n {
            let rest = from[starts[unit - 1]..].iter();
            starts[unit] = starts[unit - 1] + rest.take_while(|&&row| row as usize == unit).count();
        }
        let columns = to.iter().map(|&unit| (unit as u32).wrapping_sub(1)).collect();
        Weights::new(starts, columns, weight.to_vec())
    }

    pub fn map(&self, runtime: &Runtime) -> Result<Map> {
        let small_limit = self.small_limit.map_or(SMALL_MAP, |limit| limit as usize);
        Ok(Map::with_small_limit(self.matrix(runtime)?, small_limit, runtime))
    }

    /// The map, a copy of `x` and its basis, prepared side by side.
    pub fn map_with_regressors(
        &self,
        x: Matrix,
        runtime: &Runtime,
    ) -> Result<(Map, DMatrix<f64>, Basis)> {
        let regressors = || {
            let x = x.copy();
            (Basis::new(&x), x)
        };
        let (map, (basis, x)) = rayon::join(|| self.map(runtime), regressors);
        Ok((map?, x, basis))
    }
}

impl Place<'_> {
    pub fn points(&self, runtime: &Runtime) -> Result<Points> {
        Points::new(&self.coords.copy(), self.longlat, runtime)
    }

    /// The most locations that get the exact route, if the user has not chosen another number.
    pub fn limit_or(&self, default: usize) -> usize {
        self.exact_limit.map_or(default, |limit| limit as usize)
    }
}

impl LagModel<'_> {
    /// The map, the regressors as given, their basis, and the response with its lag.
    pub fn prepare(&self, runtime: &Runtime) -> Result<(Map, DMatrix<f64>, Basis, Response)> {
        let (map, x, basis) = self.weights.map_with_regressors(self.x, runtime)?;
        let y = Response::new(&map.weights, self.y, self.offset);
        Ok((map, x, basis, y))
    }
}

pub fn prepare_groups<'a>(groups: &[Regressions<'a>]) -> Vec<Group<'a>> {
    let prepare = |group: &Regressions<'a>| Group {
        x: group.x.basis(),
        responses: group.y.columns().collect(),
    };
    groups.iter().map(prepare).collect()
}
