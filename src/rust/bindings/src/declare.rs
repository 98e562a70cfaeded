//! The three macros with which a file declares its arguments, its choices and its entries.

/// Declares structs that are read from R's named lists. Each field's type implements `Read`, and
/// only an `Option` may be absent or NULL. Any other name in the list is an error.
///
/// - `..part: Part`, after the plain fields, reads another such struct from the same list.
/// - `@ignoring [a, b]`, last of all, lets through fields that only R uses.
/// - `@ignoring [..]` lets through any field.
macro_rules! arguments {
    ($(
        $(#[$about:meta])*
        $visibility:vis struct $name:ident $(<$lifetime:lifetime>)? {
            $($(#[$field_about:meta])* $field:ident: $field_type:ty,)*
            $(..$part:ident: $part_type:ty,)*
            $(@ignoring [$($ignored:tt),*],)?
        }
    )*) => {$(
        $(#[$about])*
        $visibility struct $name $(<$lifetime>)? {
            $($(#[$field_about])* pub $field: $field_type,)*
            $(pub $part: $part_type,)*
        }

        impl<'a> $crate::read::Record<'a> for $name $(<$lifetime>)? {
            fn from_fields(
                fields: &mut $crate::read::Fields<'a>,
            ) -> spatialroots_core::Result<Self> {
                $($(fields.ignore(stringify!($ignored));)*)?
                Ok(Self {
                    $($field: fields.read(stringify!($field))?,)*
                    $($part: $crate::read::Record::from_fields(fields)?,)*
                })
            }
        }
    )*};
}

/// Lists the strings that stand for the values of an enum; any other string is an error.
/// `enum Name { "a" => A, }` declares a new enum, and `impl Name { "a" => Name::A, }` serves one
/// that the core has.
macro_rules! choices {
    ($(#[$about:meta])* enum $name:ident { $($text:literal => $variant:ident),* $(,)? }) => {
        $(#[$about])*
        #[derive(Debug, Clone, Copy, PartialEq)]
        enum $name {
            $($variant),*
        }

        $crate::declare::choices! { impl $name { $($text => Self::$variant),* } }
    };
    (impl $name:ty { $($text:literal => $value:expr),* $(,)? }) => {
        impl<'a> $crate::read::Read<'a> for $name {
            fn read(
                value: &'a $crate::arguments::Arguments<'a>,
                path: &str,
            ) -> spatialroots_core::Result<Self> {
                match value {
                    $($crate::arguments::Arguments::Text(text) if text == $text => Ok($value),)*
                    _ => {
                        let wanted = format!("one of {}", [$(stringify!($text)),*].join(", "));
                        Err($crate::read::mismatch(path, &wanted, value))
                    }
                }
            }
        }
    };
}

/// Lists a file's entries and studies by the names that R uses, as `find` and `find_study`.
/// An entry is a `fn(Struct, &Runtime) -> Result<Value>`, and a study a
/// `fn(Struct, &Run) -> Result<Tally>`, where `arguments!` declared the struct.
macro_rules! family {
    (
        entries { $($name:literal => $entry:path),* $(,)? }
        studies { $($kind:literal => $study:path),* $(,)? }
    ) => {
        pub fn find(name: &str) -> Option<$crate::entries::Entry> {
            let entries: &[(&str, $crate::entries::Entry)] =
                &[$(($name, |given, runtime| $entry(given.fields()?.finish()?, runtime))),*];
            entries.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
        }

        pub fn find_study(kind: &str) -> Option<$crate::entries::Study> {
            let studies: &[(&str, $crate::entries::Study)] =
                &[$(($kind, |cell, run| $study(cell.finish()?, run))),*];
            studies.iter().find(|study| study.0 == kind).map(|study| study.1)
        }
    };
}

pub(crate) use {arguments, choices, family};
