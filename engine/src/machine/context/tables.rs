//! What the machine needs to know of the tables that `tabling` keeps for a query.

use std::any::Any;

use hornbase_terms::{Cell, Functor};

use crate::cache::Tracker;

/// A query's tables, as far as the machine must know them.
pub(crate) trait Tables: Any + Send {
    fn bytes(&self) -> usize;

    /// An exception has passed the last marker.
    fn abandon(&mut self, tracker: &mut Tracker);

    /// Visits the cells whose atoms nothing else holds.
    fn each_block(&self, visit: &mut dyn FnMut(&[Cell]));

    /// The predicate whose incomplete tables take most room, and whether they outnumber their answers.
    fn largest(&self) -> Option<(Functor, bool)>;
}
