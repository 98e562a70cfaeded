//! Entries for the robust slopes and the placebo test, and the study that compares slopes.

use super::regression::{Regression, pack_stages, partitions};
use crate::declare::{arguments, choices, family};
use crate::filters::{describe, whitened_means};
use crate::inputs::{Links, Place};
use crate::read::{Index, Indices, Matrix, Seed};
use crate::value::{Value, record};
use spatialroots_core::engine::Map;
use spatialroots_core::geometry::Points;
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::linalg::{column, columns};
use spatialroots_core::placebo;
use spatialroots_core::regression::Model;
use spatialroots_core::regression::glm::Family;
use spatialroots_core::regression::patches::is_patchy;
use spatialroots_core::robust::gls::squared_residuals;
use spatialroots_core::robust::inference::interval::{widest, z_value};
use spatialroots_core::robust::inference::{StandardError, Trial, Variances};
use spatialroots_core::robust::{self, Domain, Estimate, Layout, Whitened};
use spatialroots_core::studies::fields::Field;
use spatialroots_core::studies::outcomes::Outcomes;
use spatialroots_core::studies::slopes::{Method, SlopesDesign, measures};
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Result, Runtime};

family! {
    entries {
        "robust" => fit,
        "robust_contrasts" => contrasts,
        "robust_intervals" => intervals,
        "placebo" => placebos
    }
    studies { "slopes" => study }
}

arguments! {
    /// One or both, of the same places.
    struct Maps<'a> {
        weights: Option<Links<'a>>,
        place: Option<Place<'a>>,
    }

    struct Located<'a> {
        model: Regression<'a>,
        /// The place, the period and the clusters of each row.
        places: Indices,
        periods: Option<Indices>,
        clusters: Vec<Indices>,
        ..maps: Maps<'a>,
    }

    /// A column for each restriction, and the value that it should have.
    struct Restricted<'a> {
        contrasts: Matrix<'a>,
        values: &'a [f64],
        ..regression: Located<'a>,
    }

    /// A column for each estimate, and a row for each of its standard errors.
    struct Errors<'a> {
        errors: Matrix<'a>,
        df: Matrix<'a>,
        gaps: &'a [f64],
        level: f64,
    }

    struct Placebo<'a> {
        term: Index,
        nsim: usize,
        seed: Seed,
        ..regression: Located<'a>,
    }
}

impl Maps<'_> {
    fn read(&self, runtime: &Runtime) -> Result<(Option<Map>, Option<Points>)> {
        Ok((
            self.weights.as_ref().map(|links| links.map(runtime)).transpose()?,
            self.place.as_ref().map(|place| place.points(runtime)).transpose()?,
        ))
    }
}

impl Located<'_> {
    /// Runs `work` on the regression and its map.
    fn with<T>(
        &self,
        runtime: &Runtime,
        work: impl for<'a> FnOnce(&'a Domain<'a>, &'a Layout, &Model) -> Result<T>,
    ) -> Result<T> {
        let ((map, points), model) = (self.maps.read(runtime)?, self.model.model());
        let layout = Layout {
            places: self.places.groups(),
            periods: self.periods.as_ref().map(Indices::groups),
            clusters: partitions(&self.clusters),
        };
        let masses = || squared_residuals(&model, &layout.places, runtime);
        work(&Domain::new(map.as_ref(), points.as_ref(), masses, runtime)?, &layout, &model)
    }
}

/// For each estimate: the standard error with the widest interval, and the z value of its gap.
fn intervals(given: Errors, _: &Runtime) -> Result<Value> {
    let (errors, df) = (given.errors.copy(), given.df.copy());
    let of_estimate = |(errors, df): (&[f64], &[f64])| {
        let pair = |(&error, &freedom)| StandardError { error, freedom };
        Vec::from_iter(errors.iter().zip(df).map(pair))
    };
    let all = Vec::from_iter(columns(&errors).zip(columns(&df)).map(of_estimate));
    let chosen = Vec::from_iter(all.iter().map(|errors| widest(errors, given.level)));
    let each = |part: &dyn Fn(StandardError) -> f64| {
        Vec::from_iter(chosen.iter().map(|error| error.map_or(f64::NAN, part)))
    };
    Ok(record! {
        errors: each(&|widest| widest.error),
        df: each(&|widest| widest.freedom),
        margins: each(&|widest| widest.margin(given.level)),
        z: Vec::from_iter(given.gaps.iter().zip(&all).map(|(&gap, errors)| z_value(gap, errors))),
    })
}

/// `errors` and `df` have a column for each estimate and a row for each of its standard errors.
fn pack_errors<'a>(all: impl Iterator<Item = &'a Variances> + Clone) -> Value {
    let matrix = |part: fn(&StandardError) -> f64| {
        let rows = all.clone().next().map_or(0, |first| first.errors.len());
        from_columns(rows, all.clone().map(|one| Vec::from_iter(one.errors.iter().map(part))))
    };
    record! { errors: matrix(|own| own.error), df: matrix(|own| own.freedom) }
}

fn pack_estimates(estimates: &[Estimate]) -> Value {
    let trials = |estimate: &Estimate| {
        let each = |part: fn(&Trial) -> f64| Vec::from_iter(estimate.trials.iter().map(part));
        record! {
            value: each(|trial| trial.value),
            z: each(|trial| trial.z),
            misfit: each(|trial| trial.misfit),
            spare: estimate.trials.first().map_or(0, |trial| trial.spare),
        }
    };
    record! {
        values: Vec::from_iter(estimates.iter().map(|estimate| estimate.value)),
        guards: pack_errors(estimates.iter().map(|estimate| &estimate.variances)),
        persistence: Vec::from_iter(estimates.iter().map(|estimate| estimate.variances.persistence)),
        varies: Value::indices((0..estimates.len()).filter(|&j| estimates[j].variances.varies)),
        trials: Vec::<Value>::from_iter(estimates.iter().map(trials)),
    }
}

/// `whitened` has a row for each place, and columns for the response, the regressors and the
/// residuals. The filter of a GLM fits its working response alone, so that has none.
fn fit(given: Located, runtime: &Runtime) -> Result<Value> {
    given.with(runtime, pack_fit)
}

fn pack_fit<'a>(domain: &'a Domain<'a>, layout: &'a Layout, model: &Model) -> Result<Value> {
    let regions = &domain.basis.regions.of_place;
    let fit = robust::fit(domain, layout, model)?;
    let whitened = fit.between.as_ref().filter(|_| model.glm.is_none()).map(|filter| {
        let variables =
            [&model.y[..]].into_iter().chain(columns(&model.x)).chain([&fit.residuals[..]]);
        whitened_means(filter, &layout.places, &from_columns(model.rows(), variables))
    });
    let patchy =
        |&j: &usize| is_patchy(column(&model.x, j), &layout.places, &domain.basis.neighbours);
    Ok(record! {
        patchy: Value::indices(fit.kept.iter().copied().filter(patchy)),
        kept: Value::indices(fit.kept),
        slopes: pack_estimates(&fit.slopes),
        regions: Value::indices(regions.labels.iter().copied()),
        local_gaps: from_columns(regions.count, fit.slopes.iter().map(|it| &it.variances.local_gaps)),
        covariance: fit.covariance,
        wiped: Value::indices(fit.wiped),
        between: fit.between.as_ref().map(describe),
        within: fit.within.as_ref().map(describe),
        uses_within: fit.uses_within,
        trend_waves: fit.trend_waves,
        first_stages: pack_stages(&fit.first_stages),
        innovations: fit.innovations,
        residuals: fit.residuals,
        whitened: whitened,
        glm: fit.linearised.map(|glm| record! {
            predictor: glm.predictor,
            dispersion: glm.dispersion.factor,
            overdispersion: record! { row: glm.dispersion.row, place: glm.dispersion.place },
        }),
    })
}

/// One contrast as it is, with its `influence`. Several are recombined for a joint test, and then
/// `values` holds theirs.
fn contrasts(given: Restricted, runtime: &Runtime) -> Result<Value> {
    let contrasts = given.contrasts.copy();
    given.regression.with(runtime, |domain, layout, model| {
        if contrasts.ncols() == 1 {
            let whitened = Whitened::new(domain, layout, model)?;
            return Ok(record! {
                estimates: pack_estimates(&whitened.estimates(&contrasts, Some(given.values))?),
                influence: whitened.influence(&contrasts),
                innovations: whitened.innovations().to_vec(),
            });
        }
        let joint = robust::joint(domain, layout, model, &contrasts, given.values)?;
        Ok(record! {
            estimates: pack_estimates(&joint.estimates),
            values: joint.values,
            overlap: joint.overlap,
        })
    })
}

fn placebos(given: Placebo, runtime: &Runtime) -> Result<Value> {
    let streams = given.seed.streams("placebo");
    let found = given.regression.with(runtime, |domain, layout, model| {
        placebo::placebos(domain, layout, model, given.term.0, given.nsim, streams)
    })?;
    Ok(record! {
        estimate: found.estimate,
        statistic: found.statistic,
        draws: found.draws,
        df: found.freedom,
    })
}

choices! {
    impl Field {
        "white" => Self::White,
        "sar" => Self::Autoregression,
        "root" => Self::Root,
        "root_noise" => Self::NoisyRoot,
        "walk" => Self::Walk,
        "walk_noise" => Self::NoisyWalk,
        "exponential" => Self::Exponential,
        "matern" => Self::Matern,
        "regions" => Self::Regions,
        "unequal_variance" => Self::UnequalVariance,
        "trend" => Self::Trend,
        "hub" => Self::Hub,
        "skewed" => Self::Skewed,
        "treated" => Self::Treated,
        "border" => Self::Border,
        "latitude" => Self::Latitude,
        "latitude_exact" => Self::ExactLatitude,
        "rings" => Self::Rings,
        "borders" => Self::Borders,
        "misplaced" => Self::Misplaced,
        "varying" => Self::Varying,
        "varying_noise" => Self::NoisyVarying,
    }
}

choices! {
    impl Method {
        "ols" => Self::Ols,
        "glm" => Self::Ols,
        "sem" => Self::ErrorModel,
        "cscpc" => Self::ConditionalScpc,
        "robust" => Self::Robust,
        "robust_weights" => Self::RobustOnWeights,
        "robust_coords" => Self::RobustOnCoordinates,
    }
}

arguments! {
    struct Cell<'a> {
        errors: Field,
        regressor: Field,
        methods: Vec<Method>,
        regressors: usize,
        slope: f64,
        family: Option<Family>,
        intercept: Option<f64>,
        trials: Option<usize>,
        level: f64,
        ..maps: Maps<'a>,
        @ignoring [field],
    }
}

fn study(cell: Cell, run: &Run) -> Result<Tally> {
    let (map, points) = cell.maps.read(run.runtime)?;
    let trials = cell.trials.unwrap_or(1);
    let outcomes = |(family, intercept)| Outcomes { family, intercept, trials };
    let design = SlopesDesign {
        fields: [cell.errors, cell.regressor],
        regressors: cell.regressors,
        slope: cell.slope,
        glm: cell.family.zip(cell.intercept).map(outcomes),
        level: cell.level,
    };
    measures(map.as_ref(), points.as_ref(), &cell.methods, design, run)
}
