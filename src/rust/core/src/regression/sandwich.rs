//! The usual covariances of least squares: HC1, and clustered in one or more ways.

use crate::linalg::{Groups, cross};
use nalgebra::DMatrix;

/// The sum over `groups` of the outer products of their summed scores.
pub fn meat(scores: &DMatrix<f64>, groups: &Groups) -> DMatrix<f64> {
    let sums = groups.sum_rows(scores);
    cross(&sums, &sums)
}

/// The partitions whose sandwiches add up to the multi-way one, each with its sign and its factor
/// G / (G - 1): inclusion and exclusion (Cameron, Gelbach and Miller).
#[derive(Debug, Clone)]
pub struct Clustering {
    pub terms: Vec<(Groups, f64)>,
    /// One less than the number of clusters, in the way that has fewest.
    pub freedom: usize,
}

impl Clustering {
    pub fn new(ways: &[Groups]) -> Self {
        let mut signed: Vec<(Groups, f64)> = Vec::new();
        for way in ways {
            let cells: Vec<_> = signed.iter().map(|(g, sign)| (g.crossed(way), -sign)).collect();
            signed.push((way.clone(), 1.0));
            signed.extend(cells);
        }
        let adjust = |(groups, sign): (Groups, f64)| {
            let count = groups.count as f64;
            (groups, sign * count / (count - 1.0))
        };
        Self {
            terms: signed.into_iter().map(adjust).collect(),
            freedom: ways.iter().map(|way| way.count - 1).min().unwrap_or(0),
        }
    }

    pub fn covariance(&self, scores: &DMatrix<f64>) -> DMatrix<f64> {
        let zero = DMatrix::zeros(scores.ncols(), scores.ncols());
        self.terms.iter().fold(zero, |sum, (groups, factor)| sum + meat(scores, groups) * *factor)
    }
}

/// What a paper would report: HC1, or with clusters the factor (n - 1) / (n - k) besides.
#[derive(Debug, Clone)]
pub struct Usual {
    clustering: Option<Clustering>,
    factor: f64,
    /// Of the t distribution.
    pub freedom: usize,
}

impl Usual {
    pub fn new(clusters: &[Groups], rows: usize, freedom: usize) -> Self {
        let clustering = (!clusters.is_empty()).then(|| Clustering::new(clusters));
        Self {
            factor: (rows - usize::from(clustering.is_some())) as f64 / freedom as f64,
            freedom: clustering.as_ref().map_or(freedom, |clustering| clustering.freedom),
            clustering,
        }
    }

    pub fn covariance(&self, scores: &DMatrix<f64>) -> DMatrix<f64> {
        let clustered = self.clustering.as_ref().map(|ways| ways.covariance(scores));
        clustered.unwrap_or_else(|| cross(scores, scores)) * self.factor
    }
}
