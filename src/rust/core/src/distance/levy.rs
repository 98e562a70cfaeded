//! Lévy-Brownian motion at given locations: its demeaned covariance B = -MDM / 2, the symmetric
//! inverse root that whitens it (LBM-GLS), and draws from it.

use super::SIMULATION_LIMIT;
use super::conditioning::{Conditioning, any_opposite};
use super::vecchia::Vecchia;
use crate::geometry::{Earlier, Points};
use crate::linalg::dense::{scale_rows, symmetric_eigen};
use crate::linalg::{cross, product};
use crate::{Result, Runtime};
use nalgebra::DMatrix;

#[derive(Debug)]
pub enum Levy {
    /// The roots of the eigenvalues of B that are not 0, and their eigenvectors.
    Exact(Vec<f64>, DMatrix<f64>),
    Approximate(Box<Vecchia>),
}

/// B^-½ x for the columns of one model, and whether that is approximate.
pub fn transform(
    points: &Points,
    x: &DMatrix<f64>,
    exact_limit: usize,
    runtime: &Runtime,
) -> Result<(DMatrix<f64>, bool)> {
    let n = points.len();
    // Only the exact route can leave out the directions in which antipodes have no variance.
    if n <= exact_limit
        || n <= SIMULATION_LIMIT && any_opposite(points, &Earlier::new(points), runtime)?
    {
        return Ok((Levy::new(points, n, runtime)?.whiten(x, runtime)?, false));
    }
    let vecchia = Vecchia::new(points, Conditioning::shared, runtime)?;
    Ok((centre(vecchia.whiten_together(&centre(x.clone()), runtime)?), true))
}

impl Levy {
    pub fn new(points: &Points, exact_limit: usize, runtime: &Runtime) -> Result<Self> {
        let n = points.len();
        if n > exact_limit {
            let vecchia = Vecchia::new(points, Conditioning::one_by_one, runtime)?;
            return Ok(Self::Approximate(Box::new(vecchia)));
        }
        runtime.reserve(6.0 * (n * n) as f64, "the Lévy-Brownian covariance")?;
        let mut covariance = points.kernel_matrix(points, |d| -0.5 * d);
        let means = covariance.row_mean();
        let grand = means.mean();
        for (j, mut column) in covariance.column_iter_mut().enumerate() {
            column
                .iter_mut()
                .zip(means.iter())
                .for_each(|(value, own)| *value += grand - own - means[j]);
        }
        let (values, vectors) = symmetric_eigen(&covariance)?;
        let roots: Vec<f64> =
            values.iter().take_while(|&&value| value > 1e-10).map(|value| value.sqrt()).collect();
        let vectors = vectors.resize_horizontally(roots.len(), 0.0);
        Ok(Self::Exact(roots, vectors))
    }

    fn power(roots: &[f64], vectors: &DMatrix<f64>, x: &DMatrix<f64>, power: i32) -> DMatrix<f64> {
        let factors: Vec<f64> = roots.iter().map(|root| root.powi(power)).collect();
        product(vectors, &scale_rows(&cross(vectors, x), &factors))
    }

    /// B^-½ x.
    pub fn whiten(&self, x: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
        // Rounding in the eigenvectors would let a large mean through.
        let centred = centre(x.clone());
        match self {
            Self::Exact(roots, vectors) => Ok(Self::power(roots, vectors, &centred, -1)),
            Self::Approximate(vecchia) => vecchia.whiten(&centred, runtime).map(centre),
        }
    }

    /// Turns white noise into demeaned Lévy-Brownian motion.
    pub fn colour(&self, noise: &DMatrix<f64>) -> DMatrix<f64> {
        match self {
            Self::Exact(roots, vectors) => Self::power(roots, vectors, noise, 1),
            Self::Approximate(vecchia) => centre(vecchia.colour(noise)),
        }
    }
}

fn centre(mut x: DMatrix<f64>) -> DMatrix<f64> {
    for mut column in x.column_iter_mut() {
        let first = column[0];
        column.add_scalar_mut(-first);
        column.add_scalar_mut(-column.mean());
    }
    x
}
