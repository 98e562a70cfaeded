//! A sparse approximation Q = U'U of the precision of Lévy-Brownian motion.
//!
//! Vecchia's approximation predicts each location from some earlier ones, from coarse to fine. A
//! row of U is the standardised error of that prediction. Its weights sum to 0, so Q annihilates
//! constants as the exact precision does.
//!
//! Over much of a sphere that will not do: the mean of a value and of that at its antipode is the
//! same everywhere, and no neighbourhood knows it well enough. There U takes that mean as 0, and a
//! term of rank one then frees it.

use super::conditioning::{Conditioning, FEW, Group};
use super::square_root::{self, Rough};
use crate::geometry::Points;
use crate::linalg::dense::{columns, from_columns, product, select, view, view_mut};
use crate::linalg::{
    Basis, LANES, Lanes, add_scaled, by_column, cross, dot, lane, lane_matrix, lane_matrix_mut,
    splat,
};
use crate::{Error, Result, Runtime};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Accum, Par};
use nalgebra::DMatrix;
use rayon::prelude::*;

#[derive(Debug)]
pub struct Vecchia {
    /// The distinct location of each point, numbered from coarse to fine.
    location: Vec<usize>,
    /// The root of the number of points at each location, which divides its column of U.
    root_counts: Vec<f64>,
    groups: Vec<Group>,
    /// For each group, a column for each member: its row of U, on the group's set.
    weights: Vec<DMatrix<f64>>,
    rough: Rough,
    /// Q = U'U - gg' for this g.
    mean_term: Option<Vec<f64>>,
}

/// The lower triangle of the covariance of the motion at `near`: about its mean over the sphere,
/// or else about the first location, whose row and column then mean nothing.
fn covariance(near: &Points, half_circle: Option<f64>) -> DMatrix<f64> {
    let size = near.len();
    let (mut matrix, mut variances) = (DMatrix::zeros(size, size), Vec::new());
    for (j, column) in matrix.as_mut_slice().chunks_exact_mut(size).enumerate() {
        near.fill_chords(near.place(j), j, &mut column[j..]);
        near.straighten(&mut column[j..]);
        if j == 0 {
            variances = half_circle.map_or_else(|| column.to_vec(), |half| vec![half / 4.0; size]);
        }
        for (entry, own) in column[j..].iter_mut().zip(&variances[j..]) {
            *entry = 0.5 * (own + variances[j] - *entry);
        }
    }
    matrix
}

/// The standardised errors of kriging: a column for each of the `members` of `set`, which is
/// predicted from those before it.
fn prediction_errors(
    points: &Points,
    half_circle: Option<f64>,
    set: &[u32],
    members: &[u32],
) -> Result<DMatrix<f64>> {
    let near = points.subset(&Vec::from_iter(set.iter().map(|&i| i as usize)));
    let first = usize::from(half_circle.is_none());
    let (mut matrix, size) = (covariance(&near, half_circle), set.len() - first);
    let mut root = view_mut(&mut matrix).submatrix_mut(first, first, size, size);
    let mut scratch =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    cholesky_in_place(root.as_mut(), Default::default(), Par::Seq, stack, Default::default())
        .map_err(|_| {
            Error::numerical(
                "Some locations are too close together to tell apart. Round the `coords`.",
            )
        })?;
    let mut weights =
        DMatrix::from_fn(set.len(), members.len(), |a, b| f64::from(set[a] == members[b]));
    let unknown = view_mut(&mut weights).subrows_mut(first, size);
    solve_upper_triangular_in_place(root.as_ref().transpose(), unknown, Par::Seq);
    if half_circle.is_none() {
        weights.column_iter_mut().for_each(|mut column| column[0] -= column.sum());
    }
    Ok(weights)
}

impl Vecchia {
    /// `choose` is one of the constructors of `Conditioning`.
    pub fn new(
        all: &Points,
        choose: fn(&Points, &Runtime) -> Result<Conditioning>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let purpose = "the Lévy-Brownian precision";
        runtime.reserve(200.0 * all.len() as f64, purpose)?;
        let (firsts, sorted_location) = all.distinct();
        let Conditioning { order, points, groups, nearest, half_circle } =
            choose(&all.subset(&firsts), runtime)?;
        let entries: usize = groups.iter().map(|group| group.set.len() * group.members.len()).sum();
        runtime.reserve((entries + 200 * all.len()) as f64, purpose)?;
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &sorted)| rank[sorted] = at);
        let location: Vec<usize> = sorted_location.iter().map(|&at| rank[at]).collect();
        let mut root_counts = vec![0.0; order.len()];
        location.iter().for_each(|&at| root_counts[at] += 1.0);
        root_counts.iter_mut().for_each(|count: &mut f64| *count = count.sqrt());

        let rows_of = |set: &[u32], members: &[u32]| {
            runtime.check()?;
            let mut weights = prediction_errors(&points, half_circle, set, members)?;
            for column in weights.as_mut_slice().chunks_exact_mut(set.len()) {
                column.iter_mut().zip(set).for_each(|(w, &j)| *w /= root_counts[j as usize]);
            }
            Ok(weights)
        };
        let weights = groups.par_iter().map(|group| rows_of(&group.set, &group.members));
        let weights: Vec<DMatrix<f64>> = weights.collect::<Result<_>>()?;
        let rough_row = |(i, near): (usize, &[u32; FEW])| {
            let (own, used) = (i as u32, near.iter().filter(|&&j| j != i as u32).count());
            let weights = rows_of(&[&near[..used], &[own]].concat(), &[own])?;
            let mut row = [0.0; FEW + 1];
            row[..used].copy_from_slice(&weights.as_slice()[..used]);
            row[FEW] = weights[used];
            Ok(row)
        };
        let rows = nearest.par_iter().enumerate().map(rough_row).collect::<Result<_>>()?;
        let rough = Rough { nearest, rows };
        let mut vecchia = Self { location, root_counts, groups, weights, rough, mean_term: None };
        vecchia.mean_term = half_circle.map(|_| vecchia.term_for_mean());
        Ok(vecchia)
    }

    /// The g that makes U'U - gg' annihilate constants.
    fn term_for_mean(&self) -> Vec<f64> {
        let mut image = vec![[0.0; LANES]; self.root_counts.len()];
        self.add_product(&splat(&self.root_counts), &mut image);
        let image = lane(&image, 0);
        let length = dot(&image, &self.root_counts).sqrt();
        image.into_iter().map(|value| value / length).collect()
    }

    fn collapse(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.root_counts.len()];
        for (value, &at) in values.iter().zip(&self.location) {
            sums[at] += value / self.root_counts[at];
        }
        sums
    }

    fn expand(&self, values: &[f64]) -> Vec<f64> {
        self.location.iter().map(|&at| values[at] / self.root_counts[at]).collect()
    }

    /// Solves U y = noise, which draws each location given the earlier ones. The conditioning must
    /// be `one_by_one`.
    pub fn colour(&self, noise: &DMatrix<f64>) -> DMatrix<f64> {
        let solve = |noise: &[f64]| {
            let mut y = vec![0.0; self.root_counts.len()];
            for (Group { set, members }, row) in self.groups.iter().zip(&self.weights) {
                let known: f64 =
                    set.iter().zip(row.as_slice()).map(|(&j, w)| w * y[j as usize]).sum();
                let i = members[0] as usize;
                y[i] = (noise[i] - known) / row[set.len() - 1];
            }
            self.expand(&y)
        };
        by_column(noise, solve)
    }

    /// Adds Qx to `sum`.
    fn add_product(&self, x: &[Lanes], sum: &mut [Lanes]) {
        if let Some(term) = &self.mean_term {
            let mut shared = [0.0; LANES];
            term.iter().zip(x).for_each(|(&g, row)| add_scaled(&mut shared, g, row));
            term.iter().zip(&mut *sum).for_each(|(&g, row)| add_scaled(row, -g, &shared));
        }
        let (mut near, mut errors) = (Vec::new(), Vec::new());
        for (Group { set, members }, weights) in self.groups.iter().zip(&self.weights) {
            near.clear();
            near.extend(set.iter().map(|&j| x[j as usize]));
            errors.resize(members.len(), [0.0; LANES]);
            let rows = view(weights);
            matmul(
                lane_matrix_mut(&mut errors),
                Accum::Replace,
                lane_matrix(&near),
                rows,
                1.0,
                Par::Seq,
            );
            let back = rows.transpose();
            matmul(
                lane_matrix_mut(&mut near),
                Accum::Replace,
                lane_matrix(&errors),
                back,
                1.0,
                Par::Seq,
            );
            set.iter()
                .zip(&near)
                .for_each(|(&j, part)| add_scaled(&mut sum[j as usize], 1.0, part));
        }
    }

    /// Q^½ x, for centred x, each column on its own.
    pub fn whiten(&self, x: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
        let collapsed = from_columns(self.root_counts.len(), columns(x).map(|x| self.collapse(x)));
        // No eigenvalue of the covariance exceeds a quarter of the number of points.
        let least = 4.0 / x.nrows() as f64;
        let precision = |x: &[Lanes], sum: &mut [Lanes]| self.add_product(x, sum);
        let white = square_root::apply(&precision, &self.rough, least, &collapsed, runtime)?;
        Ok(from_columns(x.nrows(), columns(&white).map(|white| self.expand(white))))
    }

    /// The same for the columns of one model. The root is found by iteration, whose error would
    /// blur an exact or near dependence between them. So columns whose images are about orthogonal
    /// are whitened in their place.
    pub fn whiten_together(&self, x: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
        runtime.reserve(6.0 * x.len() as f64, "LBM-GLS")?;
        let errors = columns(x).map(|x| self.rough.apply(&self.collapse(x)));
        let errors = from_columns(self.root_counts.len(), errors);
        let basis = Basis::with_floor(&errors, |_, length| 1e-10 * length);
        let white = self.whiten(&product(&select(x, &basis.kept), &basis.r_inverse()), runtime)?;
        Ok(product(&white, &cross(&basis.q, &errors)))
    }
}
