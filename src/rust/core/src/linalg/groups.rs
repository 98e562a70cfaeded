//! A partition of the rows, and sums over its groups.

use super::dense::{columns, from_columns};
use super::lanes::add_scaled;
use nalgebra::DMatrix;
use std::collections::HashMap;
use std::hash::Hash;

#[derive(Debug, Clone)]
pub struct Groups {
    /// The group of each row, from 0.
    pub labels: Vec<usize>,
    pub count: usize,
}

impl Groups {
    pub fn new(labels: Vec<usize>) -> Self {
        Self { count: labels.iter().max().map_or(0, |last| last + 1), labels }
    }

    /// Every row on its own.
    pub fn singletons(rows: usize) -> Self {
        Self { labels: (0..rows).collect(), count: rows }
    }

    /// Rows with equal keys, numbered as they first appear.
    pub fn by_key<K: Hash + Eq>(keys: impl IntoIterator<Item = K>) -> Self {
        let mut seen = HashMap::new();
        let number = |key| {
            let next = seen.len();
            *seen.entry(key).or_insert(next)
        };
        Self::new(keys.into_iter().map(number).collect())
    }

    /// The cells of the two partitions.
    pub fn crossed(&self, other: &Self) -> Self {
        Self::by_key(self.labels.iter().zip(&other.labels))
    }

    pub fn has_repeats(&self) -> bool {
        self.count < self.labels.len()
    }

    /// Whether each of these groups lies within one of `outer`.
    pub fn is_nested_in(&self, outer: &Self) -> bool {
        let mut home = vec![None; self.count];
        let mut pairs = self.labels.iter().zip(&outer.labels);
        pairs.all(|(&own, &other)| *home[own].get_or_insert(other) == other)
    }

    pub fn sizes(&self) -> Vec<f64> {
        self.sums(&vec![1.0; self.labels.len()])
    }

    pub fn sums(&self, values: &[f64]) -> Vec<f64> {
        self.sum_lanes::<1>(values.as_chunks().0).into_flattened()
    }

    pub fn sum_lanes<const N: usize>(&self, values: &[[f64; N]]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.count];
        for (row, &group) in values.iter().zip(&self.labels) {
            add_scaled(&mut sums[group], 1.0, row);
        }
        sums
    }

    /// A row per group.
    pub fn sum_rows(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        from_columns(self.count, columns(x).map(|values| self.sums(values)))
    }

    /// The value of its group, for each row.
    pub fn expand<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.labels.iter().map(|&group| values[group]).collect()
    }

    pub fn expand_rows(&self, x: &DMatrix<f64>) -> DMatrix<f64> {
        from_columns(self.labels.len(), columns(x).map(|values| self.expand(values)))
    }
}
