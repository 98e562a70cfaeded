//! Tests of a unit root in each period's map. They are our extension of the tests for one map.
//!
//! Contrasts over time turn T periods into T - 1 maps without the effects of units, and the
//! evidence of those maps adds up. Errors that persist make them correlated, so each test asks the
//! residuals under its own null how many independent maps they are worth.

pub mod twostep;
pub mod wald;

use crate::Result;
use crate::engine::surviving;
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, columns, require_variation};
use nalgebra::DMatrix;

/// A regression in contrasts.
#[derive(Debug)]
pub struct Maps {
    pub x: Basis,
    /// The residuals of least squares.
    pub y: Vec<f64>,
}

impl Maps {
    pub fn new(
        y: &[f64],
        x: &DMatrix<f64>,
        contrasts: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<Self> {
        let own = contrasts(y);
        let basis = surviving(x, &from_columns(own.len(), columns(x).map(contrasts)));
        let rest = basis.residuals(&own);
        require_variation(&rest, y, "regression with its fixed effects")?;
        Ok(Self { x: basis, y: rest })
    }
}
