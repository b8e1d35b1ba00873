//! What the threads that run plans have in common.

use std::sync::atomic::AtomicBool;

use parking_lot::RwLock;

use crate::{
    data::{Grouping, Index, Listing, Values},
    plan::steps::{Rows, Sets},
    table::Table,
    tuning::Tuning,
};

#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub tables: &'a [Table],
    pub values: &'a RwLock<Values>,
    pub tuning: &'a Tuning,
    /// The steps that each may take.
    pub fuel: u64,
    /// Set by a thread that has run out of tasks.
    pub is_starved: &'a AtomicBool,
}

impl<'a> Shared<'a> {
    #[inline]
    pub fn grouping(self, Sets { rows, column }: Sets) -> &'a Grouping {
        let table = &self.tables[rows.relation];
        if rows.is_recent {
            table.recent.on(column)
        } else {
            table.relation.grouping(column).expect("the plan holds it")
        }
    }

    /// The index's listing, if it has one, and its grouping, if it is of groups.
    #[inline]
    pub fn access(self, rows: Rows, index: Index) -> (Option<&'a Listing>, Option<&'a Grouping>) {
        let listing = if rows.is_recent { None } else { self.tables[rows.relation].relation.listing(index) };
        match index {
            Index::Groups { column, .. } => (listing, Some(self.grouping(Sets { rows, column }))),
            Index::Rows { .. } => (listing, None),
        }
    }
}
