//! All pairs of points, arranged so that a sum over them takes time in step with their number.
//!
//! Near pairs are listed one by one. Two boxes that are far apart for their size meet through
//! their landmarks, as in the fast multipole method with interpolation. No kernel is assumed, so
//! one arrangement serves every function of the distance.

use super::boxes::Boxes;
use super::landmarks::{Grid, LARGEST_SIDE, Transfer};
use super::{Place, Points, chord_between};
use crate::{Result, Runtime};
use nalgebra::DMatrix;
use std::ops::Range;

/// Landmarks stand for a box if its radius is at most this share of the distance to the other.
const OPENING: f64 = 0.55;
/// A box whose radius exceeds this share of the sphere's is too curved for one chart.
const WIDEST: f64 = 0.5;
/// The points in a patch of the exact arrangement.
const STRIP: usize = 32;

/// The nodes of one box, and the patches that they are paired with.
#[derive(Debug, Clone, Default)]
pub(super) struct Patch {
    pub nodes: Range<usize>,
    /// Each link is listed at both of its ends.
    pub partners: Vec<u32>,
    /// Whether the nodes are the box's own points, which are then paired with each other too.
    pub is_points: bool,
}

#[derive(Debug)]
pub struct Pairs {
    /// The points in `order`, then the landmarks.
    pub(super) nodes: Points,
    pub(super) order: Vec<usize>,
    pub(super) patches: Vec<Patch>,
    /// From the smallest boxes to the largest.
    pub(super) transfers: Vec<Transfer>,
}

/// The landmarks along a side, for a box with this share of the points or of the map. The large
/// boxes are few, and the long waves feel their errors most.
fn side_for(share: f64) -> usize {
    let steps = [1.0 / 700.0, 1.0 / 60.0, 1.0 / 10.0];
    LARGEST_SIDE - steps.iter().filter(|&&step| share < step).count()
}

impl Pairs {
    /// Every pair on its own.
    pub fn exact(points: &Points) -> Self {
        let (n, count) = (points.len(), points.len().div_ceil(STRIP));
        let patch = |at: usize| Patch {
            nodes: at * STRIP..n.min((at + 1) * STRIP),
            partners: (0..count as u32).filter(|&other| other as usize != at).collect(),
            is_points: true,
        };
        let patches = (0..count).map(patch).collect();
        Self { nodes: points.clone(), order: (0..n).collect(), patches, transfers: Vec::new() }
    }

    pub fn by_tree(points: &Points, runtime: &Runtime) -> Result<Self> {
        runtime.reserve(70.0 * points.len() as f64, "arranging the pairs of locations")?;
        let boxes = Boxes::new(points.places(), 16);
        let count = boxes.cells.len();
        let mut builder = Builder {
            nodes: points.subset(&boxes.order),
            patches: vec![Patch::default(); count],
            balls: vec![([0.0; 3], f64::INFINITY); count],
            transfers: Vec::new(),
            boxes: &boxes,
            runtime,
        };
        builder.represent(0)?;
        builder.link(0, 0)?;
        let Builder { nodes, patches, transfers, .. } = builder;
        Ok(Self { nodes, order: boxes.order, patches, transfers })
    }

    pub fn landmarks(&self) -> usize {
        self.nodes.len() - self.order.len()
    }

    /// The rows of the matrices side by side, each padded to `padded` columns, for every node.
    pub(super) fn load(&self, matrices: &[DMatrix<f64>], padded: usize) -> Vec<f64> {
        let width = matrices.len() * padded;
        let mut values = vec![0.0; self.nodes.len() * width];
        // Transposing first makes each point one read from afar, and not one for each column.
        for (at, rows) in matrices.iter().map(DMatrix::transpose).enumerate() {
            for (node, &point) in values.chunks_exact_mut(width).zip(&self.order) {
                node[at * padded..][..rows.nrows()]
                    .copy_from_slice(crate::linalg::column(&rows, point));
            }
        }
        self.transfers.iter().for_each(|transfer| transfer.apply(&mut values, width, false));
        values
    }

    /// The nodes of those partners of a patch that come before `limit`, then its own points.
    pub(super) fn sources(&self, patch: &Patch, limit: usize) -> Vec<usize> {
        let partners = patch.partners.iter().filter(|&&other| (other as usize) < limit);
        let others = partners.map(|&other| &self.patches[other as usize]);
        let all = others.chain(patch.is_points.then_some(patch)).map(|next| next.nodes.clone());
        let mut nodes = Vec::with_capacity(all.clone().map(|range| range.len()).sum());
        all.for_each(|range| nodes.extend(range));
        nodes
    }
}

struct Builder<'a> {
    boxes: &'a Boxes,
    nodes: Points,
    /// For each box. A ball is infinite where there are no nodes.
    patches: Vec<Patch>,
    balls: Vec<(Place, f64)>,
    transfers: Vec<Transfer>,
    runtime: &'a Runtime,
}

impl Builder<'_> {
    /// Gives nodes to a box and to those within it. Returns places whose hull holds them.
    fn represent(&mut self, at: usize) -> Result<Vec<Place>> {
        self.runtime.check()?;
        let (cell, sphere) = (&self.boxes.cells[at], self.nodes.sphere());
        let share = cell.span.len() as f64 / self.boxes.order.len() as f64;
        let side = side_for(share.max(cell.radius().powi(2)));
        let Some(halves) = cell.halves.filter(|_| cell.span.len() > 2 * side * side) else {
            self.patches[at] =
                Patch { nodes: cell.span.clone(), is_points: true, ..Patch::default() };
            self.balls[at] = (cell.centre(), cell.radius());
            return Ok(self.boxes.places[cell.span.clone()].to_vec());
        };
        let outline = [self.represent(halves[0])?, self.represent(halves[1])?].concat();
        if sphere.is_some_and(|ball| cell.radius() > WIDEST * ball.radius) {
            return Ok(Vec::new());
        }
        let grid = Grid::round(&outline, cell.centre(), side, sphere);
        let sources = halves.map(|half| self.patches[half].nodes.clone());
        let mut shares = Vec::with_capacity((sources[0].len() + sources[1].len()) * side * side);
        for node in sources.iter().cloned().flatten() {
            grid.shares(self.nodes.place(node)).for_each(|share| shares.push(share));
        }
        let landmarks = self.nodes.len()..self.nodes.len() + side * side;
        grid.landmarks().for_each(|place| self.nodes.push(place));
        (self.patches[at].nodes, self.balls[at]) = (landmarks.clone(), grid.ball());
        self.transfers.push(Transfer { landmarks, sources, shares });
        Ok(grid.corners().to_vec())
    }

    /// Whether the nodes of box `a` stand for its points, seen from box `b`.
    fn suits(&self, a: usize, b: usize) -> bool {
        if self.patches[a].is_points {
            return true;
        }
        let ((centre, radius), (other, other_radius)) = (self.balls[a], self.balls[b]);
        // The distance over a sphere has a second kink, at the antipode.
        let antipode = self.nodes.antipode(centre);
        let is_clear = |place: Place, margin: f64| {
            let clears = |from: Place| radius <= OPENING * (chord_between(from, place) - margin);
            clears(centre) && antipode.is_none_or(clears)
        };
        // Any grid serves a box that is all one location.
        let is_dot = self.boxes.cells[a].radius() == 0.0;
        let points = &self.boxes.places[self.boxes.cells[b].span.clone()];
        is_dot
            || is_clear(other, other_radius)
            || self.patches[b].is_points && points.iter().all(|&place| is_clear(place, 0.0))
    }

    /// Covers the pairs between two boxes, or within one.
    fn link(&mut self, a: usize, b: usize) -> Result<()> {
        let halves_of = |at: usize| self.boxes.cells[at].halves.unwrap_or([at; 2]);
        if a == b {
            if self.patches[a].is_points {
                return self.runtime.check();
            }
            let [left, right] = halves_of(a);
            self.link(left, left)?;
            self.link(right, right)?;
            return self.link(left, right);
        }
        let (divided, whole) = match (self.suits(a, b), self.suits(b, a)) {
            (true, true) => {
                self.patches[a].partners.push(b as u32);
                self.patches[b].partners.push(a as u32);
                return Ok(());
            }
            (false, true) => (a, b),
            (false, false) if self.balls[a].1 > self.balls[b].1 * (1.0 + 1e-6) => (a, b),
            _ => (b, a),
        };
        halves_of(divided).into_iter().try_for_each(|half| self.link(half, whole))
    }
}
