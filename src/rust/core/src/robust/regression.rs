//! The regression after whitening, and the estimate of any combination of its slopes.

use super::covariance::{Domain, Filter};
use super::glm::{Linearised, linearise};
use super::gls::{Controls, Design, Layout, Whitening, balancing_weights};
use super::inference::{Estimators, Inversion, LoneClusters, Residuals, Trial, Variances, spill};
use crate::Result;
use crate::linalg::dense::{join, plus, times};
use crate::linalg::{Groups, column, dot, product};
use crate::regression::{Effects, Model, Solution};
use nalgebra::DMatrix;
use rayon::prelude::*;

#[derive(Debug, Clone)]
pub struct Estimate {
    pub value: f64,
    pub variances: Variances,
    /// A factor for the error of each way of clustering.
    pub(super) spills: Vec<f64>,
    /// If it involves an instrumented regressor, tests of values from minus to plus infinity.
    pub trials: Vec<Trial>,
}

#[derive(Debug)]
pub struct Whitened<'a> {
    domain: &'a Domain<'a>,
    layout: &'a Layout,
    /// With the controls as its last columns.
    pub(super) design: Design,
    /// It ends in the balancing weights.
    pub(super) whitening: Whitening<'a>,
    pub(super) solution: Solution,
    pub(super) estimators: Estimators<'a>,
    pub(super) trend_waves: usize,
    pub(super) linearised: Option<Linearised>,
}

/// Values that the columns of `contrasts` are taken to have.
pub(super) type Null<'a> = (&'a DMatrix<f64>, &'a [f64]);

/// The likeliest whitening of the `design`. That of a GLM becomes its last working regression.
fn whiten<'a>(
    domain: &'a Domain<'a>,
    layout: &'a Layout,
    (design, pilot): (&mut Design, &Solution),
    on_weights: bool,
) -> Result<(Whitening<'a>, Option<Linearised>)> {
    if let Some(glm) = design.model.glm.clone() {
        return linearise(domain, layout, &glm, design).map(|found| (found.0, Some(found.1)));
    }
    let (model, runtime) = (&design.model, domain.runtime);
    let choose = |z| Whitening::choose(domain, layout, &model.roots, &z, on_weights);
    let mut whitening = choose(design.sample(&design.errors(pilot), &model.roots, runtime)?)?;
    // The likelihood took these as known, and their first estimates may be spurious.
    if !model.endogenous.is_empty() || !model.effects.is_empty() {
        let errors = design.whitened_errors(&whitening, runtime)?;
        whitening = choose(design.sample(&errors, &whitening, runtime)?)?;
    }
    Ok((whitening, None))
}

impl<'a> Whitened<'a> {
    pub fn new(domain: &'a Domain<'a>, layout: &'a Layout, model: &Model) -> Result<Self> {
        Self::under(None, domain, layout, model)
    }

    /// The whitening is the one that fits the `model` under the `null`, if there is one.
    pub(super) fn under(
        null: Option<Null>,
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        model: &Model,
    ) -> Result<Self> {
        // Like the level of one map, that of each period may wander, and says nothing of a slope.
        let timed = layout.periods.as_ref().and_then(|periods| model.absorbing(periods));
        let model = timed.as_ref().unwrap_or(model);
        let attempt = |on_weights: bool| {
            let (mut design, pilot) = Design::new(model, domain.runtime)?;
            let chosen = match null {
                None => whiten(domain, layout, (&mut design, &pilot), on_weights)?,
                Some(null) => {
                    let (restricted, known) = design.restricted(null);
                    let (mut under, pilot) = Design::new(&restricted, domain.runtime)?;
                    let chosen = whiten(domain, layout, (&mut under, &pilot), on_weights)?;
                    // For a GLM, that is the working response under the null.
                    design.model.y = plus(&under.model.y, 1.0, &known);
                    chosen
                }
            };
            Self::after(domain, layout, design, pilot.freedom(), chosen)
        };
        let first = attempt(true)?;
        // Only the coordinates can compare one component with another.
        let located = model.glm.is_none() && domain.on_distances.is_some();
        if located && !first.wiped().is_empty() { attempt(false) } else { Ok(first) }
    }

    fn after(
        domain: &'a Domain<'a>,
        layout: &'a Layout,
        mut design: Design,
        freedom: usize,
        (mut whitening, linearised): (Whitening<'a>, Option<Linearised>),
    ) -> Result<Self> {
        let (runtime, places, regions) = (domain.runtime, &layout.places, &*domain.basis.regions);
        let (model, clusters) = (&mut design.model, &layout.clusters[..]);
        let controls = Controls::new(&domain.basis, layout, model, &whitening, freedom)?;
        let first_control = model.x.ncols();
        (model.x, model.glm) = (join(&model.x, &controls.columns), None);
        let unweighted = model.solve_after(&whitening, runtime)?;
        let weights = balancing_weights(&unweighted, first_control, places, regions);
        drop(unweighted);
        whitening.reweigh(&weights);
        let solution = model.solve_after(&whitening, runtime)?;

        let scratch = (2 + 2 * rayon::current_num_threads()) * (solution.basis.rank() + 12);
        runtime.reserve((model.rows() * scratch) as f64, "the standard errors")?;
        let (independent, absorbed) = independent_rows(domain, places, &whitening, &model.effects);
        // The trials of a GLM are in its whitening already.
        let roots = if linearised.is_some() { &[][..] } else { &model.roots.0 };
        let masses = places.sums(&times(roots, roots));
        let estimators = Estimators {
            independent,
            absorbed,
            clusters,
            cells: (clusters.len() == 2).then(|| clusters[0].crossed(&clusters[1])),
            periods: controls.leaking,
            regions,
            places,
            masses: masses.iter().any(|&mass| mass != masses[0]).then_some(masses),
            variances: weights,
            // Where events are few, the residuals can be far smaller by chance.
            known: linearised.is_some(),
        };
        let trend_waves = controls.trends;
        Ok(Self {
            domain,
            layout,
            design,
            whitening,
            solution,
            estimators,
            trend_waves,
            linearised,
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

    pub fn innovations(&self) -> &[f64] {
        &self.solution.residuals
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
        let spill_of = |clusters| {
            spill::factors(&influence, clusters, &layout.places, &self.whitening, runtime)
        };
        let spills: Vec<Vec<f64>> = layout.clusters.iter().map(spill_of).collect::<Result<_>>()?;
        let lone = LoneClusters::new(
            &self.design.model.x.columns(0, self.design.width()).into_owned(),
            |j| self.design.own_column(j),
            [&layout.places].into_iter().chain(&layout.clusters),
        )?;
        let inversion = tried.and_then(|_| Inversion::new(solution, &self.estimators, runtime));
        let residuals = Residuals { values: &solution.residuals, basis: &solution.basis.q };
        let overlaps = self.estimators.overlaps(&influence, residuals.basis);
        let is_instrumented = |(j, weight): (&usize, &f64)| {
            *weight != 0.0 && self.design.model.endogenous.contains(j)
        };
        let estimate = |j: usize| {
            runtime.check()?;
            let (spills, contrast) =
                (Vec::from_iter(spills.iter().map(|all| all[j])), column(&placed, j));
            let overlap = overlaps.as_ref().map(|all| all[j]);
            let mut variances =
                self.estimators.of(column(&influence, j), residuals, &spills, overlap)?;
            lone.ways_behind(column(contrasts, j)).for_each(|way| variances.unbound(way));
            let error = variances.errors.iter().map(|own| own.error).fold(0.0, f64::max);
            let instrumented = solution.basis.kept.iter().zip(contrast).any(is_instrumented);
            let trials =
                match inversion.as_ref().zip(tried).filter(|_| instrumented && error.is_finite()) {
                    Some((inversion, tried)) => {
                        inversion.trials(contrast, error, tried, &spills)?
                    }
                    None => Vec::new(),
                };
            Ok(Estimate {
                value: dot(contrast, solution.beta.as_slice()),
                variances,
                spills,
                trials,
            })
        };
        (0..contrasts.ncols()).into_par_iter().map(estimate).collect()
    }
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
