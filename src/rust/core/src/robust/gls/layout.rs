//! How the rows lie on the map.

use crate::linalg::Groups;

#[derive(Debug, Clone)]
pub struct Layout {
    pub places: Groups,
    /// In a panel.
    pub periods: Option<Groups>,
    pub clusters: Vec<Groups>,
}

impl Layout {
    /// A row for each place.
    pub fn simple(places: usize) -> Self {
        Self { places: Groups::singletons(places), periods: None, clusters: Vec::new() }
    }
}
