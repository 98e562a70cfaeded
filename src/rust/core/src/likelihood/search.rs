//! Maximises log|I - rho W| plus a data term over the whole admissible interval.

use crate::Result;
use crate::engine::{Grid, LogDet, Stencil};
use crate::linalg::roots::{find_root, find_root_towards};

/// The part of a concentrated log-likelihood that depends on the data, as a function of the gap.
pub trait Profile {
    fn value(&self, gap: f64) -> f64;
    fn slope(&self, gap: f64) -> f64;

    /// The value at a node of the grid, if that is far cheaper than elsewhere. The search then
    /// interpolates between nodes.
    fn at_node(&self, _gap: f64) -> Option<f64> {
        None
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Maximum {
    pub gap: f64,
    pub log_det: f64,
    /// The likelihood was still rising at an end of the interval.
    pub at_bound: bool,
}

const STEP: i32 = Grid::SPACING;

pub fn maximise(log_det: &LogDet, profile: &impl Profile) -> Result<Maximum> {
    maximise_above(log_det, profile, 0.0, STEP)
}

/// As `maximise`, for an estimator. Where every rho is admissible the log-determinant is 0, and the
/// search goes on beyond the grid, so the gap may be negative.
pub fn maximise_anywhere(log_det: &LogDet, profile: &impl Profile) -> Result<Maximum> {
    let maximum = maximise(log_det, profile)?;
    let (gap, widest) = (maximum.gap, log_det.grid.widest_gap);
    // Next to an end the nodes crowd, and rounding can make an inner one the best.
    let near_end = gap.min(widest - gap) < 1e-3;
    if !(log_det.spectrum.nilpotent && near_end) {
        return Ok(maximum);
    }
    let slope = profile.slope(gap);
    let score = |gap| Ok(profile.slope(gap));
    let found = find_root_towards(score, (gap, slope), 1e12f64.copysign(slope), 0.5, 1e-13)?;
    Ok(found.map_or(maximum, |gap| Maximum { gap, log_det: 0.0, at_bound: false }))
}

/// As `maximise`, over gaps from about `smallest_gap` up, and on nodes this `step` apart.
pub fn maximise_above(
    log_det: &LogDet,
    profile: &impl Profile,
    smallest_gap: f64,
    step: i32,
) -> Result<Maximum> {
    let search = Search { log_det, profile, first: log_det.grid.nearest(smallest_gap, step), step };
    search.finish(search.start()?)
}

/// A gap near the maximum, from a few factorisations.
pub fn locate(log_det: &LogDet, profile: &impl Profile) -> Result<f64> {
    Ok(log_det.gap(Search { log_det, profile, first: Grid::FIRST, step: STEP }.start()?))
}

/// The maximum that lies uphill from the gap `start`, among those from about `smallest_gap` up.
pub fn maximise_from(
    log_det: &LogDet,
    profile: &impl Profile,
    start: f64,
    smallest_gap: f64,
) -> Result<Maximum> {
    let [first, start] = [smallest_gap, start].map(|gap| log_det.grid.nearest(gap, STEP));
    Search { log_det, profile, first, step: STEP }.finish(start.max(first))
}

/// For one of many draws whose maxima lie together: the nearest maximum to a `typical` gap, on the
/// wide grid. Such climbs share their nodes, which searches over the whole interval often do not.
pub fn maximise_near(log_det: &LogDet, profile: &impl Profile, typical: f64) -> Result<Maximum> {
    let search = Search { log_det, profile, first: Grid::FIRST, step: Grid::WIDE };
    search.finish(log_det.grid.nearest(typical, Grid::WIDE))
}

struct Search<'a, P> {
    log_det: &'a LogDet<'a>,
    profile: &'a P,
    first: i32,
    /// The spacing of the nodes that the search starts on.
    step: i32,
}

/// The first of the nodes with the highest score.
fn best(
    nodes: impl Iterator<Item = i32>,
    mut score: impl FnMut(i32) -> Result<f64>,
) -> Result<Option<i32>> {
    let mut top = (None, f64::NEG_INFINITY);
    for node in nodes {
        let value = score(node)?;
        if top.0.is_none() || value > top.1 {
            top = (Some(node), if value.is_nan() { f64::NEG_INFINITY } else { value });
        }
    }
    Ok(top.0)
}

impl<P: Profile> Search<'_, P> {
    fn data(&self, node: i32) -> f64 {
        let gap = self.log_det.gap(node);
        self.profile.at_node(gap).unwrap_or_else(|| self.profile.value(gap))
    }

    fn in_range(&self, node: &i32) -> bool {
        (self.first..=Grid::LAST).contains(node)
    }

    /// The best node under a stand-in for the log-determinant: a coarse scan, then a fine one.
    fn scan(&self, coarse: &[(i32, f64)], stand_in: impl Fn(i32) -> Result<f64>) -> Result<i32> {
        let index = best(0..coarse.len() as i32, |i| {
            let (node, data) = coarse[i as usize];
            Ok(stand_in(node)? + data)
        })?;
        let rough = coarse[index.unwrap_or(0) as usize].0;
        let near =
            (-3..=3).map(|offset| rough + offset * self.step).filter(|node| self.in_range(node));
        Ok(best(near, |node| Ok(stand_in(node)? + self.data(node)))?.unwrap_or(rough))
    }

    /// A node near the maximum. Where nodes cost a factorisation each, the scan uses the free
    /// guess, tilted to the true slope at the last node found.
    fn start(&self) -> Result<i32> {
        let log_det = self.log_det;
        let nodes = (self.first..=Grid::LAST).step_by(4 * self.step as usize);
        let coarse: Vec<(i32, f64)> = nodes.map(|node| (node, self.data(node))).collect();
        if log_det.is_exact() {
            return self.scan(&coarse, |node| log_det.at_node(node));
        }
        let mut node = self.scan(&coarse, |node| Ok(log_det.guess(node)))?;
        for _ in 0..4 {
            let pair = [node - self.step, node];
            log_det.fetch(pair.into_iter());
            let miss = |node| Ok(log_det.at_node(node)? - log_det.guess(node));
            let tilt =
                (miss(pair[1])? - miss(pair[0])?) / (log_det.gap(pair[1]) - log_det.gap(pair[0]));
            if !tilt.is_finite() {
                return Ok(node.min(0));
            }
            let tilted =
                self.scan(&coarse, |node| Ok(log_det.guess(node) + tilt * log_det.gap(node)))?;
            let moved = (tilted - std::mem::replace(&mut node, tilted)).abs();
            if moved <= 2 * self.step {
                break;
            }
        }
        Ok(node)
    }

    /// Climbs from `centre`, on finer grids until the log-determinant can be interpolated.
    fn finish(&self, mut centre: i32) -> Result<Maximum> {
        let (log_det, mut spacing) = (self.log_det, self.step);
        loop {
            centre = self.climb(centre, spacing)?;
            let blocked = log_det.at_node(centre + spacing)? == f64::NEG_INFINITY;
            let outermost = centre == self.first || centre == Grid::LAST;
            if outermost || (blocked && spacing == 1) {
                return Ok(Maximum {
                    gap: log_det.gap(centre),
                    log_det: log_det.at_node(centre)?,
                    at_bound: true,
                });
            }
            match log_det.stencil(centre, spacing)? {
                Some(stencil) => return self.refine(&stencil, centre, spacing),
                None if spacing > 1 => spacing /= 2,
                None => return Err(log_det.too_rough(centre)),
            }
        }
    }

    /// Walks uphill to a node that beats its neighbours.
    fn climb(&self, mut centre: i32, spacing: i32) -> Result<i32> {
        loop {
            let near = [centre, centre - spacing, centre + spacing];
            let near = near.into_iter().filter(|node| self.in_range(node));
            self.log_det.fetch(near.clone());
            match best(near, |node| Ok(self.log_det.at_node(node)? + self.data(node)))? {
                Some(top) if top != centre => centre = top,
                _ => return Ok(centre),
            }
        }
    }

    /// The zero of the score next to the best node.
    fn refine(&self, stencil: &Stencil, centre: i32, spacing: i32) -> Result<Maximum> {
        let (grid, roots) = (self.log_det.grid, self.log_det.roots());
        // Nodes of the data term cost no factorisation of the map, so they can lie closer.
        let fine = (spacing / 2).max(1);
        let cheap = self.profile.at_node(self.log_det.gap(centre));
        let data = cheap.map(|_| Stencil::through(centre, fine, |node| self.data(node)));
        let score = |position: f64| {
            let gap = grid.gap_at(position);
            let own = data.as_ref().map_or_else(
                || (roots / gap + self.profile.slope(gap)) * grid.stretch(gap),
                |data| roots / gap * grid.stretch(gap) + data.slope(position),
            );
            stencil.slope(position) + own
        };
        let point = |node: i32| (Grid::position(node), score(Grid::position(node)));
        let middle = point(centre);
        let side = point(if middle.1 > 0.0 { centre + spacing } else { centre - spacing });
        let position = if middle.1 * side.1 < 0.0 {
            find_root(|position| Ok(score(position)), middle, side, 1e-13)?
        } else {
            middle.0
        };
        let gap = grid.gap_at(position);
        Ok(Maximum { gap, log_det: stencil.value(position) + roots * gap.ln(), at_bound: false })
    }
}
