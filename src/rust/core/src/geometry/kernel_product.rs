//! KV for one kernel K of the distance, in time and memory in step with the number of points.

use super::Pairs;
use super::pairs::Patch;
use crate::linalg::dense::{axpy, map_in_place, multiply, view};
use crate::{Result, Runtime};
use faer::MatRef;
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The most values of the kernel that are kept between products: 3.2 GB.
const MOST_KEPT: f64 = 4e8;
/// Patches whose results are held at once.
const ROUND: usize = 2048;

#[derive(Debug)]
pub struct KernelProduct<'a, K> {
    pairs: &'a Pairs,
    kernel: K,
    /// The blocks of the first patches. Those of the rest are computed each time.
    kept: Vec<DMatrix<f64>>,
    runtime: &'a Runtime,
}

impl<'a, K: Fn(f64) -> f64 + Sync> KernelProduct<'a, K> {
    /// The caller will need room for `besides` further numbers.
    pub fn new(pairs: &'a Pairs, kernel: K, besides: f64, runtime: &'a Runtime) -> Result<Self> {
        let mut product = Self { pairs, kernel, kept: Vec::new(), runtime };
        let mut total = 0.0;
        let fits = |patch: &&Patch| {
            total += (patch.nodes.len() * pairs.sources(patch, usize::MAX).len()) as f64;
            total <= MOST_KEPT && runtime.has_room(total + besides)
        };
        let first = &pairs.patches[..pairs.patches.iter().take_while(fits).count()];
        let block = |patch: &Patch| {
            runtime.check().map(|()| product.block(patch, &pairs.sources(patch, usize::MAX)))
        };
        product.kept = first.par_iter().map(block).collect::<Result<_>>()?;
        Ok(product)
    }

    /// A row for each source, and a column for each node of the patch.
    fn block(&self, patch: &Patch, sources: &[usize]) -> DMatrix<f64> {
        let others = self.pairs.nodes.subset(sources);
        let mut block = DMatrix::zeros(sources.len(), patch.nodes.len());
        let columns = block.as_mut_slice().chunks_exact_mut(sources.len().max(1));
        for (column, node) in columns.zip(patch.nodes.clone()) {
            others.fill_chords(self.pairs.nodes.place(node), 0, column);
        }
        others.straighten(block.as_mut_slice());
        map_in_place(block.as_mut_slice(), &self.kernel);
        block
    }

    pub fn apply(&self, v: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        let (pairs, width) = (self.pairs, v.ncols());
        let values = pairs.load(std::slice::from_ref(v), width);
        let received = |near: &mut Vec<f64>, at: usize| {
            self.runtime.check()?;
            let patch = &pairs.patches[at];
            let sources = pairs.sources(patch, usize::MAX);
            near.clear();
            for run in sources.chunk_by(|a, b| a + 1 == *b) {
                near.extend_from_slice(&values[run[0] * width..][..run.len() * width]);
            }
            let near = MatRef::from_column_major_slice(near, width, sources.len());
            Ok(match self.kept.get(at) {
                Some(block) => multiply(near, view(block)),
                None => multiply(near, view(&self.block(patch, &sources))),
            })
        };
        let mut sums = vec![0.0; values.len()];
        for (round, patches) in pairs.patches.chunks(ROUND).enumerate() {
            let numbers = (round * ROUND..round * ROUND + patches.len()).into_par_iter();
            let parts = numbers.map_init(Vec::new, received).collect::<Result<Vec<_>>>()?;
            for (patch, part) in patches.iter().zip(parts) {
                axpy(&mut sums[patch.nodes.start * width..], 1.0, part.as_slice());
            }
        }
        pairs.transfers.iter().rev().for_each(|transfer| transfer.apply(&mut sums, width, true));
        let mut rows = values;
        rows.truncate(v.len());
        for (node, &point) in sums.chunks_exact(width).zip(&pairs.order) {
            rows[point * width..][..width].copy_from_slice(node);
        }
        Ok(DMatrix::from_vec(width, v.nrows(), rows).transpose())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{assert_close, noise};
    use crate::geometry::fixtures::layouts;

    #[test]
    fn the_tree_gives_the_dense_product_with_or_without_room_to_keep_the_kernel() {
        let (runtime, v) = (Runtime::default(), noise(1500, 3, 2));
        let cramped = Runtime::with_memory_limit(Some(1e5));
        let kernel = |d: f64| (-4.0 * d).exp();
        for points in layouts(1500) {
            let pairs = Pairs::by_tree(&points, &runtime).unwrap();
            let [kept, computed] = [&runtime, &cramped].map(|runtime| {
                KernelProduct::new(&pairs, kernel, 0.0, runtime).unwrap().apply(&v).unwrap()
            });
            assert_close(kept.as_slice(), computed.as_slice(), 1e-14);
            // The waves feel the error as a share of the size of the kernel matrix.
            let dense = points.kernel_matrix(&points, kernel);
            assert!((kept - &dense * &v).norm() < 1e-5 * dense.norm() * v.norm());
        }
    }

    #[test]
    fn on_a_plane_the_landmarks_reproduce_a_quadratic_kernel() {
        let (runtime, v, kernel) = (Runtime::default(), noise(1500, 3, 2), |d: f64| 1.0 - d * d);
        for points in layouts(1500).iter().filter(|points| !points.is_spherical()) {
            let pairs = Pairs::by_tree(points, &runtime).unwrap();
            let found =
                KernelProduct::new(&pairs, kernel, 0.0, &runtime).unwrap().apply(&v).unwrap();
            let dense = points.kernel_matrix(points, kernel) * &v;
            assert_close(found.as_slice(), dense.as_slice(), 1e-11);
        }
    }
}
