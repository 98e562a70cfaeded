//! The entries that R can call, by name. Each declares its arguments, calls the core and packs the
//! result; none holds a method of its own. Each file lists its entries and studies in `family!`.

mod distance;
mod estimators;
mod impulse;
mod lowfreq;
mod memory;
mod near_root;
mod panel;
mod regression;
mod robust;
mod root_tests;
mod simulation;
mod static_panel;
mod studies;
mod twostep;
mod unilateral;
mod varying;
mod weights;

use crate::arguments::Arguments;
use crate::read::Fields;
use crate::value::Value;
use spatialroots_core::studies::{Run, Tally};
use spatialroots_core::{Error, Result, Runtime};

pub type Entry = fn(&Arguments, &Runtime) -> Result<Value>;
pub type Study = fn(Fields, &Run) -> Result<Tally>;

type Family = (fn(&str) -> Option<Entry>, fn(&str) -> Option<Study>);

const FAMILIES: &[Family] = &[
    (distance::find, distance::find_study),
    (estimators::find, estimators::find_study),
    (impulse::find, impulse::find_study),
    (lowfreq::find, lowfreq::find_study),
    (memory::find, memory::find_study),
    (near_root::find, near_root::find_study),
    (panel::find, panel::find_study),
    (regression::find, regression::find_study),
    (robust::find, robust::find_study),
    (root_tests::find, root_tests::find_study),
    (simulation::find, simulation::find_study),
    (static_panel::find, static_panel::find_study),
    (studies::find, studies::find_study),
    (twostep::find, twostep::find_study),
    (unilateral::find, unilateral::find_study),
    (varying::find, varying::find_study),
    (weights::find, weights::find_study),
];

pub fn find(name: &str) -> Result<Entry> {
    only(FAMILIES.iter().filter_map(|(find, _)| find(name)), "entry", name)
}

fn find_study(kind: &str) -> Result<Study> {
    only(FAMILIES.iter().filter_map(|(_, find)| find(kind)), "study", kind)
}

/// If two families claimed a name, one would hide the other.
fn only<T>(mut found: impl Iterator<Item = T>, what: &str, name: &str) -> Result<T> {
    let how_many = match (found.next(), found.next()) {
        (Some(single), None) => return Ok(single),
        (None, _) => "no",
        (Some(_), Some(_)) => "more than one",
    };
    Err(Error::new("internal", format!("The core has {how_many} {what} `{name}`.")))
}
