//! Shares one sweep between threads. Each front gets the same sums in the same order, so no result
//! depends on how the tree was cut.

use super::Symbolic;
use super::pivots::LogSum;
use super::symbolic::Front;
use crate::Result;
use std::ops::Range;

/// The lower and the upper panels of a factor. The upper ones are empty when it is symmetric.
pub(super) type Blocks<'a> = [&'a mut [f64]; 2];

/// Less work than this, in multiplications, is not worth another thread.
const LEAST_WORK: f64 = if cfg!(test) { 1e3 } else { 2e7 };

/// A run of fronts in three parts. `second` needs nothing of `first`, and `last` may need both.
#[derive(Debug)]
pub(super) struct Fork {
    pub first: Range<usize>,
    pub second: Range<usize>,
    pub last: Range<usize>,
}

impl Front {
    /// Moving an entry between fronts costs about as much as 30 multiplications.
    fn work(&self) -> f64 {
        (self.rows.len().pow(2) * (self.pivots + 30)) as f64
    }
}

/// Into how many branches a sweep is cut: enough for an idle thread to find another.
pub fn branches() -> usize {
    let threads = rayon::current_num_threads();
    if threads > 1 { 2 * threads } else { 1 }
}

impl Symbolic {
    /// The cut that lets the most work run side by side, if any is worth making.
    pub(super) fn fork(&self, fronts: Range<usize>, branches: usize) -> Option<Fork> {
        if branches < 2 {
            return None;
        }
        let mut before = vec![0.0];
        for (at, front) in self.fronts[fronts.clone()].iter().enumerate() {
            before.push(before[at] + front.work());
        }
        let until = |front: usize| before[front - fronts.start];
        let end = |middle: usize| self.fronts[middle - 1].parent.min(fronts.end);
        let gain = |middle: usize| until(middle).min(until(end(middle)) - until(middle));
        let middle = (fronts.start + 1..fronts.end).max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
        (gain(middle) > LEAST_WORK.max(until(fronts.end) / 16.0)).then(|| Fork {
            first: fronts.start..middle,
            second: middle..end(middle),
            last: end(middle)..fronts.end,
        })
    }

    /// Calls `sweep` on each branch from the leaves up, with the branch's part of both `blocks` and
    /// the stack of an [`Ascent`](super::front::Ascent). It adds up their log-determinants, if all
    /// have one.
    pub(super) fn ascend(
        &self,
        fronts: Range<usize>,
        branches: usize,
        mut blocks: Blocks,
        stack: &mut Vec<f64>,
        sweep: &(impl Fn(Range<usize>, Blocks, &mut Vec<f64>) -> Result<Option<LogSum>> + Sync),
    ) -> Result<Option<LogSum>> {
        let Some(Fork { first, second, last }) = self.fork(fronts.clone(), branches) else {
            return sweep(fronts, blocks, stack);
        };
        let [of_first, of_second] = [&first, &second].map(|part| {
            let size = self.offset(part.end) - self.offset(part.start);
            blocks.each_mut().map(|rest| rest.split_off_mut(..size).unwrap_or_default())
        });
        let mut second_stack = Vec::new();
        let done = rayon::join(
            || self.ascend(first, branches / 2, of_first, stack, sweep),
            || self.ascend(second, branches / 2, of_second, &mut second_stack, sweep),
        );
        stack.extend(second_stack);
        let Some((first, second)) = done.0?.zip(done.1?) else { return Ok(None) };
        let last = self.ascend(last, branches, blocks, stack, sweep)?;
        Ok(last.map(|last| first.plus(second).plus(last)))
    }

    /// Where the panels of this front start in a factor. The front may be one past the last.
    pub(super) fn offset(&self, front: usize) -> usize {
        self.fronts.get(front).map_or(self.stored, |front| self.panels[front.panels.start].offset)
    }
}
