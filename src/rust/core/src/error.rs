//! Failures, as data.

use std::fmt;

/// A failure with a message that a user can act on.
#[derive(Debug, Clone, PartialEq)]
pub struct Error {
    /// A short snake_case name for the cause; the host turns it into a condition class.
    pub kind: &'static str,
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub fn numerical(message: impl Into<String>) -> Self {
        Self::new("numerical", message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
