//! Turns R's values into typed ones. A mismatch is a mistake in the package's own R code, so it
//! is an error of the kind "internal" that names the argument.

use crate::arguments::Arguments;
use nalgebra::DMatrix;
use spatialroots_core::linalg::{Basis, Groups};
use spatialroots_core::streams::Streams;
use spatialroots_core::{Error, Result};

/// A type that an argument may have.
pub trait Read<'a>: Sized {
    /// `path` names the value in messages, as in `weights$n`. An absent value comes as `Null`.
    fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self>;
}

/// A struct that is read from a named list; `arguments!` declares one.
pub trait Record<'a>: Sized {
    fn from_fields(fields: &mut Fields<'a>) -> Result<Self>;
}

pub fn mismatch(path: &str, wanted: &str, value: &Arguments) -> Error {
    let found = match value {
        Arguments::Null => "nothing".to_owned(),
        Arguments::Reals([value], _) => format!("the double {value}"),
        Arguments::Reals(values, _) => format!("{} doubles", values.len()),
        Arguments::Integers([value]) => format!("the integer {value}"),
        Arguments::Integers(values) => format!("{} integers", values.len()),
        Arguments::Flag(_) => "a flag".to_owned(),
        Arguments::Text(text) => format!("\"{text}\""),
        Arguments::List(_) => "a list".to_owned(),
        Arguments::Other => "a value that it cannot read".to_owned(),
    };
    Error::new("internal", format!("The core needs {wanted} for `{path}`, and got {found}."))
}

/// For an optional argument that the other arguments make necessary.
pub fn required<T>(value: Option<T>, name: &str) -> Result<T> {
    value.ok_or_else(|| mismatch(name, "a value", &Arguments::Null))
}

/// A named list, and the names that have been asked for so far.
#[derive(Debug)]
pub struct Fields<'a> {
    items: &'a [(String, Arguments<'a>)],
    prefix: String,
    known: Vec<&'static str>,
    open: bool,
}

impl<'a> Fields<'a> {
    pub fn new(list: &'a Arguments<'a>, path: &str) -> Result<Self> {
        let Arguments::List(items) = list else { return Err(mismatch(path, "a list", list)) };
        let prefix = if path.is_empty() { String::new() } else { format!("{path}$") };
        Ok(Self { items, prefix, known: Vec::new(), open: false })
    }

    pub fn read<T: Read<'a>>(&mut self, name: &'static str) -> Result<T> {
        self.known.push(name);
        let found = self.items.iter().find(|(key, _)| key == name);
        let value = found.map_or(&Arguments::Null, |(_, value)| value);
        T::read(value, &format!("{}{name}", self.prefix))
    }

    /// Lets through a field that only R uses; ".." stands for any field.
    pub fn ignore(&mut self, name: &'static str) {
        if name == ".." {
            self.open = true;
        } else {
            self.known.push(name);
        }
    }

    /// Reads a struct, and refuses the fields that are left over.
    pub fn finish<T: Record<'a>>(mut self) -> Result<T> {
        let record = T::from_fields(&mut self)?;
        for (at, (key, _)) in self.items.iter().enumerate() {
            let (path, known) = (format!("{}{key}", self.prefix), self.known.contains(&&**key));
            if known && self.items[..at].iter().any(|(earlier, _)| earlier == key) {
                return Err(Error::new("internal", format!("The core got `{path}` twice.")));
            }
            if !known && !self.open {
                let names = self.known.join(", ");
                let message = format!("The core got an unknown `{path}`. It takes: {names}.");
                return Err(Error::new("internal", message));
            }
        }
        Ok(record)
    }
}

/// A list whose struct is chosen later, as that of a study's cell is.
impl Arguments<'_> {
    pub fn fields(&self) -> Result<Fields<'_>> {
        Fields::new(self, "")
    }
}

impl<'a> Read<'a> for Fields<'a> {
    fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self> {
        Self::new(value, path)
    }
}

impl<'a, T: Record<'a>> Read<'a> for T {
    fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self> {
        Fields::new(value, path)?.finish()
    }
}

impl<'a, T: Read<'a>> Read<'a> for Option<T> {
    fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self> {
        match value {
            Arguments::Null => Ok(None),
            _ => T::read(value, path).map(Some),
        }
    }
}

impl<'a, T: Read<'a>> Read<'a> for Vec<T> {
    fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self> {
        let Arguments::List(items) = value else { return Err(mismatch(path, "a list", value)) };
        let numbered = items.iter().zip(1..);
        numbered.map(|((_, item), at)| T::read(item, &format!("{path}[[{at}]]"))).collect()
    }
}

/// R's doubles, not yet copied. A vector is one column.
#[derive(Debug, Clone, Copy)]
pub struct Matrix<'a> {
    values: &'a [f64],
    rows: usize,
}

impl<'a> Matrix<'a> {
    pub fn columns(self) -> impl Iterator<Item = &'a [f64]> {
        self.values.chunks_exact(self.rows.max(1))
    }

    pub fn copy(self) -> DMatrix<f64> {
        DMatrix::from_column_slice(self.rows, self.values.len() / self.rows.max(1), self.values)
    }

    pub fn basis(self) -> Basis {
        Basis::new(&self.copy())
    }
}

/// R's indices, counted from 0.
#[derive(Debug)]
pub struct Indices(pub Vec<usize>);

impl Indices {
    /// The partition of which these are the labels.
    pub fn groups(&self) -> Groups {
        Groups::new(self.0.clone())
    }
}

/// One of R's indices, counted from 0.
#[derive(Debug, Clone, Copy)]
pub struct Index(pub usize);

#[derive(Debug, Clone, Copy)]
pub struct Seed(u64);

impl Seed {
    pub fn streams(self, purpose: &str) -> Streams {
        Streams::new(self.0, purpose)
    }
}

const NA_INTEGER: i32 = i32::MIN;

/// A single number may be a double or an integer, since R's literals are doubles.
fn number(value: &Arguments) -> Option<f64> {
    match *value {
        Arguments::Reals(&[number], _) => Some(number),
        Arguments::Integers(&[number]) if number != NA_INTEGER => Some(f64::from(number)),
        _ => None,
    }
}

fn count(value: &Arguments) -> Option<usize> {
    let whole = number(value).filter(|&number| number >= 0.0 && number.fract() == 0.0)?;
    Some(whole as usize)
}

fn from_zero(index: i32) -> Option<usize> {
    usize::try_from(index).ok()?.checked_sub(1)
}

macro_rules! readable {
    ($($target:ty, $wanted:literal, $pattern:pat => $converted:expr;)*) => {
        $(impl<'a> Read<'a> for $target {
            fn read(value: &'a Arguments<'a>, path: &str) -> Result<Self> {
                let converted = match Some(value) {
                    Some($pattern) => $converted,
                    _ => None,
                };
                converted.ok_or_else(|| mismatch(path, $wanted, value))
            }
        })*
    };
}

readable! {
    f64, "a number", value => number(value);
    usize, "a count", value => count(value);
    Seed, "a number", value => number(value).map(|seed| Seed(seed as i64 as u64));
    bool, "TRUE or FALSE", Arguments::Flag(flag) => Some(*flag);
    &'a str, "a string", Arguments::Text(text) => Some(text.as_str());
    &'a [f64], "doubles", Arguments::Reals(values, _) => Some(*values);
    &'a [i32], "integers", Arguments::Integers(values) => Some(*values);
    Matrix<'a>, "doubles", &Arguments::Reals(values, rows) => Some(Matrix { values, rows });
    Index, "a positive integer", Arguments::Integers([index]) => from_zero(*index).map(Index);
    Indices, "positive integers", Arguments::Integers(indices) => {
        indices.iter().copied().map(from_zero).collect::<Option<_>>().map(Indices)
    };
}
