//! One-dimensional root finding.

use crate::Result;

/// The zero of `f` between two `(x, f(x))` points of opposite sign, to `tolerance` in x, by
/// Chandrupatla's method: inverse quadratic steps where they are safe, bisection elsewhere.
pub fn find_root(
    mut f: impl FnMut(f64) -> Result<f64>,
    mut newest: (f64, f64),
    mut opposite: (f64, f64),
    tolerance: f64,
) -> Result<f64> {
    let mut share = 0.5;
    loop {
        let x = newest.0 + share * (opposite.0 - newest.0);
        let point = (x, f(x)?);
        let dropped = if (point.1 > 0.0) == (newest.1 > 0.0) {
            newest
        } else {
            std::mem::replace(&mut opposite, newest)
        };
        newest = point;
        let ((a, fa), (b, fb), (c, fc)) = (newest, opposite, dropped);
        let margin = (tolerance + 4.0 * f64::EPSILON * a.abs()) / (b - a).abs();
        if fa == 0.0 || margin > 0.5 || margin.is_nan() {
            return Ok(if fa.abs() < fb.abs() { a } else { b });
        }
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
        share = share.clamp(margin, 1.0 - margin);
    }
}

/// The zero of `f` met on the way from the point `from` to `limit`, in steps that start at `step`
/// and double; `None` if the sign never changes.
pub fn find_root_towards(
    mut f: impl FnMut(f64) -> Result<f64>,
    mut from: (f64, f64),
    limit: f64,
    mut step: f64,
    tolerance: f64,
) -> Result<Option<f64>> {
    while from.0 != limit && step.is_finite() {
        let x = if limit > from.0 { limit.min(from.0 + step) } else { limit.max(from.0 - step) };
        let next = (x, f(x)?);
        if (next.1 > 0.0) != (from.1 > 0.0) {
            return find_root(f, next, from, tolerance).map(Some);
        }
        (from, step) = (next, 2.0 * step);
    }
    Ok(None)
}

/// The zero of a rising `f` between two limits, searched from `start`, or the limit nearest to it.
pub fn solve_rising(
    mut f: impl FnMut(f64) -> Result<f64>,
    start: f64,
    [lower, upper]: [f64; 2],
    tolerance: f64,
) -> Result<f64> {
    let start = start.clamp(lower, upper);
    let first = (start, f(start)?);
    let limit = if first.1 > 0.0 { lower } else { upper };
    Ok(find_root_towards(f, first, limit, 0.7, tolerance)?.unwrap_or(limit))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_smooth_and_steep_roots() {
        let cube = find_root(|x| Ok(x * x * x - 2.0), (0.0, -2.0), (2.0, 6.0), 1e-13).unwrap();
        assert!((cube - 2f64.cbrt()).abs() < 1e-12);
        let steep = |x: f64| (1e9 * (x - 0.3)).atan();
        let found = find_root(|x| Ok(steep(x)), (0.0, steep(0.0)), (1.0, steep(1.0)), 1e-13);
        assert!((found.unwrap() - 0.3).abs() < 1e-12);
    }
}
