//! The elimination plan of a sparsity pattern. One plan serves every value of rho.

use super::dissection::dissect;
use crate::weights::Weights;
use crate::{Error, Result, Runtime};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use std::ops::Range;
use std::sync::OnceLock;
use std::thread::Builder;

/// Pivots eliminated at once: enough for fast products, few enough to invert directly.
pub(super) const PANEL_WIDTH: usize = 48;
/// Supernodes of up to so many columns may hold this share of zeros.
const RELAXATION: [(usize, f64); 4] = [(4, 1.0), (8, 0.5), (32, 0.15), (usize::MAX, 0.05)];

/// Above this much arithmetic per entry of the matrix, a second ordering can repay its search.
const DISSECTION_WORTHWHILE: f64 = 500.0;
/// Beyond this many units the second ordering starts before it is known to be needed.
const LIKELY_DISSECTED: usize = 50_000;

/// A dense submatrix whose first `pivots` rows are eliminated together.
#[derive(Debug, Clone)]
pub(super) struct Front {
    pub pivots: usize,
    /// Into `Symbolic::rows` and `Symbolic::in_parent`.
    pub rows: Range<usize>,
    pub children: Range<usize>,
    /// `usize::MAX` for a root.
    pub parent: usize,
    pub panels: Range<usize>,
    pub links: Range<usize>,
}

/// `width` pivots and the rows below them, stored by columns from `offset` on.
#[derive(Debug, Clone)]
pub(super) struct Panel {
    pub width: usize,
    pub rows: Range<usize>,
    pub offset: usize,
}

/// Where a link of the matrix goes in its front.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Placement {
    pub link: u32,
    pub row: u32,
    pub column: u32,
}

#[derive(Debug, Clone, Default)]
pub struct Symbolic {
    /// The units in order of elimination. `rows` holds positions in this order.
    pub(super) order: Vec<u32>,
    /// Children come before their parent, and subtrees are contiguous.
    pub(super) fronts: Vec<Front>,
    pub(super) panels: Vec<Panel>,
    pub(super) rows: Vec<u32>,
    pub(super) in_parent: Vec<u32>,
    pub(super) children: Vec<u32>,
    pub(super) placements: Vec<Placement>,
    /// The doubles in one triangle of a factor.
    pub stored: usize,
    pub(super) largest_front: usize,
}

/// The pivots of a supernode and the rows below them.
type Supernode<'a> = (Range<usize>, &'a [usize]);

fn supernodes(analysis: &SymbolicCholesky<usize>) -> Vec<Supernode<'_>> {
    let SymbolicCholeskyRaw::Supernodal(tree) = analysis.raw() else {
        unreachable!("a negative threshold always gives supernodes")
    };
    let supernode = |s: usize| {
        (tree.supernode_begin()[s]..tree.supernode_end()[s], tree.supernode(s).pattern())
    };
    (0..tree.n_supernodes()).map(supernode).collect()
}

/// The multiplications and additions of one Cholesky factorisation.
fn arithmetic(supernodes: &[Supernode]) -> f64 {
    let cube = |size: usize| (size as f64).powi(3) / 3.0;
    supernodes
        .iter()
        .map(|(pivots, below)| cube(pivots.len() + below.len()) - cube(below.len()))
        .sum()
}

impl Symbolic {
    /// Plans for matrices with a full diagonal and the links of `pattern`.
    pub fn new(pattern: &Weights, runtime: &Runtime) -> Result<Self> {
        let n = pattern.n();
        let links = pattern.values().len();
        runtime.reserve(40.0 * n as f64 + 8.0 * links as f64, "ordering the map")?;
        let triangle = OnceLock::new();
        let analyse = |ordering: SymmetricOrdering<'_, usize>| {
            let parameters = CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
                supernodal_params: SymbolicSupernodalParams { relax: Some(&RELAXATION) },
                ..Default::default()
            };
            let (starts, rows) = triangle.get_or_init(|| upper_triangle(pattern));
            let upper = SymbolicSparseColMatRef::new_checked(n, n, starts, None, rows);
            factorize_symbolic_cholesky(upper, faer::Side::Upper, ordering, parameters)
                .map_err(|_| Error::new("too_large", "The map is too large to order in memory."))
        };
        let by_dissection = || {
            let order = dissect(pattern, runtime)?;
            let mut position = vec![0; n];
            order.iter().enumerate().for_each(|(at, &unit)| position[unit] = at);
            analyse(SymmetricOrdering::Custom(PermRef::new_checked(&order, &position, n)))
        };
        // A thread of its own, since the plan is made where rayon may not be used.
        let (analysis, early) = std::thread::scope(|scope| {
            let likely = n > LIKELY_DISSECTED && rayon::current_num_threads() > 1;
            let beside = likely.then(|| Builder::new().spawn_scoped(scope, by_dissection).ok());
            (analyse(SymmetricOrdering::Amd), beside.flatten().and_then(|work| work.join().ok()))
        });
        let mut analysis = analysis?;
        if arithmetic(&supernodes(&analysis)) > DISSECTION_WORTHWHILE * (n + links) as f64 {
            let dissected = early.unwrap_or_else(by_dissection)?;
            if arithmetic(&supernodes(&dissected)) < arithmetic(&supernodes(&analysis)) {
                analysis = dissected;
            }
        }
        runtime.check()?;
        let order: Vec<u32> = match analysis.perm() {
            Some(permutation) => permutation.arrays().0.iter().map(|&i| i as u32).collect(),
            None => (0..n as u32).collect(),
        };
        Ok(Self::from_supernodes(pattern, order, &supernodes(&analysis)))
    }

    pub fn n(&self) -> usize {
        self.order.len()
    }

    /// Its own size, in doubles.
    pub fn numbers(&self) -> usize {
        let indices = self.order.len() + 2 * self.rows.len() + 3 * self.placements.len();
        indices / 2 + 10 * self.fronts.len() + 4 * self.panels.len()
    }

    /// Doubles held while one triangle of a factor is computed.
    pub fn footprint(&self) -> f64 {
        (self.stored + 3 * self.largest_front.pow(2) + 2 * self.placements.len() + 4 * self.n())
            as f64
    }

    fn from_supernodes(pattern: &Weights, order: Vec<u32>, supernodes: &[Supernode]) -> Self {
        let n = order.len();
        let mut owner = vec![0; n];
        for (s, (pivots, _)) in supernodes.iter().enumerate() {
            owner[pivots.clone()].fill(s);
        }
        let mut position = vec![0; n];
        for (at, &unit) in order.iter().enumerate() {
            position[unit as usize] = at as u32;
        }
        let roots = supernodes.len();
        let parents = supernodes
            .iter()
            .enumerate()
            .map(|(s, (_, below))| (below.iter().min().map_or(roots, |&row| owner[row]), s as u32));
        let children = Groups::new(roots + 1, parents);
        let mut link = 0..;
        let placed = pattern.links().map(|(i, j, _)| {
            let (row, column) = (position[i], position[j]);
            let link = link.next().unwrap_or_default();
            (owner[row.min(column) as usize], Placement { link, row, column })
        });
        let links = Groups::new(roots, placed);

        let mut plan = Self { order, ..Self::default() };
        let mut front_of = vec![0; roots];
        let mut local = vec![0; n];
        for s in postorder(&children, roots) {
            front_of[s] = plan.fronts.len() as u32;
            let fronts = children.of(s).iter().map(|&child| front_of[child as usize]);
            plan.push_front(&supernodes[s], fronts, links.of(s), &mut local);
        }
        plan
    }

    fn push_front(
        &mut self,
        (pivots, below): &Supernode,
        children: impl Iterator<Item = u32>,
        links: &[Placement],
        local: &mut [u32],
    ) {
        let rows = self.rows.len()..self.rows.len() + pivots.len() + below.len();
        let all = pivots.clone().chain(below.iter().copied());
        self.rows.extend(all.map(|row| row as u32));
        self.rows[rows.clone()].sort_unstable();
        self.in_parent.resize(rows.end, 0);
        for (at, &row) in self.rows[rows.clone()].iter().enumerate() {
            local[row as usize] = at as u32;
        }
        let (first_child, first_panel) = (self.children.len(), self.panels.len());
        for child in children {
            self.children.push(child);
            self.fronts[child as usize].parent = self.fronts.len();
            let front = &self.fronts[child as usize];
            for at in front.rows.start + front.pivots..front.rows.end {
                self.in_parent[at] = local[self.rows[at] as usize];
            }
        }
        let first_link = self.placements.len();
        self.placements.extend(links.iter().map(|place| Placement {
            link: place.link,
            row: local[place.row as usize],
            column: local[place.column as usize],
        }));
        for done in (0..pivots.len()).step_by(PANEL_WIDTH) {
            let width = PANEL_WIDTH.min(pivots.len() - done);
            self.panels.push(Panel {
                width,
                rows: rows.start + done..rows.end,
                offset: self.stored,
            });
            self.stored += width * (rows.len() - done);
        }
        self.largest_front = self.largest_front.max(rows.len());
        self.fronts.push(Front {
            pivots: pivots.len(),
            rows,
            children: first_child..self.children.len(),
            parent: usize::MAX,
            panels: first_panel..self.panels.len(),
            links: first_link..self.placements.len(),
        });
    }

    /// A value for each unit, by order of elimination.
    pub(super) fn in_order(&self, values: &[f64]) -> Vec<f64> {
        self.order.iter().map(|&unit| values[unit as usize]).collect()
    }

    /// The positions in `order` of the units that `front` eliminates.
    pub(super) fn pivots_of(&self, front: &Front) -> Range<usize> {
        let first = self.rows[front.rows.start] as usize;
        first..first + front.pivots
    }

    pub(super) fn children_of(&self, front: &Front) -> impl DoubleEndedIterator<Item = &[u32]> {
        self.children[front.children.clone()].iter().map(|&child| {
            let child = &self.fronts[child as usize];
            &self.in_parent[child.rows.start + child.pivots..child.rows.end]
        })
    }
}

/// Items sorted into numbered groups, keeping their order within each.
struct Groups<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Groups<T> {
    fn new(groups: usize, labelled: impl Iterator<Item = (usize, T)>) -> Self {
        let labelled: Vec<(usize, T)> = labelled.collect();
        let mut starts = vec![0; groups + 2];
        for (group, _) in &labelled {
            starts[group + 2] += 1;
        }
        for group in 2..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut items = vec![T::default(); labelled.len()];
        for (group, item) in labelled {
            items[starts[group + 1]] = item;
            starts[group + 1] += 1;
        }
        Self { starts, items }
    }

    fn of(&self, group: usize) -> &[T] {
        &self.items[self.starts[group]..self.starts[group + 1]]
    }
}

/// The descendants of `top`, each after its own.
fn postorder(children: &Groups<u32>, top: usize) -> Vec<usize> {
    let mut stack = children.of(top).to_vec();
    let mut reversed = Vec::with_capacity(top);
    while let Some(node) = stack.pop() {
        reversed.push(node as usize);
        stack.extend(children.of(node as usize));
    }
    reversed.reverse();
    reversed
}

/// The upper triangle of the pattern of I + W + W', by columns.
fn upper_triangle(pattern: &Weights) -> (Vec<usize>, Vec<usize>) {
    let (mut starts, mut rows) = (vec![0], Vec::new());
    let mut column: Vec<usize> = Vec::new();
    for (j, incoming) in pattern.transposed().outer_iterator().enumerate() {
        let linked = pattern.neighbours(j).iter().chain(incoming.indices());
        column.extend(linked.map(|&i| i as usize).filter(|&i| i < j));
        column.push(j);
        column.sort_unstable();
        column.dedup();
        rows.append(&mut column);
        starts.push(rows.len());
    }
    (starts, rows)
}
