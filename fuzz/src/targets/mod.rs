//! Each target takes any bytes, and panics if the product does or if it breaks a promise.

mod loads;
mod stored;
mod terms;

pub type Target = fn(&[u8]);

/// Each with the name of its folder of seeds.
pub const ALL: &[(&str, Target)] = &[
    ("prolog", terms::prolog),
    ("nl", terms::assembler),
    ("json-term", terms::json),
    ("table", loads::table),
    ("json-load", loads::json),
    ("backup", stored::backup),
    ("store", stored::store),
];
