//! The null spaces of the difference operator I - W, and its generalised inverses.
//!
//! All of it comes from one factor: that of I - W anchored at one unit of each closed class.

use super::{Map, Resolvent};
use crate::linalg::{ALIAS_TOLERANCE, Basis, LANES, add_scaled, by_column, vectorised};
use crate::sparse::{Entries, Factor, Symbolic};
use crate::weights::{SparseMatrix, multiply};
use crate::{Error, Result};
use std::sync::Arc;

/// Chances of ending in a class that are too small to change a sum of them.
const NEGLIGIBLE: f64 = 1e-17;

/// The left null vectors: one per closed class and zero outside it, so they are orthogonal.
#[derive(Debug, Clone)]
pub struct LeftNull {
    /// `(unit, class, value)`, with each vector of length 1.
    pub entries: Vec<(usize, usize, f64)>,
    pub count: usize,
}

impl LeftNull {
    /// Needs no factorisation when W has a symmetric form.
    pub fn new(map: &Map) -> Result<Self> {
        match &map.symmetric {
            Some(form) => Ok(Self::normalised(map, |unit| form.scaling[unit].powi(2))),
            None => Ok(map.unit_space()?.left.clone()),
        }
    }

    fn normalised(map: &Map, value: impl Fn(usize) -> f64) -> Self {
        let mut squares = vec![0.0; map.classes.count()];
        for (unit, class) in map.classes.members() {
            squares[class] += value(unit).powi(2);
        }
        let entry =
            |(unit, class): (usize, usize)| (unit, class, value(unit) / squares[class].sqrt());
        Self { entries: map.classes.members().map(entry).collect(), count: squares.len() }
    }

    /// The inner product of `x` with each vector.
    pub fn coefficients<const N: usize>(&self, x: &[[f64; N]]) -> Vec<[f64; N]> {
        let mut sums = vec![[0.0; N]; self.count];
        vectorised(
            #[inline(always)]
            || {
                for &(unit, class, value) in &self.entries {
                    add_scaled(&mut sums[class], value, &x[unit]);
                }
            },
        );
        sums
    }

    /// Projects `x` orthogonally on the range of I - W.
    pub fn remove<const N: usize>(&self, x: &mut [[f64; N]]) {
        let sums = self.coefficients(x);
        vectorised(
            #[inline(always)]
            || {
                for &(unit, class, value) in &self.entries {
                    add_scaled(&mut x[unit], -value, &sums[class]);
                }
            },
        );
    }
}

#[derive(Debug)]
pub struct UnitSpace {
    pub left: LeftNull,
    anchored: Resolvent,
    /// H, n x m: the chance that a walk from each unit ends in each class. (I - W)H = 0.
    right: SparseMatrix,
    right_transposed: SparseMatrix,
    /// H'H, when it is not diagonal.
    gram: Option<Factor>,
    gram_diagonal: Vec<f64>,
}

impl UnitSpace {
    pub(super) fn new(map: &Map) -> Result<Self> {
        if map.weights.common_row_sum() != Some(1.0) {
            return Err(Error::new(
                "not_standardised",
                "A unit root at rho = 1 needs row-standardised weights.",
            ));
        }
        let anchors = &map.classes.anchors;
        let anchored = map
            .anchored_resolvent(1.0, anchors)?
            .ok_or_else(|| Error::numerical("I - W is too ill-conditioned to solve with."))?;
        let mut indicator = vec![0.0; map.n()];
        anchors.iter().for_each(|&anchor| indicator[anchor] = 1.0);
        let stationary = anchored.solve(&indicator, true);
        let right = absorption(map, &anchored)?;
        let right_transposed = right.transpose_view().to_csr();
        let (gram, gram_diagonal) = gram_factor(map, &right_transposed, &right)?;
        Ok(Self {
            left: LeftNull::normalised(map, |unit| stationary[unit]),
            anchored,
            right,
            right_transposed,
            gram,
            gram_diagonal,
        })
    }

    pub(super) fn numbers(&self) -> usize {
        let factors =
            self.anchored.factor.numbers() + self.gram.as_ref().map_or(0, Factor::numbers);
        factors + 3 * (self.left.entries.len() + self.right.nnz()) + 2 * self.right.rows()
    }

    /// Projects the null space of I - W out of `x`, orthogonally.
    pub fn remove_null<const N: usize>(&self, x: &mut [[f64; N]]) {
        let mut sums = multiply(&self.right_transposed, x);
        match &self.gram {
            Some(gram) => gram.solve(&mut sums, false),
            None => {
                for (sum, square) in sums.iter_mut().zip(&self.gram_diagonal) {
                    *sum = sum.map(|value| value / square);
                }
            }
        }
        self.subtract(x, &sums);
    }

    /// A basis of what `x` adds to the null space of I - W.
    pub fn outside_null(&self, x: &Basis) -> Basis {
        let rest = by_column(&x.q, |column| {
            let mut rest = column.to_vec();
            self.remove_null::<1>(rest.as_chunks_mut().0);
            rest
        });
        Basis::with_floor(&rest, |_, _| ALIAS_TOLERANCE)
    }

    /// x -= Hc.
    fn subtract<const N: usize>(&self, x: &mut [[f64; N]], levels: &[[f64; N]]) {
        let (starts, classes, chances) =
            (self.right.indptr(), self.right.indices(), self.right.data());
        vectorised(
            #[inline(always)]
            || {
                for (values, span) in x.iter_mut().zip(starts.raw_storage().windows(2)) {
                    for at in span[0]..span[1] {
                        add_scaled(values, -chances[at], &levels[classes[at] as usize]);
                    }
                }
            },
        );
    }

    fn left_sums(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.left.count];
        self.left.entries.iter().for_each(|&(_, class, value)| sums[class] += value);
        sums
    }

    /// x -= W^u x, where W^u projects on the null space of I - W along its range (Lee and Yu).
    pub fn remove_unstable<const N: usize>(&self, x: &mut [[f64; N]]) {
        let sums = self.left.coefficients(x).into_iter().zip(self.left_sums());
        let means: Vec<[f64; N]> =
            sums.map(|(sum, total)| sum.map(|value| value / total)).collect();
        self.subtract(x, &means);
    }

    fn remove_unstable_transposed<const N: usize>(&self, x: &mut [[f64; N]]) {
        let (sums, totals) = (multiply(&self.right_transposed, x), self.left_sums());
        for &(unit, class, value) in &self.left.entries {
            add_scaled(&mut x[unit], -value / totals[class], &sums[class]);
        }
    }

    /// Overwrites `x` with its product with the Moore-Penrose inverse of I - W, or its transpose.
    pub fn pseudo_inverse<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        if transposed {
            self.remove_null(x)
        } else {
            self.left.remove(x)
        }
        self.anchored.solve_lanes(x, transposed);
        if transposed { self.left.remove(x) } else { self.remove_null(x) }
    }

    /// The same for the group inverse: the limit of (I - rho W)^-1 less its exploding part.
    pub fn group_inverse<const N: usize>(&self, x: &mut [[f64; N]], transposed: bool) {
        let project = |x: &mut [[f64; N]]| {
            if transposed { self.remove_unstable_transposed(x) } else { self.remove_unstable(x) }
        };
        project(x);
        self.anchored.solve_lanes(x, transposed);
        project(x);
    }
}

/// Solves for H. Classes in different components cannot meet, so they share a right-hand side.
fn absorption(map: &Map, anchored: &Resolvent) -> Result<SparseMatrix> {
    let (n, classes) = (map.n(), &map.classes);
    let mut by_component: Vec<Vec<usize>> = vec![Vec::new(); classes.components];
    for (class, &anchor) in classes.anchors.iter().enumerate() {
        by_component[classes.component[anchor]].push(class);
    }
    let mut chances = sprs::TriMatI::<f64, u32>::new((n, classes.count()));
    if map.symmetric.is_some() {
        classes.members().for_each(|(unit, class)| chances.add_triplet(unit, class, 1.0));
        return Ok(chances.to_csr());
    }
    let rounds = by_component.iter().map(Vec::len).max().unwrap_or(0);
    for first in (0..rounds).step_by(LANES) {
        map.runtime.check()?;
        map.runtime
            .reserve(6.0 * (chances.nnz() + LANES * n) as f64, "finding the null space of I - W")?;
        let batch =
            |component: usize| by_component[component].iter().skip(first).take(LANES).enumerate();
        let mut x = vec![[0.0; LANES]; n];
        for (lane, &class) in (0..classes.components).flat_map(batch) {
            x[classes.anchors[class]][lane] = 1.0;
        }
        anchored.solve_lanes(&mut x, false);
        for (unit, values) in x.iter().enumerate() {
            for (lane, &class) in
                batch(classes.component[unit]).filter(|&(lane, _)| values[lane] > NEGLIGIBLE)
            {
                chances.add_triplet(unit, class, values[lane]);
            }
        }
    }
    Ok(chances.to_csr())
}

fn gram_factor(
    map: &Map,
    transposed: &SparseMatrix,
    right: &SparseMatrix,
) -> Result<(Option<Factor>, Vec<f64>)> {
    let diagonal: Vec<f64> =
        transposed.outer_iterator().map(|vector| vector.squared_l2_norm()).collect();
    if right.outer_iterator().all(|row| row.nnz() <= 1) {
        return Ok((None, diagonal));
    }
    let (pattern, entries) = Entries::of_symmetric(&(transposed * right))?;
    let plan = Arc::new(Symbolic::new(&pattern, &map.runtime)?);
    let factor = Factor::new(&plan, &entries, &map.runtime)?
        .ok_or_else(|| Error::numerical("The null space of I - W is ill-conditioned."))?;
    Ok((Some(factor), diagonal))
}
