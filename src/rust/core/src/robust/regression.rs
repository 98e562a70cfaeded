//! The regression after whitening, and the variances estimate of any combination of its slopes.

use super::covariance::{Domain, Filter};
use super::glm::{Linearised, linearise};
use super::gls::{Design, Layout, Whitening};
use super::inference::{Allowances, Estimators, Inversion, LoneClusters, Residuals, Scatter};
use super::inference::{Trial, Variances, spill};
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
    pub variances: Variances,
    pub(super) allowances: Allowances,
    /// If it involves an instrumented regressor, tests of values from minus to plus infinity.
    pub trials: Vec<Trial>,
}

#[derive(Debug)]
pub struct Whitened<'a> {
    domain: &'a Domain<'a>,
    layout: &'a Layout,
    pub(super) design: Design,
    pub(super) whitening: Whitening<'a>,
    pub(super) solution: Solution,
    pub(super) estimators: Estimators<'a>,
    /// Only where each place has one row.
    scatter: Option<Scatter>,
    pub(super) trend_waves: usize,
    pub(super) linearised: Option<Linearised>,
}

impl<'a> Whitened<'a> {
    pub fn new(domain: &'a Domain<'a>, layout: &'a Layout, model: &Model) -> Result<Self> {
        let first = Self::chosen(domain, layout, model, true)?;
        if first.needs_coordinates() {
            Self::chosen(domain, layout, model, false)
        } else {
            Ok(first)
        }
    }

    /// The `model` after the whitening that fits it when the `contrasts` have their `values`, and
    /// that restricted model.
    pub(super) fn under_null(
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        model: &Model,
        contrasts: &DMatrix<f64>,
        values: &[f64],
    ) -> Result<[Self; 2]> {
        let both = |on_weights: bool| -> Result<[Self; 2]> {
            let (mut design, pilot) = Design::new(model, domain.runtime)?;
            let contrasts = design.own_slopes() * contrasts.select_rows(&design.own);
            let (restricted, known) = design.model.restricted(&contrasts, values);
            let null = Self::chosen(domain, layout, &restricted, on_weights)?;
            // For a GLM, that is the working response under the null.
            design.model.y = plus(&null.design.model.y, 1.0, &known);
            let whole = Self::after(domain, layout, design, &pilot, null.whitening.clone())?;
            Ok([Self { linearised: null.linearised.clone(), ..whole }, null])
        };
        let first = both(true)?;
        if first[0].needs_coordinates() { both(false) } else { Ok(first) }
    }

    /// Only the coordinates can compare one component with another.
    fn needs_coordinates(&self) -> bool {
        self.linearised.is_none() && self.domain.on_distances.is_some() && !self.wiped().is_empty()
    }

    fn chosen(
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        model: &Model,
        on_weights: bool,
    ) -> Result<Self> {
        let (mut design, pilot) = Design::new(model, domain.runtime)?;
        if let Some(glm) = &model.glm {
            let (whitening, linearised) = linearise(domain, layout, glm, &mut design)?;
            let whitened = Self::after(domain, layout, design, &pilot, whitening)?;
            return Ok(Self { linearised: Some(linearised), ..whitened });
        }
        let (model, runtime) = (&design.model, domain.runtime);
        let choose = |z| Whitening::choose(domain, layout, &model.roots, &z, on_weights);
        let mut whitening =
            choose(design.sample(&design.errors(&pilot), &model.roots, runtime)?)?;
        // The likelihood took these as known, and their first estimates may be spurious.
        if !model.endogenous.is_empty() || !model.effects.is_empty() {
            let errors = design.whitened_errors(&whitening, runtime)?;
            whitening = choose(design.sample(&errors, &whitening, runtime)?)?;
        }
        Self::after(domain, layout, design, &pilot, whitening)
    }

    fn after(
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        design: Design,
        pilot: &Solution,
        whitening: Whitening<'a>,
    ) -> Result<Self> {
        let (model, runtime, places) = (&design.model, domain.runtime, &layout.places);
        let usable = if whitening.between.0.is_some() { pilot.freedom() } else { 0 };
        let mut trends = domain.basis.trend_waves(usable);
        if model.glm.is_some() {
            let linked = domain.basis.linked_waves(&whitening.means(&model.x), trends.ncols())?;
            trends = join(&trends, &linked);
        }
        let trends = places.expand_rows(&trends);
        let mut whole = model.clone();
        let (by_period, periods) = period_leaks(domain, layout, &whitening, pilot.freedom());
        whole.x = join(&join(&model.x, &trends), &by_period);
        let solution = whole.solve_after(&whitening, runtime)?;
        let scratch = (2 + 2 * rayon::current_num_threads()) * (solution.basis.rank() + 12);
        runtime.reserve((model.rows() * scratch) as f64, "the standard errors")?;
        let independent = independent_rows(domain, places, &whitening, &model.effects);
        // Fitting the whitening shrinks the residuals, and blurs the estimate by about as much.
        let parameters =
            whitening.between.0.as_ref().map_or(0, |filter| filter.covariance().parameters());
        let fitted =
            1.0 + 2.0 * parameters as f64 / solution.freedom().min(independent.0.count) as f64;
        let waves = domain.basis.broad_waves();
        let scatter = (!places.has_repeats()).then(|| {
            let influence =
                product(&pilot.basis.q, &pilot.basis.r_inverse().tr_mul(&design.own_slopes()));
            Scatter::new(&places.sum_rows(&influence), &domain.basis.neighbours, &waves)
        });
        let waves = places.expand_rows(&waves);
        let mut estimators = Estimators::new(fitted, independent, waves, periods, &layout.clusters);
        if model.glm.is_some() {
            estimators.allow_for_noise();
        }
        Ok(Self {
            domain,
            layout,
            design,
            whitening,
            solution,
            estimators,
            scatter,
            trend_waves: trends.ncols(),
            linearised: None,
        })
    }

    /// The user's column of each estimated coefficient; `None` for the nuisance regressors.
    pub(super) fn columns(&self) -> impl Iterator<Item = Option<usize>> {
        self.solution.basis.kept.iter().map(|&j| self.design.own_column(j))
    }

    /// Columns that the regression in levels can estimate, but that the whitening wipes out.
    pub fn wiped(&self) -> Vec<usize> {
        let lost = |own: &usize| self.columns().all(|found| found != Some(*own));
        self.design.own.iter().copied().filter(lost).collect()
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

    /// The `ends` of an interval, with the posterior about the scale of a GLM's slopes.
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
        let (layout, runtime) = (self.layout, self.domain.runtime);
        let spill_of = |clusters| {
            spill::factors(influence, clusters, &layout.places, &self.whitening, runtime)
        };
        let spills: Vec<Vec<f64>> = layout.clusters.iter().map(spill_of).collect::<Result<_>>()?;
        let own = contrasts.select_rows(&self.design.own);
        let of_regressor = |at: usize| {
            let x = column(&self.design.model.x, self.design.first + at);
            let counts = self.linearised.is_some() && own.row(at).iter().any(|&part| part != 0.0);
            if counts { self.domain.basis.jumpiness(x, &layout.places) } else { 1.0 }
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
        let (runtime, layout, solution) = (self.domain.runtime, self.layout, &self.solution);
        let (influence, placed) = (self.influence(contrasts), self.placed(contrasts));
        let allowances = self.allowances(contrasts, &influence)?;
        let lone = LoneClusters::new(
            &self.design.model.x,
            |j| self.design.own_column(j),
            &layout.clusters,
        )?;
        let inversion = tried.and_then(|_| Inversion::new(solution, &self.estimators, runtime));
        let residuals = Residuals { values: &solution.residuals, basis: &solution.basis.q };
        let is_instrumented = |(j, weight): (&usize, &f64)| {
            *weight != 0.0 && self.design.model.endogenous.contains(j)
        };
        let estimate = |j: usize| {
            runtime.check()?;
            let (allowances, contrast) = (&allowances[j], column(&placed, j));
            let mut variances = self.estimators.of(column(&influence, j), residuals, allowances);
            lone.ways_behind(column(contrasts, j)).for_each(|way| variances.unbound(way));
            let error = variances.errors.iter().map(|guard| guard.error).fold(0.0, f64::max);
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
                variances,
                allowances: allowances.clone(),
                trials,
            })
        };
        (0..contrasts.ncols()).into_par_iter().map(estimate).collect()
    }
}

/// The holes of an unbalanced panel let each period's broad kernel through the whitening. With few
/// periods, these are controls for each one's longest waves. With many, the periods are a guard.
fn period_leaks<'a>(
    domain: &Domain,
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
    let waves = places.expand_rows(&domain.basis.period_waves(freedom / few.count));
    let entry = |row: usize, j: usize| {
        f64::from(few.labels[row] == j % few.count) * waves[(row, j / few.count)]
    };
    (DMatrix::from_fn(rows, few.count * waves.ncols(), entry), None)
}

/// The groups of rows that the whitening should have made independent, and the factor for the
/// variance that effects spanning several of them have absorbed.
fn independent_rows(
    domain: &Domain,
    places: &Groups,
    whitening: &Whitening,
    effects: &Effects,
) -> (Groups, f64) {
    let on_weights = |filter: &Option<Filter>| {
        filter.as_ref().is_some_and(|filter| filter.covariance().ties_pieces())
    };
    let levelled = on_weights(&whitening.between.0) || on_weights(&whitening.within.0);
    let groups = match levelled.then(|| domain.basis.pieces()).flatten() {
        Some(pieces) => Groups::new(places.expand(&pieces.labels)),
        None => places.clone(),
    };
    let spanning = effects.factors.iter().filter(|factor| !factor.is_nested_in(&groups));
    let rows = places.labels.len() as f64;
    let left = rows - spanning.map(|factor| factor.count as f64).sum::<f64>();
    (groups, rows / left.max(1.0))
}
