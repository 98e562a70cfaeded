//! A small grid of landmarks that stands for all the points of a box, seen from afar.
//!
//! A kernel is smooth away from its centre, so a polynomial through its values at the landmarks
//! gives those at the points. On the sphere the grid lies in the plane that touches the box.

use super::points::Sphere;
use super::{Place, chord_between};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use std::ops::Range;
use std::sync::LazyLock;

/// The most landmarks along a side.
pub const LARGEST_SIDE: usize = 6;

/// For each count, the nodes of Gauss's rule, whose errors cancel best in a sum over a box.
static NODES: LazyLock<Vec<Vec<f64>>> =
    LazyLock::new(|| (0..=LARGEST_SIDE).map(legendre_roots).collect());

fn legendre_roots(degree: usize) -> Vec<f64> {
    let count = degree as f64;
    let newton = |x: f64, _| {
        let (before, value) = (1..degree).map(|k| k as f64).fold((1.0, x), |(before, value), k| {
            (value, ((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0))
        });
        x - value * (x * x - 1.0) / (count * (x * value - before))
    };
    let guess = |k: usize| (std::f64::consts::PI * (k as f64 + 0.75) / (count + 0.5)).cos();
    (0..degree).map(|k| (0..6).fold(guess(k), newton)).collect()
}

fn inner(a: Place, b: Place) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Two coordinates for a part of the map: the gnomonic projection, or the plane itself.
#[derive(Debug, Clone)]
struct Chart {
    sphere: Option<Sphere>,
    /// East, north and up.
    axes: [Place; 3],
}

impl Chart {
    fn at(centre: Place, sphere: Option<Sphere>) -> Self {
        let Some(ball) = sphere else {
            return Self { sphere, axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };
        };
        let [x, y, z] = ball.outward(centre);
        let (sin_lon, cos_lon) = y.atan2(x).sin_cos();
        let (sin_lat, cos_lat) = z.atan2(x.hypot(y)).sin_cos();
        let north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat];
        let up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
        Self { sphere, axes: [[-sin_lon, cos_lon, 0.0], north, up] }
    }

    fn flatten(&self, place: Place) -> [f64; 2] {
        let Some(ball) = self.sphere else { return [place[0], place[1]] };
        let [east, north, up] = self.axes.map(|axis| inner(axis, ball.outward(place)));
        [east / up, north / up]
    }

    fn lift(&self, [u, v]: [f64; 2]) -> Place {
        let Some(ball) = self.sphere else { return [u, v, 0.0] };
        let ([east, north, up], scale) = (self.axes, ball.radius / (1.0 + u * u + v * v).sqrt());
        std::array::from_fn(|k| ball.centre[k] + scale * (up[k] + u * east[k] + v * north[k]))
    }
}

#[derive(Debug, Clone)]
pub struct Grid {
    chart: Chart,
    middle: [f64; 2],
    half: [f64; 2],
    side: usize,
}

impl Grid {
    /// `side` by `side` landmarks on the smallest rectangle round `outline`.
    pub fn round(outline: &[Place], centre: Place, side: usize, sphere: Option<Sphere>) -> Self {
        let chart = Chart::at(centre, sphere);
        let (mut low, mut high) = ([f64::INFINITY; 2], [f64::NEG_INFINITY; 2]);
        for flat in outline.iter().map(|&place| chart.flatten(place)) {
            low = [0, 1].map(|k| low[k].min(flat[k]));
            high = [0, 1].map(|k| high[k].max(flat[k]));
        }
        let middle = [0, 1].map(|k| 0.5 * (low[k] + high[k]));
        // Across a line of points, the width would be mere rounding.
        let half = [0, 1].map(|k| (0.5 * (high[k] - low[k])).max(1e-14));
        Self { chart, middle, half, side }
    }

    fn place(&self, offsets: [f64; 2]) -> Place {
        self.chart.lift([0, 1].map(|k| self.middle[k] + offsets[k] * self.half[k]))
    }

    pub fn corners(&self) -> [Place; 4] {
        [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]].map(|offsets| self.place(offsets))
    }

    /// The centre and radius of a ball round the rectangle.
    pub fn ball(&self) -> (Place, f64) {
        let centre = self.place([0.0; 2]);
        let chords = self.corners().map(|corner| chord_between(centre, corner));
        (centre, chords.into_iter().fold(0.0, f64::max))
    }

    pub fn landmarks(&self) -> impl Iterator<Item = Place> {
        let nodes = &NODES[self.side];
        nodes.iter().flat_map(move |&u| nodes.iter().map(move |&v| self.place([u, v])))
    }

    /// The weight of each landmark in the interpolation to `place`.
    pub fn shares(&self, place: Place) -> impl Iterator<Item = f64> + use<> {
        let (flat, nodes, side) = (self.chart.flatten(place), &NODES[self.side], self.side);
        let [east, north] = [0, 1].map(|axis| {
            let t = (flat[axis] - self.middle[axis]) / self.half[axis];
            let mut lagrange = [0.0; LARGEST_SIDE];
            for (k, weight) in lagrange.iter_mut().enumerate().take(side) {
                let others = (0..side).filter(|&j| j != k).map(|j| nodes[j]);
                let (above, below) =
                    others.fold((1.0, 1.0), |(a, b), x| (a * (t - x), b * (nodes[k] - x)));
                *weight = above / below;
            }
            lagrange
        });
        (0..side).flat_map(move |u| (0..side).map(move |v| east[u] * north[v]))
    }
}

/// The interpolation from the landmarks of a box to the nodes of its halves, which precede them.
#[derive(Debug, Clone)]
pub struct Transfer {
    pub landmarks: Range<usize>,
    pub sources: [Range<usize>; 2],
    /// For each source, the share of each landmark.
    pub shares: Vec<f64>,
}

impl Transfer {
    /// Moves the values of the sources to the landmarks, or with `back` spreads theirs over the
    /// sources. `values` has `width` numbers for each node.
    pub fn apply(&self, values: &mut [f64], width: usize, back: bool) {
        let (earlier, own) = values.split_at_mut(self.landmarks.start * width);
        let (count, mut rest) = (self.landmarks.len(), &self.shares[..]);
        let mut own = MatMut::from_column_major_slice_mut(&mut own[..count * width], width, count);
        for range in &self.sources {
            let shares;
            (shares, rest) = rest.split_at(count * range.len());
            let shares = MatRef::from_column_major_slice(shares, count, range.len());
            let sources = &mut earlier[range.start * width..range.end * width];
            let sources = MatMut::from_column_major_slice_mut(sources, width, range.len());
            if back {
                matmul(sources, Accum::Add, own.as_ref(), shares, 1.0, Par::Seq);
            } else {
                matmul(own.as_mut(), Accum::Add, sources, shares.transpose(), 1.0, Par::Seq);
            }
        }
    }
}
