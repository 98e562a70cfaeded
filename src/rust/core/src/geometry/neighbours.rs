//! Nearest-neighbour and radius queries on a k-d tree.

use super::Points;
use kd_tree::KdTree;

/// Chords this close, relative to their length, are tied.
const TIE: f64 = 5e-10;
/// Covers the rounding of the tree's own coordinates.
const SLACK: f64 = 1e-13;

/// The longest chord that ties with this one.
pub fn with_ties(chord: f64) -> f64 {
    chord * (1.0 + TIE) + SLACK
}

#[derive(Debug)]
pub struct Neighbours<'a> {
    points: &'a Points,
    tree: KdTree<([f64; 3], usize)>,
}

/// A plane is tilted into all three axes, since a split along a constant axis prunes nothing.
fn tree_place(points: &Points, i: usize) -> [f64; 3] {
    let [x, y, z] = points.place(i);
    if points.is_spherical() {
        [x, y, z]
    } else {
        [2.0 * x + y, x + 2.0 * y, 2.0 * (x - y)].map(|v| v / 3.0)
    }
}

impl<'a> Neighbours<'a> {
    /// A tree of the first `count` points.
    pub fn new(points: &'a Points, count: usize) -> Self {
        let items = (0..count).map(|i| (tree_place(points, i), i)).collect();
        Self { points, tree: KdTree::build_by_ordered_float(items) }
    }

    /// The points in an order in which neighbours on the map tend to be neighbours in the list.
    pub fn spatial_order(&self) -> Vec<usize> {
        self.tree.items().iter().map(|item| item.1).collect()
    }

    /// The `count` points nearest to `i`, itself included, nearest first, with ties cut anyhow.
    pub fn nearest(&self, i: usize, count: usize) -> Vec<usize> {
        self.tree
            .nearests(&tree_place(self.points, i), count)
            .iter()
            .map(|found| found.item.1)
            .collect()
    }

    /// The points within a chord of `i`, or tied with it.
    pub fn around(&self, i: usize, chord: f64) -> impl Iterator<Item = usize> + '_ {
        let reach = with_ties(chord);
        self.tree.within_radius(&tree_place(self.points, i), reach).into_iter().map(|item| item.1)
    }

    /// The same, in the order of their numbers.
    pub fn within(&self, i: usize, chord: f64) -> Vec<usize> {
        let mut inside: Vec<usize> = self.around(i, chord).collect();
        inside.sort_unstable();
        inside
    }

    /// `i` and its `count - 1` nearest. Points tied with the last are all kept, or else those with
    /// the lowest `rank`.
    pub fn window(&self, i: usize, count: usize, rank: Option<&[usize]>) -> Vec<usize> {
        let edge = self.nearest(i, count).last().map_or(0.0, |&j| self.points.chord(i, j));
        let mut window = self.within(i, edge);
        if let Some(rank) = rank {
            let tied = |j: usize| j != i && self.points.chord(i, j) >= edge * (1.0 - TIE) - SLACK;
            window.sort_by_key(|&j| (tied(j), rank[j]));
            window.truncate(count);
            window.sort_unstable();
        }
        window
    }
}
