//! Regressors that are scattered over the map as if at random, as a treatment given by lot is. Their
//! scores are uncorrelated whatever the errors are, so a rise along the waves is chance.

use crate::linalg::cross;
use nalgebra::{DMatrix, DVector};

/// White noise passes each test about five times in six. Looser limits let through regressors whose
/// geography the controls have mostly absorbed.
const NEIGHBOURS_Z: std::ops::Range<f64> = -3.0..1.0;
const MOST_ALONG_WAVES: f64 = 1.4;

/// Quadratic forms in a contrast, each over what white noise would give.
#[derive(Debug)]
pub struct Scatter {
    squares: DMatrix<f64>,
    neighbours: DMatrix<f64>,
    waves: DMatrix<f64>,
}

impl Scatter {
    /// `influence` holds the weight of each place in each slope of the plain regression.
    pub fn new(influence: &DMatrix<f64>, pairs: &[(usize, usize)], waves: &DMatrix<f64>) -> Self {
        let mut lags = DMatrix::zeros(influence.nrows(), influence.ncols());
        for (mut lag, own) in lags.column_iter_mut().zip(influence.column_iter()) {
            pairs.iter().for_each(|&(i, j)| lag[i] += own[j]);
        }
        let along = cross(waves, influence);
        Self {
            squares: cross(influence, influence) / influence.nrows() as f64,
            neighbours: cross(influence, &lags) / (pairs.len() as f64).sqrt(),
            waves: cross(&along, &along) / waves.norm_squared(),
        }
    }

    /// False on a map without waves.
    pub fn is_random(&self, contrast: &[f64]) -> bool {
        let contrast = DVector::from_column_slice(contrast);
        let form = |matrix: &DMatrix<f64>| contrast.dot(&(matrix * &contrast));
        let size = form(&self.squares);
        NEIGHBOURS_Z.contains(&(form(&self.neighbours) / size))
            && form(&self.waves) < MOST_ALONG_WAVES * size
    }
}
