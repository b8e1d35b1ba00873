//! Solves goals a set at a time.

use std::sync::Arc;

use hornbase_terms::{AtomSet, Cell};

use crate::machine::{Machine, Signal};

pub(crate) struct Declined(pub String);

#[derive(Default)]
pub(crate) struct Cursor(());

pub(crate) enum Rows {}

impl Rows {
    pub fn len(&self) -> usize {
        match *self {}
    }

    pub fn bytes(&self) -> usize {
        match *self {}
    }

    pub fn next(&self, _: &mut Cursor) -> Option<&[u32]> {
        match *self {}
    }

    pub fn build(&self, _: u32, _: &mut Vec<Cell>) -> Cell {
        match *self {}
    }

    pub fn hold_atoms(&self, _: &mut AtomSet) {
        match *self {}
    }
}

pub(crate) fn solve(_: &mut Machine, _: Cell) -> Result<Result<Arc<Rows>, Declined>, Signal> {
    Ok(Err(Declined("it takes no rules".into())))
}
