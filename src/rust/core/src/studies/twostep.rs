//! The three designs of Lauridsen and Kosfeld (2003, section 3).

use super::{Run, Tally};
use crate::Result;
use crate::engine::Map;
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, LANES, Lanes, lane, lane_axpy, lane_dots, regress_lanes};
use crate::root_tests::twostep::{Regressions, TwoStep};
use crate::simulation::Process;
use crate::streams::{Stream, normal_lanes};

#[derive(Debug, Clone, Copy)]
pub enum TwostepDesign {
    /// A constant, two regressors with coefficient `rho_x` and two of white noise.
    Regression {
        rho_e: f64,
        rho_x: f64,
    },
    Variable {
        rho_e: f64,
    },
    /// x + beta y has a unit root and x + alpha y is white noise. There is no constant.
    Cointegration {
        alpha: f64,
        beta: f64,
    },
}

/// Whether LME rejects, whether DLME does, and whether DLME does so with a negative sign.
pub fn rates(
    map: &Map,
    design: TwostepDesign,
    exact: bool,
    critical: f64,
    run: &Run,
) -> Result<Tally> {
    let (n, test) = (map.n(), TwoStep::new(map)?);
    let (rho_e, rho_x, constant) = match design {
        TwostepDesign::Regression { rho_e, rho_x } => (rho_e, rho_x, true),
        TwostepDesign::Variable { rho_e } => (rho_e, 0.0, true),
        TwostepDesign::Cointegration { .. } => (1.0, 0.0, false),
    };
    let (errors, regressor) = (Process::new(map, rho_e)?, Process::new(map, rho_x)?);
    map.runtime.reserve((14 * LANES * n * rayon::current_num_threads()) as f64, "the study")?;
    // The regressors, then the response. X beta is left out of it, since no residual sees that.
    let draw = |streams: &mut [Stream; LANES]| {
        let mut columns = Vec::from_iter(constant.then(|| vec![[1.0; LANES]; n]));
        let mut response = run.field(&errors, streams, n);
        match design {
            TwostepDesign::Regression { .. } => columns.extend((0..4).map(|j| {
                let mut x = normal_lanes(streams, n);
                if j < 2 {
                    regressor.apply(&mut x);
                }
                x
            })),
            TwostepDesign::Variable { .. } => {}
            // Both variables are divided by alpha - beta, which no statistic sees either.
            TwostepDesign::Cointegration { alpha, beta } => {
                let (noise, mut x) = (run.innovations.lanes(streams, n), vec![[0.0; LANES]; n]);
                lane_axpy(&mut x, [alpha; LANES], &response);
                lane_axpy(&mut x, [-beta; LANES], &noise);
                lane_axpy(&mut response, [-1.0; LANES], &noise);
                columns.push(x);
            }
        }
        columns.push(response);
        columns
    };
    let constant_vanishes = constant && map.weights.row_sums().iter().all(|&sum| sum > 0.0);
    run.blocks(3, |streams| {
        let columns = draw(streams);
        let roots = if exact {
            exact_roots(map, &test, &columns)?
        } else {
            lm_roots(map, &test, columns, constant_vanishes)
        };
        let verdicts = |[lme, dlme]: [f64; 2]| {
            [lme.abs() > critical, dlme.abs() > critical, dlme < -critical].map(f64::from).to_vec()
        };
        Ok(roots.into_iter().map(verdicts).collect())
    })
}

/// The paper's statistics need no moments, so all lanes are regressed at once.
fn lm_roots(
    map: &Map,
    test: &TwoStep,
    levels: Vec<Vec<Lanes>>,
    constant_vanishes: bool,
) -> Vec<[f64; 2]> {
    let differences = levels[usize::from(constant_vanishes)..]
        .iter()
        .map(|x| map.weights.difference_lanes(x))
        .collect();
    let [lme, dlme] = [levels, differences].map(|mut columns: Vec<Vec<Lanes>>| {
        regress_lanes(&mut columns);
        let e = &columns[columns.len() - 1];
        (lane_dots(e, &map.weights.lag_lanes(e)), lane_dots(e, e))
    });
    (0..LANES)
        .map(|i| [&lme, &dlme].map(|(lagged, own)| test.symmetrised.lm_root(lagged[i] / own[i])))
        .collect()
}

fn exact_roots(map: &Map, test: &TwoStep, columns: &[Vec<Lanes>]) -> Result<Vec<[f64; 2]>> {
    let (x, y) = columns.split_at(columns.len() - 1);
    let roots = |index: usize| {
        let basis = Basis::new(&from_columns(map.n(), x.iter().map(|lanes| lane(lanes, index))));
        let regressions = Regressions::new(&map.weights, &basis);
        let scores =
            test.scores(&regressions.residuals(&lane(&y[0], index))?, &test.moments(&regressions)?);
        Ok([scores[0].z, scores[1].exact_z])
    };
    (0..LANES).map(roots).collect()
}
