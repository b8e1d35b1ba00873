//! The table of suites.

mod assert;
mod cache;
mod colomb;
mod garbage;
mod growth;
mod http;
mod joins;
mod limits;
mod load;
mod postgres;
mod programs;
mod recursion;
mod residency;
mod rules;
mod watch;
mod wordnet;

use anyhow::Result;

use crate::context::Context;

pub struct Suite {
    pub name: &'static str,
    pub cases: &'static [&'static str],
    pub run: fn(&Context) -> Result<()>,
}

pub const SUITES: &[Suite] = &[
    programs::SUITE,
    wordnet::SUITE,
    assert::SUITE,
    garbage::SUITE,
    colomb::SUITE,
    joins::SUITE,
    residency::SUITE,
    load::SUITE,
    cache::SUITE,
    recursion::SUITE,
    rules::SUITE,
    rules::PATHS,
    watch::SUITE,
    growth::SUITE,
    http::SUITE,
    postgres::SUITE,
    limits::SUITE,
];

impl Suite {
    /// The cases that the names pick. No names pick every case.
    pub fn picked(&self, names: &[impl AsRef<str>]) -> Vec<&'static str> {
        let picks =
            |name: &str, case: &str| name == self.name || name.split_once('/') == Some((self.name, case));
        let wanted = |case: &&str| names.is_empty() || names.iter().any(|name| picks(name.as_ref(), case));
        self.cases.iter().copied().filter(wanted).collect()
    }
}
