//! Values that requests and replies give by name.

use std::str::FromStr;

use crate::error::{Error, Result, quote};

/// Defines an enum with `as_str`, `Display`, `FromStr` and `Serialize`, from one list of names.
macro_rules! named_enum {
    ($(#[$meta:meta])* pub enum $type:ident as $what:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $name:literal,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $type { $($(#[$variant_meta])* #[serde(rename = $name)] $variant,)* }

        impl $type {
            /// The name that the HTTP API gives it, which `parse` reads.
                pub fn as_str(self) -> &'static str {
                match self { $($type::$variant => $name,)* }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<$type> {
                match name {
                    $($name => Ok($type::$variant),)*
                    _ => {
                        let message = format!("unknown {} {}", $what, $crate::error::quote(name));
                        let hint = format!("use one of {}", [$($name),*].join(", "));
                        Err($crate::error::Error::bad_request(message).with_hint(hint))
                    }
                }
            }
        }
    };
}

pub(crate) use named_enum;

/// The value of a parameter.
pub fn parse<T: FromStr>(name: &str, value: &str, expected: &str) -> Result<T> {
    value
        .parse()
        .map_err(|_| Error::bad_request(format!("`{name}` must be {expected}, not {}", quote(value))))
}
