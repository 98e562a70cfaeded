//! Leading eigenvectors of a positive semi-definite operator, by block Lanczos steps.

use super::dense::{accumulate, columns, from_columns, symmetric_eigen, view, zeros};
use super::{Basis, cross, dot};
use crate::streams::{Streams, normal_matrix};
use crate::{Result, Runtime};
use nalgebra::DMatrix;

/// Eigenvalues this close count as one repeated eigenvalue.
const TIE: f64 = 1e-8;
/// How far `count` may grow to take in a whole tie.
const LARGEST_TIE: usize = 3;

#[derive(Debug, Clone, Copy)]
pub struct Request {
    pub count: usize,
    /// Vectors given to the operator at once.
    pub block: usize,
    /// The residual of each pair, relative to its eigenvalue.
    pub tolerance: f64,
    /// After so many vectors the best approximation is returned.
    pub most_vectors: usize,
}

impl Request {
    fn most(&self, n: usize) -> usize {
        self.most_vectors.max(2 * self.count).min(n)
    }

    /// Refuses when the search would not fit in memory.
    pub fn reserve(&self, n: usize, runtime: &Runtime) -> Result<()> {
        let vectors = self.most(n) + self.count + 6 * self.block;
        runtime.reserve((n * vectors) as f64, "finding the longest waves")
    }
}

#[derive(Debug, Clone)]
pub struct Eigenpairs {
    /// In decreasing order. They equal V'AV exactly, converged or not.
    pub values: Vec<f64>,
    pub vectors: DMatrix<f64>,
}

/// `count` pairs; fewer if the rank is lower, and a few more where the last eigenvalue is repeated,
/// since a cut through an eigenspace would depend on the order of the rows.
pub fn leading_eigenpairs(
    n: usize,
    request: Request,
    runtime: &Runtime,
    operator: impl Fn(&DMatrix<f64>) -> Result<DMatrix<f64>>,
) -> Result<Eigenpairs> {
    request.reserve(n, runtime)?;
    let most = request.most(n);
    let mut stream = Streams::new(0, "krylov").draw(0);
    let mut blocks: Vec<DMatrix<f64>> = Vec::new();
    let mut projected = DMatrix::zeros(0, 0);
    let mut next = DMatrix::zeros(n, 0);
    let mut ritz = (Vec::new(), DMatrix::zeros(0, 0));
    loop {
        runtime.check()?;
        if next.ncols() == 0 {
            // At the start, and when the space closes early because of repeated eigenvalues.
            next = extend(&blocks, operator(&normal_matrix(&mut stream, n, request.block))?).0;
            if next.ncols() == 0 {
                break;
            }
        }
        let image = operator(&next)?;
        blocks.push(next);
        let (known, size) = (projected.nrows(), projected.nrows() + image.ncols());
        let (following, shared, beyond) = extend(&blocks, image);
        projected = projected.resize(size, size, 0.0);
        projected.view_mut((known, 0), (size - known, size)).copy_from(&shared.transpose());
        ritz = symmetric_eigen(&projected)?;
        next = following;
        let settled = |j: usize| {
            (&beyond * ritz.1.view((known, j), (size - known, 1))).norm()
                <= request.tolerance * ritz.0[j]
        };
        // A space that has closed may hide further copies of its eigenvalues.
        let open = next.ncols() > 0;
        if size >= most || (open && size > request.count && (0..=request.count).all(settled)) {
            break;
        }
    }
    let (mut values, rotation) = ritz;
    values.truncate(cut(&values, request.count));
    let mut vectors = zeros(n, values.len());
    let mut row = 0;
    for block in &blocks {
        let part = view(&rotation).submatrix(row, 0, block.ncols(), values.len());
        accumulate(&mut vectors, 1.0, block, part);
        row += block.ncols();
    }
    Ok(Eigenpairs { values, vectors })
}

/// How many of these decreasing eigenvalues to keep when `count` are wanted.
pub fn cut(values: &[f64], count: usize) -> usize {
    let positive = values.iter().take_while(|&&value| value > 1e-12 * values[0]).count();
    let tied = |kept: usize| kept < positive && values[kept] > (1.0 - TIE) * values[kept - 1];
    (count..=count + LARGEST_TIE).find(|&kept| !tied(kept)).unwrap_or(count).min(positive)
}

/// An orthonormal basis Q of what `x` adds to the blocks B, then B'x and Q'x.
fn extend(
    blocks: &[DMatrix<f64>],
    mut x: DMatrix<f64>,
) -> (DMatrix<f64>, DMatrix<f64>, DMatrix<f64>) {
    let lengths: Vec<f64> = columns(&x).map(|column| dot(column, column).sqrt()).collect();
    let remove = |x: &mut DMatrix<f64>| {
        let parts = blocks.iter().map(|block| {
            let shared = cross(x, block);
            accumulate(x, -1.0, block, view(&shared).transpose());
            shared
        });
        parts.collect::<Vec<DMatrix<f64>>>()
    };
    let shared = from_columns(lengths.len(), remove(&mut x).iter().flat_map(columns)).transpose();
    let mut fresh = Basis::with_floor(&x, |j, _| 1e-9 * lengths[j]).q;
    // What was left may be small, so it is cleaned again at full length.
    remove(&mut fresh);
    let fresh = Basis::with_floor(&fresh, |_, _| 0.5).q;
    let beyond = cross(&fresh, &x);
    (fresh, shared, beyond)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};

    fn leading(spectrum: Vec<f64>, count: usize) -> Vec<f64> {
        let n = spectrum.len();
        let turn = Basis::new(&noise(n, n, 1)).q;
        let matrix = &turn * DMatrix::from_diagonal(&spectrum.into()) * turn.transpose();
        let request = Request { count, block: 8, tolerance: 1e-8, most_vectors: 200 };
        let pairs =
            leading_eigenpairs(n, request, &Runtime::default(), |x| Ok(&matrix * x)).unwrap();
        let scaled = &pairs.vectors * DMatrix::from_diagonal(&pairs.values.clone().into());
        assert_close((&matrix * &pairs.vectors).as_slice(), scaled.as_slice(), 1e-7);
        pairs.values
    }

    #[test]
    fn finds_the_leading_pairs_and_keeps_ties_whole() {
        let paired: Vec<f64> = (0..150).map(|k| f64::from(1 + k / 2).powi(-2)).collect();
        assert_close(&leading(paired.clone(), 15), &paired[..16], 1e-12);
    }

    #[test]
    fn copes_with_low_rank_and_high_multiplicity() {
        let spectrum: Vec<f64> = (0..60).map(|k| if k < 20 { 2.0 } else { 0.0 }).collect();
        assert_close(&leading(spectrum.clone(), 15), &spectrum[..15], 1e-12);
        assert_close(&leading(spectrum.clone(), 30), &spectrum[..20], 1e-12);
    }
}
