//! Nested boxes round the points, each cut in two across its longest side.

use super::{Place, chord_between, rounded};
use std::ops::Range;

/// Just off the middle, where a row of a grid would fall to either side by rounding.
const CUT: f64 = 0.500_001;

#[derive(Debug, Clone)]
pub struct Cell {
    /// Its points, as positions in the order of the boxes.
    pub span: Range<usize>,
    pub low: Place,
    pub high: Place,
    pub halves: Option<[usize; 2]>,
}

#[derive(Debug, Clone)]
pub struct Boxes {
    /// The first holds all points, and each comes before its halves.
    pub cells: Vec<Cell>,
    /// The point at each position, and its place.
    pub order: Vec<usize>,
    pub places: Vec<Place>,
}

impl Cell {
    pub fn centre(&self) -> Place {
        std::array::from_fn(|axis| 0.5 * (self.low[axis] + self.high[axis]))
    }

    pub fn radius(&self) -> f64 {
        0.5 * chord_between(self.low, self.high)
    }

    /// The shortest chord to the box with these corners.
    #[inline(always)]
    pub fn gap(&self, low: Place, high: Place) -> f64 {
        let apart = |axis: usize| {
            (self.low[axis] - high[axis]).max(low[axis] - self.high[axis]).max(0.0).powi(2)
        };
        (apart(0) + apart(1) + apart(2)).sqrt()
    }
}

impl Boxes {
    /// Boxes with at most `leaf` points are left whole.
    pub fn new(places: impl Iterator<Item = Place>, leaf: usize) -> Self {
        let mut items: Vec<(Place, usize)> = places.zip(0..).collect();
        let mut cells = Vec::new();
        divide(&mut items, 0, leaf, &mut cells);
        let (places, order) = items.into_iter().unzip();
        Self { cells, order, places }
    }

    /// Calls `visit` on each undivided box that `enters` lets through, with all the boxes round it.
    pub fn search(
        &self,
        from: usize,
        enters: &impl Fn(&Cell) -> bool,
        visit: &mut impl FnMut(&Cell),
    ) {
        let cell = &self.cells[from];
        if enters(cell) {
            match cell.halves {
                Some(halves) => halves.into_iter().for_each(|at| self.search(at, enters, visit)),
                None => visit(cell),
            }
        }
    }
}

fn divide(items: &mut [(Place, usize)], first: usize, leaf: usize, cells: &mut Vec<Cell>) -> usize {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for (place, _) in items.iter() {
        for axis in 0..3 {
            low[axis] = if place[axis] < low[axis] { place[axis] } else { low[axis] };
            high[axis] = if place[axis] > high[axis] { place[axis] } else { high[axis] };
        }
    }
    let at = cells.len();
    cells.push(Cell { span: first..first + items.len(), low, high, halves: None });
    if items.len() <= leaf {
        return at;
    }
    let axis = (0..3).max_by_key(|&axis| rounded(high[axis] - low[axis])).unwrap_or(0);
    let cut = low[axis] + CUT * (high[axis] - low[axis]);
    let mut below = 0;
    for next in 0..items.len() {
        // Swapping every time spares a branch that cannot be predicted.
        let is_below = items[next].0[axis] < cut;
        items.swap(below, next);
        below += usize::from(is_below);
    }
    if below == 0 || below == items.len() {
        below = items.len() / 2;
    }
    let (left, right) = items.split_at_mut(below);
    let halves = [divide(left, first, leaf, cells), divide(right, first + below, leaf, cells)];
    cells[at].halves = Some(halves);
    at
}
