//! The transition matrix of the dynamic panel, A = (I - rho W)^-1 (gamma I + phi W), which has the
//! eigenvalue (gamma + phi w) / (1 - rho w) for each eigenvalue w of W (Baltagi and Shu 2024,
//! section 6).

use crate::Result;
use crate::engine::Map;
use crate::linalg::dense::{axpy, eigenvalues};
use crate::linalg::dot;
use crate::simulation::{Innovations, Lags};
use crate::streams::Streams;
use nalgebra::DMatrix;

const ARNOLDI_STEPS: usize = 100;

/// Real and imaginary parts.
type Eigenvalue = (f64, f64);

fn modulus(lags: Lags, (re, im): Eigenvalue) -> f64 {
    (lags.time + lags.space_time * re).hypot(lags.space_time * im)
        / (1.0 - lags.rho * re).hypot(lags.rho * im)
}

/// The spectral radius of A, and the eigenvalue of W that gives it.
pub fn spectral_radius(map: &Map, lags: Lags) -> Result<(f64, Eigenvalue)> {
    let spectrum = map.spectrum()?;
    let radius = if map.classes.has_cycle { spectrum.radius } else { 0.0 };
    let top = (radius, 0.0);
    // The eigenvalues of A lie in a disc whose real ends come from plus and minus the radius of W.
    let top_decides =
        lags.rho.abs() * radius < 1.0 && modulus(lags, top) >= modulus(lags, (-radius, 0.0));
    let candidates = match &spectrum.others {
        _ if top_decides => Vec::new(),
        Some(others) => others.iter().map(|&(re, im)| (radius * re, radius * im)).collect(),
        None if map.symmetric.is_some() => vec![(spectrum.smallest, 0.0)],
        None => outer_eigenvalues(map)?,
    };
    let larger = |best: (f64, Eigenvalue), w: Eigenvalue| {
        if modulus(lags, w) > best.0 { (modulus(lags, w), w) } else { best }
    };
    Ok(candidates.into_iter().fold((modulus(lags, top), top), larger))
}

/// Ritz values of W, of which those on the rim of the spectrum converge first.
fn outer_eigenvalues(map: &Map) -> Result<Vec<Eigenvalue>> {
    map.runtime
        .reserve((map.n() * (ARNOLDI_STEPS + 2)) as f64, "the eigenvalues of the weights")?;
    let mut next = Innovations::Normal.draw(&mut Streams::new(0, "transition").draw(0), map.n());
    let mut length = dot(&next, &next).sqrt();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut projected = DMatrix::zeros(ARNOLDI_STEPS + 1, ARNOLDI_STEPS);
    for step in 0..ARNOLDI_STEPS {
        map.runtime.check()?;
        basis.push(next.iter().map(|value| value / length).collect());
        next = map.weights.lag(&basis[step]);
        for (row, earlier) in basis.iter().enumerate().cycle().take(2 * basis.len()) {
            let shared = dot(earlier, &next);
            axpy(&mut next, -shared, earlier);
            projected[(row, step)] += shared;
        }
        length = dot(&next, &next).sqrt();
        projected[(step + 1, step)] = length;
        if length <= 1e-8 * projected[(1, 0)] {
            break;
        }
    }
    eigenvalues(&projected.resize(basis.len(), basis.len(), 0.0))
}
