//! The one linear regression: weights, absorbed effects and instruments.
//!
//! Rows are multiplied by the root of their weight, or by another `RowOperator`. With F the
//! projection off the effects, X̃ = FX and X̂ its projection on the instruments, the coefficients are
//! A'y for A = X̂(X̂'X̂)^-1, and the residual maker is M = F - X̃A'.

pub mod conley;
mod effects;
pub mod glm;
pub mod patches;
pub mod sandwich;

pub use effects::Effects;

use crate::linalg::dense::{combine, from_columns, join, plus, scale_rows, select};
use crate::linalg::{ALIAS_TOLERANCE, Basis, Lanes, beside, by_lanes, column, columns, cross, dot};
use crate::linalg::{Groups, product, require_variation, scale_lanes};
use crate::{Error, Result, Runtime};
use nalgebra::{DMatrix, DVector};

/// A linear map R of the rows, after which least squares is run.
pub trait RowOperator: Sync {
    fn apply(&self, x: &mut [Lanes], transposed: bool);
    /// The diagonal of D'R'RD for the indicators D of the effects, or an estimate of it.
    fn level_squares(&self, effects: &Effects) -> Vec<f64>;
    /// The share of a column's sum of squares that absorbing the effects may leave behind.
    fn tolerance(&self) -> f64;

    fn columns(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        by_lanes(x, |lanes| self.apply(lanes, false))
    }
}

/// The root of each row's weight.
#[derive(Debug, Clone)]
pub struct RootWeights(pub Vec<f64>);

impl RowOperator for RootWeights {
    fn apply(&self, x: &mut [Lanes], _: bool) {
        scale_lanes(x, &self.0);
    }

    fn level_squares(&self, effects: &Effects) -> Vec<f64> {
        let weights: Vec<[f64; 1]> = self.0.iter().map(|root| [root * root]).collect();
        effects.collect(&weights).into_flattened()
    }

    fn tolerance(&self) -> f64 {
        1e-25
    }

    fn columns(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        scale_rows(x, &self.0)
    }
}

#[derive(Debug, Clone)]
pub struct Model {
    pub y: Vec<f64>,
    pub x: DMatrix<f64>,
    /// The columns of `x` that are instrumented.
    pub endogenous: Vec<usize>,
    /// The excluded instruments.
    pub instruments: DMatrix<f64>,
    pub effects: Effects,
    pub roots: RootWeights,
    /// For a count or a yes-or-no outcome. Only the robust fit and `Glm::fit` honour it.
    pub glm: Option<glm::Glm>,
}

/// The F test of the excluded instruments for one regressor.
#[derive(Debug, Clone, Copy)]
pub struct FirstStage {
    pub column: usize,
    pub statistic: f64,
    pub freedom: [usize; 2],
    /// Sanderson and Windmeijer's F, for what the other instrumented regressors leave unexplained.
    pub conditional: f64,
}

#[derive(Debug, Clone)]
pub struct Instrumented {
    /// X̃.
    pub regressors: DMatrix<f64>,
    /// An orthonormal basis of all the instruments.
    pub instruments: DMatrix<f64>,
}

#[derive(Debug, Clone)]
pub struct Solution {
    /// Of X̂. Its `kept` are the columns of `x` that are not aliased.
    pub basis: Basis,
    pub instrumented: Option<Instrumented>,
    pub beta: DVector<f64>,
    /// After the row operator.
    pub residuals: Vec<f64>,
    pub first_stages: Vec<FirstStage>,
    /// The number of absorbed parameters.
    pub absorbed: usize,
}

impl Model {
    /// The model with effects of these `groups` too, unless its own already span them.
    pub fn absorbing(&self, groups: &Groups) -> Option<Self> {
        self.effects.factors.iter().all(|own| !own.is_nested_in(groups)).then(|| {
            let mut wider = self.clone();
            wider.effects.factors.push(groups.clone());
            wider
        })
    }

    /// Ordinary least squares.
    pub fn plain(y: Vec<f64>, x: DMatrix<f64>) -> Self {
        Self {
            endogenous: Vec::new(),
            instruments: DMatrix::zeros(y.len(), 0),
            effects: Effects::default(),
            roots: RootWeights(vec![1.0; y.len()]),
            glm: None,
            y,
            x,
        }
    }

    pub fn rows(&self) -> usize {
        self.y.len()
    }

    pub fn exogenous(&self) -> Vec<usize> {
        (0..self.x.ncols()).filter(|j| !self.endogenous.contains(j)).collect()
    }

    /// y - X beta, before any weights, and with the effects still in it.
    pub fn errors(&self, kept: &[usize], beta: &[f64]) -> Vec<f64> {
        plus(&self.y, -1.0, &combine(&select(&self.x, kept), beta))
    }

    pub fn solve(&self, runtime: &Runtime) -> Result<Solution> {
        self.solve_after(&self.roots, runtime)
    }

    /// Least squares after `operator`, which takes the place of the weights.
    pub fn solve_after(&self, operator: &impl RowOperator, runtime: &Runtime) -> Result<Solution> {
        let (n, k, excluded) = (self.rows(), self.x.ncols(), self.instruments.ncols());
        runtime.reserve((6 * n * (k + excluded + 1)) as f64, "the regression")?;
        let all = columns(&self.x).chain(columns(&self.instruments)).chain([&self.y[..]]);
        let all = from_columns(n, all);
        let mut clean = operator.columns(&all);
        // What the effects absorb is judged by its size before.
        let floors: Vec<f64> =
            columns(&clean).map(|x| ALIAS_TOLERANCE * dot(x, x).sqrt()).collect();
        let whole_y = column(&clean, k + excluded).to_vec();
        if !self.effects.is_empty() {
            clean = operator.columns(&self.effects.remove(&all, operator, runtime)?);
        }
        drop(all);
        let (y, absorbed) = (column(&clean, k + excluded), self.effects.rank());
        let basis_of = |x: &DMatrix<f64>, which: &[usize]| {
            Basis::with_floor(&select(x, which), |j, _| floors[which[j]])
        };
        let own = basis_of(&clean, &Vec::from_iter(0..k));
        if own.rank() + absorbed >= n {
            let message = "There are too few rows: the regressors and the effects use them all.";
            return Err(Error::new("too_few_rows", message));
        }
        let solution = if self.endogenous.is_empty() {
            let (beta, residuals) = own.regress(y);
            let first_stages = Vec::new();
            Solution { basis: own, instrumented: None, beta, residuals, first_stages, absorbed }
        } else {
            let included = self.exogenous();
            let both: Vec<usize> = included.iter().copied().chain(k..k + excluded).collect();
            let instruments = basis_of(&clean, &both);
            let shared = instruments.kept.iter().filter(|&&j| j < included.len()).count();
            let (predicted, first_stages) =
                self.first_stages(&clean, &own.kept, &instruments, shared, absorbed);
            let mut basis = basis_of(&predicted, &own.kept);
            if basis.rank() < own.rank() {
                return Err(Error::new(
                    "not_identified",
                    "The instruments do not identify every instrumented regressor. Each needs an \
                     excluded instrument that varies, given the controls and the effects.",
                ));
            }
            let (regressors, beta) = (select(&clean, &own.kept), basis.regress(y).0);
            let residuals = plus(y, -1.0, &combine(&regressors, beta.as_slice()));
            basis.kept = own.kept;
            let instrumented = Some(Instrumented { regressors, instruments: instruments.q });
            Solution { basis, instrumented, beta, residuals, first_stages, absorbed }
        };
        require_variation(&solution.residuals, &whole_y, "regression")?;
        Ok(solution)
    }

    /// `x` with each instrumented column replaced by its prediction. The first `shared` of the
    /// `instruments` are the exogenous regressors.
    fn first_stages(
        &self,
        x: &DMatrix<f64>,
        kept: &[usize],
        instruments: &Basis,
        shared: usize,
        absorbed: usize,
    ) -> (DMatrix<f64>, Vec<FirstStage>) {
        let rank = instruments.rank();
        let freedom = [rank - shared, x.nrows().saturating_sub(rank + absorbed)];
        if freedom[0] == 0 {
            // Nothing is identified, which the caller finds from the rank.
            return (product(&instruments.q, &cross(&instruments.q, x)), Vec::new());
        }
        let endogenous: Vec<usize> =
            self.endogenous.iter().copied().filter(|j| kept.contains(j)).collect();
        let (parts, rests): (Vec<_>, Vec<_>) =
            endogenous.iter().map(|&j| instruments.split(column(x, j))).unzip();
        let excluded =
            from_columns(freedom[0], parts.iter().map(|part| &part.as_slice()[shared..]));
        let rests = from_columns(x.nrows(), rests);
        let ratio = |explained: &[f64], count: usize, rest: &[f64]| {
            dot(explained, explained) / count as f64 * freedom[1] as f64 / dot(rest, rest)
        };
        let (mut predicted, mut stages) = (x.clone(), Vec::new());
        for (at, &j) in endogenous.iter().enumerate() {
            let (own, rest) = (column(&excluded, at), column(&rests, at));
            predicted.column_mut(j).copy_from_slice(&plus(column(x, j), -1.0, rest));
            let others = Basis::new(&excluded.clone().remove_column(at));
            let (slopes, left) = others.regress(own);
            let others_rests = select(&rests.clone().remove_column(at), &others.kept);
            let left_rest = plus(rest, -1.0, &combine(&others_rests, slopes.as_slice()));
            let conditional = ratio(&left, freedom[0] - others.rank(), &left_rest);
            stages.push(FirstStage {
                column: j,
                statistic: ratio(own, freedom[0], rest),
                freedom,
                conditional,
            });
        }
        (predicted, stages)
    }

    /// Fv, for columns on the weighted scale.
    pub fn absorb(&self, v: &DMatrix<f64>, runtime: &Runtime) -> Result<DMatrix<f64>> {
        if self.effects.is_empty() {
            return Ok(v.clone());
        }
        let inverse: Vec<f64> = self.roots.0.iter().map(|root| 1.0 / root).collect();
        let rest = self.effects.remove(&scale_rows(v, &inverse), &self.roots, runtime)?;
        Ok(self.roots.columns(&rest))
    }

    /// The same model with further regressors before and after its own.
    pub fn between(&self, before: &DMatrix<f64>, after: &DMatrix<f64>) -> Self {
        Self {
            x: join(&join(before, &self.x), after),
            endogenous: self.endogenous.iter().map(|j| j + before.ncols()).collect(),
            y: self.y.clone(),
            instruments: self.instruments.clone(),
            effects: self.effects.clone(),
            roots: self.roots.clone(),
            glm: self.glm.clone(),
        }
    }

    /// The model in which each of the independent `contrasts` of the slopes has its value, and the
    /// part of the regression which that makes known.
    pub fn restricted(&self, contrasts: &DMatrix<f64>, values: &[f64]) -> (Self, Vec<f64>) {
        // Exogenous slopes are solved for first, so that no further regressor needs an instrument.
        let order = [self.exogenous(), self.endogenous.clone()].concat();
        let rows = contrasts.transpose();
        let basis = Basis::new(&select(&rows, &order));
        let (solved, free): (Vec<usize>, Vec<usize>) = (
            basis.kept.iter().map(|&at| order[at]).collect(),
            (0..order.len()).filter(|at| !basis.kept.contains(at)).map(|at| order[at]).collect(),
        );
        let solved = select(&self.x, &solved);
        let part = |values: &[f64]| combine(&solved, basis.regress(values).0.as_slice());
        let regressor = |&j: &usize| plus(column(&self.x, j), -1.0, &part(column(&rows, j)));
        let (known, mut model) = (part(values), self.clone());
        model.x = from_columns(self.rows(), free.iter().map(regressor));
        model.endogenous =
            (0..free.len()).filter(|&j| self.endogenous.contains(&free[j])).collect();
        match &mut model.glm {
            Some(glm) => glm.offset = plus(&glm.offset, 1.0, &known),
            None => model.y = plus(&self.y, -1.0, &known),
        }
        (model, known)
    }
}

impl Solution {
    pub fn freedom(&self) -> usize {
        self.residuals.len() - self.basis.rank() - self.absorbed
    }

    /// The scores of the coefficients: a row's residual times its weight in each.
    pub fn scores(&self) -> DMatrix<f64> {
        scale_rows(&self.basis.influence(), &self.residuals)
    }

    /// Mv or M'v, for columns from which the effects have been absorbed. They differ only with
    /// instruments.
    pub fn residual_maker(&self, v: &DMatrix<f64>, transposed: bool) -> DMatrix<f64> {
        let Some(Instrumented { regressors, .. }) = &self.instrumented else {
            return beside(&self.basis.q, v.clone());
        };
        let influence = self.basis.influence();
        let (left, right) =
            if transposed { (&influence, regressors) } else { (regressors, &influence) };
        v - product(left, &cross(right, v))
    }
}

#[cfg(test)]
mod tests;
