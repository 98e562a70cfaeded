//! Placebo regressors, after Conley and Kelly: unrelated copies that vary over the map as the real
//! one does, net of the controls.
//!
//! How a copy is drawn is ours. The regressor is whitened, the signs of its innovations are drawn
//! anew, and the whitening is undone, so a copy keeps the real sizes at every scale and place.
//! It is then given the real size along each long wave and the real values; see `likeness`.

mod colouring;
mod latent;
mod likeness;

use crate::linalg::dense::{from_columns, plus, scale_rows, select, times};
use crate::linalg::{Basis, LANES, column, columns, dot, interleave, lane, product};
use crate::regression::sandwich::Usual;
use crate::regression::{Model, RowOperator};
use crate::robust::basis::BROAD_WAVES;
use crate::robust::covariance::{Covariance, Domain, Filter};
use crate::robust::gls::{Design, Layout, Whitening};
use crate::streams::{Streams, map_blocks, sign_lanes};
use crate::{Error, Result};
use colouring::Flipper;
use latent::{Latent, cut_lanes};
use likeness::Likeness;
use nalgebra::DMatrix;

#[derive(Debug, Clone)]
pub struct Placebos {
    pub estimate: f64,
    /// The t values, by the usual standard errors.
    pub statistic: f64,
    pub draws: Vec<f64>,
    pub freedom: usize,
}

/// With instruments, the regression on the predicted regressors.
fn second_stage(model: &Model, domain: &Domain) -> Result<Model> {
    let mut stage = model.clone();
    if !model.endogenous.is_empty() {
        let basis = model.solve(domain.runtime)?.basis;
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

/// The waves along which a field that `filter` whitens varies most. They leave a placebo most of
/// its directions.
fn waves_of(filter: Option<&Filter>, domain: &Domain) -> Result<DMatrix<f64>> {
    let places = domain.basis.places();
    let count = BROAD_WAVES.min(places / 5);
    match (filter.map(|filter| filter.covariance()), &domain.on_weights) {
        (Some(Covariance::Arma { .. }), Some(family)) => {
            let nothing = Basis::new(&DMatrix::zeros(places, 0));
            Ok(family.map.longest_waves(&nothing, count, 1e-3)?.vectors)
        }
        _ => Ok(domain.basis.longest_waves(count)),
    }
}

/// How many values are the larger of two, if there are only two.
fn count_of_ones(x: &[f64]) -> Option<usize> {
    let (low, high) = x.iter().fold((f64::MAX, f64::MIN), |(a, b), &v| (a.min(v), b.max(v)));
    x.iter().all(|&v| v == low || v == high).then(|| x.iter().filter(|&&v| v == high).count())
}

pub fn placebos<'a>(
    domain: &'a Domain<'a>,
    layout: &'a Layout,
    model: &Model,
    term: usize,
    draws: usize,
    streams: Streams,
) -> Result<Placebos> {
    let (runtime, n, places) = (domain.runtime, model.rows(), &layout.places);
    let stage = second_stage(model, domain)?;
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
        Some(ones) => Some((Latent::matching(domain, &by_place, ones)?, ones)),
        None => None,
    };
    let flipper = match latent {
        Some(_) => None,
        None => {
            let (design, pilot) = Design::new(&Model { y: x, ..controls.clone() }, runtime)?;
            let z = design.sample(&design.errors(&pilot), &model.roots, runtime)?;
            let whitening = Whitening::choose(domain, layout, &model.roots, &z, true)?;
            let errors = design.whitened_errors(&whitening, runtime)?;
            let waves = places.expand_rows(&waves_of(whitening.between.0.as_ref(), domain)?);
            Some((Flipper::new(whitening, &errors, domain)?, Likeness::new(&errors, &waves)))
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
