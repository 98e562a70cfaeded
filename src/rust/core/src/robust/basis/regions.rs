//! The regions whose local slopes are pooled, and the correlation that those are taken to have.

use super::matern::Matern;
use super::paths::Paths;
use crate::engine::Map;
use crate::geometry::Points;
use crate::linalg::roots::solve_rising;
use crate::linalg::{Groups, ROUNDING, dot};
use crate::{Result, Runtime};
use nalgebra::DMatrix;

/// Of a connected map. Each further component has one more.
const REGIONS: usize = 100;
/// Of the slopes at two random places. Less gives shorter intervals, and more false findings
/// between variables that share their geography.
const CORRELATION: f64 = 0.3;
/// A local mean weighs the regions by this power of their correlation, which halves its reach.
const LOCAL_POWER: i32 = 4;
/// It counts the mean of the whole map as this many places more.
const PRIOR_PLACES: f64 = 5.0;

/// The regions of one component.
#[derive(Debug)]
pub struct Block {
    pub regions: Vec<usize>,
    pub correlation: DMatrix<f64>,
    /// The weights of a local mean.
    pub nearness: DMatrix<f64>,
}

impl Block {
    /// Their `values`, as a column.
    pub fn pick(&self, values: &[f64]) -> DMatrix<f64> {
        DMatrix::from_iterator(self.regions.len(), 1, self.regions.iter().map(|&at| values[at]))
    }
}

#[derive(Debug)]
pub struct Regions {
    pub of_place: Groups,
    pub blocks: Vec<Block>,
    /// Components may be near each other in ways that W does not show. So what their own
    /// correlations leave of the `CORRELATION` is taken to be common to all.
    pub shared: f64,
}

/// Each place belongs to the nearest seed, or to the earlier of two.
#[derive(Debug)]
struct Cells {
    seeds: Vec<usize>,
    sizes: Vec<f64>,
    labels: Vec<usize>,
    gaps: Vec<f64>,
}

impl Cells {
    /// `claim` shortens the gaps to those from a new seed, and lists the places that it takes.
    /// Each seed after the `first` has the largest gap times the size of its cell, so cells are
    /// small where places are dense. Ties go by `rank`.
    fn grow<R: PartialOrd>(
        n: usize,
        first: &[usize],
        rank: impl Fn(usize) -> R,
        mut claim: impl FnMut(usize, &mut [f64]) -> Vec<usize>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let count = first.len() + REGIONS - 1;
        let (labels, gaps, sizes) = (vec![count; n], vec![f64::INFINITY; n], vec![0.0; count + 1]);
        let mut cells = Self { seeds: Vec::new(), sizes, labels, gaps };
        for at in 0..count {
            runtime.check()?;
            let Some(seed) = first.get(at).copied().or_else(|| cells.next(&rank)) else { break };
            for place in claim(seed, &mut cells.gaps) {
                cells.sizes[std::mem::replace(&mut cells.labels[place], at)] -= 1.0;
                cells.sizes[at] += 1.0;
            }
            cells.seeds.push(seed);
        }
        Ok(cells)
    }

    fn next<R: PartialOrd>(&self, rank: impl Fn(usize) -> R) -> Option<usize> {
        let (mut best, mut highest) = (0, 0.0);
        for (place, (gap, &cell)) in self.gaps.iter().zip(&self.labels).enumerate() {
            let claim = gap * self.sizes[cell];
            if claim >= highest && (claim > highest || rank(place) > rank(best)) {
                (best, highest) = (place, claim);
            }
        }
        (highest > 0.0).then_some(best)
    }
}

impl Regions {
    /// The `points` are the places in this `order`, which starts in the middle and breaks ties.
    pub fn of_points(points: &Points, order: &[usize], runtime: &Runtime) -> Result<Self> {
        let (n, mut chords) = (points.len(), vec![0.0; points.len()]);
        let claim = |seed: usize, gaps: &mut [f64]| {
            points.fill_chords(points.place(seed), 0, &mut chords);
            let nearer = |&place: &usize| f64::from(chords[place] as f32) < gaps[place];
            let claimed = Vec::from_iter((0..n).filter(nearer));
            claimed.iter().for_each(|&place| gaps[place] = f64::from(chords[place] as f32));
            claimed
        };
        let Cells { seeds, labels, .. } = Cells::grow(n, &[0], |rank| n - rank, claim, runtime)?;
        let mut of_place = vec![0; n];
        order.iter().zip(labels).for_each(|(&place, label)| of_place[place] = label);
        let count = seeds.len();
        let distances = DMatrix::from_fn(count, count, |i, j| points.chord(seeds[i], seeds[j]));
        Self::correlated(Groups::new(of_place), vec![((0..count).collect(), distances)])
    }

    /// Distances are along the links. Ties go by the structure of those, and then by the `masses`.
    pub fn of_map(map: &Map, masses: &[f64]) -> Result<Self> {
        let (paths, component) = (Paths::new(&map.weights), &map.classes.component);
        let signatures = paths.signatures();
        let rank = |unit: usize| (signatures[unit], masses[unit]);
        let mut first = vec![0; map.classes.components];
        for (unit, &own) in component.iter().enumerate() {
            if component[first[own]] != own || rank(unit) > rank(first[own]) {
                first[own] = unit;
            }
        }
        let claim = |seed: usize, gaps: &mut [f64]| paths.claim(seed, gaps);
        let Cells { seeds, labels, gaps, .. } =
            Cells::grow(map.n(), &first, rank, claim, &map.runtime)?;
        let (mut members, mut position) = (vec![Vec::new(); first.len()], Vec::new());
        for (region, &seed) in seeds.iter().enumerate() {
            position.push(members[component[seed]].len());
            members[component[seed]].push(region);
        }
        let unknown = |own: &Vec<usize>| {
            DMatrix::from_fn(own.len(), own.len(), |i, j| if i == j { 0.0 } else { f64::INFINITY })
        };
        let mut distances = Vec::from_iter(members.iter().map(unknown));
        for (i, j, length) in paths.links() {
            let between = &mut distances[component[i]][(position[labels[i]], position[labels[j]])];
            *between = between.min(gaps[i] + length + gaps[j]);
        }
        distances.iter_mut().for_each(Paths::shorten);
        Self::correlated(Groups::new(labels), members.into_iter().zip(distances).collect())
    }

    /// With the range that gives the `CORRELATION`, or comes closest on a map in pieces.
    fn correlated(of_place: Groups, parts: Vec<(Vec<usize>, DMatrix<f64>)>) -> Result<Self> {
        let n = of_place.labels.len() as f64;
        let shares = Vec::from_iter(of_place.sizes().into_iter().map(|size| size / n));
        let longest = parts.iter().map(|part| part.1.max()).fold(1.0, f64::max);
        let blocks = |log_range: f64| {
            let kernel = Matern { smoothness: 1.5, range: longest * log_range.exp() };
            parts.iter().map(move |(regions, distances)| {
                let correlation = distances.map(|distance| kernel.correlation(distance));
                let nearness = correlation.map(|correlation| correlation.powi(LOCAL_POWER));
                Block { regions: regions.clone(), correlation, nearness }
            })
        };
        let of_block = |block: Block| {
            let own = block.pick(&shares);
            dot(own.as_slice(), (block.correlation * &own).as_slice())
        };
        let excess = |log_range| Ok(blocks(log_range).map(of_block).sum::<f64>() - CORRELATION);
        let log_range = solve_rising(excess, -2.0, [-20.0, 6.0], ROUNDING)?;
        Ok(Self {
            blocks: blocks(log_range).collect(),
            shared: (-excess(log_range)?).max(0.0),
            of_place,
        })
    }

    /// For each place, the mean of `values` over the places around it.
    pub fn local_means(&self, values: &[f64]) -> Vec<f64> {
        let prior = PRIOR_PLACES * values.iter().sum::<f64>() / values.len() as f64;
        let (sums, sizes) = (self.of_place.sums(values), self.of_place.sizes());
        let mut means = vec![0.0; sums.len()];
        for block in &self.blocks {
            let [sums, sizes] = [&sums, &sizes].map(|own| &block.nearness * block.pick(own));
            for (at, &region) in block.regions.iter().enumerate() {
                means[region] = (sums[at] + prior) / (sizes[at] + PRIOR_PLACES);
            }
        }
        self.of_place.expand(&means)
    }
}
