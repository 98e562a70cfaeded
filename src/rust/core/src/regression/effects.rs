//! Fixed effects, absorbed by conjugate gradients and never held as dummies.

use super::RowOperator;
use crate::linalg::{Groups, LANES, Lanes, add_scaled, by_lanes, lane_axpy, lane_dots};
use crate::linalg::{dense::from_columns, scale_lanes};
use crate::{Error, Result, Runtime};
use nalgebra::DMatrix;
use std::sync::OnceLock;

const MOST_STEPS: usize = 20_000;

#[derive(Debug, Clone, Default)]
pub struct Effects {
    pub factors: Vec<Groups>,
}

/// The number of pieces in the graph whose edges are the rows, from a level of `a` to one of `b`.
fn linked_pieces(a: &Groups, b: &Groups) -> usize {
    let edges = a.labels.iter().zip(&b.labels).map(|(&i, &j)| (i, a.count + j));
    crate::weights::connected_components(a.count + b.count, edges).1
}

impl Effects {
    pub fn is_empty(&self) -> bool {
        self.factors.is_empty()
    }

    pub fn levels(&self) -> usize {
        self.factors.iter().map(|factor| factor.count).sum()
    }

    /// The number of free parameters. It is exact for two factors; with more, only redundancies
    /// between pairs are found, which errs towards fewer degrees of freedom.
    pub fn rank(&self) -> usize {
        let added = |(at, factor): (usize, &Groups)| {
            let shared = self.factors[..at].iter().map(|earlier| linked_pieces(earlier, factor));
            factor.count - shared.max().unwrap_or(0)
        };
        self.factors.iter().enumerate().map(added).sum()
    }

    /// A column for each level, for a likelihood that must allow for a few effects exactly.
    pub fn indicators(&self, rows: usize) -> DMatrix<f64> {
        let indicator = |factor: &Groups, level: usize| -> Vec<f64> {
            factor.labels.iter().map(|&own| f64::from(own == level)).collect()
        };
        let all = self.factors.iter();
        from_columns(rows, all.flat_map(|f| (0..f.count).map(move |level| indicator(f, level))))
    }

    /// D'x.
    pub fn collect<const N: usize>(&self, x: &[[f64; N]]) -> Vec<[f64; N]> {
        self.factors.iter().flat_map(|factor| factor.sum_lanes(x)).collect()
    }

    /// x += factor D levels.
    fn spread(&self, x: &mut [Lanes], factor: f64, mut levels: &[Lanes]) {
        for groups in &self.factors {
            for (row, &level) in x.iter_mut().zip(&groups.labels) {
                add_scaled(row, factor, &levels[level]);
            }
            levels = &levels[groups.count..];
        }
    }

    /// Each column x less the effects D g that minimise |R(x - D g)|.
    pub fn remove(
        &self,
        x: &DMatrix<f64>,
        operator: &impl RowOperator,
        runtime: &Runtime,
    ) -> Result<DMatrix<f64>> {
        if self.is_empty() {
            return Ok(x.clone());
        }
        let scratch = 5 * LANES * rayon::current_num_threads();
        runtime.reserve((x.nrows() * (2 * x.ncols() + scratch)) as f64, "absorbing the effects")?;
        let invert = |square: f64| if square > 0.0 { 1.0 / square } else { 0.0 };
        let scaling: Vec<f64> = operator.level_squares(self).into_iter().map(invert).collect();
        let failure = OnceLock::new();
        let rest = by_lanes(x, |lanes| match self.fit(lanes, operator, &scaling, runtime) {
            Ok(levels) => self.spread(lanes, -1.0, &levels),
            Err(error) => drop(failure.set(error)),
        });
        failure.into_inner().map_or(Ok(rest), Err)
    }

    /// Conjugate gradients on the normal equations, with a diagonal preconditioner. They are
    /// singular, so the gradient is taken afresh from the rows, which `conjugate::solve` cannot do.
    fn fit(
        &self,
        x: &[Lanes],
        operator: &impl RowOperator,
        scaling: &[f64],
        runtime: &Runtime,
    ) -> Result<Vec<Lanes>> {
        let mut residual = x.to_vec();
        operator.apply(&mut residual, false);
        let goal = lane_dots(&residual, &residual).map(|square| square * operator.tolerance());
        let mut levels = vec![[0.0; LANES]; self.levels()];
        let (mut direction, mut image) = (levels.clone(), residual.clone());
        let (mut previous, mut open) = ([f64::INFINITY; LANES], [true; LANES]);
        for _ in 0..MOST_STEPS {
            runtime.check()?;
            image.copy_from_slice(&residual);
            operator.apply(&mut image, true);
            let gradient = self.collect(&image);
            let mut step = gradient.clone();
            scale_lanes(&mut step, scaling);
            let size = lane_dots(&step, &gradient);
            // The system is singular, so a lane that went on past its goal could diverge.
            open = std::array::from_fn(|lane| open[lane] && size[lane] > goal[lane]);
            if !open.contains(&true) {
                return Ok(levels);
            }
            let over = |below: Lanes| -> Lanes {
                std::array::from_fn(|lane| if open[lane] { size[lane] / below[lane] } else { 0.0 })
            };
            lane_axpy(&mut step, over(previous), &direction);
            (direction, previous) = (step, size);
            image.fill([0.0; LANES]);
            self.spread(&mut image, 1.0, &direction);
            operator.apply(&mut image, false);
            let length = over(lane_dots(&image, &image));
            lane_axpy(&mut levels, length, &direction);
            lane_axpy(&mut residual, length.map(|value| -value), &image);
        }
        Err(Error::numerical(
            "The fixed effects could not be absorbed, because they are too weakly connected. \
             Use fewer or coarser effects.",
        ))
    }
}
