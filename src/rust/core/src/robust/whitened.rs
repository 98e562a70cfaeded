//! The regression after whitening, and the guarded estimate of any combination of its slopes.

use super::generalised::{Linearised, linearise};
use super::guard::{Allowances, Guarded, Guards, Residuals};
use super::inversion::{Inversion, Trial};
use super::lone::LoneClusters;
use super::scatter::Scatter;
use super::whitening::Whitening;
use super::widened::Widened;
use super::{Filter, Layout, Terrain, spill};
use crate::Result;
use crate::linalg::dense::{join, plus};
use crate::linalg::{Groups, column, dot, product};
use crate::regression::{Effects, Model, Solution};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// Up to this many periods can each have controls of their own.
const FEW_PERIODS: usize = 20;

#[derive(Debug, Clone)]
pub struct Estimate {
    pub value: f64,
    pub guarded: Guarded,
    pub(super) allowances: Allowances,
    /// If it involves an instrumented regressor, tests of values from minus to plus infinity.
    pub trials: Vec<Trial>,
}

#[derive(Debug)]
pub struct Whitened<'a> {
    terrain: &'a Terrain<'a>,
    layout: &'a Layout,
    pub(super) wide: Widened,
    pub(super) whitening: Whitening<'a>,
    pub(super) solution: Solution,
    pub(super) guards: Guards<'a>,
    /// Only where each place has one row.
    scatter: Option<Scatter>,
    pub(super) trend_waves: usize,
    pub(super) linearised: Option<Linearised>,
}

impl<'a> Whitened<'a> {
    pub fn new(terrain: &'a Terrain<'a>, layout: &'a Layout, model: &Model) -> Result<Self> {
        let first = Self::chosen(terrain, layout, model, true)?;
        if first.needs_coordinates() {
            Self::chosen(terrain, layout, model, false)
        } else {
            Ok(first)
        }
    }

    /// The `model` after the whitening that fits it when the `contrasts` have their `values`, and
    /// that restricted model.
    pub(super) fn under_null(
        terrain: &'a Terrain<'a>,
        layout: &'a Layout,
        model: &Model,
        contrasts: &DMatrix<f64>,
        values: &[f64],
    ) -> Result<[Self; 2]> {
        let both = |on_weights: bool| -> Result<[Self; 2]> {
            let (mut wide, pilot) = Widened::new(model, terrain.runtime)?;
            let contrasts = wide.own_slopes() * contrasts.select_rows(&wide.own);
            let (restricted, known) = wide.model.restricted(&contrasts, values);
            let null = Self::chosen(terrain, layout, &restricted, on_weights)?;
            // For a GLM, that is the working response under the null.
            wide.model.y = plus(&null.wide.model.y, 1.0, &known);
            let whole = Self::after(terrain, layout, wide, &pilot, null.whitening.clone())?;
            Ok([Self { linearised: null.linearised.clone(), ..whole }, null])
        };
        let first = both(true)?;
        if first[0].needs_coordinates() { both(false) } else { Ok(first) }
    }

    /// Only the coordinates can compare one component with another.
    fn needs_coordinates(&self) -> bool {
        self.linearised.is_none() && self.terrain.on_distances.is_some() && !self.wiped().is_empty()
    }

    fn chosen(
        terrain: &'a Terrain<'a>,
        layout: &'a Layout,
        model: &Model,
        on_weights: bool,
    ) -> Result<Self> {
        let (mut wide, pilot) = Widened::new(model, terrain.runtime)?;
        if let Some(glm) = &model.glm {
            let (whitening, linearised) = linearise(terrain, layout, glm, &mut wide)?;
            let whitened = Self::after(terrain, layout, wide, &pilot, whitening)?;
            return Ok(Self { linearised: Some(linearised), ..whitened });
        }
        let (model, runtime) = (&wide.model, terrain.runtime);
        let choose = |z| Whitening::choose(terrain, layout, &model.roots, &z, on_weights);
        let mut whitening = choose(wide.sample(&wide.errors(&pilot), &model.roots, runtime)?)?;
        // The likelihood took these as known, and their first estimates may be spurious.
        if !model.endogenous.is_empty() || !model.effects.is_empty() {
            let errors = wide.whitened_errors(&whitening, runtime)?;
            whitening = choose(wide.sample(&errors, &whitening, runtime)?)?;
        }
        Self::after(terrain, layout, wide, &pilot, whitening)
    }

    fn after(
        terrain: &'a Terrain<'a>,
        layout: &'a Layout,
        wide: Widened,
        pilot: &Solution,
        whitening: Whitening<'a>,
    ) -> Result<Self> {
        let (model, runtime, places) = (&wide.model, terrain.runtime, &layout.places);
        let usable = if whitening.between.0.is_some() { pilot.freedom() } else { 0 };
        let mut trends = terrain.trend_waves(usable);
        if model.glm.is_some() {
            let linked = terrain.linked_waves(&whitening.means(&model.x), trends.ncols())?;
            trends = join(&trends, &linked);
        }
        let trends = places.expand_rows(&trends);
        let mut whole = model.clone();
        let (by_period, periods) = period_leaks(terrain, layout, &whitening, pilot.freedom());
        whole.x = join(&join(&model.x, &trends), &by_period);
        let solution = whole.solve_after(&whitening, runtime)?;
        let scratch = (2 + 2 * rayon::current_num_threads()) * (solution.basis.rank() + 12);
        runtime.reserve((model.rows() * scratch) as f64, "the standard errors")?;
        let independent = independent_rows(terrain, places, &whitening, &model.effects);
        // Fitting the whitening shrinks the residuals, and blurs the estimate by about as much.
        let parameters = whitening.between.0.as_ref().map_or(0, Filter::parameters);
        let fitted =
            1.0 + 2.0 * parameters as f64 / solution.freedom().min(independent.0.count) as f64;
        let waves = terrain.guard_waves();
        let scatter = (!places.has_repeats()).then(|| {
            let influence =
                product(&pilot.basis.q, &pilot.basis.r_inverse().tr_mul(&wide.own_slopes()));
            Scatter::new(&places.sum_rows(&influence), &terrain.neighbours, &waves)
        });
        let waves = places.expand_rows(&waves);
        let mut guards = Guards::new(fitted, independent, waves, periods, &layout.clusters);
        if model.glm.is_some() {
            guards.allow_for_noise();
        }
        Ok(Self {
            terrain,
            layout,
            wide,
            whitening,
            solution,
            guards,
            scatter,
            trend_waves: trends.ncols(),
            linearised: None,
        })
    }

    /// The user's column of each estimated coefficient; `None` for the nuisance regressors.
    pub(super) fn columns(&self) -> impl Iterator<Item = Option<usize>> {
        self.solution.basis.kept.iter().map(|&j| self.wide.own_column(j))
    }

    /// Columns that the regression in levels can estimate, but that the whitening wipes out.
    pub fn wiped(&self) -> Vec<usize> {
        let lost = |own: &usize| self.columns().all(|found| found != Some(*own));
        self.wide.own.iter().copied().filter(lost).collect()
    }

    /// From a row for each of the user's columns to one for each estimated coefficient.
    pub(super) fn placed(&self, contrasts: &DMatrix<f64>) -> DMatrix<f64> {
        let own: Vec<Option<usize>> = self.columns().collect();
        DMatrix::from_fn(own.len(), contrasts.ncols(), |at, j| {
            own[at].map_or(0.0, |own| contrasts[(own, j)])
        })
    }

    /// The weight of each whitened row in each contrast.
    pub fn influence(&self, contrasts: &DMatrix<f64>) -> DMatrix<f64> {
        let basis = &self.solution.basis;
        product(&basis.q, &basis.r_inverse().tr_mul(&self.placed(contrasts)))
    }

    /// The `ends` of an interval, with the doubt about the scale of a GLM's slopes.
    pub fn stretched(&self, [lower, upper]: [f64; 2]) -> [f64; 2] {
        let [least, most] = self.linearised.as_ref().map_or([1.0; 2], |glm| glm.scale_range);
        [(least * lower).min(most * lower), (least * upper).max(most * upper)]
    }

    pub fn innovations(&self) -> &[f64] {
        &self.solution.residuals
    }

    /// For each of the `contrasts`, which have this `influence`.
    fn allowances(
        &self,
        contrasts: &DMatrix<f64>,
        influence: &DMatrix<f64>,
    ) -> Result<Vec<Allowances>> {
        let (layout, runtime) = (self.layout, self.terrain.runtime);
        let spill_of = |clusters| {
            spill::factors(influence, clusters, &layout.places, &self.whitening, runtime)
        };
        let spills: Vec<Vec<f64>> = layout.clusters.iter().map(spill_of).collect::<Result<_>>()?;
        let own = contrasts.select_rows(&self.wide.own);
        let of_regressor = |at: usize| {
            let x = column(&self.wide.model.x, self.wide.first + at);
            let counts = self.linearised.is_some() && own.row(at).iter().any(|&part| part != 0.0);
            if counts { self.terrain.jumpiness(x, &layout.places) } else { 1.0 }
        };
        let jumps: Vec<f64> = (0..own.nrows()).into_par_iter().map(of_regressor).collect();
        let most_jumpy = |j: usize| {
            let used = jumps.iter().zip(column(&own, j)).filter(|pair| *pair.1 != 0.0);
            used.fold(1.0, |most, (jumps, _)| jumps.max(most))
        };
        let of = |j: usize| Allowances {
            jumpiness: most_jumpy(j),
            spills: spills.iter().map(|all| all[j]).collect(),
            scattered: self.scatter.as_ref().is_some_and(|all| all.is_random(column(&own, j))),
        };
        Ok((0..contrasts.ncols()).map(of).collect())
    }

    /// Each column of `contrasts` has a row for each column of the user's model. Those with an
    /// instrumented regressor get their `trials` if there is a list of values to add to them.
    pub fn estimates(
        &self,
        contrasts: &DMatrix<f64>,
        tried: Option<&[f64]>,
    ) -> Result<Vec<Estimate>> {
        let (runtime, layout, solution) = (self.terrain.runtime, self.layout, &self.solution);
        let (influence, placed) = (self.influence(contrasts), self.placed(contrasts));
        let allowances = self.allowances(contrasts, &influence)?;
        let lone = LoneClusters::new(&self.wide, &layout.clusters)?;
        let inversion = tried.and_then(|_| Inversion::new(solution, &self.guards, runtime));
        let residuals = Residuals { values: &solution.residuals, basis: &solution.basis.q };
        let is_instrumented =
            |(j, weight): (&usize, &f64)| *weight != 0.0 && self.wide.model.endogenous.contains(j);
        let estimate = |j: usize| {
            runtime.check()?;
            let (allowances, contrast) = (&allowances[j], column(&placed, j));
            let mut guarded = self.guards.of(column(&influence, j), residuals, allowances);
            lone.ways_behind(column(contrasts, j)).for_each(|way| guarded.unbound(way));
            let error = guarded.guards.iter().map(|guard| guard.error).fold(0.0, f64::max);
            let instrumented = solution.basis.kept.iter().zip(contrast).any(is_instrumented);
            let trials =
                match inversion.as_ref().zip(tried).filter(|_| instrumented && error.is_finite()) {
                    Some((inversion, tried)) => {
                        inversion.trials(contrast, error, tried, allowances)?
                    }
                    None => Vec::new(),
                };
            Ok(Estimate {
                value: dot(contrast, solution.beta.as_slice()),
                guarded,
                allowances: allowances.clone(),
                trials,
            })
        };
        (0..contrasts.ncols()).into_par_iter().map(estimate).collect()
    }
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
    let on_weights = |filter: &Option<Filter>| filter.as_ref().is_some_and(Filter::ties_pieces);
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
