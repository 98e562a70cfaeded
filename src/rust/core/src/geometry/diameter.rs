//! The longest chord of a set of points, without looking at every pair.

use super::boxes::{Boxes, Cell};
use super::{Place, chord_between};
use crate::{Result, Runtime};

struct Search<'a> {
    boxes: Boxes,
    /// The centre of a circle or sphere that the points may lie on, and for each box the largest
    /// distance of its points from there.
    hub: Place,
    radii: Vec<f64>,
    longest: f64,
    runtime: &'a Runtime,
}

/// `spherical` places are on the unit sphere.
pub fn longest_chord(places: &[Place], spherical: bool, runtime: &Runtime) -> Result<f64> {
    let Some(&start) = places.first() else { return Ok(0.0) };
    let farthest = |from: Place| {
        let chords = places.iter().map(|&place| (chord_between(from, place), place));
        chords.fold((0.0, from), |best, next| if next.0 > best.0 { next } else { best })
    };
    let one_end = farthest(start).1;
    let (longest, other_end) = farthest(one_end);
    let middle: Place = std::array::from_fn(|axis| 0.5 * (one_end[axis] + other_end[axis]));
    // No pair is further apart than the sum of its distances from the middle.
    let least = (longest - farthest(middle).0) * (1.0 - 1e-9);
    let outer = places.iter().copied().filter(|&place| chord_between(middle, place) >= least);
    let boxes = Boxes::new(outer, 8);
    let hub = if spherical && longest > 1.0 { [0.0; 3] } else { middle };
    let mut radii = vec![0.0; boxes.cells.len()];
    for (at, cell) in boxes.cells.iter().enumerate().rev() {
        let own = boxes.places[cell.span.clone()].iter().map(|&place| chord_between(hub, place));
        radii[at] = match cell.halves {
            Some([left, right]) => f64::max(radii[left], radii[right]),
            None => own.fold(0.0, f64::max),
        };
    }
    let mut search = Search { boxes, hub, radii, longest, runtime };
    search.visit(0, 0)?;
    Ok(search.longest)
}

impl Search<'_> {
    /// No chord between the two boxes is longer.
    fn bound(&self, a: usize, b: usize) -> f64 {
        let (one, other) = (&self.boxes.cells[a], &self.boxes.cells[b]);
        let span = |k: usize| (one.high[k] - other.low[k]).max(other.high[k] - one.low[k]);
        let corners = chord_between(std::array::from_fn(span), [0.0; 3]);
        // The corners are a poor bound on a sphere, where the parallelogram law is exact.
        let mirror = |place: Place| std::array::from_fn(|k| 2.0 * self.hub[k] - place[k]);
        let gap = one.gap(mirror(other.high), mirror(other.low));
        corners.min((2.0 * (self.radii[a].powi(2) + self.radii[b].powi(2)) - gap * gap).sqrt())
    }

    fn visit(&mut self, a: usize, b: usize) -> Result<()> {
        if self.bound(a, b) <= self.longest * (1.0 + 1e-15) {
            return Ok(());
        }
        let (one, other) = (&self.boxes.cells[a], &self.boxes.cells[b]);
        let size = |cell: &Cell| cell.halves.map(|_| cell.radius());
        let (larger, whole) = if size(one) >= size(other) { (one, b) } else { (other, a) };
        let Some(mut halves) = larger.halves else {
            for &from in &self.boxes.places[one.span.clone()] {
                for &to in &self.boxes.places[other.span.clone()] {
                    self.longest = self.longest.max(chord_between(from, to));
                }
            }
            return self.runtime.check();
        };
        if self.bound(halves[0], whole) < self.bound(halves[1], whole) {
            halves.reverse();
        }
        halves.into_iter().try_for_each(|half| self.visit(half, whole))
    }
}

#[cfg(test)]
mod tests {
    use crate::fixtures::assert_close;
    use crate::geometry::fixtures::layouts;

    #[test]
    fn the_largest_of_all_distances_is_one() {
        for points in layouts(700) {
            assert_close(&[points.kernel_matrix(&points, |d| d).max()], &[1.0], 1e-12);
        }
    }
}
