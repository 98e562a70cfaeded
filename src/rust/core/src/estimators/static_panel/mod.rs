//! The lag, error and combined models on a panel with fixed effects (Lee and Yu 2010).

mod covariance;
mod instruments;
mod qmle;

pub use qmle::{Model, PanelFit};

use super::lag_model::Response;
use crate::engine::{Within, surviving};
use crate::linalg::dense::select;
use crate::linalg::{Basis, by_column, require_variation};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// The data less their effects.
#[derive(Debug)]
pub struct StaticPanel<'a> {
    within: Within<'a>,
    y: Response,
    /// The regressors that the effects leave, and their basis.
    x: DMatrix<f64>,
    pub basis: Basis,
}

impl<'a> StaticPanel<'a> {
    pub fn new(
        within: Within<'a>,
        y: &[f64],
        offset: Option<&[f64]>,
        x: &DMatrix<f64>,
    ) -> Result<Self> {
        within.map.runtime.reserve((5 * x.len() + 12 * y.len()) as f64, "the panel")?;
        let deviations = by_column(x, |values| within.deviations(values));
        let basis = surviving(x, &deviations);
        if within.units() * within.copies() < basis.rank() as f64 + 4.0 {
            let message = "There are too few rows: the effects and the regressors use them up.";
            return Err(Error::new("too_few_rows", message));
        }
        let (mut own, offset) = (within.deviations(y), offset.map(|own| within.deviations(own)));
        let lag = within.lag(&own);
        offset.iter().for_each(|offset| crate::linalg::dense::axpy(&mut own, -1.0, offset));
        require_variation(&basis.residuals(&own), y, "regression with its fixed effects")?;
        Ok(Self {
            x: select(&deviations, &basis.kept),
            y: Response { own, lag, offset },
            within,
            basis,
        })
    }

    /// The number of independent innovations.
    fn count(&self) -> f64 {
        self.within.units() * self.within.copies()
    }
}
