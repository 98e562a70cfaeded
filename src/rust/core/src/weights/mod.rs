//! The weights matrix W and what can be read from its graph.

mod classes;
mod symmetry;

pub use classes::{Classes, connected_components};
pub use symmetry::SymmetricForm;

use crate::linalg::{add_scaled, by_column, vectorised};
use crate::{Error, Result};
use nalgebra::DMatrix;
use sprs::CsMatI;
use std::ops::Range;
use std::sync::OnceLock;

pub type SparseMatrix = CsMatI<f64, u32, usize>;

/// Row sums this close count as equal: the rounding of a long sum, and no more.
const ROW_SUM_TOLERANCE: f64 = 1e-13;

/// A square matrix with positive entries off the diagonal, stored by rows.
#[derive(Debug, Clone)]
pub struct Weights {
    matrix: SparseMatrix,
    transposed: OnceLock<SparseMatrix>,
}

impl Weights {
    /// Row `i` holds the links `starts[i]..starts[i + 1]`, with columns in increasing order.
    pub fn new(starts: Vec<usize>, columns: Vec<u32>, values: Vec<f64>) -> Result<Self> {
        let invalid = |why: &str| Error::new("bad_weights", format!("Invalid weights: {why}."));
        let n = starts.len().saturating_sub(1);
        if n == 0 || starts[0] != 0 {
            return Err(invalid("there are no units"));
        }
        if values.iter().any(|w| !(w.is_finite() && *w > 0.0)) {
            return Err(invalid("a weight is not positive and finite"));
        }
        let matrix = SparseMatrix::try_new((n, n), starts, columns, values)
            .map_err(|(.., why)| invalid(&why.to_string()))?;
        let weights = Self { matrix, transposed: OnceLock::new() };
        if (0..n).any(|i| weights.neighbours(i).contains(&(i as u32))) {
            return Err(invalid("a unit is its own neighbour"));
        }
        Ok(weights)
    }

    /// From one list of `(neighbour, weight)` per unit, in any order.
    pub fn from_rows(rows: impl IntoIterator<Item = Vec<(usize, f64)>>) -> Result<Self> {
        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for mut row in rows {
            row.sort_unstable_by_key(|link| link.0);
            columns.extend(row.iter().map(|link| link.0 as u32));
            values.extend(row.iter().map(|link| link.1));
            starts.push(columns.len());
        }
        Self::new(starts, columns, values)
    }

    /// Ones wherever `matrix` has an entry off its diagonal.
    pub fn pattern_of(matrix: &SparseMatrix) -> Result<Self> {
        let rows = matrix.outer_iterator().enumerate();
        Self::from_rows(rows.map(|(i, row)| {
            row.iter().filter(|link| link.0 != i).map(|link| (link.0, 1.0)).collect()
        }))
    }

    pub fn n(&self) -> usize {
        self.matrix.rows()
    }

    pub fn matrix(&self) -> &SparseMatrix {
        &self.matrix
    }

    pub fn transposed(&self) -> &SparseMatrix {
        self.transposed.get_or_init(|| self.matrix.transpose_view().to_csr())
    }

    pub fn values(&self) -> &[f64] {
        self.matrix.data()
    }

    /// Where the links of `unit` lie in `values()`.
    #[inline]
    pub fn span(&self, unit: usize) -> Range<usize> {
        let starts = self.matrix.indptr().into_raw_storage();
        starts[unit]..starts[unit + 1]
    }

    #[inline]
    pub fn neighbours(&self, unit: usize) -> &[u32] {
        &self.matrix.indices()[self.span(unit)]
    }

    #[inline]
    pub fn row(&self, unit: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let columns = self.neighbours(unit).iter().map(|&j| j as usize);
        columns.zip(self.values()[self.span(unit)].iter().copied())
    }

    /// Every `(row, column, weight)`, in the order of `values()`.
    #[inline]
    pub fn links(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.n()).flat_map(|i| self.row(i).map(move |(j, w)| (i, j, w)))
    }

    /// For each link (i, j), the weight w_ji, or 0.
    pub fn reverse_values(&self) -> Vec<f64> {
        // Rows are visited in order, so each row's search goes on from where it stopped.
        let (columns, values) = (self.matrix.indices(), self.values());
        let mut unread: Vec<Range<usize>> = (0..self.n()).map(|unit| self.span(unit)).collect();
        let mut reverse = Vec::with_capacity(values.len());
        for i in 0..self.n() as u32 {
            reverse.extend(self.neighbours(i as usize).iter().map(|&j| {
                let rest = &mut unread[j as usize];
                while rest.start < rest.end && columns[rest.start] < i {
                    rest.start += 1;
                }
                if rest.start < rest.end && columns[rest.start] == i {
                    values[rest.start]
                } else {
                    0.0
                }
            }));
        }
        reverse
    }

    /// tr W² and tr W'W.
    pub fn square_traces(&self) -> (f64, f64) {
        let pairs = self.values().iter().zip(self.reverse_values());
        pairs.fold((0.0, 0.0), |(square, gram), (w, reverse)| (square + w * reverse, gram + w * w))
    }

    pub fn row_sums(&self) -> Vec<f64> {
        (0..self.n()).map(|i| self.values()[self.span(i)].iter().sum()).collect()
    }

    /// The sum shared by all rows that have neighbours, if there is one.
    pub fn common_row_sum(&self) -> Option<f64> {
        let sums = self.row_sums();
        let first = *sums.iter().find(|&&sum| sum > 0.0)?;
        let shared = |target: f64| {
            sums.iter().all(|&sum| sum == 0.0 || (sum - target).abs() <= ROW_SUM_TOLERANCE * target)
        };
        [1.0, first].into_iter().find(|&target| shared(target))
    }

    pub fn row_standardised(&self) -> Result<Self> {
        let sums = self.row_sums();
        Self::new(
            self.matrix.indptr().raw_storage().to_vec(),
            self.matrix.indices().to_vec(),
            self.links().map(|(i, _, w)| w / sums[i]).collect(),
        )
    }

    /// W + W', row-standardised.
    pub fn symmetrised(&self) -> Result<Self> {
        let (starts, columns, values) = (&self.matrix + self.transposed()).into_raw_storage();
        Self::new(starts, columns, values)?.row_standardised()
    }

    /// Wx for `N` interleaved vectors.
    pub fn lag_lanes<const N: usize>(&self, x: &[[f64; N]]) -> Vec<[f64; N]> {
        multiply(&self.matrix, x)
    }

    /// (I - W)x for `N` interleaved vectors.
    pub fn difference_lanes<const N: usize>(&self, x: &[[f64; N]]) -> Vec<[f64; N]> {
        let mut difference = self.lag_lanes(x);
        for (lagged, own) in difference.as_flattened_mut().iter_mut().zip(x.as_flattened()) {
            *lagged = own - *lagged;
        }
        difference
    }

    /// Wx.
    pub fn lag(&self, x: &[f64]) -> Vec<f64> {
        multiply::<1>(&self.matrix, x.as_chunks().0).into_flattened()
    }

    /// W'x.
    pub fn lag_transposed(&self, x: &[f64]) -> Vec<f64> {
        multiply::<1>(self.transposed(), x.as_chunks().0).into_flattened()
    }

    /// (I - rho W)x.
    pub fn filter(&self, rho: f64, x: &[f64]) -> Vec<f64> {
        let mut filtered = self.lag(x);
        for (lagged, own) in filtered.iter_mut().zip(x) {
            *lagged = own - rho * *lagged;
        }
        filtered
    }

    pub fn lag_columns(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        by_column(x, |column| self.lag(column))
    }

    pub fn filter_columns(&self, rho: f64, x: &DMatrix<f64>) -> DMatrix<f64> {
        by_column(x, |column| self.filter(rho, column))
    }

    pub fn to_dense(&self) -> DMatrix<f64> {
        let mut dense = DMatrix::zeros(self.n(), self.n());
        for (i, j, w) in self.links() {
            dense[(i, j)] = w;
        }
        dense
    }
}

/// A matrix stored by rows times `N` interleaved vectors.
pub fn multiply<const N: usize>(matrix: &SparseMatrix, x: &[[f64; N]]) -> Vec<[f64; N]> {
    let (starts, columns, values) = (matrix.indptr(), matrix.indices(), matrix.data());
    let mut product = Vec::with_capacity(matrix.rows());
    vectorised(
        #[inline(always)]
        || {
            for span in starts.raw_storage().windows(2) {
                let mut sum = [0.0; N];
                for (&j, &w) in columns[span[0]..span[1]].iter().zip(&values[span[0]..]) {
                    add_scaled(&mut sum, w, &x[j as usize]);
                }
                product.push(sum);
            }
        },
    );
    product
}
