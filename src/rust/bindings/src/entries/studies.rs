//! The entries of the study runner. Each study is in the file of its family.

use crate::declare::{arguments, family};
use crate::read::{Fields, Matrix, Seed};
use crate::value::{Value, record};
use spatialroots_core::linalg::dense::from_columns;
use spatialroots_core::studies::{Run, mean_and_error};
use spatialroots_core::{Result, Runtime, streams};

family! {
    entries {
        "study" => chunk,
        "study_means" => means,
        "fingerprint" => fingerprint,
    }
    studies {}
}

arguments! {
    struct Chunk<'a> {
        kind: &'a str,
        /// The cell's row of the grid, the fixed settings and the map, in one list.
        cell: Fields<'a>,
        first: usize,
        count: usize,
        seed: Seed,
        purpose: &'a str,
        keep: bool,
    }
}

/// One chunk of one cell. Any cell has `innovations`, and may have the name of its `map`.
fn chunk(given: Chunk, runtime: &Runtime) -> Result<Value> {
    let study = super::find_study(given.kind)?;
    let mut cell = given.cell;
    cell.ignore("map");
    let run = Run {
        draws: given.first..given.first + given.count,
        streams: given.seed.streams(given.purpose),
        innovations: cell.read("innovations")?,
        keep: given.keep,
        runtime,
    };
    let tally = study(cell, &run)?;
    Ok(record! { sums: tally.sums, kept: tally.kept })
}

arguments! {
    struct Means<'a> {
        sums: Matrix<'a>,
    }
}

/// The count, mean and standard error of each measure, as columns.
fn means(given: Means, _: &Runtime) -> Result<Value> {
    Ok(from_columns(3, given.sums.columns().map(mean_and_error)).into())
}

arguments! {
    struct Fingerprint<'a> {
        values: &'a [f64],
    }
}

fn fingerprint(given: Fingerprint, _: &Runtime) -> Result<Value> {
    Ok(format!("{:016x}", streams::fingerprint(given.values)).into())
}
