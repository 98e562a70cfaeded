//! Slopes that hold with or without a unit root. The method is ours.
//!
//! 1. Choose how to whiten the errors, by restricted likelihood: `on_weights`, `on_distances`.
//! 2. Regress the whitened data, with the longest waves as controls.
//! 3. Do not trust the whitening: the margin of a slope is the largest that any `guard` gives.

mod colouring;
mod criterion;
mod feature;
mod guard;
mod jacobians;
mod latent;
mod likeness;
pub mod mesh;
pub mod on_distances;
pub mod on_weights;
pub mod placebo;
mod spill;
mod terrain;
mod whitening;

pub use guard::{Guard, Guarded};
pub use terrain::{Filter, Terrain};

use crate::linalg::dense::{from_columns, join, select};
use crate::linalg::{Basis, Groups, column, columns};
use crate::regression::{Effects, FirstStage, Model, RowOperator, Solution, sandwich};
use crate::{Result, Runtime};
use colouring::Colouring;
use criterion::Sample;
use guard::Guards;
use nalgebra::DMatrix;
use rayon::prelude::*;
use whitening::Whitening;

/// Up to this many levels of effects enter the likelihood exactly, as regressors do. With more,
/// the whitening and the effects are estimated in turn.
const FEW_LEVELS: usize = 100;
const FEW_CELLS: usize = 10_000_000;
/// Up to this many periods can each have controls of their own.
const FEW_PERIODS: usize = 20;

/// How the rows lie on the map.
#[derive(Debug, Clone)]
pub struct Layout {
    pub places: Groups,
    /// In a panel. No place may have two rows in one period.
    pub periods: Option<Groups>,
    pub clusters: Vec<Groups>,
}

impl Layout {
    /// A row for each place.
    pub fn simple(places: usize) -> Self {
        Self { places: Groups::singletons(places), periods: None, clusters: Vec::new() }
    }
}

#[derive(Debug, Clone)]
pub struct Slope {
    /// Its column in the model.
    pub column: usize,
    pub estimate: f64,
    pub guarded: Guarded,
    /// Whether its regressor is constant on patches of the map.
    pub patchy: bool,
}

#[derive(Debug, Clone)]
pub struct Fit<'a> {
    pub slopes: Vec<Slope>,
    /// Of the slopes, from the sums of their scores over places.
    pub covariance: DMatrix<f64>,
    /// Columns that the regression in levels can estimate, but that the whitening wipes out.
    pub wiped: Vec<usize>,
    pub between: Option<Filter<'a>>,
    pub within: Option<Filter<'a>>,
    /// Whether variation within places was used.
    pub uses_within: bool,
    pub trend_waves: usize,
    pub first_stages: Vec<FirstStage>,
    /// The whitened residuals.
    pub innovations: Vec<f64>,
    /// y less the slopes' part, and less the effects if there are any.
    pub residuals: Vec<f64>,
}

/// The model with its nuisance regressors, and without its aliased ones.
struct Widened {
    model: Model,
    /// The column in the user's model of each regressor from `first` on.
    own: Vec<usize>,
    first: usize,
}

impl Widened {
    fn new(model: &Model, runtime: &Runtime) -> Result<(Self, Solution)> {
        let (n, levels) = (model.rows(), model.effects.levels());
        let few = levels > 0 && levels <= FEW_LEVELS && n * levels <= FEW_CELLS;
        let nuisance =
            if few { model.effects.indicators(n) } else { DMatrix::from_element(n, 1, 1.0) };
        let mut wide = model.between(&nuisance, &DMatrix::zeros(n, 0));
        if few {
            wide.effects = Effects::default();
        }
        let pilot = wide.solve(runtime)?;
        let kept = &pilot.basis.kept;
        wide.x = select(&wide.x, kept);
        wide.endogenous = (0..kept.len()).filter(|&j| wide.endogenous.contains(&kept[j])).collect();
        let own: Vec<usize> = kept.iter().filter_map(|j| j.checked_sub(nuisance.ncols())).collect();
        Ok((Self { model: wide, first: kept.len() - own.len(), own }, pilot))
    }

    /// Those of the solution that `new` returned.
    fn errors(&self, pilot: &Solution) -> Vec<f64> {
        self.model.errors(&Vec::from_iter(0..self.model.x.ncols()), pilot.beta.as_slice())
    }

    /// The errors of the regression after `whitening`, less the effects.
    fn whitened_errors(&self, whitening: &Whitening, runtime: &Runtime) -> Result<Vec<f64>> {
        let solution = self.model.solve_after(whitening, runtime)?;
        let errors = self.model.errors(&solution.basis.kept, solution.beta.as_slice());
        let errors = from_columns(errors.len(), [errors]);
        Ok(self.model.effects.remove(&errors, whitening, runtime)?.data.into())
    }

    /// An orthonormal basis of the exogenous regressors, then the `errors`, all less the effects.
    fn sample(
        &self,
        errors: &[f64],
        operator: &impl RowOperator,
        runtime: &Runtime,
    ) -> Result<DMatrix<f64>> {
        let model = &self.model;
        let basis = Basis::new(&select(&model.x, &model.exogenous())).q;
        let z = from_columns(model.rows(), columns(&basis).chain([errors]));
        model.effects.remove(&z, operator, runtime)
    }
}

pub fn fit<'a>(terrain: &'a Terrain<'a>, layout: &'a Layout, model: &Model) -> Result<Fit<'a>> {
    let (wide, pilot) = Widened::new(model, terrain.runtime)?;
    let mut fit = fit_widened(terrain, layout, &wide, &pilot, true)?;
    // Only the coordinates can compare one component with another.
    if !fit.wiped.is_empty() && terrain.on_distances.is_some() {
        fit = fit_widened(terrain, layout, &wide, &pilot, false)?;
    }
    let (kept, beta): (Vec<usize>, Vec<f64>) =
        fit.slopes.iter().map(|slope| (slope.column, slope.estimate)).unzip();
    let errors = from_columns(model.rows(), [model.errors(&kept, &beta)]);
    fit.residuals = model.effects.remove(&errors, &model.roots, terrain.runtime)?.data.into();
    Ok(fit)
}

fn fit_widened<'a>(
    terrain: &'a Terrain<'a>,
    layout: &'a Layout,
    wide: &Widened,
    pilot: &Solution,
    on_weights: bool,
) -> Result<Fit<'a>> {
    let (model, runtime, places) = (&wide.model, terrain.runtime, &layout.places);
    let choose = |z| Whitening::choose(terrain, layout, &model.roots, &z, on_weights);
    let mut whitening = choose(wide.sample(&wide.errors(pilot), &model.roots, runtime)?)?;
    // The likelihood took these as known, and their first estimates may be spurious.
    if !model.endogenous.is_empty() || !model.effects.is_empty() {
        let errors = wide.whitened_errors(&whitening, runtime)?;
        whitening = choose(wide.sample(&errors, &whitening, runtime)?)?;
    }
    let usable = if whitening.between.0.is_some() { pilot.freedom() } else { 0 };
    let trends = places.expand_rows(&terrain.trend_waves(usable));
    let mut whole = model.clone();
    let (by_period, periods) = period_leaks(terrain, layout, &whitening, pilot.freedom());
    whole.x = join(&join(&model.x, &trends), &by_period);
    let solution = whole.solve_after(&whitening, runtime)?;

    let own_column = |j: usize| wide.own.get(j.checked_sub(wide.first)?).copied();
    let kept = solution.basis.kept.iter().enumerate();
    let found: Vec<(usize, usize)> =
        kept.filter_map(|(at, &j)| Some((at, own_column(j)?))).collect();
    let independent = independent_rows(terrain, places, &whitening, &model.effects);
    let positions: Vec<usize> = found.iter().map(|pair| pair.0).collect();
    let covariance = sandwich::meat(&select(&solution.scores(), &positions), &independent.0);
    let scratch = (2 + 2 * rayon::current_num_threads()) * (solution.basis.rank() + 12);
    runtime.reserve((model.rows() * scratch) as f64, "the standard errors")?;
    let waves = places.expand_rows(&terrain.guard_waves());
    let parameters = whitening.between.0.as_ref().map_or(0, Filter::parameters);
    let guards = Guards::new(&solution, parameters, independent, waves, periods, &layout.clusters);
    let influence = select(&solution.basis.influence(), &positions);
    let spill_of = |clusters| spill::factors(&influence, clusters, places, &whitening, runtime);
    let spills: Vec<Vec<f64>> = layout.clusters.iter().map(spill_of).collect::<Result<_>>()?;
    let neighbours = terrain.neighbour_pairs();
    let slope = |(j, &(at, own)): (usize, &(usize, usize))| {
        runtime.check()?;
        let spills: Vec<f64> = spills.iter().map(|factors| factors[j]).collect();
        Ok(Slope {
            column: own,
            estimate: solution.beta[at],
            guarded: guards.of(column(&influence, j), &spills),
            patchy: is_patchy(column(&whole.x, solution.basis.kept[at]), places, &neighbours),
        })
    };
    let stage =
        |&stage: &FirstStage| Some(FirstStage { column: own_column(stage.column)?, ..stage });
    Ok(Fit {
        slopes: found.par_iter().enumerate().map(slope).collect::<Result<_>>()?,
        covariance,
        wiped: wide.own.iter().copied().filter(|&j| found.iter().all(|pair| pair.1 != j)).collect(),
        uses_within: whitening.within.1 > 0.0,
        between: whitening.between.0,
        within: whitening.within.0,
        trend_waves: trends.ncols(),
        first_stages: solution.first_stages.iter().filter_map(stage).collect(),
        innovations: solution.residuals.clone(),
        residuals: Vec::new(),
    })
}

/// Whether neighbours differ in their mean of `x` less than half as often as any two places do.
fn is_patchy(x: &[f64], places: &Groups, neighbours: &[(usize, usize)]) -> bool {
    let means = places.sums(x).into_iter().zip(places.sizes()).map(|(sum, size)| sum / size);
    let values = Groups::by_key(means.map(f64::to_bits));
    let differing = neighbours.iter().filter(|&&(i, j)| values.labels[i] != values.labels[j]);
    let alike: f64 = values.sizes().iter().map(|size| (size / places.count as f64).powi(2)).sum();
    2.0 * (differing.count() as f64) < (1.0 - alike) * neighbours.len() as f64
}

/// The holes of an unbalanced panel let each period's broad shape through the whitening. With few
/// periods, these are controls for each one's longest waves. With many, the periods are a guard.
fn period_leaks<'a>(
    terrain: &Terrain,
    layout: &'a Layout,
    whitening: &Whitening,
    freedom: usize,
) -> (DMatrix<f64>, Option<&'a Groups>) {
    let (places, rows) = (&layout.places, layout.places.labels.len());
    let has_holes = |periods: &&Groups| rows < places.count * periods.count;
    let periods =
        layout.periods.as_ref().filter(has_holes).filter(|_| whitening.within.0.is_some());
    let Some(few) = periods.filter(|periods| periods.count <= FEW_PERIODS) else {
        return (DMatrix::zeros(rows, 0), periods);
    };
    let waves = places.expand_rows(&terrain.period_waves(freedom / few.count));
    let entry = |row: usize, j: usize| {
        f64::from(few.labels[row] == j % few.count) * waves[(row, j / few.count)]
    };
    (DMatrix::from_fn(rows, few.count * waves.ncols(), entry), None)
}

/// The groups of rows that the whitening should have made independent, and the factor for the
/// variance that effects spanning several of them have absorbed.
fn independent_rows(
    terrain: &Terrain,
    places: &Groups,
    whitening: &Whitening,
    effects: &Effects,
) -> (Groups, f64) {
    let on_weights = |filter: &Option<Filter>| matches!(filter, Some(Filter::Weights(_)));
    let levelled = on_weights(&whitening.between.0) || on_weights(&whitening.within.0);
    let groups = match levelled.then(|| terrain.pieces()).flatten() {
        Some(pieces) => Groups::new(places.expand(&pieces.labels)),
        None => places.clone(),
    };
    let spanning = effects.factors.iter().filter(|factor| !factor.is_nested_in(&groups));
    let rows = places.labels.len() as f64;
    let left = rows - spanning.map(|factor| factor.count as f64).sum::<f64>();
    (groups, rows / left.max(1.0))
}

#[cfg(test)]
mod tests;
