//! Results as plain data, built on worker threads and turned into R objects on R's own.

use extendr_api::prelude::{Attributes, List, Robj};
use nalgebra::{DMatrix, DVector};
use spatialroots_core::Error;

#[derive(Debug)]
pub enum Value {
    Null,
    Reals(Vec<f64>),
    Matrix(DMatrix<f64>),
    Integers(Vec<i32>),
    Flag(bool),
    Text(String),
    List(Vec<Value>),
    Record(Vec<(&'static str, Value)>),
}

/// A named R list.
macro_rules! record {
    ($($name:ident: $value:expr),* $(,)?) => {
        $crate::value::Value::Record(vec![$((stringify!($name), $value.into())),*])
    };
}
pub(crate) use record;

impl Value {
    /// Indices counted from 0, as R's.
    pub fn indices(indices: impl IntoIterator<Item = usize>) -> Self {
        Self::Integers(indices.into_iter().map(|index| index as i32 + 1).collect())
    }

    pub fn into_robj(self) -> Robj {
        match self {
            Self::Null => ().into(),
            Self::Reals(values) => values.into(),
            Self::Matrix(matrix) => {
                let mut object = Robj::from(matrix.as_slice());
                // Setting dimensions that match the length cannot fail.
                let _ = object.set_attrib("dim", [matrix.nrows() as i32, matrix.ncols() as i32]);
                object
            }
            Self::Integers(values) => values.into(),
            Self::Flag(flag) => flag.into(),
            Self::Text(text) => text.into(),
            Self::List(items) => List::from_values(items.into_iter().map(Self::into_robj)).into(),
            Self::Record(fields) => {
                let pairs: Vec<_> =
                    fields.into_iter().map(|(name, item)| (name, item.into_robj())).collect();
                List::from_pairs(pairs).into()
            }
        }
    }
}

macro_rules! convert {
    ($($source:ty => $build:expr),* $(,)?) => {
        $(impl From<$source> for Value {
            fn from(source: $source) -> Self {
                $build(source)
            }
        })*
    };
}

convert! {
    f64 => |value| Value::Reals(vec![value]),
    usize => |count| Value::Integers(vec![count as i32]),
    bool => Value::Flag,
    &str => |text: &str| Value::Text(text.to_owned()),
    String => Value::Text,
    Vec<f64> => Value::Reals,
    DVector<f64> => |vector: DVector<f64>| Value::Reals(vector.data.into()),
    DMatrix<f64> => Value::Matrix,
    Vec<Value> => Value::List,
    Error => |error: Error| record! { kind: error.kind, message: error.message },
}

impl<const N: usize> From<[f64; N]> for Value {
    fn from(values: [f64; N]) -> Self {
        Self::Reals(values.to_vec())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(source: Option<T>) -> Self {
        source.map_or(Self::Null, Into::into)
    }
}
