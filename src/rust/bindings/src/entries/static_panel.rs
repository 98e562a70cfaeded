//! Entries for static panels: their models, and the root tests of their maps.

use super::estimators::pack;
use super::lowfreq::describe_null;
use crate::declare::{arguments, choices, family};
use crate::inputs::{Links, Place, Regressions};
use crate::read::{Indices, Matrix, Seed};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::distance::EXACT_LIMIT;
use spatialroots_core::distance::persistence::{Calibrated, Persistence};
use spatialroots_core::distance::residuals::Residuals;
use spatialroots_core::distance::waves::Support;
use spatialroots_core::engine::{LogDet, Map, Within};
use spatialroots_core::estimators::static_panel::{Model, PanelFit, StaticPanel};
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::linalg::quadratic_forms::RatioTest;
use spatialroots_core::linalg::{Basis, periods};
use spatialroots_core::root_tests::lowfreq::LowFrequency;
use spatialroots_core::root_tests::static_panel::Maps;
use spatialroots_core::root_tests::static_panel::twostep::PanelSteps;
use spatialroots_core::root_tests::static_panel::wald::{Estimate, PanelWald, statistics};
use spatialroots_core::root_tests::wald::{Settings, p_value};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "panel_qmle" => qmle,
        "panel_near_root" => near_root,
        "panel_iv" => two_stage,
        "panel_twostep" => twostep,
        "panel_wald" => wald,
        "panel_root_ratio" => root_ratio,
        "panel_wald_statistics" => wald_statistics,
        "panel_lowfreq" => lowfreq,
        "panel_persistence" => persistence,
    }
    studies {}
}

choices! {
    enum Kind { "lag" => Lag, "error" => Error, "combined" => Combined }
}

arguments! {
    /// The rows of the data hold one period after another.
    struct Shape {
        periods: usize,
        twoways: bool,
    }

    struct Data<'a> {
        weights: Links<'a>,
        panel: Shape,
        x: Matrix<'a>,
        y: &'a [f64],
        offset: Option<&'a [f64]>,
    }

    struct Likelihood<'a> {
        kind: Kind,
        /// By default, `weights`.
        error_weights: Option<Links<'a>>,
        ..data: Data<'a>,
    }

    struct Qmle<'a> {
        clustered: bool,
        ..model: Likelihood<'a>,
    }

    struct NearRoot<'a> {
        critical: f64,
        ..model: Likelihood<'a>,
    }

    struct TwoStage<'a> {
        order: usize,
        best: bool,
        clustered: bool,
        ..data: Data<'a>,
    }
}

impl Shape {
    fn on<'a>(&self, map: &'a Map) -> Result<Within<'a>> {
        Within::new(map, self.periods, self.twoways)
    }
}

impl Data<'_> {
    fn on<'a>(&self, map: &'a Map) -> Result<StaticPanel<'a>> {
        StaticPanel::new(self.panel.on(map)?, self.y, self.offset, &self.x.copy())
    }
}

impl Likelihood<'_> {
    /// `work` also gets the maps of the lag and of the errors.
    fn with(
        &self,
        runtime: &Runtime,
        work: impl for<'a> Fn(&StaticPanel<'a>, Model<'a>, [&Map; 2]) -> Result<Value>,
    ) -> Result<Value> {
        let map = self.data.weights.map(runtime)?;
        map.reserve_traces_early()?;
        let second = self.error_weights.as_ref().map(|links| links.map(runtime)).transpose()?;
        let (lag, panel) = rayon::join(|| LogDet::new(&map), || self.data.on(&map));
        let (lag, other) = (lag?, second.as_ref().map(LogDet::new).transpose()?);
        let error = other.as_ref().unwrap_or(&lag);
        let model = match self.kind {
            Kind::Lag => Model::Lag(&lag),
            Kind::Error => Model::Error(&lag),
            Kind::Combined => Model::Combined([&lag, error]),
        };
        work(&panel?, model, [&map, error.map])
    }
}

fn pack_fit(found: PanelFit, panel: &StaticPanel, [map, errors]: [&Map; 2]) -> Result<Value> {
    Ok(record! {
        independent: found.independent,
        inflation: found.inflation,
        rival: found.rival,
        model: pack(found.fit, &panel.basis.kept, map, errors)?,
    })
}

fn qmle(given: Qmle, runtime: &Runtime) -> Result<Value> {
    given.model.with(runtime, |panel, model, maps| {
        pack_fit(panel.qmle(model, given.clustered)?, panel, maps)
    })
}

/// `ends` has a column for each spatial coefficient.
fn near_root(given: NearRoot, runtime: &Runtime) -> Result<Value> {
    given.model.with(runtime, |panel, model, _| {
        let (ends, levels) = panel.near_root(model, given.critical)?;
        Ok(record! { ends: from_columns(2, ends), levels: Value::indices(levels) })
    })
}

fn two_stage(given: TwoStage, runtime: &Runtime) -> Result<Value> {
    let map = given.data.weights.map(runtime)?;
    let panel = given.data.on(&map)?;
    pack_fit(panel.two_stage(given.order, given.best, given.clustered)?, &panel, [&map; 2])
}

arguments! {
    struct Tested<'a> {
        weights: Links<'a>,
        panel: Shape,
        groups: Vec<Regressions<'a>>,
    }

    struct Simulated<'a> {
        nsim: usize,
        seed: Seed,
        wild: bool,
        ..tested: Tested<'a>,
    }

    struct Wald<'a> {
        /// Asks for the statistic at these order statistics of the draws.
        ranks: Indices,
        ..simulated: Simulated<'a>,
    }

    struct WaldStatistics<'a> {
        weights: Links<'a>,
        panel: Shape,
        rho: &'a [f64],
    }

    struct Lowfreq<'a> {
        q: usize,
        ..tested: Tested<'a>,
    }

    struct OnDistances<'a> {
        place: Place<'a>,
        groups: Vec<Regressions<'a>>,
        q: usize,
        /// Whether another `q` may be taken if this one does not suit the locations.
        adapt: bool,
    }
}

/// One regression for each response, in order.
fn regressions(
    groups: &[Regressions],
    contrasts: &dyn Fn(&[f64]) -> Vec<f64>,
    runtime: &Runtime,
) -> Result<Vec<Result<Maps>>> {
    let mut all = Vec::new();
    for group in groups {
        let x = group.x.copy();
        for y in group.y.columns() {
            runtime.reserve((4 * x.len() + 6 * y.len()) as f64, "the contrasts of the periods")?;
            all.push(Maps::new(y, &x, contrasts));
        }
    }
    Ok(all)
}

impl Tested<'_> {
    fn regressions(&self, within: &Within) -> Result<Vec<Result<Maps>>> {
        regressions(&self.groups, &|values| within.contrasts(values), &within.map.runtime)
    }
}

/// For each regression, its record or why there is none.
fn each(all: &[Result<Maps>], test: &dyn Fn(&Maps) -> Result<Value>) -> Vec<Value> {
    let outcome = |maps: &Result<Maps>| test(maps.as_ref().map_err(Clone::clone)?);
    all.iter().map(|maps| outcome(maps).unwrap_or_else(Value::from)).collect()
}

fn twostep(given: Tested, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    let within = given.panel.on(&map)?;
    let steps = PanelSteps::new(&within)?;
    let test = |maps: &Maps| {
        let scores = steps.scores(maps)?;
        let (z, robust_z) = (scores.map(|own| own.z), scores.map(|own| own.robust_z));
        Ok(record! {
            ratio: scores.map(|own| own.ratio),
            z: z,
            exact_z: z,
            robust_z: robust_z,
            exact_robust_z: robust_z,
            mean: scores.map(|own| own.mean),
            variance: scores.map(|own| own.variance),
            independent: scores.map(|own| own.independent),
        })
    };
    Ok(each(&given.regressions(&within)?, &test).into())
}

impl Simulated<'_> {
    fn run(
        &self,
        all_levels: bool,
        runtime: &Runtime,
        pack: impl Fn(&Within, &LogDet, Estimate, Vec<Estimate>) -> Result<Value>,
    ) -> Result<Value> {
        let map = self.tested.weights.map(runtime)?;
        map.reserve_traces_early()?;
        let (within, log_det) = (self.tested.panel.on(&map)?, LogDet::new(&map)?);
        let all = self.tested.regressions(&within)?.into_iter().collect::<Result<Vec<_>>>()?;
        let streams = self.seed.streams("panel wald");
        let settings = Settings { draws: self.nsim, streams, wild: self.wild };
        let outcomes = PanelWald::new(&within, &log_det, all_levels)?.test(&all, settings)?;
        let records = outcomes.into_iter().map(|(own, null)| pack(&within, &log_det, own, null));
        Ok(records.collect::<Result<Vec<_>>>()?.into())
    }
}

fn wald(given: Wald, runtime: &Runtime) -> Result<Value> {
    given.simulated.run(false, runtime, |within, log_det, Estimate { maximum, .. }, null| {
        let mut gaps = Vec::from_iter(null.iter().map(|draw| draw.maximum.gap));
        gaps.sort_by(|a, b| b.total_cmp(a));
        let draws = Vec::from_iter(gaps.iter().map(|&gap| log_det.spectrum.rho(gap)));
        let mut rhos = vec![log_det.spectrum.rho(maximum.gap)];
        rhos.extend(given.ranks.0.iter().map(|&rank| draws[rank]));
        let mut found = statistics(within, log_det, &rhos)?;
        Ok(record! {
            rho: rhos[0],
            at_bound: maximum.at_bound && maximum.gap > 1.0,
            statistic: found.remove(0),
            critical: found,
            p_value: p_value(maximum.gap, &gaps),
            draws: draws,
        })
    })
}

/// For each response, the likelihood ratio with a level for each component, and its p-value.
fn root_ratio(given: Simulated, runtime: &Runtime) -> Result<Value> {
    given.run(true, runtime, |_, _, own, null| {
        let ratios = Vec::from_iter(null.iter().map(|draw| draw.ratio));
        Ok([own.ratio, p_value(own.ratio, &ratios)].into())
    })
}

fn wald_statistics(given: WaldStatistics, runtime: &Runtime) -> Result<Value> {
    let map = given.weights.map(runtime)?;
    Ok(statistics(&given.panel.on(&map)?, &LogDet::new(&map)?, given.rho)?.into())
}

fn lowfreq(given: Lowfreq, runtime: &Runtime) -> Result<Value> {
    let map = given.tested.weights.map(runtime)?;
    let within = given.tested.panel.on(&map)?;
    let waves = LowFrequency::quick(&map, &Basis::new(&within.levels), given.q);
    let test = |maps: &Maps| {
        let (statistic, pooled) =
            waves.as_ref().map_err(Clone::clone)?.pooled(&maps.y, &maps.x.q)?;
        super::lowfreq::pack(&pooled, &describe_null(&pooled.test, &pooled.nulls)?, statistic)
    };
    Ok(each(&given.tested.regressions(&within)?, &test).into())
}

/// As the entry `persistence`.
fn persistence(given: OnDistances, runtime: &Runtime) -> Result<Value> {
    let points = given.place.points(runtime)?;
    let support = Support::new(&points, given.place.limit_or(EXACT_LIMIT), runtime);
    let constant = Basis::new(&DMatrix::from_element(points.len(), 1, 1.0));
    let contrasts = |values: &[f64]| {
        let maps = periods::contrasts(values, points.len());
        maps.chunks_exact(points.len()).flat_map(|own| constant.residuals(own)).collect()
    };
    let all = regressions(&given.groups, &contrasts, runtime)?;
    let residuals = Residuals::Plain(&constant);
    let run = |kind: fn(&Persistence) -> Result<Calibrated>| {
        let built = if given.adapt {
            Persistence::up_to(&support, &residuals, given.q)
                .and_then(|first| first.grow_until(&support, &residuals, kind))
        } else {
            Persistence::new(&support, &residuals, given.q)
                .and_then(|first| kind(&first).map(|calibrated| (first, calibrated)))
        };
        each(&all, &|maps| {
            let (own, Calibrated { test, nulls, .. }) = built.as_ref().map_err(Clone::clone)?;
            let (statistic, test): (f64, RatioTest) =
                test.pooled(&own.waves, &maps.y, &maps.x.q)?;
            Ok(record! {
                statistic: statistic,
                p_value: test.worst_tail(statistic, nulls)?,
                draws: describe_null(&test, &nulls[nulls.len() - 1..])?.1,
                q: own.count(),
            })
        })
    };
    let both = run(Persistence::i1).into_iter().zip(run(Persistence::i0));
    let pack =
        |(i1, i0): (Value, Value)| record! { i1: i1, i0: i0, landmarks: support.landmarks() };
    Ok(Vec::from_iter(both.map(pack)).into())
}
