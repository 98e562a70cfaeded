//! The pieces from which R's generators are built, and the studies of spurious regression.

use crate::declare::{arguments, choices, family};
use crate::inputs::{Links, OnlyWeights};
use crate::read::{Matrix, Seed};
use crate::value::Value;
use spatialroots_core::linalg::by_lanes;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::root_tests::impulse;
use spatialroots_core::simulation::{Innovations, Process};
use spatialroots_core::studies::spurious::error_correction;
use spatialroots_core::studies::{Run, Tally, root_tests, spurious};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "innovations" => innovations,
        "autoregress" => autoregress,
        "unconnected_cells" => unconnected_cells,
    }
    studies {
        "spurious" => spurious_study,
        "error_correction" => error_correction_study,
        "wald_uniform" => wald_uniform_study,
    }
}

choices! {
    impl Innovations {
        "normal" => Self::Normal,
        "heavy_tailed" => Self::HeavyTailed,
        "skewed" => Self::Skewed,
        "heteroskedastic" => Self::Heteroskedastic,
    }
}

arguments! {
    struct Noise<'a> {
        n: usize,
        columns: usize,
        innovations: Innovations,
        seed: Seed,
        /// Each purpose has streams of its own.
        purpose: &'a str,
    }
}

/// An `n` x `columns` matrix.
fn innovations(given: Noise, runtime: &Runtime) -> Result<Value> {
    let Noise { n, columns, innovations, seed, purpose } = given;
    runtime.reserve(6.0 * n as f64 * columns as f64, "the simulated data")?;
    let streams = seed.streams(purpose);
    let draw = |column| innovations.draw(&mut streams.draw(column), n);
    Ok(from_columns(n, (0..columns).map(draw)).into())
}

arguments! {
    struct Autoregress<'a> {
        /// None means equal weights.
        weights: Option<Links<'a>>,
        x: Matrix<'a>,
        rho: f64,
        order: usize,
    }
}

/// (I - rho W)^-order x, with the pseudo-inverse at the root.
fn autoregress(given: Autoregress, runtime: &Runtime) -> Result<Value> {
    let x = given.x.copy();
    let map = given.weights.map(|links| links.map(runtime)).transpose()?;
    let process = match &map {
        Some(map) => Process::new(map, given.rho)?,
        None => Process::equal_weights(x.nrows(), given.rho)?,
    };
    Ok(by_lanes(&x, |lanes| (0..given.order).for_each(|_| process.apply(lanes))).into())
}

fn unconnected_cells(given: OnlyWeights, runtime: &Runtime) -> Result<Value> {
    Ok(Value::indices(impulse::unconnected_cells(&given.weights.map(runtime)?)))
}

choices! {
    enum ProcessName {
        "autoregressive" => Autoregressive,
        "unconnected" => Unconnected,
        "trend" => Trend,
        "equal_weights" => EqualWeights,
    }
}

arguments! {
    struct SpuriousCell<'a> {
        weights: Links<'a>,
        design: ProcessName,
        rho: f64,
        /// The coefficient of each regressor, where NaN means `rho`. None means one such regressor.
        rho_x: Option<&'a [f64]>,
        delta: f64,
        critical: f64,
        critical_through_origin: Option<f64>,
        critical_f: Option<f64>,
        @ignoring [level],
    }
}

fn spurious_study(cell: SpuriousCell, run: &Run) -> Result<Tally> {
    let map = cell.weights.map(run.runtime)?;
    let process = |rho: f64| match cell.design {
        ProcessName::EqualWeights => Process::equal_weights(map.n(), rho),
        // These differ only in the weights and the `delta` that R sends.
        ProcessName::Autoregressive | ProcessName::Unconnected | ProcessName::Trend => {
            Process::new(&map, rho)
        }
    };
    let response = process(cell.rho)?;
    let own = |&rho: &f64| (!rho.is_nan()).then(|| process(rho)).transpose();
    let own = cell.rho_x.unwrap_or(&[f64::NAN]).iter().map(own).collect::<Result<Vec<_>>>()?;
    let design = spurious::SpuriousDesign {
        rho: cell.rho,
        response: &response,
        regressors: own.iter().map(|process| process.as_ref().unwrap_or(&response)).collect(),
        drift: cell.delta,
        critical: cell.critical,
        critical_through_origin: cell.critical_through_origin,
        critical_f: cell.critical_f,
    };
    spurious::measures(&map, &design, run)
}

choices! {
    impl error_correction::Method {
        "ols" => Self::LeastSquares,
        "iv" => Self::Instrument,
        "qmle" => Self::Qmle,
    }
}

arguments! {
    struct ErrorCorrectionCell<'a> {
        weights: Links<'a>,
        method: error_correction::Method,
        c: f64,
        d: f64,
        critical: f64,
        @ignoring [level],
    }
}

fn error_correction_study(cell: ErrorCorrectionCell, run: &Run) -> Result<Tally> {
    let map = cell.weights.map(run.runtime)?;
    error_correction::measures(&map, [cell.c, cell.d], cell.method, cell.critical, run)
}

arguments! {
    struct WaldCell<'a> {
        weights: Links<'a>,
        @ignoring [regressor],
    }
}

fn wald_uniform_study(cell: WaldCell, run: &Run) -> Result<Tally> {
    root_tests::estimates_with_uniform_regressor(&cell.weights.map(run.runtime)?, run)
}
