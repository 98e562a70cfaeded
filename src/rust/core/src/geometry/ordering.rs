//! An order of the points from coarse to fine, and each point's nearest earlier ones.
//!
//! Distances are compared in single precision and ties go by place, so neither the order of the
//! rows nor the unit of the coordinates changes anything, even on a grid.

use super::{Boxes, Place, Points, chord_between, rounded};
use crate::{Result, Runtime};
use rayon::prelude::*;

const LEAF: usize = 24;

/// A point that waits for its turn: its gap to those before, its rank by place, and its position.
type Claim = Option<(u32, u32, u32)>;

/// Each box knows the best claim among its points.
struct Contest {
    boxes: Boxes,
    claims: Vec<Claim>,
    best: Vec<Claim>,
}

impl Contest {
    /// Takes the point at `position` out, and shortens the gaps of those near it.
    fn admit(&mut self, at: usize, position: usize, place: Place) {
        let cell = &self.boxes.cells[at];
        let could_shorten = |(gap, ..): (u32, u32, u32)| rounded(cell.gap(place, place)) < gap;
        if !cell.span.contains(&position) && !self.best[at].is_some_and(could_shorten) {
            return;
        }
        self.best[at] = if let Some([left, right]) = cell.halves {
            self.admit(left, position, place);
            self.admit(right, position, place);
            self.best[left].max(self.best[right])
        } else {
            let mut best = None;
            for other in cell.span.clone() {
                let chord = rounded(chord_between(place, self.boxes.places[other]));
                let claim = self.claims[other].filter(|_| other != position);
                self.claims[other] = claim.map(|(gap, rank, own)| (gap.min(chord), rank, own));
                best = best.max(self.claims[other]);
            }
            best
        };
    }
}

/// The maximin order: first the most central point, then always the one farthest from all before.
pub fn coarse_to_fine(points: &Points, runtime: &Runtime) -> Result<Vec<usize>> {
    let (n, rank) = (points.len(), points.distinct().1);
    let boxes = Boxes::new(points.places(), LEAF);
    let centrality = |&at: &usize| {
        let square: f64 = boxes.places[at].iter().map(|x| x * x).sum();
        (rounded(1.0 + square), rank[boxes.order[at]])
    };
    let mut next = (0..n).min_by_key(centrality);
    let claim = |at: usize| Some((u32::MAX, rank[boxes.order[at]] as u32, at as u32));
    let (claims, best) =
        ((0..n).map(claim).collect(), vec![Some((u32::MAX, 0, 0)); boxes.cells.len()]);
    let (mut contest, mut order) = (Contest { boxes, claims, best }, Vec::with_capacity(n));
    while let Some(position) = next {
        runtime.check()?;
        order.push(contest.boxes.order[position]);
        contest.admit(0, position, contest.boxes.places[position]);
        next = contest.best[0].map(|(.., position)| position as usize);
    }
    Ok(order)
}

/// Finds the nearest among the first so many points.
#[derive(Debug)]
pub struct Earlier {
    pub boxes: Boxes,
    /// The first point of each box.
    firsts: Vec<usize>,
}

impl Earlier {
    pub fn new(points: &Points) -> Self {
        let boxes = Boxes::new(points.places(), LEAF);
        let mut firsts = vec![0; boxes.cells.len()];
        for (at, cell) in boxes.cells.iter().enumerate().rev() {
            firsts[at] = match cell.halves {
                Some([left, right]) => usize::min(firsts[left], firsts[right]),
                None => boxes.order[cell.span.clone()].iter().copied().min().unwrap_or(0),
            };
        }
        Self { boxes, firsts }
    }

    /// Up to `count` of the points before `limit`, from the nearest to any of `places` on.
    pub fn nearest(
        &self,
        places: impl IntoIterator<Item = Place>,
        limit: usize,
        count: usize,
    ) -> Vec<u32> {
        // A key is a rounded chord, and below it the number of the point.
        let mut keys = vec![u64::MAX; count.min(limit)];
        if !keys.is_empty() {
            places.into_iter().for_each(|place| self.search(0, place, limit, &mut keys));
        }
        keys.into_iter().map(|key| key as u32).collect()
    }

    fn search(&self, at: usize, place: Place, limit: usize, keys: &mut [u64]) {
        let (cell, last) = (&self.boxes.cells[at], keys.len() - 1);
        let key = |chord: f64, point: usize| u64::from(rounded(chord)) << 32 | point as u64;
        let Some(halves) = cell.halves else {
            for position in cell.span.clone() {
                let point = self.boxes.order[position];
                let own = key(chord_between(place, self.boxes.places[position]), point);
                if point < limit && own < keys[last] {
                    let mut slot = last;
                    while slot > 0 && keys[slot - 1] > own {
                        keys[slot] = keys[slot - 1];
                        slot -= 1;
                    }
                    keys[slot] = own;
                }
            }
            return;
        };
        let bound = |half: usize| key(self.boxes.cells[half].gap(place, place), self.firsts[half]);
        let [a, b] = halves.map(|half| (bound(half), half));
        for (least, half) in [a.min(b), a.max(b)] {
            if self.firsts[half] < limit && least < keys[last] {
                self.search(half, place, limit, keys);
            }
        }
    }

    /// `find` of each point. Neighbours take their turns together, and so share the cache.
    pub fn for_all<T: Send>(
        &self,
        runtime: &Runtime,
        find: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let one = |&i: &usize| runtime.check().map(|()| Some(find(i)));
        let mut found = self.boxes.order.par_iter().map(one).collect::<Result<Vec<_>>>()?;
        let mut position = vec![0; found.len()];
        self.boxes.order.iter().enumerate().for_each(|(at, &i)| position[i] = at);
        Ok(position.into_iter().filter_map(|at| found[at].take()).collect())
    }

    /// For each of its `points`, up to `N` of the earlier ones, nearest first, and how many there are.
    pub fn nearest_to_each<const N: usize>(
        &self,
        points: &Points,
        runtime: &Runtime,
    ) -> Result<Vec<([u32; N], usize)>> {
        self.for_all(runtime, |i| {
            let near = self.nearest([points.place(i)], i, N);
            (std::array::from_fn(|at| near.get(at).copied().unwrap_or(i as u32)), near.len())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::noise;

    #[test]
    fn each_point_is_the_farthest_from_those_before_and_knows_the_nearest() {
        let runtime = Runtime::default();
        let points = Points::new(&noise(300, 2, 1), false, &runtime).unwrap();
        let points = points.subset(&coarse_to_fine(&points, &runtime).unwrap());
        let gap = |i: usize, before: usize| {
            (0..before).map(|j| points.chord(i, j)).fold(f64::INFINITY, f64::min)
        };
        let nearest = Earlier::new(&points).nearest_to_each::<6>(&points, &runtime).unwrap();
        for (i, (near, _)) in nearest.iter().enumerate() {
            assert!((i..300).all(|later| gap(later, i) <= gap(i, i) * (1.0 + 1e-6)));
            assert!(i == 0 || points.chord(i, near[0] as usize) == gap(i, i));
        }
    }
}
