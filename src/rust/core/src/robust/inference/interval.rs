//! The one routine for intervals and p-values. An estimate has several standard errors, each with
//! its own degrees of freedom, and the one that says least counts.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

#[derive(Debug, Clone, Copy)]
pub struct StandardError {
    pub error: f64,
    pub freedom: f64,
}

impl StandardError {
    fn law(self) -> Option<StudentsT> {
        StudentsT::new(0.0, 1.0, self.freedom).ok()
    }

    /// Half the width of its interval at this `confidence`.
    pub fn margin(self, confidence: f64) -> f64 {
        let tail = (1.0 - confidence) / 2.0;
        let quantile = match self.law() {
            _ if self.freedom.is_infinite() => Normal::standard().inverse_cdf(tail),
            law => law.map_or(f64::NAN, |law| law.inverse_cdf(tail)),
        };
        -quantile * self.error
    }
}

/// The one with the widest interval at this `confidence`.
pub fn widest(errors: &[StandardError], confidence: f64) -> Option<StandardError> {
    let margins = errors.iter().map(|&error| (error, error.margin(confidence)));
    margins.reduce(|a, b| if b.1 > a.1 { b } else { a }).map(|pair| pair.0)
}

/// For an estimate that lies `gap` from its null value: the size of the normal value that has the
/// largest p-value of the `errors`.
pub fn z_value(gap: f64, errors: &[StandardError]) -> f64 {
    let tail = |error: &StandardError| {
        let t = gap.abs() / error.error.max(f64::MIN_POSITIVE);
        error.law().filter(|_| !t.is_nan()).map(|law| law.sf(t))
    };
    let largest = errors.iter().filter_map(tail).reduce(f64::max);
    largest
        .map_or(f64::NAN, |tail| Normal::standard().inverse_cdf(tail.max(f64::MIN_POSITIVE)).abs())
}
