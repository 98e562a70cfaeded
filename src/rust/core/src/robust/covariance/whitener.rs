//! What the regression needs of a filter, whichever family it comes from.

use super::vecchia::Vecchia;
use crate::linalg::Lanes;
use std::fmt::Debug;
use std::sync::Arc;

/// A linear map that should turn the errors of the places into white noise.
pub trait Whitener: Debug + Send + Sync {
    fn apply(&self, x: &mut [Lanes], transposed: bool);

    /// The covariance that it undoes. Under uneven noise, that is as at a typical place.
    fn covariance(&self) -> Covariance<'_>;
}

pub type Filter<'a> = Arc<dyn Whitener + 'a>;

#[derive(Debug, Clone, Copy)]
pub enum Covariance<'a> {
    /// (I - rho W)^-1 (I - theta W) e. Unless it `keeps_levels`, those of components are left out.
    Arma { rho: f64, theta: f64, keeps_levels: bool },
    /// The field that this filter is made for, plus noise.
    Matern { field: &'a MaternFilter, nugget: f64 },
}

impl Covariance<'_> {
    /// Whether it may tie together the places of a small component, by taking out their level.
    pub fn ties_pieces(self) -> bool {
        matches!(self, Self::Arma { .. })
    }
}

/// The whitener on coordinates.
#[derive(Debug, Clone)]
pub struct MaternFilter {
    pub filter: Vecchia,
    pub anisotropy: Option<Anisotropy>,
}

#[derive(Debug, Clone)]
pub struct Anisotropy {
    /// Of each place on the warping.
    pub heights: Vec<f64>,
    pub ratio: f64,
    /// Whether the errors show it beyond doubt. Else it is only allowed for.
    pub evident: bool,
}

impl Whitener for MaternFilter {
    fn apply(&self, x: &mut [Lanes], transposed: bool) {
        self.filter.apply(x, transposed);
    }

    fn covariance(&self) -> Covariance<'_> {
        Covariance::Matern { field: self, nugget: self.filter.nugget }
    }
}
