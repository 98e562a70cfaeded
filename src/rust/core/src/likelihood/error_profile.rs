//! The data term of the error model, plain or restricted.
//!
//! With W scaled by its largest eigenvalue, (I - rho W)Z = (I - W)Z + g WZ, so the cross-products
//! of the filtered Z = [X y] are a quadratic in g with three small matrices as coefficients.

use super::Profile;
use crate::Result;
use crate::engine::{Map, UnitSpace};
use crate::linalg::dense::{self, axpy, columns, from_columns, multiply, symmetric_eigen, view};
use crate::linalg::{Basis, cross, dot, lane_dots, lane_matrix, product};
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// A regressor of length 1 counts as annihilated when its difference is shorter than this.
pub const ANNIHILATED: f64 = 1e-9;

/// From this many regressors on, draws share their factor at each node, which takes the cost of a
/// draw from the cube of their number to its square.
const MANY_REGRESSORS: usize = 12;
/// The most doubles that those factors may hold.
const MOST_KEPT: usize = 1 << 24;

/// The regressors' part of the factor of a profile, and of its value, by the bits of the gap.
type Nodes = Mutex<HashMap<u64, Arc<(Vec<f64>, f64)>>>;

/// The regressors, prepared once for any number of responses.
#[derive(Debug)]
pub struct ErrorDesign<'a> {
    map: &'a Map,
    radius: f64,
    /// For the restricted likelihood: the null space of I - W, which is projected out with X.
    restriction: Option<&'a UnitSpace>,
    /// An orthonormal basis of X, turned so that its differences are orthogonal too. The
    /// directions that I - W annihilates then have columns of their own and cancel with nothing.
    basis: DMatrix<f64>,
    /// The differences of `basis`, then its lags.
    filtered: DMatrix<f64>,
    /// The packed lower triangle of the cross-products; each entry is a quadratic in g.
    moments: Vec<[f64; 3]>,
    nodes: Arc<Nodes>,
}

/// The differences and the lags of a response in each lane.
type Parts<const N: usize> = (Vec<[f64; N]>, Vec<[f64; N]>);

/// All that a profile needs of its response.
#[derive(Debug, Clone)]
pub struct Sums {
    /// The products of the filtered regressors with its difference, and with its lag.
    pub with_difference: DVector<f64>,
    pub with_lag: DVector<f64>,
    /// Difference times difference, difference times lag, and lag times lag.
    pub own: [f64; 3],
}

#[derive(Debug)]
pub struct ErrorProfile {
    moments: Vec<[f64; 3]>,
    regressors: usize,
    count: f64,
    /// The number of unit eigenvalues, if the likelihood is restricted.
    restricted: Option<f64>,
    factor: RefCell<Vec<[f64; 2]>>,
    nodes: Option<Arc<Nodes>>,
}

impl<'a> ErrorDesign<'a> {
    pub fn new(map: &'a Map, x: &Basis) -> Result<Self> {
        Self::build(map, &x.q, None)
    }

    /// For the likelihood of what is left after X and the null space of I - W are projected out.
    pub fn restricted(map: &'a Map, x: &Basis) -> Result<Self> {
        let space = map.unit_space()?;
        Self::build(map, &space.outside_null(x).q, Some(space))
    }

    fn build(map: &'a Map, q: &DMatrix<f64>, restriction: Option<&'a UnitSpace>) -> Result<Self> {
        let radius = map.spectrum()?.radius;
        map.runtime.reserve(6.0 * q.len() as f64, "filtering the regressors")?;
        let differences = map.weights.filter_columns(1.0 / radius, q);
        let basis = product(q, &symmetric_eigen(&cross(&differences, &differences))?.1);
        let mut design = Self {
            map,
            radius,
            restriction,
            basis,
            filtered: differences,
            moments: Vec::new(),
            nodes: Arc::default(),
        };
        let (differences, lags): (Vec<_>, Vec<_>) =
            columns(&design.basis).map(|x| design.split::<1>(x.as_chunks().0)).unzip();
        design.filtered =
            from_columns(map.n(), differences.iter().chain(&lags).map(|x| x.as_flattened()));
        design.moments = packed(&cross(&design.filtered, &design.filtered));
        Ok(design)
    }

    pub fn filtered(&self) -> &DMatrix<f64> {
        &self.filtered
    }

    pub fn split<const N: usize>(&self, y: &[[f64; N]]) -> Parts<N> {
        let mut lag = self.map.weights.lag_lanes(y);
        if self.radius != 1.0 {
            lag.as_flattened_mut().iter_mut().for_each(|value| *value /= self.radius);
        }
        let pairs = y.iter().zip(&lag);
        let mut difference: Vec<[f64; N]> =
            pairs.map(|(own, lagged)| std::array::from_fn(|i| own[i] - lagged[i])).collect();
        if let Some(space) = self.restriction {
            space.remove_null(&mut difference);
            space.remove_null(&mut lag);
        }
        (difference, lag)
    }

    /// The profile of observed data. Taking Xb from y changes nothing but the rounding, so b is
    /// chosen to leave little: from the regression in differences, which is sound at any rho.
    pub fn profile(&self, y: &[f64]) -> ErrorProfile {
        let mut rest = y.to_vec();
        for _ in 0..2 {
            let difference = self.map.weights.filter(1.0 / self.radius, &rest);
            for (j, level) in columns(&self.basis).enumerate() {
                let differenced = dense::column(&self.filtered, j);
                let square = dot(differenced, differenced);
                let coefficient = if square.sqrt() > ANNIHILATED && self.restriction.is_none() {
                    dot(differenced, &difference) / square
                } else {
                    dot(level, &rest)
                };
                axpy(&mut rest, -coefficient, level);
            }
        }
        let [profile] = self.profiles::<1>(rest.as_chunks().0);
        ErrorProfile { nodes: None, ..profile }
    }

    /// The profiles of simulated errors, one per lane.
    pub fn profiles<const N: usize>(&self, y: &[[f64; N]]) -> [ErrorProfile; N] {
        self.sums(&self.split(y)).map(|sums| self.profile_of(&sums))
    }

    pub fn sums<const N: usize>(&self, (difference, lag): &Parts<N>) -> [Sums; N] {
        let with_difference = multiply(lane_matrix(difference), view(&self.filtered));
        let with_lag = multiply(lane_matrix(lag), view(&self.filtered));
        let own =
            [lane_dots(difference, difference), lane_dots(difference, lag), lane_dots(lag, lag)];
        std::array::from_fn(|lane| Sums {
            with_difference: with_difference.row(lane).transpose(),
            with_lag: with_lag.row(lane).transpose(),
            own: own.map(|products| products[lane]),
        })
    }

    pub fn profile_of(&self, sums: &Sums) -> ErrorProfile {
        let roots = self.restriction.map(|space| space.left.count as f64);
        let lost = roots.map_or(0.0, |roots| roots + self.basis.ncols() as f64);
        let profile = ErrorProfile::new(&self.moments, sums, self.map.n() as f64 - lost, roots);
        let nodes = (self.basis.ncols() >= MANY_REGRESSORS).then(|| Arc::clone(&self.nodes));
        ErrorProfile { nodes, ..profile }
    }
}

/// The moments of regressors, from the cross-products of their differences and then their lags.
fn packed(gram: &DMatrix<f64>) -> Vec<[f64; 3]> {
    let k = gram.nrows() / 2;
    let entry = |i, j| [gram[(i, j)], gram[(i, k + j)] + gram[(k + i, j)], gram[(k + i, k + j)]];
    (0..k).flat_map(|i| (0..=i).map(move |j| entry(i, j))).collect()
}

impl ErrorProfile {
    fn new(regressors: &[[f64; 3]], sums: &Sums, count: f64, restricted: Option<f64>) -> Self {
        let (Sums { with_difference, with_lag, own }, k) = (sums, sums.with_lag.len() / 2);
        let mixed = (0..k)
            .map(|j| [with_difference[j], with_difference[k + j] + with_lag[j], with_lag[k + j]]);
        let last = [own[0], 2.0 * own[1], own[2]];
        let moments: Vec<[f64; 3]> =
            regressors.iter().copied().chain(mixed).chain([last]).collect();
        let factor = RefCell::new(vec![[0.0; 2]; moments.len() + k + 1]);
        Self { factor, moments, regressors: k, count, restricted, nodes: None }
    }

    /// For regressors whose differences and lags have the cross-products `gram`, and `count`
    /// innovations for each copy of the log-determinant.
    pub fn of_sums(gram: &DMatrix<f64>, sums: &Sums, count: f64) -> Self {
        Self::new(&packed(gram), sums, count, None)
    }

    /// The value and, if asked, the slope, from an LDL' factorisation that carries derivatives.
    /// The last pivot is the residual sum of squares, and the others multiply to |X'A'AX|.
    fn evaluate<const SLOPE: bool>(&self, gap: f64) -> (f64, f64) {
        let mut work = self.factor.borrow_mut();
        let (factor, scaled) = work.split_at_mut(self.moments.len());
        let (mut value, mut slope) = (0.0, 0.0);
        for i in 0..=self.regressors {
            let row = i * (i + 1) / 2;
            for j in 0..=i {
                let [a, b, c] = self.moments[row + j];
                let mut entry = [a + gap * (b + gap * c), b + 2.0 * gap * c];
                let earlier = j * (j + 1) / 2;
                for (left, right) in scaled[..j].iter().zip(&factor[earlier..]) {
                    entry[0] -= left[0] * right[0];
                    if SLOPE {
                        entry[1] -= left[0] * right[1] + left[1] * right[0];
                    }
                }
                scaled[j] = entry;
                factor[row + j] = if j < i {
                    let [reciprocal, change] = factor[earlier + j];
                    [
                        entry[0] * reciprocal,
                        (entry[1] - entry[0] * reciprocal * change) * reciprocal,
                    ]
                } else {
                    // Rounding can leave a perfect fit with a sum of squares just below zero.
                    let pivot = entry[0].max(f64::EPSILON * (a + gap * gap * c));
                    let weight = match self.restricted {
                        _ if i == self.regressors => self.count,
                        Some(_) => 1.0,
                        None => 0.0,
                    };
                    if weight > 0.0 {
                        value -= 0.5 * weight * pivot.ln();
                        slope -= 0.5 * weight * entry[1] / pivot;
                    }
                    [1.0 / pivot, entry[1]]
                };
            }
        }
        (value, slope)
    }

    /// The factor of the regressors, whose diagonal holds reciprocals, and their part of the value.
    fn regressors_at(&self, nodes: &Nodes, gap: f64) -> Arc<(Vec<f64>, f64)> {
        let lock = || nodes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(&gap.to_bits()) {
            return Arc::clone(known);
        }
        self.evaluate::<false>(gap);
        let k = self.regressors;
        let factor =
            Vec::from_iter(self.factor.borrow()[..k * (k + 1) / 2].iter().map(|own| own[0]));
        let logs = (0..k).map(|i| 0.5 * factor[i * (i + 3) / 2].ln());
        let value = self.restricted.map_or(0.0, |_| logs.sum());
        let (found, mut kept) = (Arc::new((factor, value)), lock());
        if kept.len() * found.0.len() < MOST_KEPT {
            kept.insert(gap.to_bits(), Arc::clone(&found));
        }
        found
    }

    /// The likelihood with the coefficients integrated out, and no level taken out beyond them.
    pub fn integrated(self) -> Self {
        Self { count: self.count - self.regressors as f64, restricted: Some(0.0), ..self }
    }

    /// The data term to add to the reduced log-determinant in the restricted likelihood. It is
    /// finite at the root.
    pub fn restricted_value(&self, gap: f64) -> f64 {
        self.evaluate::<false>(gap).0
    }
}

impl Profile for ErrorProfile {
    fn at_node(&self, gap: f64) -> Option<f64> {
        let (factor, value) = &*self.regressors_at(self.nodes.as_ref()?, gap);
        let own = &self.moments[factor.len()..];
        let mut scaled = Vec::from_iter(own.iter().map(|[a, b, c]| a + gap * (b + gap * c)));
        let (k, [a, _, c]) = (self.regressors, own[self.regressors]);
        for j in 0..k {
            let row = &factor[j * (j + 1) / 2..][..=j];
            scaled[j] -= dot(&scaled[..j], &row[..j]);
            scaled[k] -= scaled[j] * scaled[j] * row[j];
        }
        let squares = scaled[k].max(f64::EPSILON * (a + gap * gap * c));
        let roots = self.restricted.map_or(0.0, |roots| roots * gap.ln());
        Some(value - 0.5 * self.count * squares.ln() - roots)
    }

    fn value(&self, gap: f64) -> f64 {
        self.evaluate::<false>(gap).0 - self.restricted.map_or(0.0, |roots| roots * gap.ln())
    }

    fn slope(&self, gap: f64) -> f64 {
        self.evaluate::<true>(gap).1 - self.restricted.map_or(0.0, |roots| roots / gap)
    }
}
