//! R's arguments as borrowed plain data, which worker threads may read without touching R.

use extendr_api::prelude::{Attributes, Conversions, Rinternals, Robj};

#[derive(Debug)]
pub enum Arguments<'a> {
    Null,
    /// The values, and the number of rows.
    Reals(&'a [f64], usize),
    Integers(&'a [i32]),
    Flag(bool),
    Text(String),
    List(Vec<(String, Arguments<'a>)>),
    /// What no entry can read, such as NA or several strings. It must not pass for NULL.
    Other,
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
            Self::Other
        }
    }
}
