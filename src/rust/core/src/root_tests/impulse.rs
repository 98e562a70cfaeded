//! The test of Beenstock, Feldman and Felsenstein (2012), on weights that are not standardised.

use super::wald::{Outcome, p_value};
use crate::Result;
use crate::engine::{LogDet, Map};
use crate::likelihood::{ErrorDesign, maximise};
use crate::linalg::dense::{columns, join};
use crate::linalg::roots::solve_rising;
use crate::linalg::{Basis, LANES, Lanes, regress_lanes, require_variation, splat};
use crate::streams::{Streams, map_blocks, normal_lanes};
use nalgebra::DMatrix;

/// The positions on the grid of the log-determinant between which an interval's ends are sought.
const SEARCHED: [f64; 2] = [-16.0, 7.0];

/// Our default unit root, which is exactly 1/4 on a square rook board.
pub fn default_root(map: &Map) -> Result<f64> {
    let angle = std::f64::consts::PI / ((map.n() as f64).sqrt() + 1.0);
    Ok(angle.cos() / map.spectrum()?.radius)
}

/// The test for any response with these regressors.
#[derive(Debug)]
pub struct ImpulseTest<'a> {
    log_det: &'a LogDet<'a>,
    all: Basis,
    design: ErrorDesign<'a>,
    streams: Streams,
    null_gaps: Vec<f64>,
}

impl<'a> ImpulseTest<'a> {
    /// Under the null, y and each `wandering` regressor are independent draws at `root`, while the
    /// `fixed` regressors stay. The statistic is the ML coefficient of the OLS residuals.
    pub fn new(
        log_det: &'a LogDet<'a>,
        [fixed, wandering]: [&DMatrix<f64>; 2],
        root: f64,
        draws: usize,
        streams: Streams,
    ) -> Result<Self> {
        let (all, basis) = (Basis::new(&join(fixed, wandering)), Basis::new(fixed));
        let design = ErrorDesign::new(log_det.map, &basis)?;
        let mut test = Self { log_det, all, design, streams, null_gaps: Vec::new() };
        test.null_gaps = test.simulate(&basis, root, draws)?;
        Ok(test)
    }

    /// The estimated gaps, widest first, when y and the regressors beyond `held` have this lambda.
    fn simulate(&self, held: &Basis, lambda: f64, draws: usize) -> Result<Vec<f64>> {
        let (log_det, map, n) = (self.log_det, self.log_det.map, self.log_det.map.n());
        let (count, resolvent) = (self.all.rank() - held.rank(), map.resolvent(lambda)?);
        map.runtime.reserve(
            ((self.all.rank() + 5) * LANES * n * rayon::current_num_threads()) as f64,
            "simulating the null",
        )?;
        let mut gaps = map_blocks(0..draws, &map.runtime, |first| {
            let mut block = self.streams.block(first);
            let mut field = || {
                let mut lanes = normal_lanes(&mut block, n);
                resolvent.solve_lanes(&mut lanes, false);
                lanes
            };
            let mut all: Vec<Vec<Lanes>> = columns(&held.q).map(splat).collect();
            all.extend((0..=count).map(|_| field()));
            regress_lanes(&mut all);
            let profiles = self.design.profiles(&all[all.len() - 1]);
            profiles.iter().map(|profile| Ok(maximise(log_det, profile)?.gap)).collect()
        })?;
        gaps.sort_by(|a: &f64, b| b.total_cmp(a));
        Ok(gaps)
    }

    pub fn apply(&self, y: &[f64]) -> Result<Outcome> {
        let residuals = self.all.residuals(y);
        require_variation(&residuals, y, "regression")?;
        let estimate = maximise(self.log_det, &self.design.profile(&residuals))?;
        Ok(Outcome {
            estimate,
            p_value: p_value(estimate.gap, &self.null_gaps),
            null_gaps: self.null_gaps.clone(),
        })
    }

    /// The coefficients of the errors, given all regressors, under which the estimated `gap` lies
    /// in neither tail of its draws. Every coefficient gets the same innovations, so the quantiles
    /// are smooth in it.
    pub fn interval(&self, gap: f64, confidence: f64) -> Result<[f64; 2]> {
        let (grid, spectrum, draws) =
            (self.log_det.grid, self.log_det.spectrum, self.null_gaps.len());
        let tail = (((1.0 - confidence) / 2.0 * (draws + 1) as f64 + 1e-9) as usize).max(1);
        let (observed, lambda) = (grid.position_of(gap), |at| spectrum.rho(grid.gap_at(at)));
        let end = |rank: usize| {
            let excess = |at: f64| {
                Ok(grid.position_of(self.simulate(&self.all, lambda(at), draws)?[rank]) - observed)
            };
            solve_rising(excess, observed, SEARCHED, 1e-4).map(lambda)
        };
        Ok([end(draws - tail)?, end(tail - 1)?])
    }
}

/// The neighbour order at which a shock to `source` reaches each unit, if it does.
pub fn orders_from(map: &Map, source: usize) -> Vec<Option<usize>> {
    let mut orders = vec![None; map.n()];
    orders[source] = Some(0);
    let mut queue = std::collections::VecDeque::from([(source, 0)]);
    let incoming = map.weights.transposed();
    while let Some((unit, order)) = queue.pop_front() {
        for &next in &incoming.indices()[incoming.indptr().outer_inds_sz(unit)] {
            if orders[next as usize].is_none() {
                orders[next as usize] = Some(order + 1);
                queue.push_back((next as usize, order + 1));
            }
        }
    }
    orders
}

/// A unit near the middle of the largest closed class: the one closest to a few outlying units.
pub fn central_unit(map: &Map) -> usize {
    let mut sizes = vec![0; map.classes.count()];
    map.classes.members().for_each(|(_, class)| sizes[class] += 1);
    let largest = (0..sizes.len()).max_by_key(|&class| sizes[class]);
    let members: Vec<usize> =
        map.classes.members().filter(|m| Some(m.1) == largest).map(|m| m.0).collect();
    let mut centre = members.first().copied().unwrap_or(0);
    let mut farthest = vec![0; map.n()];
    for _ in 0..6 {
        let orders = orders_from(map, centre);
        let outlier = members.iter().copied().max_by_key(|&unit| orders[unit]).unwrap_or(centre);
        for (far, order) in farthest.iter_mut().zip(orders_from(map, outlier)) {
            *far = order.unwrap_or(0).max(*far);
        }
        centre = members.iter().copied().min_by_key(|&unit| farthest[unit]).unwrap_or(centre);
    }
    centre
}

/// Fingleton's unconnected cells: one unit of each closed class, central in the largest. Without
/// their own links, I - W is invertible.
pub fn unconnected_cells(map: &Map) -> Vec<usize> {
    let (mut cells, centre) = (map.classes.anchors.clone(), central_unit(map));
    if let Some(class) = map.classes.class[centre] {
        cells[class as usize] = centre;
    }
    cells
}

/// A column of (I - lambda W)^-1.
pub fn impulse(map: &Map, source: usize, lambda: f64) -> Result<Vec<f64>> {
    let mut shock = vec![0.0; map.n()];
    shock[source] = 1.0;
    Ok(map.resolvent(lambda)?.solve(&shock, false))
}
