//! Draws from the processes in the papers.

mod innovations;
mod process;

pub use innovations::Innovations;
pub use process::Process;
