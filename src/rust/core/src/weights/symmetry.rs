//! Finds out from the numbers whether W is similar to a symmetric matrix.

use super::Weights;

/// Allowed mismatch in d_i w_ij = d_j w_ji: the rounding along a long path.
const BALANCE_TOLERANCE: f64 = 1e-11;
/// Beyond this spread in d the similarity costs more accuracy than it saves time.
const LARGEST_SPREAD: f64 = 1e12;

/// S = D^½ W D^-½, symmetric for a positive diagonal D.
#[derive(Debug, Clone)]
pub struct SymmetricForm {
    /// The diagonal of D^½.
    pub scaling: Vec<f64>,
    /// The entries of S, in the order of W's.
    pub values: Vec<f64>,
}

impl SymmetricForm {
    pub fn new(weights: &Weights) -> Option<Self> {
        let reverse = weights.reverse_values();
        if reverse.contains(&0.0) {
            return None;
        }
        let mut degree = vec![0.0; weights.n()];
        let mut queue = std::collections::VecDeque::new();
        for start in 0..weights.n() {
            if degree[start] == 0.0 {
                degree[start] = 1.0;
                queue.push_back(start);
            }
            while let Some(i) = queue.pop_front() {
                for ((j, w), back) in weights.row(i).zip(&reverse[weights.span(i)]) {
                    let balanced: f64 = degree[i] * (w / back);
                    if !(1.0 / LARGEST_SPREAD..LARGEST_SPREAD).contains(&balanced) {
                        return None;
                    }
                    if degree[j] == 0.0 {
                        degree[j] = balanced;
                        queue.push_back(j);
                    } else if (degree[j] - balanced).abs() > BALANCE_TOLERANCE * balanced {
                        return None;
                    }
                }
            }
        }
        let pairs = weights.values().iter().zip(&reverse);
        Some(Self {
            scaling: degree.iter().map(|d| d.sqrt()).collect(),
            values: pairs.map(|(w, back)| w.sqrt() * back.sqrt()).collect(),
        })
    }
}
