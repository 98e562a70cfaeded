//! The broad shapes that are controlled for, because two variables can share one by chance.

use super::layout::Layout;
use super::whitening::Whitening;
use crate::Result;
use crate::linalg::Groups;
use crate::linalg::dense::join;
use crate::regression::Model;
use crate::robust::basis::SpatialBasis;
use nalgebra::DMatrix;

/// Up to this many periods can each have controls of their own.
const FEW_PERIODS: usize = 20;

#[derive(Debug)]
pub struct Controls<'a> {
    pub columns: DMatrix<f64>,
    /// How many of them are waves of the whole map.
    pub trends: usize,
    /// Periods whose broad shapes stay in the errors, and so need a variance of their own.
    pub leaking: Option<&'a Groups>,
}

impl<'a> Controls<'a> {
    /// The `model` leaves `freedom` degrees of freedom.
    pub fn new(
        basis: &SpatialBasis,
        layout: &'a Layout,
        model: &Model,
        whitening: &Whitening,
        freedom: usize,
    ) -> Result<Self> {
        let (places, rows) = (&layout.places, model.rows());
        let mut trends = basis.trend_waves(if whitening.between.0.is_some() { freedom } else { 0 });
        if model.glm.is_some() {
            let linked = basis.linked_waves(&whitening.means(&model.x), trends.ncols())?;
            trends = join(&trends, &linked);
        }
        let (mut columns, trends) = (places.expand_rows(&trends), trends.ncols());
        // The holes of an unbalanced panel let each period's broad shape through the whitening.
        let leaks = |all: &&Groups| {
            whitening.within.0.is_some() && places.crossed(all).count < places.count * all.count
        };
        let mut leaking = layout.periods.as_ref().filter(leaks);
        if let Some(few) = leaking.take_if(|periods| periods.count <= FEW_PERIODS) {
            let waves = places.expand_rows(&basis.period_waves(freedom / few.count));
            let entry = |row: usize, j: usize| {
                f64::from(few.labels[row] == j % few.count) * waves[(row, j / few.count)]
            };
            columns = join(&columns, &DMatrix::from_fn(rows, few.count * waves.ncols(), entry));
        }
        Ok(Self { columns, trends, leaking })
    }
}
