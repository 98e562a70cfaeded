//! An exponential with no branch and no call, so that a loop over it vectorises.

use std::f64::consts::{LN_2, LOG2_E};

/// Adding this rounds to a whole number, and leaves that number in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// 1 / k!, from k = 0.
const SERIES: [f64; 13] = {
    let (mut terms, mut k) = ([1.0; 13], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// exp(-x) for x >= 0, to within 1e-15.
#[inline(always)]
pub fn decay(x: f64) -> f64 {
    let x = if x < 700.0 { x } else { 700.0 };
    let rounded = ROUNDER - x * LOG2_E;
    let rest = -x - (rounded - ROUNDER) * LN_2;
    let power_of_two = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    SERIES.iter().rev().fold(0.0, |sum, term| sum * rest + term) * power_of_two
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_standard_exponential() {
        for x in (0..20_000).map(|step| 1.002f64.powi(step) - 1.0) {
            assert!((super::decay(x) - (-x).exp()).abs() < 1e-15, "at {x}");
        }
    }
}
