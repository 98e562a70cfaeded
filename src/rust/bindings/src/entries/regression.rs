//! The shared linear regression, with its usual, clustered and Conley covariances.

use crate::declare::{arguments, choices, family};
use crate::inputs::Place;
use crate::read::{Indices, Matrix};
use crate::value::{Value, record};
use nalgebra::DMatrix;
use spatialroots_core::linalg::Groups;
use spatialroots_core::regression::conley::{self, Kernel};
use spatialroots_core::regression::glm::{Family, Glm, Plain};
use spatialroots_core::regression::sandwich::{Clustering, Usual};
use spatialroots_core::regression::{Effects, FirstStage, Model, RootWeights, Solution};
use spatialroots_core::{Result, Runtime};

family! {
    entries { "usual" => usual, "clustered" => clustered, "conley" => conley }
    studies {}
}

arguments! {
    pub struct Regression<'a> {
        y: &'a [f64],
        x: Matrix<'a>,
        /// The columns of `x` that the excluded `instruments` stand in for.
        endogenous: Indices,
        instruments: Option<Matrix<'a>>,
        /// For each absorbed factor, the level of each row.
        effects: Vec<Indices>,
        weights: Option<&'a [f64]>,
        /// A GLM has both. A linear regression has its offset taken off `y`.
        family: Option<Family>,
        offset: Option<&'a [f64]>,
    }
}

choices! {
    impl Family {
        "poisson" => Self::Poisson,
        "logit" => Self::Logit,
        "probit" => Self::Probit,
        "cloglog" => Self::Cloglog,
    }
}

pub fn partitions(all: &[Indices]) -> Vec<Groups> {
    all.iter().map(Indices::groups).collect()
}

impl Regression<'_> {
    pub fn model(&self) -> Model {
        let plain = Model::plain(self.y.to_vec(), self.x.copy());
        let roots = self.weights.map(|all| RootWeights(all.iter().map(|w| w.sqrt()).collect()));
        let offset = || self.offset.map_or_else(|| vec![0.0; self.y.len()], <[f64]>::to_vec);
        Model {
            glm: self.family.map(|family| Glm { family, offset: offset() }),
            endogenous: self.endogenous.0.clone(),
            instruments: self.instruments.map_or(plain.instruments, Matrix::copy),
            effects: Effects { factors: partitions(&self.effects) },
            roots: roots.unwrap_or(plain.roots),
            ..plain
        }
    }
}

pub fn pack_stages(stages: &[FirstStage]) -> Value {
    let pack = |stage: &FirstStage| {
        record! {
            column: Value::indices([stage.column]),
            statistic: stage.statistic,
            df1: stage.freedom[0],
            df2: stage.freedom[1],
            conditional: stage.conditional,
        }
    };
    stages.iter().map(pack).collect::<Vec<_>>().into()
}

/// The residuals are on the weighted scale.
pub fn pack_solution(solution: Solution, inference: Value) -> Value {
    record! {
        freedom: solution.freedom(),
        first_stages: pack_stages(&solution.first_stages),
        beta: solution.beta,
        residuals: solution.residuals,
        kept: Value::indices(solution.basis.kept),
        inference: inference,
    }
}

arguments! {
    struct WithClusters<'a> {
        model: Regression<'a>,
        /// For each way of clustering, the cluster of each row.
        clusters: Vec<Indices>,
    }
}

arguments! {
    struct AsPublished<'a> {
        /// Makes a Poisson model negative binomial.
        theta: Option<f64>,
        ..clustered: WithClusters<'a>,
    }
}

/// A GLM that has no estimate gives only the columns that are `separating`.
fn usual(AsPublished { theta, clustered: given }: AsPublished, runtime: &Runtime) -> Result<Value> {
    let model = given.model.model();
    let fit = |glm: &Glm| match theta {
        None => glm.fit(&model, runtime),
        Some(theta) => glm.fit_negative_binomial(&model, theta, runtime),
    };
    let solution = match model.glm.as_ref().map(fit).transpose()? {
        None => model.solve(runtime)?,
        Some(Plain::Fitted(solution, _)) => *solution,
        Some(Plain::Separated(columns)) => {
            return Ok(record! { separating: Value::indices(columns) });
        }
    };
    let usual = Usual::new(&partitions(&given.clusters), given.model.y.len(), solution.freedom());
    let inference = record! { covariance: usual.covariance(&solution.scores()), df: usual.freedom };
    Ok(pack_solution(solution, inference))
}

/// With no other factor than G / (G - 1).
fn clustered(given: WithClusters, runtime: &Runtime) -> Result<Value> {
    let solution = given.model.model().solve(runtime)?;
    let ways = Clustering::new(&partitions(&given.clusters));
    let inference = record! { covariance: ways.covariance(&solution.scores()), df: ways.freedom };
    Ok(pack_solution(solution, inference))
}

choices! {
    impl Kernel { "bartlett" => Self::Bartlett, "uniform" => Self::Uniform }
}

arguments! {
    struct Conley<'a> {
        model: Regression<'a>,
        /// Which of the locations in `place` each row is at.
        places: Indices,
        place: Place<'a>,
        kernel: Kernel,
        cutoffs: &'a [f64],
    }
}

fn conley(given: Conley, runtime: &Runtime) -> Result<Value> {
    let (solution, points) = (given.model.model().solve(runtime)?, given.place.points(runtime)?);
    let scores: DMatrix<f64> = given.places.groups().sum_rows(&solution.scores());
    let all = conley::covariances(&points, &scores, given.kernel, given.cutoffs, runtime)?;
    let covariances: Vec<Value> = all.into_iter().map(Value::from).collect();
    Ok(pack_solution(solution, record! { covariances: covariances, diameter: points.diameter }))
}
