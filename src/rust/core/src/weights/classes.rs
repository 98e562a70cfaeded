//! Connected components and closed classes of the neighbour graph.

use super::Weights;

const UNSEEN: usize = usize::MAX;

/// A closed class is a set of units that all reach each other and that no link leaves. Each gives
/// a row-standardised W one unit eigenvalue. An island is not a class.
#[derive(Debug, Clone)]
pub struct Classes {
    /// The component of each unit, with links taken in both directions.
    pub component: Vec<usize>,
    pub components: usize,
    /// The closed class of each unit that is in one.
    pub class: Vec<Option<u32>>,
    /// One well-connected unit of each closed class.
    pub anchors: Vec<usize>,
    /// Whether any unit can reach itself. If none can, every eigenvalue of W is 0.
    pub has_cycle: bool,
}

impl Classes {
    /// `mutual` promises that every link has one back, which saves the search for strong components.
    pub fn new(weights: &Weights, mutual: bool) -> Self {
        let n = weights.n();
        let (component, components) =
            connected_components(n, weights.links().map(|(i, j, _)| (i, j)));
        let strong = if mutual { component.clone() } else { strong_components(weights) };
        let mut open = vec![false; n];
        let mut inflow = vec![0.0; n];
        weights.links().for_each(|(i, j, w)| {
            open[strong[i]] |= strong[i] != strong[j];
            inflow[j] += if strong[i] == strong[j] { w } else { 0.0 };
        });
        let mut label: Vec<Option<u32>> = vec![None; n];
        let mut class = vec![None; n];
        let mut anchors: Vec<usize> = Vec::new();
        for unit in (0..n).filter(|&i| !open[strong[i]] && !weights.span(i).is_empty()) {
            let found = *label[strong[unit]].get_or_insert_with(|| {
                anchors.push(unit);
                anchors.len() as u32 - 1
            });
            class[unit] = Some(found);
            if inflow[unit] > inflow[anchors[found as usize]] {
                anchors[found as usize] = unit;
            }
        }
        Self { component, components, class, anchors, has_cycle: inflow.iter().any(|&w| w > 0.0) }
    }

    pub fn count(&self) -> usize {
        self.anchors.len()
    }

    /// The classes whose rows all sum to 1, each of which gives W a unit eigenvalue.
    pub fn count_stochastic(&self, weights: &Weights) -> usize {
        let (sums, mut stochastic) = (weights.row_sums(), vec![true; self.count()]);
        for (unit, class) in self.members() {
            stochastic[class] &= (sums[unit] - 1.0).abs() <= super::ROW_SUM_TOLERANCE;
        }
        stochastic.iter().filter(|&&all| all).count()
    }

    /// `(unit, class)` for every unit in a closed class.
    pub fn members(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let labelled = self.class.iter().enumerate();
        labelled.filter_map(|(unit, class)| class.map(|class| (unit, class as usize)))
    }
}

/// The component of each of `n` nodes, and the number of components.
pub fn connected_components(
    n: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> (Vec<usize>, usize) {
    fn find(parent: &mut [usize], mut unit: usize) -> usize {
        while parent[unit] != unit {
            parent[unit] = parent[parent[unit]];
            unit = parent[unit];
        }
        unit
    }
    let mut parent: Vec<usize> = (0..n).collect();
    edges.for_each(|(i, j)| {
        let (a, b) = (find(&mut parent, i), find(&mut parent, j));
        parent[a.max(b)] = a.min(b);
    });
    let mut component = vec![0; n];
    let mut count = 0;
    for unit in 0..n {
        let first = find(&mut parent, unit);
        component[unit] = if first == unit { count } else { component[first] };
        count += usize::from(first == unit);
    }
    (component, count)
}

/// Tarjan's algorithm, with its own stack so that long chains cannot overflow the thread's.
/// Each unit is labelled by one member of its strongly connected component.
fn strong_components(weights: &Weights) -> Vec<usize> {
    let n = weights.n();
    let (mut order, mut low, mut label) = (vec![UNSEEN; n], vec![0; n], vec![UNSEEN; n]);
    let (mut pending, mut path): (Vec<usize>, Vec<(usize, usize)>) = (Vec::new(), Vec::new());
    let mut visited = 0;
    for start in 0..n {
        if order[start] == UNSEEN {
            path.push((start, 0));
        }
        while let Some((unit, step)) = path.pop() {
            if step == 0 {
                (order[unit], low[unit]) = (visited, visited);
                visited += 1;
                pending.push(unit);
            }
            if let Some(&next) = weights.neighbours(unit).get(step) {
                let next = next as usize;
                path.push((unit, step + 1));
                if order[next] == UNSEEN {
                    path.push((next, 0));
                } else if label[next] == UNSEEN {
                    low[unit] = low[unit].min(order[next]);
                }
            } else if low[unit] == order[unit] {
                while let Some(member) = pending.pop() {
                    label[member] = unit;
                    if member == unit {
                        break;
                    }
                }
            } else if let Some(&(caller, _)) = path.last() {
                low[caller] = low[caller].min(low[unit]);
            }
        }
    }
    label
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures;

    #[test]
    fn closed_classes_count_the_unit_eigenvalues() {
        for weights in fixtures::standardised_maps() {
            let n = weights.n();
            let difference = nalgebra::DMatrix::identity(n, n) - weights.to_dense();
            assert_eq!(Classes::new(&weights, false).count(), n - difference.rank(1e-9));
        }
    }
}
