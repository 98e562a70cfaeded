//! A weights matrix with its analysis, each part computed when first needed.

use super::{Spectrum, UnitSpace};
use crate::cache::Key;
use crate::sparse::{Entries, Factor, Symbolic, log_det, log_det_with_form};
use crate::weights::{Classes, SymmetricForm, Weights};
use crate::{Error, Result, Runtime};
use std::sync::{Arc, OnceLock};

/// Up to this many units, log-determinants come from all the eigenvalues.
pub const SMALL_MAP: usize = 200;

/// Beyond this gap the pivots of I - rho W lose at most two digits.
const PLAIN_GAP: f64 = 0.01;

/// Doubles per unit that cover the traces of a planar map: a queen board of 700 by 700 takes 380.
const AMPLE_PER_UNIT: f64 = 1000.0;

/// No initialiser of a cached part may use rayon: a thread that stole work while it held the cell
/// could wait for itself.
#[derive(Debug)]
pub struct Map {
    pub weights: Weights,
    pub classes: Classes,
    pub symmetric: Option<SymmetricForm>,
    pub runtime: Runtime,
    /// The sum of every row that has neighbours, when that is also the largest eigenvalue.
    pub(super) row_sum: Option<f64>,
    pub(super) small: bool,
    plan: OnceLock<Result<Arc<Symbolic>>>,
    spectrum: OnceLock<Result<Arc<Spectrum>>>,
    unit_space: OnceLock<Result<Arc<UnitSpace>>>,
    /// Small maps come by the thousand, and cost less than their keeping, so they have none.
    key: Option<Key>,
}

fn cached<T>(cell: &OnceLock<Result<T>>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    cell.get_or_init(compute).as_ref().map_err(Error::clone)
}

fn key_of(weights: &Weights) -> Key {
    let matrix = weights.matrix();
    let rows = Key::new("weights").with(matrix.indptr().raw_storage());
    rows.with(matrix.indices()).with(matrix.data())
}

impl Map {
    pub fn new(weights: Weights, runtime: &Runtime) -> Self {
        Self::with_small_limit(weights, SMALL_MAP, runtime)
    }

    /// `small_limit` replaces `SMALL_MAP`, so that the two paths can be compared.
    pub fn with_small_limit(weights: Weights, small_limit: usize, runtime: &Runtime) -> Self {
        let key = (weights.n() > small_limit).then(|| key_of(&weights));
        let analyse = || {
            let symmetric = SymmetricForm::new(&weights);
            (Classes::new(&weights, symmetric.is_some()), symmetric)
        };
        let numbers = |_: &_| 3 * weights.n() + weights.values().len();
        let kept = key.and_then(|key| runtime.remember(|| key, || Ok(analyse()), numbers).ok());
        let (classes, symmetric) = kept.map_or_else(analyse, Arc::unwrap_or_clone);
        Self {
            symmetric,
            row_sum: weights.common_row_sum().filter(|_| classes.count() > 0),
            small: weights.n() <= small_limit,
            runtime: runtime.clone(),
            plan: OnceLock::new(),
            spectrum: OnceLock::new(),
            unit_space: OnceLock::new(),
            key,
            classes,
            weights,
        }
    }

    /// S W S^-1 for the diagonal S of positive `scales`. It has the eigenvalues of W, but its rows
    /// have no common sum, so log-determinants are better taken from `self`.
    pub fn similar(&self, scales: &[f64]) -> Result<Self> {
        let row =
            |i: usize| self.weights.row(i).map(|(j, w)| (j, w * scales[i] / scales[j])).collect();
        let map = Self::new(Weights::from_rows((0..self.n()).map(row))?, &self.runtime);
        let spectrum = Spectrum { others: None, ..self.spectrum()?.clone() };
        Ok(Self { spectrum: OnceLock::from(Ok(Arc::new(spectrum))), small: false, ..map })
    }

    pub fn n(&self) -> usize {
        self.weights.n()
    }

    /// How many eigenvalues are known to equal the largest: one per closed class when the rows
    /// have a common sum, and none otherwise.
    pub fn known_roots(&self) -> usize {
        self.row_sum.map_or(0, |_| self.classes.count())
    }

    /// As [`Runtime::remember`], for what depends on these weights and on what `further` adds to
    /// its key.
    pub fn remember<T: Send + Sync + 'static>(
        &self,
        name: &str,
        further: impl FnOnce(Key) -> Key,
        compute: impl FnOnce() -> Result<T>,
        numbers: impl FnOnce(&T) -> usize,
    ) -> Result<Arc<T>> {
        let Some(key) = self.key else { return compute().map(Arc::new) };
        self.runtime.remember(|| further(key.with(name.as_bytes())), compute, numbers)
    }

    pub fn plan(&self) -> Result<&Arc<Symbolic>> {
        let compute = || Symbolic::new(&self.weights, &self.runtime);
        cached(&self.plan, || self.remember("plan", |key| key, compute, Symbolic::numbers))
    }

    pub fn spectrum(&self) -> Result<&Spectrum> {
        let find = || self.remember("spectrum", |key| key, || Spectrum::new(self), |_| 0);
        Ok(cached(&self.spectrum, find)?)
    }

    /// The null spaces and generalised inverses of I - W, for row-standardised W.
    pub fn unit_space(&self) -> Result<&UnitSpace> {
        let compute = || UnitSpace::new(self);
        let find = || self.remember("unit space", |key| key, compute, UnitSpace::numbers);
        Ok(cached(&self.unit_space, find)?)
    }

    /// The entries of the matrix that is factorised in place of W: its symmetric form, if any.
    pub(super) fn working_values(&self) -> &[f64] {
        self.symmetric.as_ref().map_or(self.weights.values(), |form| &form.values)
    }

    /// I - rho W, with 1 added to the diagonal at each of `anchors`.
    pub(super) fn filter_entries(&self, rho: f64, anchors: &[usize]) -> Entries {
        let mut entries = Entries {
            diagonal: vec![1.0; self.n()],
            links: self.working_values().iter().map(|w| -rho * w).collect(),
            symmetric: self.symmetric.is_some(),
        };
        for &anchor in anchors {
            entries.diagonal[anchor] += 1.0;
        }
        entries
    }

    pub(super) fn factor(
        &self,
        rho: f64,
        anchors: &[usize],
        branches: usize,
    ) -> Result<Option<Factor>> {
        Factor::in_branches(
            self.plan()?,
            &self.filter_entries(rho, anchors),
            branches,
            &self.runtime,
        )
    }

    /// log|I - rho W| - m log g for the m known roots; minus infinity where rho is inadmissible.
    ///
    /// Next to the root, take A' = A + sum of e_r e_r' over one anchor r in each closed class. There
    /// A'1 = g1 + e_r, so |A| = |A'| prod(1 - (A'^-1)_rr) = g^m |A'| prod((A'^-1 1)_r). No step loses
    /// digits as g -> 0.
    pub(super) fn reduced_log_det(&self, gap: f64, branches: usize) -> Result<f64> {
        let rho = self.spectrum()?.rho(gap);
        if gap > PLAIN_GAP || self.known_roots() == 0 {
            let whole =
                log_det(self.plan()?, &self.filter_entries(rho, &[]), branches, &self.runtime)?;
            let roots = self.known_roots() as f64 * gap.max(PLAIN_GAP).ln();
            return Ok(whole.map_or(f64::NEG_INFINITY, |whole| whole - roots));
        }
        let anchors = &self.classes.anchors[..self.known_roots()];
        let scale = |unit: usize| self.symmetric.as_ref().map_or(1.0, |form| form.scaling[unit]);
        let (mut picks, ones) = (vec![0.0; self.n()], Vec::from_iter((0..self.n()).map(scale)));
        anchors.iter().for_each(|&anchor| picks[anchor] = 1.0 / scale(anchor));
        let entries = self.filter_entries(rho, anchors);
        let Some((anchored, terms)) =
            log_det_with_form(self.plan()?, &entries, [&picks, &ones], &self.runtime)?
        else {
            return Ok(f64::NEG_INFINITY);
        };
        // An anchor reaches only its own class.
        let mut solved = vec![0.0; self.classes.count()];
        self.classes.members().for_each(|(unit, class)| solved[class] += terms[unit]);
        Ok(anchored + solved[..anchors.len()].iter().map(|value| value.max(0.0).ln()).sum::<f64>())
    }

    /// The doubles in one factor of I - rho W, without its plan.
    pub fn factor_numbers(&self) -> Result<usize> {
        Ok(self.plan()?.stored * if self.symmetric.is_some() { 1 } else { 2 } + self.n())
    }

    /// Refuses up front when `tasks` factorisations at once, or one per thread, would not fit.
    pub fn reserve_factors(&self, tasks: usize) -> Result<()> {
        let triangles = if self.symmetric.is_some() { 1.0 } else { 2.0 };
        let at_once = tasks.min(rayon::current_num_threads()) as f64;
        self.runtime.reserve(at_once * triangles * self.plan()?.footprint(), "factorising the map")
    }

    /// The same for a block of draws on each thread, beside the factors that they need.
    pub fn reserve_draws(&self) -> Result<()> {
        let blocks = 4 * crate::linalg::LANES * self.n() * rayon::current_num_threads();
        self.runtime.reserve(blocks as f64 + 3.0 * self.plan()?.footprint(), "simulating the null")
    }

    /// For a method that ends with exact traces. Where memory could run short, it asks for them
    /// before any other work; elsewhere the plan is left to be made beside the spectrum.
    pub fn reserve_traces_early(&self) -> Result<()> {
        if self.small || self.runtime.has_room(AMPLE_PER_UNIT * self.n() as f64) {
            return Ok(());
        }
        self.reserve_traces()
    }
}
