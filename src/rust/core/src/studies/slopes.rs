//! How the intervals of each method behave when a regressor and the errors are unrelated fields.

use super::fields::{Field, Located, Sampler, standardised};
use super::outcomes::Outcomes;
use super::{Run, Tally};
use crate::distance::levy::Levy;
use crate::distance::scpc::{Scpc, Worst};
use crate::distance::waves::Support;
use crate::distance::{EXACT_LIMIT, SIMULATION_LIMIT};
use crate::engine::{LogDet, Map};
use crate::estimators::full_basis;
use crate::geometry::Points;
use crate::likelihood::{ErrorDesign, maximise};
use crate::linalg::dense::{from_columns, plus, select, times};
use crate::linalg::{Basis, column, dot};
use crate::regression::Model;
use crate::regression::glm::Plain;
use crate::robust::inference::interval::{StandardError, widest};
use crate::robust::{Domain, Layout, Whitened};
use crate::streams::or_missing;
use crate::{Error, Result};
use nalgebra::DMatrix;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// Or the plain GLM.
    Ols,
    ErrorModel,
    /// After LBM-GLS.
    ConditionalScpc,
    Robust,
    RobustOnWeights,
    RobustOnCoordinates,
}

#[derive(Debug, Clone, Copy)]
pub struct SlopesDesign {
    /// Of the errors, then of the regressors.
    pub fields: [Field; 2],
    pub regressors: usize,
    pub slope: f64,
    pub glm: Option<Outcomes>,
    pub level: f64,
}

/// The last slope, and its standard error from the residual variance over `count`.
fn least_squares(x: &Basis, y: &[f64], count: usize) -> (f64, f64) {
    let ((beta, residuals), last) = (x.regress(y), x.rank() - 1);
    (beta[last], (dot(&residuals, &residuals) / count as f64).sqrt() / x.r[(last, last)])
}

fn around(estimate: f64, margin: f64) -> [f64; 2] {
    [estimate - margin, estimate + margin]
}

/// For each method: whether its interval misses the true slope, whether it excludes 0, and its
/// width.
pub fn measures(
    map: Option<&Map>,
    points: Option<&Points>,
    methods: &[Method],
    design: SlopesDesign,
    run: &Run,
) -> Result<Tally> {
    let (runtime, uses) = (run.runtime, |method| methods.contains(&method));
    let n = map.map_or_else(|| points.map_or(0, Points::len), Map::n);
    // All draws share the map, so ties on it go by the order of the places.
    let masses = || Ok(Vec::from_iter((0..n).map(|place| place as f64)));
    let domain =
        |method, map, points| uses(method).then(|| Domain::new(map, points, masses, runtime));
    let both = domain(Method::Robust, map, points).transpose()?;
    let on_weights = domain(Method::RobustOnWeights, map, None).transpose()?;
    let on_coordinates = domain(Method::RobustOnCoordinates, None, points).transpose()?;
    let log_det = map.filter(|_| uses(Method::ErrorModel)).map(LogDet::new).transpose()?;
    let levy = points.map(|points| Levy::new(points, SIMULATION_LIMIT, runtime)).transpose()?;
    let support = points.filter(|_| uses(Method::ConditionalScpc));
    let support = support.map(|points| Support::new(points, EXACT_LIMIT, runtime));
    let scpc = support.as_ref().map(|support| Scpc::new(support, 0.03)).transpose()?;
    let plain = scpc.as_ref().map(|scpc| Worst::new(&scpc.covariances)?.critical(design.level));
    let plain_critical = plain.transpose()?.unwrap_or(0.0);
    let located = points.zip(levy.as_ref()).map(|(points, levy)| Located { points, levy });
    let [errors, regressors] =
        design.fields.map(|field| Sampler::new(field, map, located, runtime));
    let (errors, regressors) = (errors?, regressors?);
    let slopes = &errors;
    let (layout, last) = (Layout::simple(n), design.regressors);
    let no_map = || Error::new("bad_argument", "One of the `methods` lacks its kind of map.");

    let confidence = 1.0 - design.level;
    let [student, normal] = [(n - last - 1) as f64, f64::INFINITY]
        .map(|freedom| StandardError { error: 1.0, freedom }.margin(confidence));

    // The regressor of interest is the last column.
    let interval = |method: Method, model: &Model| -> Result<[f64; 2]> {
        let (x, y) = (&model.x, &model.y[..]);
        let robust = |domain: Option<&Domain>| {
            let whitened = Whitened::new(domain.ok_or_else(no_map)?, &layout, model)?;
            // A slope that is wiped out is not established.
            if whitened.wiped().contains(&last) {
                return Ok(around(0.0, f64::INFINITY));
            }
            let contrast = DMatrix::from_fn(last + 1, 1, |j, _| f64::from(j == last));
            let slope = whitened.estimates(&contrast, None)?.remove(0);
            let error = widest(&slope.variances.errors, confidence);
            let margin = error.map_or(f64::NAN, |error| error.margin(confidence));
            Ok(around(slope.value, margin))
        };
        match method {
            Method::Ols => {
                if let Some(glm) = &model.glm {
                    return match glm.fit(model, runtime)? {
                        Plain::Fitted(fit, _) if fit.basis.rank() > last => {
                            Ok(around(fit.beta[last], normal / fit.basis.r[(last, last)]))
                        }
                        _ => Err(Error::new("separation", "The plain GLM has no estimate.")),
                    };
                }
                let (estimate, error) = least_squares(&Basis::new(x), y, n - last - 1);
                Ok(around(estimate, error * student))
            }
            Method::ErrorModel => {
                let log_det = log_det.as_ref().ok_or_else(no_map)?;
                let profile = ErrorDesign::new(log_det.map, &Basis::new(x))?.profile(y);
                let rho = log_det.spectrum.rho(maximise(log_det, &profile)?.gap);
                let filtered = full_basis(&log_det.map.weights.filter_columns(rho, x));
                let (estimate, error) =
                    least_squares(&filtered, &log_det.map.weights.filter(rho, y), n);
                Ok(around(estimate, error * normal))
            }
            Method::ConditionalScpc => {
                let (scpc, levy) = scpc.as_ref().zip(levy.as_ref()).ok_or_else(no_map)?;
                let support = support.as_ref().ok_or_else(no_map)?;
                let mut both = x.clone();
                both.column_mut(0).copy_from_slice(y);
                let white = levy.whiten(&both, runtime)?;
                let slopes = select(&white, &Vec::from_iter(1..=last));
                let model = Model::plain(column(&white, 0).to_vec(), slopes);
                let (solution, places) = (model.solve(runtime)?, &layout.places);
                let at = solution.basis.rank() - 1;
                let weights = solution.basis.influence();
                let laws =
                    scpc.conditional(support, &model, &solution, &[column(&weights, at)], places)?;
                let critical =
                    Worst::new(&laws[0])?.critical_above(design.level, plain_critical)?;
                let error = scpc.covariance(&solution.scores())[(at, at)].sqrt();
                Ok(around(solution.beta[at], critical * error))
            }
            Method::Robust => robust(both.as_ref()),
            Method::RobustOnWeights => robust(on_weights.as_ref()),
            Method::RobustOnCoordinates => robust(on_coordinates.as_ref()),
        }
    };
    run.each(3 * methods.len(), |stream| {
        let geography = errors.geography(stream);
        let mut draw = |field: &Sampler| field.draw(geography.as_ref(), stream, run.innovations);
        let (errors, x) = (draw(&errors), draw(&regressors));
        let shared = standardised(x.clone());
        let control = |_| plus(&shared, 1.0, &standardised(draw(&regressors)));
        let controls: Vec<Vec<f64>> = (1..last).map(control).collect();
        let effects = times(&x, &slopes.relative_slopes(stream, run.innovations));
        let y = plus(&errors, design.slope, &effects);
        let all: DMatrix<f64> =
            from_columns(n, [vec![1.0; n]].into_iter().chain(controls).chain([x]));
        if Basis::new(&all).rank() <= last {
            return Err(Error::new(
                "constant_variable",
                "The regressors of this draw are aliased.",
            ));
        }
        let model = match design.glm {
            None => Model::plain(y, all),
            Some(outcomes) => outcomes.draw(&y, all, stream)?,
        };
        let measure = |&method: &Method| {
            let found = interval(method, &model).map(|[lower, upper]| {
                let excludes = |value: f64| f64::from(value < lower || value > upper);
                [excludes(design.slope), excludes(0.0), upper - lower]
            });
            or_missing(found, [f64::NAN; 3])
        };
        Ok(methods.iter().map(measure).collect::<Result<Vec<_>>>()?.concat())
    })
}
