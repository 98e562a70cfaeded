//! Entries for spatially varying dependence.

use crate::declare::{arguments, choices, family};
use crate::inputs::{LagModel, Links, Place};
use crate::read::{Indices, Matrix, Seed, required};
use crate::value::{Value, record};
use spatialroots_core::engine::{LogDet, Map, Surface, TwoHops};
use spatialroots_core::estimators::{varying, zoom};
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::stability::{Nesting, Robustness};
use spatialroots_core::studies::varying::VaryingDesign;
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "stability_lm" => stability_lm,
        "stability_lr" => stability_lr,
        "varying" => fit,
        "zoom" => zoom,
        "solve_varying" => solve,
    }
    studies {
        "stability" => stability_study,
        "zoom" => zoom_study,
    }
}

arguments! {
    /// The bases of rho under the null and under the alternative.
    struct Bases<'a> {
        null: Matrix<'a>,
        basis: Matrix<'a>,
    }
}

impl Bases<'_> {
    fn nesting(&self) -> Result<Nesting> {
        Nesting::new(&self.null.copy(), &self.basis.copy())
    }
}

arguments! {
    struct StabilityLm<'a> {
        /// Allow for drift in beta, and in the variance?
        beta: bool,
        variance: bool,
        refit: bool,
        ..model: LagModel<'a>,
        ..bases: Bases<'a>,
    }
}

fn stability_lm(given: StabilityLm, runtime: &Runtime) -> Result<Value> {
    let (map, _, x, y) = given.model.prepare(runtime)?;
    let (nesting, hops) = (given.bases.nesting()?, TwoHops::new(&map)?);
    let kind = Robustness { beta: given.beta, variance: given.variance };
    let statistic = nesting.lm(&LogDet::new(&map)?, &hops, &y, &x, &[kind], given.refit)?;
    Ok(record! { statistic: statistic, df: nesting.freedom() })
}

arguments! {
    struct StabilityLr<'a> {
        nsim: usize,
        seed: Seed,
        ..model: LagModel<'a>,
        ..bases: Bases<'a>,
    }
}

fn stability_lr(given: StabilityLr, runtime: &Runtime) -> Result<Value> {
    let (map, _, x, y) = given.model.prepare(runtime)?;
    let (nesting, streams) = (given.bases.nesting()?, given.seed.streams("stability"));
    let (statistic, draws) = nesting.lr(&LogDet::new(&map)?, &y, &x, given.nsim, streams)?;
    Ok(record! { statistic: statistic, df: nesting.freedom(), draws: draws })
}

arguments! {
    struct Fit<'a> {
        basis: Matrix<'a>,
        ..model: LagModel<'a>,
    }
}

fn fit(given: Fit, runtime: &Runtime) -> Result<Value> {
    let (map, _, x, y) = given.model.prepare(runtime)?;
    let q = given.basis.basis();
    let estimate = varying::fit(&LogDet::new(&map)?, &y, &x, &q.q)?;
    let (inference, radius) = rayon::join(
        || varying::inference(&map, &estimate, &y, &x, &q),
        || estimate.surface.spectral_radius(),
    );
    let inference = inference?;
    Ok(record! {
        gamma: inference.gamma,
        covariance: inference.covariance,
        rho_se: inference.rho_errors,
        spectral_radius: radius?,
        rho: estimate.surface.rho,
        beta: estimate.beta,
        residuals: estimate.residuals,
        loglik: estimate.log_likelihood,
        converged: estimate.converged,
        kept: Value::indices(x.kept),
        basis_kept: Value::indices(q.kept),
    })
}

arguments! {
    struct Zoom<'a> {
        place: Place<'a>,
        size: usize,
        /// Breaks ties at a window's edge. None keeps all tied units.
        rank: Option<Indices>,
        /// Keep the links that leave a window?
        outside: bool,
        ..model: LagModel<'a>,
    }
}

/// Each matrix has a column per unit. `windows` counts its units, islands and repeated locations.
fn zoom(given: Zoom, runtime: &Runtime) -> Result<Value> {
    let LagModel { weights, x, y, offset } = given.model;
    let (weights, points) = (weights.matrix(runtime)?, given.place.points(runtime)?);
    let rank = given.rank.as_ref().map(|rank| rank.0.as_slice());
    let settings = zoom::Settings { size: given.size, rank, outside: given.outside };
    let (locals, kept) = zoom::fit(&weights, &points, y, offset, x.copy(), settings, runtime)?;
    let counts =
        |local: &zoom::Local| [local.units, local.islands, local.repeats].map(|n| n as f64);
    Ok(record! {
        estimates: from_columns(kept.len() + 2, locals.iter().map(|local| &local.estimates)),
        errors: from_columns(kept.len() + 2, locals.iter().map(|local| &local.errors)),
        windows: from_columns(3, locals.iter().map(counts)),
        kept: Value::indices(kept),
    })
}

arguments! {
    struct Solve<'a> {
        weights: Links<'a>,
        rho: &'a [f64],
        x: &'a [f64],
    }
}

/// (I - diag(rho) W)^-1 x.
fn solve(given: Solve, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let surface = Surface::require(&map, given.rho.to_vec())?;
    Ok(surface.solve(given.x.to_vec()).into())
}

arguments! {
    /// The parameters of each unit.
    struct Process<'a> {
        /// None draws rho afresh for each sample.
        truth: Option<&'a [f64]>,
        intercepts: &'a [f64],
        slopes: &'a [f64],
        sds: &'a [f64],
        uniform: bool,
    }
}

impl<'a> Process<'a> {
    fn design(&self, map: &'a Map) -> Result<VaryingDesign<'a>> {
        Ok(VaryingDesign {
            map,
            surface: self.truth.map(|rho| Surface::require(map, rho.to_vec())).transpose()?,
            intercept: self.intercepts,
            slope: self.slopes,
            sd: self.sds,
            uniform: self.uniform,
        })
    }
}

arguments! {
    struct StabilityCell<'a> {
        weights: Links<'a>,
        /// Quadratic, with its constant and linear columns first.
        basis: Matrix<'a>,
        robust: bool,
        /// On 1, 2, ... degrees of freedom.
        critical: &'a [f64],
        ..process: Process<'a>,
        @ignoring [
            level, place, regressor, surface,
            intercept_drift, slope_drift, variance_drift, rho_drift
        ],
    }
}

/// The paper's three tests, or with `robust` the six versions of the linear one.
fn stability_study(cell: StabilityCell, run: &Run) -> Result<Tally> {
    let (map, quadratic) = (cell.weights.map(run.runtime)?, cell.basis.copy());
    let leading = |count: usize| quadratic.columns(0, count).into_owned();
    let nest = |null: usize, larger: usize| Nesting::new(&leading(null), &leading(larger));
    let nestings = [nest(1, 3)?, nest(1, 6)?, nest(3, 6)?];
    let kinds = [(false, false), (false, true), (true, false), (true, true)]
        .map(|(beta, variance)| Robustness { beta, variance });
    let tests = if cell.robust {
        vec![(&nestings[0], &kinds[..], false), (&nestings[0], &kinds[2..], true)]
    } else {
        nestings.iter().map(|nesting| (nesting, &kinds[..1], false)).collect()
    };
    cell.process.design(&map)?.rejections(&tests, cell.critical, run)
}

choices! {
    enum Ties { "all" => All, "index" => ByIndex }
}

arguments! {
    struct ZoomCell<'a> {
        weights: Links<'a>,
        place: Place<'a>,
        size: usize,
        ties: Ties,
        outside: bool,
        ..process: Process<'a>,
        @ignoring [basis, surface],
    }
}

fn zoom_study(cell: ZoomCell, run: &Run) -> Result<Tally> {
    let (map, points) = (cell.weights.map(run.runtime)?, cell.place.points(run.runtime)?);
    let truth = required(cell.process.truth, "truth")?;
    cell.process.design(&map)?.zoom(
        &points,
        truth,
        cell.size,
        [cell.ties == Ties::All, cell.outside],
        run,
    )
}
