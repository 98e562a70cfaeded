//! Nested dissection by breadth-first levels (George and Liu). On large planar maps it often needs
//! half the arithmetic of minimum degree.

use crate::weights::Weights;
use crate::{Result, Runtime};

/// Parts this small become one dense front anyway.
const LEAF: usize = 12;
const OUTSIDE: u32 = u32::MAX;
const WAITING: u32 = u32::MAX - 1;

struct Graph {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// The level of each unit of the part in hand.
    level: Vec<u32>,
}

impl Graph {
    fn around(&self, unit: u32) -> &[u32] {
        &self.neighbours[self.starts[unit as usize]..self.starts[unit as usize + 1]]
    }

    /// The waiting units that `source` reaches, in order of level.
    fn search(&mut self, source: u32) -> Vec<u32> {
        let mut reached = vec![source];
        self.level[source as usize] = 0;
        let mut done = 0;
        while let Some(&unit) = reached.get(done) {
            let (unit, next_level) = (unit as usize, self.level[unit as usize] + 1);
            for &next in &self.neighbours[self.starts[unit]..self.starts[unit + 1]] {
                if self.level[next as usize] == WAITING {
                    self.level[next as usize] = next_level;
                    reached.push(next);
                }
            }
            done += 1;
        }
        reached
    }

    fn mark(&mut self, units: &[u32], level: u32) {
        units.iter().for_each(|&unit| self.level[unit as usize] = level);
    }

    /// Splits a connected part, searched from one of its ends, into a separator and the rest.
    fn split(&self, part: Vec<u32>) -> (Vec<u32>, Vec<u32>) {
        let level = |unit: u32| self.level[unit as usize];
        let (mut best, mut before) = ((f64::INFINITY, level(part[part.len() / 2])), 0);
        for ring in part.chunk_by(|&a, &b| level(a) == level(b)) {
            let cost =
                ring.len() as f64 / (before as f64 * (part.len() - before - ring.len()) as f64);
            if cost < best.0 && (part.len() / 5..4 * part.len() / 5).contains(&before) {
                best = (cost, level(ring[0]));
            }
            before += ring.len();
        }
        let last = best.1 == level(part[part.len() - 1]);
        let separates = |&unit: &u32| {
            level(unit) == best.1
                && (last || self.around(unit).iter().any(|&next| level(next) == best.1 + 1))
        };
        part.into_iter().partition(separates)
    }
}

/// The units in order of elimination.
pub(super) fn dissect(pattern: &Weights, runtime: &Runtime) -> Result<Vec<usize>> {
    let n = pattern.n();
    let (starts, neighbours, _) = (pattern.matrix() + pattern.transposed()).into_raw_storage();
    let mut graph = Graph { starts, neighbours, level: vec![OUTSIDE; n] };
    let (mut reversed, mut pending) = (Vec::with_capacity(n), Vec::new());
    let mut rest: Vec<u32> = (0..n as u32).collect();
    loop {
        graph.mark(&rest, WAITING);
        for &unit in &rest {
            if graph.level[unit as usize] == WAITING {
                pending.push(graph.search(unit));
            }
        }
        graph.mark(&rest, OUTSIDE);
        runtime.check()?;
        let Some(part) = pending.pop() else { break };
        let separator;
        (separator, rest) = if part.len() <= LEAF {
            (part, Vec::new())
        } else {
            // The last unit that a search reached is an end of the part.
            graph.mark(&part, WAITING);
            let levelled = graph.search(part[part.len() - 1]);
            graph.split(levelled)
        };
        graph.mark(&separator, OUTSIDE);
        reversed.extend(separator.iter().map(|&unit| unit as usize));
    }
    reversed.reverse();
    Ok(reversed)
}
