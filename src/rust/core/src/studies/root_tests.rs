//! Size and power of the unit root tests on one variable, and the null law of the Wald test.

use super::{Run, Tally};
use crate::Result;
use crate::engine::{LogDet, Map};
use crate::likelihood::{ErrorDesign, ErrorProfile, maximise};
use crate::linalg::dense::from_columns;
use crate::linalg::{Basis, LANES, Lanes, lane, lane_axpy};
use crate::root_tests::interval::Likelihood;
use crate::root_tests::lowfreq::LowFrequency;
use crate::root_tests::twostep::{Regressions, TwoStep};
use crate::root_tests::wald;
use crate::simulation::Process;
use crate::streams::{Stream, Streams, normal_lanes};
use nalgebra::DMatrix;
use rand::RngExt;

/// With the observed one, these make 200: a whole number of draws at each usual level.
const WILD_DRAWS: usize = 199;

/// From a block of draws, and a seed for each, to their measures.
type BlockMeasure<'a> = dyn Fn(&[Lanes], [u64; LANES]) -> Result<Vec<f64>> + Sync + 'a;

/// Each test's measure is small where it rejects.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Test {
    /// The standardised DLME.
    TwoStep { robust: bool },
    /// The ML estimate, by which the Wald and impulse tests rank their draws.
    Estimate,
    /// The p-value from wild draws.
    WildWald,
    /// The p-value.
    LowFrequency,
    /// Minus the restricted likelihood ratio.
    Interval,
}

#[derive(Debug, Clone, Copy)]
pub struct RootTestDesign {
    pub test: Test,
    pub rho: f64,
    /// The standard deviation of measurement noise.
    pub noise: f64,
    /// With a threshold a draw gives whether its measure is at or below it; without, the measure.
    pub threshold: Option<f64>,
}

pub fn measures(map: &Map, x: &DMatrix<f64>, design: RootTestDesign, run: &Run) -> Result<Tally> {
    let (n, x) = (map.n(), Basis::new(x));
    let process = Process::new(map, design.rho)?;
    map.reserve_draws()?;
    let tally = |measure: &BlockMeasure| {
        run.blocks(1, |streams| {
            let mut y = run.field(&process, streams, n);
            if design.noise > 0.0 {
                lane_axpy(&mut y, [design.noise; LANES], &normal_lanes(streams, n));
            }
            let decide = |value: f64| {
                vec![design.threshold.map_or(value, |limit| f64::from(value <= limit))]
            };
            Ok(measure(&y, streams.each_mut().map(|stream| stream.random()))?
                .into_iter()
                .map(decide)
                .collect())
        })
    };
    let each_lane = |measure: &(dyn Fn(&[f64], u64) -> Result<f64> + Sync)| {
        tally(&|y, seeds| (0..LANES).map(|index| measure(&lane(y, index), seeds[index])).collect())
    };
    let each_profile =
        |errors: &ErrorDesign, measure: &(dyn Fn(&ErrorProfile) -> Result<f64> + Sync)| {
            tally(&|y, _| errors.profiles(y).iter().map(measure).collect())
        };
    match design.test {
        Test::TwoStep { robust } => {
            let (test, regressions) = (TwoStep::new(map)?, Regressions::new(&map.weights, &x));
            let moments = test.moments(&regressions)?;
            each_lane(&|y, _| {
                let [_, score] = test.scores(&regressions.residuals(y)?, &moments);
                Ok(if robust { score.exact_robust_z } else { score.exact_z })
            })
        }
        Test::LowFrequency => {
            let waves = LowFrequency::new(map, &x, 15)?;
            each_lane(&|y, _| Ok(waves.apply(y)?.1))
        }
        Test::Estimate => {
            let log_det = LogDet::new(map)?;
            each_profile(&ErrorDesign::new(map, &x)?, &|profile| {
                Ok(log_det.spectrum.rho(maximise(&log_det, profile)?.gap))
            })
        }
        Test::Interval => {
            let log_det = LogDet::new(map)?;
            let likelihood = Likelihood::new(&log_det, &x)?;
            each_profile(&likelihood.design, &|profile| Ok(-likelihood.ratio_at_root(profile)?))
        }
        Test::WildWald => {
            let log_det = LogDet::new(map)?;
            each_lane(&|y, seed| {
                let settings = wald::Settings {
                    draws: WILD_DRAWS,
                    streams: Streams::new(seed, "wild"),
                    wild: true,
                };
                Ok(wald::test(
                    &log_det,
                    &[wald::Group { x: x.clone(), responses: vec![y] }],
                    settings,
                )?[0]
                    .p_value)
            })
        }
    }
}

/// The estimate of rho at the unit root, with a constant and a uniform regressor that is drawn
/// afresh each time: the design of Lauridsen and Kosfeld (2004, section 3).
pub fn estimates_with_uniform_regressor(map: &Map, run: &Run) -> Result<Tally> {
    let (n, process, log_det) = (map.n(), Process::new(map, 1.0)?, LogDet::new(map)?);
    map.reserve_draws()?;
    run.blocks(1, |streams| {
        let errors = run.field(&process, streams, n);
        let estimate = |(index, stream): (usize, &mut Stream)| {
            let x = from_columns(n, [vec![1.0; n], (0..n).map(|_| stream.random()).collect()]);
            let profile = ErrorDesign::new(map, &Basis::new(&x))?.profile(&lane(&errors, index));
            Ok(vec![log_det.spectrum.rho(maximise(&log_det, &profile)?.gap)])
        };
        streams.iter_mut().enumerate().map(estimate).collect()
    })
}
