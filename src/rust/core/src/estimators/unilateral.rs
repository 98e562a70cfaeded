//! Autoregressions on a grid in which each cell depends on cells above it and to its left
//! (Baltagi and Shu 2024, equations 64 to 66 and 106).

use crate::linalg::dense::{axpy, column, combine, from_columns, plus, scale_rows, times};
use crate::linalg::{Basis, dot, require_variation};
use crate::{Error, Result, Runtime};
use nalgebra::{DMatrix, DVector};

/// Huber's constant, for 95% efficiency on normal data.
const HUBER: f64 = 1.345;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    LeastSquares,
    /// One step for the product form, from the general form's least squares.
    GaussNewton,
    /// Huber's loss, with the scale from the median absolute residual.
    Robust,
}

/// What the coefficient of the diagonal neighbour is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    /// Free.
    General,
    /// Minus the product of the other two.
    Product,
    /// Zero.
    Triangular,
}

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub method: Method,
    /// How far up and how far left the lags reach.
    pub order: [usize; 2],
    pub form: Form,
    pub intercept: bool,
}

#[derive(Debug, Clone)]
pub struct GridFit {
    /// By columns of the lags (up, left), without (0, 0), and with the intercept last.
    pub coefficients: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub residuals: Vec<f64>,
    /// The cells that have a value and all their lags.
    pub cells: Vec<usize>,
    pub variance: f64,
    pub converged: bool,
}

fn design(grid: &DMatrix<f64>, settings: Settings) -> (Vec<usize>, Vec<f64>, DMatrix<f64>) {
    let ([up, left], rows, values) = (settings.order, grid.nrows(), grid.as_slice());
    let mut steps: Vec<usize> =
        (0..=left).flat_map(|j| (0..=up).map(move |i| i + j * rows)).collect();
    if settings.form == Form::Triangular {
        steps.pop();
    }
    let complete = |&cell: &usize| {
        cell % rows >= up
            && cell / rows >= left
            && steps.iter().all(|step| !values[cell - step].is_nan())
    };
    let cells: Vec<usize> = (0..values.len()).filter(complete).collect();
    let lagged = |step: &usize| cells.iter().map(|cell| values[cell - step]).collect::<Vec<f64>>();
    let constant = settings.intercept.then(|| vec![1.0; cells.len()]);
    let (y, x) =
        (lagged(&0), from_columns(cells.len(), steps[1..].iter().map(lagged).chain(constant)));
    (cells, y, x)
}

/// The residuals, and their derivatives with the sign changed.
fn linearise(
    y: &[f64],
    x: &DMatrix<f64>,
    theta: &DVector<f64>,
    product: bool,
) -> (Vec<f64>, DMatrix<f64>) {
    if !product {
        return (plus(y, -1.0, &combine(x, theta.as_slice())), x.clone());
    }
    let full = theta.clone().insert_row(2, -theta[0] * theta[1]);
    let mut slopes = x.clone().remove_column(2);
    for (j, values) in slopes.as_mut_slice().chunks_exact_mut(y.len()).take(2).enumerate() {
        axpy(values, -theta[1 - j], column(x, 2));
    }
    (plus(y, -1.0, &combine(x, full.as_slice())), slopes)
}

fn independent(x: &DMatrix<f64>) -> Result<Basis> {
    let basis = Basis::with_floor(x, |_, length| 1e-11 * length);
    if basis.rank() < x.ncols() {
        return Err(Error::new(
            "not_identified",
            "The lags of the grid are collinear, so their coefficients cannot be told apart.",
        ));
    }
    Ok(basis)
}

fn huber_threshold(residuals: &[f64]) -> Result<f64> {
    let mut sizes: Vec<f64> = residuals.iter().map(|e| e.abs()).collect();
    let median = *sizes.select_nth_unstable_by(residuals.len() / 2, f64::total_cmp).1;
    require_variation(&[median], residuals, "model of most cells")?;
    Ok(HUBER * median / 0.674_489_75)
}

/// Missing cells are NaN.
pub fn fit(grid: &DMatrix<f64>, settings: Settings, runtime: &Runtime) -> Result<GridFit> {
    runtime.reserve(
        (5 * grid.len() * (settings.order[0] + 2) * (settings.order[1] + 1)) as f64,
        "the lags of the grid",
    )?;
    let (cells, y, x) = design(grid, settings);
    if cells.len() < x.ncols() + 3 {
        return Err(Error::new(
            "too_few_rows",
            format!(
                "There are too few rows and columns: only {} cells have all their lags.",
                cells.len()
            ),
        ));
    }
    let (start, rest) = independent(&x)?.regress(&y);
    require_variation(&rest, &y, "autoregression")?;
    let product = settings.form == Form::Product;
    let mut theta = if product { start.remove_row(2) } else { start };
    let mut converged = settings.method == Method::GaussNewton;
    for _ in 0..if converged { 1 } else { 500 } {
        runtime.check()?;
        let (mut residuals, mut slopes) = linearise(&y, &x, &theta, product);
        if settings.method == Method::Robust {
            let threshold = huber_threshold(&residuals)?;
            let roots: Vec<f64> =
                residuals.iter().map(|e| (threshold / e.abs()).min(1.0).sqrt()).collect();
            (residuals, slopes) = (times(&residuals, &roots), scale_rows(&slopes, &roots));
        }
        let basis = independent(&slopes)?;
        let explained = basis.split(&residuals).0;
        theta += basis.r_inverse() * &explained;
        // The step is then below 1e-5 standard errors.
        if explained.norm_squared() * y.len() as f64 <= 1e-10 * dot(&residuals, &residuals) {
            converged = true;
            break;
        }
    }
    let (residuals, slopes) = linearise(&y, &x, &theta, product);
    let freedom = (y.len() - theta.len()) as f64;
    let variance = dot(&residuals, &residuals) / freedom;
    let mut scale = variance;
    if settings.method == Method::Robust {
        let threshold = huber_threshold(&residuals)?;
        let inside =
            residuals.iter().filter(|e| e.abs() <= threshold).count() as f64 / y.len() as f64;
        scale = residuals.iter().map(|e| e.abs().min(threshold).powi(2)).sum::<f64>()
            / freedom
            / (inside * inside);
    }
    Ok(GridFit {
        coefficients: theta,
        covariance: scale * independent(&slopes)?.gram_inverse(),
        residuals,
        cells,
        variance,
        converged,
    })
}
