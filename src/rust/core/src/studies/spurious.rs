//! Regressions of one autoregression on unrelated ones (Baltagi and Shu 2024, section 3).

pub mod error_correction;

use super::{Run, Tally};
use crate::Result;
use crate::engine::Map;
use crate::estimators::full_basis;
use crate::likelihood::ANNIHILATED;
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, LANES, Lanes, by_column, column, dot, lane, lane_dots, regress_lanes};
use crate::simulation::Process;

/// Each variable is its process applied to `drift` plus innovations.
#[derive(Debug)]
pub struct SpuriousDesign<'a> {
    pub rho: f64,
    pub response: &'a Process<'a>,
    pub regressors: Vec<&'a Process<'a>>,
    pub drift: f64,
    /// Of the t test in levels.
    pub critical: f64,
    /// Of the t test in differences without a constant. None keeps the constant.
    pub critical_through_origin: Option<f64>,
    /// Asks for the F test, the efficiency of OLS, and the measures of each regressor.
    pub critical_f: Option<f64>,
}

struct Regression {
    slope: Lanes,
    t: Lanes,
    /// The sums of squares that this regressor alone explains, and that all leave.
    explained: Lanes,
    left: Lanes,
    residuals: Vec<Lanes>,
}

/// The regression of y on `x`, seen from the regressor at `tested`.
fn regression(constant: bool, x: &[Vec<Lanes>], tested: usize, y: &[Lanes]) -> Regression {
    let mut columns = Vec::from_iter(constant.then(|| vec![[1.0; LANES]; y.len()]));
    columns.extend(x.iter().cycle().skip(tested + 1).take(x.len()).cloned());
    let freedom = (y.len() - columns.len()) as f64;
    columns.push(y.to_vec());
    let (slope, spread) = regress_lanes(&mut columns);
    let residuals = columns.swap_remove(columns.len() - 1);
    let left = lane_dots(&residuals, &residuals);
    Regression {
        t: std::array::from_fn(|i| slope[i] * (spread[i] * freedom / left[i]).sqrt()),
        explained: std::array::from_fn(|i| slope[i].powi(2) * spread[i]),
        slope,
        left,
        residuals,
    }
}

/// The t value of the slope of y on a constant and x, its R², and the residuals.
pub(super) fn slope_tests(x: Vec<Lanes>, y: Vec<Lanes>) -> (Lanes, Lanes, Vec<Lanes>) {
    let Regression { t, explained, left, residuals, .. } = regression(true, &[x], 0, &y);
    (t, std::array::from_fn(|i| explained[i] / (explained[i] + left[i])), residuals)
}

/// Whether the first regressor's t test rejects, its |t|, R², Moran's I, and whether it rejects in
/// differences. With `critical_f` there follow whether the F test rejects, the two efficiencies,
/// and for each regressor whether its t test rejects and its squared slope.
pub fn measures(map: &Map, design: &SpuriousDesign, run: &Run) -> Result<Tally> {
    let (n, k, weights) = (map.n(), design.regressors.len(), &map.weights);
    let equal = matches!(design.response, Process::EqualWeights(_));
    let scale = n as f64 / weights.values().iter().sum::<f64>();
    let vectors = (6 + 4 * k) * LANES * rayon::current_num_threads();
    map.runtime.reserve((vectors * n) as f64, "the study")?;
    run.blocks(design.critical_f.map_or(5, |_| 8 + 2 * k), |streams| {
        let mut draw = |process: &&Process| {
            let mut lanes = run.innovations.lanes(streams, n);
            lanes.as_flattened_mut().iter_mut().for_each(|value| *value += design.drift);
            process.apply(&mut lanes);
            lanes
        };
        let x: Vec<Vec<Lanes>> = design.regressors.iter().map(&mut draw).collect();
        let y = draw(&design.response);
        let first = regression(true, &x, 0, &y);
        // With equal weights, differences are rescaled deviations from the mean.
        let (differenced, critical_after) = if equal {
            (first.t, design.critical)
        } else {
            let x: Vec<Vec<Lanes>> = x.iter().map(|x| weights.difference_lanes(x)).collect();
            let critical = design.critical_through_origin;
            let t = regression(critical.is_none(), &x, 0, &weights.difference_lanes(&y)).t;
            (t, critical.unwrap_or(design.critical))
        };
        let lagged = lane_dots(&first.residuals, &weights.lag_lanes(&first.residuals));
        let total = if k == 1 {
            std::array::from_fn(|i| first.explained[i] + first.left[i])
        } else {
            regression(true, &[], 0, &y).left
        };
        let others = (1..k).map(|j| regression(true, &x, j, &y)).map(|fit| (fit.t, fit.slope));
        let slopes: Vec<(Lanes, Lanes)> =
            [(first.t, first.slope)].into_iter().chain(others).collect();
        let measures = |i: usize| {
            let rejects = |t: Lanes| f64::from(t[i].abs() > design.critical);
            let (left, explained) = (first.left[i], total[i] - first.left[i]);
            let mut measures = vec![
                rejects(first.t),
                first.t[i].abs(),
                explained / total[i],
                if equal { -1.0 / (n - 1) as f64 } else { scale * lagged[i] / left },
                f64::from(differenced[i].abs() > critical_after),
            ];
            if let Some(critical) = design.critical_f {
                measures
                    .push(f64::from(explained * (n - k - 1) as f64 > critical * k as f64 * left));
                measures.extend(efficiencies(map, design, x.iter().map(|x| lane(x, i))));
                measures
                    .extend(slopes.iter().flat_map(|&(t, slope)| [rejects(t), slope[i].powi(2)]));
            }
            measures
        };
        Ok((0..LANES).map(measures).collect())
    })
}

/// The variance under GLS over that under OLS, given these regressors and a constant: summed over
/// the fitted values (the survey's section 4), and for the first slope. At the root the level has
/// no finite variance, and the first is NaN.
fn efficiencies(map: &Map, design: &SpuriousDesign, x: impl Iterator<Item = Vec<f64>>) -> [f64; 2] {
    let n = map.n();
    let basis = full_basis(&from_columns(n, std::iter::once(vec![1.0; n]).chain(x)));
    let ols_variance = |weights: &[f64]| {
        let spread = design.response.applied_transposed(weights.to_vec());
        dot(&spread, &spread)
    };
    let filter = |values: &[f64]| match design.response {
        Process::EqualWeights(rho) => {
            let sum: f64 = values.iter().sum();
            values.iter().map(|own| own - rho * (sum - own) / (n - 1) as f64).collect()
        }
        _ => map.weights.filter(design.rho, values),
    };
    let filtered = Basis::with_floor(&by_column(&basis.q, filter), |_, _| ANNIHILATED);
    let (gls, to_slopes) = (filtered.gram_inverse(), basis.r_inverse());
    let slope = to_slopes.select_columns(&filtered.kept).row(1).transpose();
    let at_root = filtered.rank() < basis.rank() || (design.rho == 1.0 && map.known_roots() > 0);
    let of_fitted: f64 = (0..basis.rank()).map(|j| ols_variance(column(&basis.q, j))).sum();
    [
        if at_root { f64::NAN } else { gls.trace() / of_fitted },
        slope.dot(&(&gls * &slope)) / ols_variance(column(&basis.influence(), 1)),
    ]
}
