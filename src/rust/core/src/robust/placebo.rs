//! Placebo regressors, after Conley and Kelly: unrelated copies that vary over the map as the real
//! one does, net of the controls.
//!
//! How a copy is drawn is ours. The regressor is whitened, the signs of its innovations are drawn
//! anew, and the whitening is undone, so a copy keeps the real sizes at every scale and place.
//! It is then given the real size along each long wave and the real values; see `likeness`.

use super::latent::{Latent, cut_lanes};
use super::likeness::Likeness;
use super::whitening::Whitening;
use super::widened::Widened;
use super::{Layout, Terrain};
use crate::linalg::dense::{from_columns, plus, scale_rows, select, times};
use crate::linalg::{LANES, column, columns, dot, interleave, lane, product};
use crate::regression::sandwich::Usual;
use crate::regression::{Model, RowOperator};
use crate::streams::{Streams, map_blocks, sign_lanes};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Placebos {
    pub estimate: f64,
    /// The t values, by the usual standard errors.
    pub statistic: f64,
    pub draws: Vec<f64>,
    pub freedom: usize,
}

/// With instruments, the regression on the predicted regressors.
fn second_stage(model: &Model, terrain: &Terrain) -> Result<Model> {
    let mut stage = model.clone();
    if !model.endogenous.is_empty() {
        let basis = model.solve(terrain.runtime)?.basis;
        let inverse: Vec<f64> = model.roots.0.iter().map(|root| 1.0 / root).collect();
        let predicted = scale_rows(&product(&basis.q, &basis.r), &inverse);
        for (at, j) in
            basis.kept.iter().enumerate().filter(|pair| model.endogenous.contains(pair.1))
        {
            stage.x.set_column(*j, &predicted.column(at));
        }
        stage.endogenous.clear();
    }
    Ok(stage)
}

/// How many values are the larger of two, if there are only two.
fn count_of_ones(x: &[f64]) -> Option<usize> {
    let (low, high) = x.iter().fold((f64::MAX, f64::MIN), |(a, b), &v| (a.min(v), b.max(v)));
    x.iter().all(|&v| v == low || v == high).then(|| x.iter().filter(|&&v| v == high).count())
}

pub fn placebos(
    terrain: &Terrain,
    layout: &Layout,
    model: &Model,
    term: usize,
    draws: usize,
    streams: Streams,
) -> Result<Placebos> {
    let (runtime, n, places) = (terrain.runtime, model.rows(), &layout.places);
    let stage = second_stage(model, terrain)?;
    let (full, x) = (stage.solve(runtime)?, column(&stage.x, term).to_vec());
    if !full.basis.kept.contains(&term) {
        let message =
            "The `term` is aliased with the controls or the effects, so it has no t value.";
        return Err(Error::new("not_identified", message));
    }
    let others: Vec<usize> = full.basis.kept.iter().copied().filter(|&j| j != term).collect();
    let controls = Model { x: select(&stage.x, &others), ..stage.clone() };
    let (net, usual) = (controls.solve(runtime)?, Usual::new(&layout.clusters, n, full.freedom()));
    // The estimate and its t value, for each column in place of the regressor.
    let regress = |copies| -> Result<Vec<(f64, f64)>> {
        let absorbed = controls.absorb(&controls.roots.columns(&copies), runtime)?;
        let one = |(x, whole): (&[f64], &[f64])| {
            if dot(x, x) <= 1e-14 * dot(whole, whole) {
                return (f64::NAN, f64::NAN);
            }
            let estimate = dot(x, &net.residuals) / dot(x, x);
            let scores = from_columns(n, [times(x, &plus(&net.residuals, -estimate, x))]);
            (estimate, estimate * dot(x, x) / usual.covariance(&scores)[0].sqrt())
        };
        Ok(columns(&net.residual_maker(&absorbed, false))
            .zip(columns(&absorbed))
            .map(one)
            .collect())
    };
    let (estimate, statistic) = regress(from_columns(n, [&x]))?[0];

    let ones = count_of_ones(&x);
    let mut by_place = vec![0.0; places.count];
    places.labels.iter().zip(&x).for_each(|(&place, &value)| by_place[place] = value);
    let latent = match count_of_ones(&by_place).filter(|_| places.expand(&by_place) == x) {
        Some(ones) => Some((Latent::matching(terrain, &by_place, ones)?, ones)),
        None => None,
    };
    let flipper = match latent {
        Some(_) => None,
        None => {
            let (wide, pilot) = Widened::new(&Model { y: x, ..controls.clone() }, runtime)?;
            let z = wide.sample(&wide.errors(&pilot), &model.roots, runtime)?;
            let whitening = Whitening::choose(terrain, layout, &model.roots, &z, true)?;
            let errors = wide.whitened_errors(&whitening, runtime)?;
            let waves = places.expand_rows(&terrain.placebo_waves(whitening.between.0.as_ref())?);
            Some((whitening.flipper(&errors)?, Likeness::new(&errors, &waves)))
        }
    };
    runtime.reserve((8 * LANES * n * rayon::current_num_threads()) as f64, "the placebos")?;
    let found = map_blocks(0..draws, runtime, |first| {
        let mut streams = streams.block(first);
        let mut copies = Vec::new();
        if let Some((latent, ones)) = &latent {
            copies = places.expand(&latent.draw(&mut streams, *ones));
        }
        if let Some((flipper, likeness)) = &flipper {
            let flipped = flipper.copies(&sign_lanes(&mut streams, &vec![1.0; places.count]));
            let alike: [_; LANES] = std::array::from_fn(|at| likeness.impose(&lane(&flipped, at)));
            copies = interleave(&alike.each_ref().map(Vec::as_slice), n);
            ones.inspect(|&ones| cut_lanes(&mut copies, ones));
        }
        regress(from_columns(n, (0..LANES).map(|at| lane(&copies, at))))
    })?;
    let draws = found.into_iter().map(|(_, t)| t).collect();
    Ok(Placebos { estimate, statistic, draws, freedom: usual.freedom })
}
