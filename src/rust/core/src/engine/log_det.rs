//! log|I - rho W| at any gap, from few factorisations.
//!
//! Less m log g for the m known roots, the log-determinant is analytic in s = log(g / (G - g)),
//! where G is the gap at the lower end of the admissible interval: for a real spectrum every
//! singularity lies at a distance pi from the real line. So it is computed exactly at nodes evenly
//! spaced in s, each when first needed, and interpolated through the nine nearest. The nodes are
//! fixed, so no result depends on which were computed before.

use super::{Map, Spectrum};
use crate::sparse::branches;
use crate::{Error, Result};
use rayon::prelude::*;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Nodes per unit of s on the finest grid.
const FINEST: i32 = 32;
const REACH: i32 = 4;
const POINTS: usize = 2 * REACH as usize + 1;
/// The eighth difference of a real spectrum stays below this share of the second, and the error
/// of an estimate then stays below 1e-7 in s.
const ROUGHNESS: f64 = 2e-3;

/// The nodes in s, numbered on the finest grid.
#[derive(Debug, Clone, Copy)]
pub struct Grid {
    /// The gap at which I - rho W turns singular below.
    pub widest_gap: f64,
}

impl Grid {
    /// The usual distance between nodes, 0.25 in s.
    pub const SPACING: i32 = FINEST / 4;
    /// Twice that, for simulated estimates. Their error then stays below 1e-4 in s.
    pub const WIDE: i32 = 2 * Self::SPACING;
    /// A gap of about 1e-12.
    pub const FIRST: i32 = -28 * FINEST;
    /// About 1e-7 from the lower end of the admissible interval.
    pub const LAST: i32 = 16 * FINEST;

    pub fn position(node: i32) -> f64 {
        f64::from(node) / f64::from(FINEST)
    }

    pub fn gap_at(&self, position: f64) -> f64 {
        self.widest_gap / (1.0 + (-position).exp())
    }

    pub fn position_of(&self, gap: f64) -> f64 {
        (gap / (self.widest_gap - gap)).ln()
    }

    /// dg/ds.
    pub fn stretch(&self, gap: f64) -> f64 {
        gap * (1.0 - gap / self.widest_gap)
    }

    /// The nearest node in range on a grid of this spacing.
    pub fn nearest(&self, gap: f64, spacing: i32) -> i32 {
        let steps = self.position_of(gap) * f64::from(FINEST / spacing);
        (steps.round() as i32).saturating_mul(spacing).clamp(Self::FIRST, Self::LAST)
    }
}

#[derive(Debug)]
struct Node {
    gap: f64,
    log_gap: f64,
    claimed: AtomicBool,
    reduced: OnceLock<Result<f64>>,
}

#[derive(Debug)]
pub struct LogDet<'a> {
    pub map: &'a Map,
    pub spectrum: &'a Spectrum,
    pub grid: Grid,
    nodes: Vec<Node>,
    /// tr W² over the eigenvalues other than the roots, after scaling by the radius.
    curvature: f64,
}

/// The reduced log-determinant near one node.
#[derive(Debug, Clone)]
pub enum Stencil<'a> {
    Exact(&'a [(f64, f64)], Grid),
    /// Newton's forward form from `start` on, in steps of `step`.
    Polynomial {
        start: f64,
        step: f64,
        coefficients: [f64; POINTS],
    },
}

const MARGIN: i32 = REACH * Grid::WIDE;

impl<'a> LogDet<'a> {
    pub fn new(map: &'a Map) -> Result<Self> {
        let (planned, spectrum) = rayon::join(
            || if map.small { Ok(()) } else { map.reserve_factors(4 * POINTS) },
            || map.spectrum(),
        );
        planned?;
        let spectrum = spectrum?;
        let grid = Grid { widest_gap: 1.0 - spectrum.radius / spectrum.smallest };
        let node = |index| {
            let gap = grid.gap_at(Grid::position(index));
            Node {
                gap,
                log_gap: gap.ln(),
                claimed: AtomicBool::new(false),
                reduced: OnceLock::new(),
            }
        };
        let square_trace = map.weights.square_traces().0 / spectrum.radius.powi(2);
        Ok(Self {
            map,
            spectrum,
            grid,
            nodes: (Grid::FIRST - MARGIN..=Grid::LAST + MARGIN).map(node).collect(),
            curvature: (square_trace - map.known_roots().max(1) as f64).max(0.0),
        })
    }

    fn node(&self, index: i32) -> &Node {
        &self.nodes[(index - Grid::FIRST + MARGIN) as usize]
    }

    pub fn gap(&self, node: i32) -> f64 {
        self.node(node).gap
    }

    /// The number m of known roots.
    pub fn roots(&self) -> f64 {
        self.map.known_roots() as f64
    }

    /// Whether nodes cost next to nothing.
    pub fn is_exact(&self) -> bool {
        self.spectrum.others.is_some()
    }

    /// log|I - rho W| - m log g without interpolation; minus infinity where rho is inadmissible.
    pub fn exact_reduced(&self, gap: f64) -> Result<f64> {
        self.exact_in_branches(gap, 1)
    }

    fn exact_in_branches(&self, gap: f64, branches: usize) -> Result<f64> {
        if let Some(others) = &self.spectrum.others {
            return Ok(from_eigenvalues(others, gap));
        }
        let compute = || self.map.reduced_log_det(gap, branches);
        Ok(*self.map.remember("log-determinant", |key| key.with(&[gap]), compute, |_| 1)?)
    }

    pub(super) fn reduced_at_node(&self, index: i32) -> Result<f64> {
        let node = self.node(index);
        node.reduced.get_or_init(|| self.exact_reduced(node.gap)).clone()
    }

    pub fn at_node(&self, index: i32) -> Result<f64> {
        Ok(self.reduced_at_node(index)? + self.roots() * self.node(index).log_gap)
    }

    /// Computes the missing ones of these nodes in parallel. Threads that want the same nodes share
    /// them out.
    pub fn fetch(&self, indices: impl Iterator<Item = i32>) {
        let is_missing =
            |&index: &i32| !self.is_exact() && self.node(index).reduced.get().is_none();
        let missing: Vec<i32> = indices.filter(is_missing).collect();
        let unclaimed = |&index: &i32| !self.node(index).claimed.swap(true, Relaxed);
        if let [only] = missing[..] {
            // Work on several threads must stay outside the cell.
            if unclaimed(&only) {
                drop(
                    self.node(only).reduced.set(self.exact_in_branches(self.gap(only), branches())),
                );
            }
        } else if !missing.is_empty() {
            let own = missing.into_par_iter().with_max_len(1).filter(unclaimed);
            own.for_each(|index| drop(self.reduced_at_node(index)));
        }
    }

    /// A free guess with the right curvature at rho = 0 and the singularities of a planar map.
    pub fn guess(&self, index: i32) -> f64 {
        let Node { gap, log_gap, .. } = *self.node(index);
        let share = gap / self.grid.widest_gap;
        // log(1 - share) = log(share) - s, which saves a logarithm per call but for a constant.
        self.roots().max(1.0) * (log_gap - gap) - self.curvature * (gap * log_gap - gap)
            + (log_gap - Grid::position(index) + share)
    }

    pub fn stencil_nodes(centre: i32, spacing: i32) -> impl Iterator<Item = i32> + Clone {
        (-REACH..=REACH).map(move |offset| centre + offset * spacing)
    }

    /// The interpolant around `centre`, or `None` when it fails its error check.
    pub fn stencil(&self, centre: i32, spacing: i32) -> Result<Option<Stencil<'a>>> {
        if let Some(others) = &self.spectrum.others {
            return Ok(Some(Stencil::Exact(others, self.grid)));
        }
        self.fetch(Self::stencil_nodes(centre, spacing));
        let mut table = [0.0; POINTS];
        for (value, index) in table.iter_mut().zip(Self::stencil_nodes(centre, spacing)) {
            *value = self.reduced_at_node(index)?;
        }
        // An unknown root leaves a rounding error of about 1e-16 / g in each value.
        let unanchored = if self.roots() == 0.0 { 1e-11 / self.gap(centre) } else { 0.0 };
        let noise = 1e-7 + 1e-11 * table[0].abs() + unanchored;
        let mut scale: f64 = 0.0;
        for order in 1..POINTS {
            for i in (order..POINTS).rev() {
                table[i] -= table[i - 1];
                let weight = [0.1, 1.0].get(order - 1).unwrap_or(&0.0);
                scale = scale.max(weight * table[i].abs());
            }
        }
        let roughness = ROUGHNESS * f64::from((spacing / Grid::SPACING).max(1)).powi(4);
        let smooth = scale.is_finite() && table[POINTS - 1].abs() <= roughness * scale + noise;
        Ok(smooth.then(|| Stencil::Polynomial {
            start: Grid::position(centre - REACH * spacing),
            step: Grid::position(spacing),
            coefficients: table,
        }))
    }

    /// log|I - rho W| - m log g at any admissible gap, 0 included.
    pub fn reduced(&self, gap: f64) -> Result<f64> {
        match self.stencil_around(gap)? {
            Some(stencil) => Ok(stencil.value(self.grid.position_of(gap))),
            None => self.exact_reduced(gap),
        }
    }

    fn stencil_around(&self, gap: f64) -> Result<Option<Stencil<'a>>> {
        let centre = self.grid.nearest(gap, Grid::SPACING);
        let inside = Grid::FIRST < centre && centre < Grid::LAST;
        if inside { self.stencil(centre, Grid::SPACING) } else { Ok(None) }
    }

    /// tr G², which is minus the second derivative in rho, if that can be interpolated.
    pub fn square_trace(&self, rho: f64) -> Result<Option<f64>> {
        let (grid, gap) = (self.grid, self.spectrum.gap(rho));
        let Some(Stencil::Polynomial { start, step, coefficients }) = self.stencil_around(gap)?
        else {
            return Ok(None);
        };
        let [_, slope, bend] = newton(&coefficients, (grid.position_of(gap) - start) / step);
        let in_position = bend / (step * step) - slope / step * (1.0 - 2.0 * gap / grid.widest_gap);
        let in_gap = in_position / grid.stretch(gap).powi(2) - self.roots() / (gap * gap);
        Ok(Some(-in_gap * self.spectrum.radius.powi(2)))
    }

    pub fn too_rough(&self, node: i32) -> Error {
        Error::numerical(format!(
            "The log-determinant could not be interpolated accurately near rho = {:.6}, where \
             the weights have nearly singular complex eigenvalues. Use more symmetric weights.",
            self.spectrum.rho(self.gap(node))
        ))
    }
}

/// The sum of log|1 - (1 - g) lambda|.
fn from_eigenvalues(others: &[(f64, f64)], gap: f64) -> f64 {
    let squared =
        |&(re, im): &(f64, f64)| ((1.0 - re) + gap * re).powi(2) + ((1.0 - gap) * im).powi(2);
    let logs = others.chunks(8).map(|chunk| chunk.iter().map(squared).product::<f64>().ln());
    0.5 * logs.sum::<f64>()
}

impl Stencil<'_> {
    /// The interpolant of any smooth function around the node `centre`.
    pub fn through(centre: i32, spacing: i32, value: impl Fn(i32) -> f64) -> Self {
        let first = centre - REACH * spacing;
        let mut table: [f64; POINTS] = std::array::from_fn(|at| value(first + at as i32 * spacing));
        for order in 1..POINTS {
            (order..POINTS).rev().for_each(|i| table[i] -= table[i - 1]);
        }
        Self::Polynomial {
            start: Grid::position(first),
            step: Grid::position(spacing),
            coefficients: table,
        }
    }

    pub fn value(&self, position: f64) -> f64 {
        match self {
            Self::Exact(others, grid) => from_eigenvalues(others, grid.gap_at(position)),
            Self::Polynomial { start, step, coefficients } => {
                newton(coefficients, (position - start) / step)[0]
            }
        }
    }

    /// The derivative in s.
    pub fn slope(&self, position: f64) -> f64 {
        match self {
            Self::Exact(others, grid) => {
                let gap = grid.gap_at(position);
                let term = |&(re, im): &(f64, f64)| {
                    let (a, b) = ((1.0 - re) + gap * re, (1.0 - gap) * im);
                    (a * re - b * im) / (a * a + b * b)
                };
                others.iter().map(term).sum::<f64>() * grid.stretch(gap)
            }
            Self::Polynomial { start, step, coefficients } => {
                newton(coefficients, (position - start) / step)[1] / step
            }
        }
    }
}

/// The value and two derivatives at `t` of the polynomial with these forward differences at 0.
#[inline]
fn newton(differences: &[f64; POINTS], t: f64) -> [f64; 3] {
    let (mut value, mut slope, mut bend) = (differences[POINTS - 1], 0.0, 0.0);
    for order in (0..POINTS - 1).rev() {
        let (offset, divisor) = (t - order as f64, (order + 1) as f64);
        bend = (bend * offset + 2.0 * slope) / divisor;
        slope = (slope * offset + value) / divisor;
        value = value * offset / divisor + differences[order];
    }
    [value, slope, bend]
}
