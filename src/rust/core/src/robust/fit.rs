//! The robust fit of every slope of a model.

use super::covariance::{Domain, Filter};
use super::glm::Linearised;
use super::gls::Layout;
use super::regression::{Estimate, Whitened};
use crate::Result;
use crate::linalg::dense::{combine, from_columns, plus, scale_rows, select};
use crate::regression::{FirstStage, Model, sandwich};
use nalgebra::DMatrix;

#[derive(Debug, Clone)]
pub struct Fit<'a> {
    /// The columns of the model that have a slope, and those slopes.
    pub kept: Vec<usize>,
    pub slopes: Vec<Estimate>,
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
    /// For a GLM, whose predictor stands for y in the `residuals`.
    pub linearised: Option<Linearised>,
}

pub fn fit<'a>(domain: &'a Domain<'a>, layout: &'a Layout, model: &Model) -> Result<Fit<'a>> {
    let whitened = Whitened::new(domain, layout, model)?;
    let kept: Vec<usize> = whitened.columns().flatten().collect();
    let each = DMatrix::from_fn(model.x.ncols(), kept.len(), |j, at| f64::from(j == kept[at]));
    let slopes = whitened.estimates(&each, Some(&[0.0]))?;
    let beta: Vec<f64> = slopes.iter().map(|slope| slope.value).collect();
    let explained = combine(&select(&model.x, &kept), &beta);
    let y = whitened.linearised.as_ref().map_or(&model.y, |glm| &glm.predictor);
    let errors = from_columns(model.rows(), [plus(y, -1.0, &explained)]);
    let scores = scale_rows(&whitened.influence(&each), whitened.innovations());
    let stage = |&stage: &FirstStage| {
        Some(FirstStage { column: whitened.design.own_column(stage.column)?, ..stage })
    };
    let unweighted = |(residual, weight): (&f64, &f64)| residual / weight.sqrt();
    Ok(Fit {
        kept,
        slopes,
        covariance: sandwich::meat(&scores, &whitened.estimators.independent),
        wiped: whitened.wiped(),
        first_stages: whitened.solution.first_stages.iter().filter_map(stage).collect(),
        uses_within: whitened.whitening.within.1 > 0.0 && layout.places.has_repeats(),
        between: whitened.whitening.between.0,
        within: whitened.whitening.within.0,
        trend_waves: whitened.trend_waves,
        innovations: whitened
            .solution
            .residuals
            .iter()
            .zip(&whitened.estimators.variances)
            .map(unweighted)
            .collect(),
        residuals: model.effects.remove(&errors, &model.roots, domain.runtime)?.data.into(),
        linearised: whitened.linearised,
    })
}
