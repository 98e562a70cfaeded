//! An order of the points from coarse to fine, and each point's nearest earlier ones.
//!
//! Distances are compared in single precision and ties go by place, so neither the order of the
//! rows nor the unit of the coordinates changes anything, even on a grid.

use super::{Neighbours, Points};
use crate::{Result, Runtime};
use rayon::prelude::*;
use std::collections::BinaryHeap;

fn rounded(chord: f64) -> u32 {
    (chord as f32).to_bits()
}

/// The maximin order: first the most central point, then always the one farthest from all before.
pub fn coarse_to_fine(points: &Points, runtime: &Runtime) -> Result<Vec<usize>> {
    let (n, place) = (points.len(), points.distinct().1);
    let tree = Neighbours::new(points, n);
    let radius = |i: usize| points.place(i).iter().map(|x| x * x).sum::<f64>();
    let Some(first) = (0..n).min_by_key(|&i| (rounded(1.0 + radius(i)), place[i])) else {
        return Ok(Vec::new());
    };
    let mut gap: Vec<f64> = (0..n).map(|i| points.chord(first, i)).collect();
    let waiting = (0..n).filter(|&i| i != first).map(|i| (rounded(gap[i]), place[i], i));
    let (mut heap, mut order) = (BinaryHeap::from_iter(waiting), vec![first]);
    while let Some((key, _, i)) = heap.pop() {
        if key != rounded(gap[i]) {
            heap.push((rounded(gap[i]), place[i], i));
            continue;
        }
        runtime.check()?;
        order.push(i);
        if gap[i] > 0.0 {
            for j in tree.around(i, gap[i] * (1.0 + 1e-6)) {
                gap[j] = gap[j].min(points.chord(i, j));
            }
        }
    }
    Ok(order)
}

/// For each point, up to `N` of the earlier ones, nearest first, and how many there are.
pub fn nearest_earlier<const N: usize>(
    points: &Points,
    runtime: &Runtime,
) -> Result<Vec<([u32; N], usize)>> {
    let mut lists = Vec::with_capacity(points.len());
    while lists.len() < points.len() {
        // Most points of a tree this small are earlier than any of these.
        let start = lists.len();
        let end = points.len().min(start + start / 4 + N / 2);
        let tree = Neighbours::new(points, end);
        let list = |i: usize| {
            runtime.check()?;
            let mut near = tree.nearest(i, 2 * N);
            near.retain(|&j| j < i);
            near.sort_by_cached_key(|&j| (rounded(points.chord(i, j)), j));
            Ok((std::array::from_fn(|at| *near.get(at).unwrap_or(&i) as u32), near.len().min(N)))
        };
        lists.extend((start..end).into_par_iter().map(list).collect::<Result<Vec<_>>>()?);
    }
    Ok(lists)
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
        for (i, (near, _)) in nearest_earlier::<6>(&points, &runtime).unwrap().iter().enumerate() {
            assert!((i..300).all(|later| gap(later, i) <= gap(i, i) * (1.0 + 1e-6)));
            assert!(i == 0 || points.chord(i, near[0] as usize) == gap(i, i));
        }
    }
}
