//! R's arguments as borrowed plain data, which worker threads may read without touching R.

use extendr_api::prelude::{Attributes, Conversions, Rinternals, Robj};
use nalgebra::DMatrix;
use spatialroots_core::streams::Streams;
use spatialroots_core::{Error, Result};

#[derive(Debug)]
pub enum Arguments<'a> {
    Null,
    /// The values, and the number of rows.
    Reals(&'a [f64], usize),
    Integers(&'a [i32]),
    Flag(bool),
    Text(String),
    List(Vec<(String, Arguments<'a>)>),
}

impl<'a> Arguments<'a> {
    pub fn borrow(object: &'a Robj) -> Self {
        Self::convert(object)
    }

    /// `object` must be, or be held by, a list that outlives `'a`.
    fn convert(object: &Robj) -> Self {
        fn extend<'a, T>(values: &[T]) -> &'a [T] {
            // SAFETY: R never moves a vector, and the list given to `borrow` keeps this one alive.
            unsafe { std::slice::from_raw_parts(values.as_ptr(), values.len()) }
        }
        if object.is_null() {
            Self::Null
        } else if let Some(values) = object.as_real_slice() {
            let rows = if object.is_matrix() { object.nrows() } else { values.len() };
            Self::Reals(extend(values), rows)
        } else if let Some(flag) = object.as_bool() {
            Self::Flag(flag)
        } else if let Some(values) = object.as_integer_slice() {
            Self::Integers(extend(values))
        } else if let Some(text) = object.as_str() {
            Self::Text(text.to_owned())
        } else if let Some(list) = object.as_list() {
            let mut names = object.names().into_iter().flatten();
            let named = |item: Robj| (names.next().unwrap_or("").to_owned(), Self::convert(&item));
            Self::List(list.values().map(named).collect())
        } else {
            Self::Null
        }
    }

    /// The element called `name`, unless it is absent or NULL.
    pub fn optional(&self, name: &str) -> Option<&Self> {
        let Self::List(items) = self else { return None };
        let found = items.iter().find(|item| item.0 == name).map(|item| &item.1);
        found.filter(|item| !matches!(item, Self::Null))
    }

    fn read<'s, T>(&'s self, name: &str, convert: impl FnOnce(&'s Self) -> Option<T>) -> Result<T> {
        self.optional(name).and_then(convert).ok_or_else(|| {
            Error::new("internal", format!("The core got a missing or malformed `{name}`."))
        })
    }

    pub fn child(&self, name: &str) -> Result<&Self> {
        self.read(name, Some)
    }

    pub fn items(&self, name: &str) -> Result<Vec<&Self>> {
        self.read(name, |item| match item {
            Self::List(items) => Some(items.iter().map(|item| &item.1).collect()),
            _ => None,
        })
    }

    pub fn reals(&self, name: &str) -> Result<&'a [f64]> {
        self.read(name, |item| match item {
            Self::Reals(values, _) => Some(*values),
            _ => None,
        })
    }

    /// The columns of a matrix, or a vector as one column.
    pub fn columns(&self, name: &str) -> Result<Vec<&'a [f64]>> {
        self.read(name, |item| match item {
            Self::Reals(values, rows) => Some(values.chunks_exact((*rows).max(1)).collect()),
            _ => None,
        })
    }

    pub fn matrix(&self, name: &str) -> Result<DMatrix<f64>> {
        self.read(name, |item| match item {
            Self::Reals(values, rows) => {
                Some(DMatrix::from_column_slice(*rows, values.len() / (*rows).max(1), values))
            }
            _ => None,
        })
    }

    pub fn integers(&self, name: &str) -> Result<&'a [i32]> {
        self.read(name, |item| match item {
            Self::Integers(values) => Some(*values),
            _ => None,
        })
    }

    /// R's indices, counted from 0.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        self.read(name, |item| match item {
            Self::Integers(values) => {
                values.iter().map(|&i| usize::try_from(i).ok()?.checked_sub(1)).collect()
            }
            _ => None,
        })
    }

    pub fn real(&self, name: &str) -> Result<f64> {
        self.read(name, |item| match item {
            Self::Reals([value], _) => Some(*value),
            Self::Integers([value]) => Some(f64::from(*value)),
            _ => None,
        })
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.real(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.read(name, |item| match item {
            Self::Flag(flag) => Some(*flag),
            _ => None,
        })
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.read(name, |item| match item {
            Self::Text(text) => Some(text.as_str()),
            _ => None,
        })
    }

    /// The streams of the argument `seed`.
    pub fn streams(&self, purpose: &str) -> Result<Streams> {
        Ok(Streams::new(self.real("seed")? as i64 as u64, purpose))
    }
}
