//! From the clauses that goals reach to rules over relations.
//!
//! [`read`] turns clauses into [`source`] form, and [`opaque`] settles which are left to the machine. [`unbox`],
//! [`unfold`] and [`closures`] simplify them, and [`natures`] and [`columns`] learn what may be assumed of each
//! predicate. That is done once. Then, for each way that a predicate is called, [`modes`] follows what is bound
//! where, and [`magic`], [`factor`] or [`layers`] makes the [`program`] that is run.

mod clause;
mod closures;
pub mod columns;
mod components;
mod draft;
pub mod factor;
pub mod layers;
pub mod magic;
mod modes;
mod monotone;
mod natures;
mod opaque;
pub mod program;
mod read;
mod routes;
mod sideways;
pub mod source;
mod unbox;
mod unfold;

use hashbrown::HashMap;
use hornbase_terms::{Functor, Term};

use self::{read::Reader, source::Predicate};
use crate::{
    data::Values,
    host::{Host, Result},
};

/// Every predicate that has been read. It grows as goals reach more.
#[derive(Default)]
pub struct Rules {
    pub predicates: Vec<Predicate>,
    /// Callees come first.
    pub groups: Vec<Group>,
    /// None for a built-in.
    numbers: HashMap<Functor, Option<usize>>,
    /// By a stored predicate, and the functor in each column that is taken apart.
    unboxed: HashMap<(usize, Vec<Option<Functor>>), usize>,
    /// Predicates that were found out too late to be the machine's, with the reason.
    pub left_to_machine: HashMap<Functor, String>,
}

/// Predicates that are recursive through each other, or one that is not recursive.
pub struct Group {
    pub members: Vec<usize>,
    pub is_recursive: bool,
    /// Its rules need the complete answers of its own calls, so that those must have no cycle.
    pub is_layered: bool,
    /// The longest chain of groups below it.
    level: usize,
}

impl Rules {
    /// Reads a predicate and all that it reaches. None for a built-in.
    pub fn read(
        &mut self,
        host: &mut dyn Host,
        values: &mut Values,
        functor: Functor,
    ) -> Result<Option<usize>> {
        if let Some(&found) = self.numbers.get(&functor) {
            return Ok(found);
        }
        self.extend(host, values, |reader| reader.find(functor))
    }

    /// As [`read`](Self::read), for a predicate that has only this clause, and that nothing else calls.
    pub fn read_goal(
        &mut self,
        host: &mut dyn Host,
        values: &mut Values,
        owner: Functor,
        clause: &Term,
    ) -> Result<usize> {
        self.extend(host, values, |reader| reader.add_goal(owner, clause))
    }

    fn extend<T>(
        &mut self,
        host: &mut dyn Host,
        values: &mut Values,
        begin: impl FnOnce(&mut Reader<'_>) -> Result<T>,
    ) -> Result<T> {
        let first = self.predicates.len();
        let mut reader = Reader::new(self, host, values);
        let root = begin(&mut reader)?;
        reader.finish()?;
        opaque::settle(self, first);
        unbox::unbox_derived(self, first, values);
        unfold::unfold(&mut self.predicates, first);
        unbox::unbox_stored(self, first);
        natures::classify(self, first, values);
        if closures::linearize(self, first, values) {
            natures::classify(self, first, values);
        }
        Ok(root)
    }

    pub fn number_of(&self, functor: Functor) -> Option<usize> {
        self.numbers.get(&functor).copied().flatten()
    }

    pub fn group_of(&self, predicate: usize) -> &Group {
        &self.groups[self.predicates[predicate].group]
    }

    /// The predicate itself and all that it calls, however indirectly.
    pub fn reach(&self, predicate: usize) -> Vec<usize> {
        closure(predicate, |caller| self.predicates[caller].callees())
    }

    /// Whether a predicate is not recursive, and its rules would hand the machine a goal that calls a table.
    pub fn only_wraps_tables(&self, predicate: usize) -> bool {
        let is_table = |callee: usize| callee != predicate && self.predicates[callee].is_tabled();
        let callees = |caller: usize| {
            self.predicates[caller].written_callees.iter().copied().filter(move |&callee| !is_table(callee))
        };
        let hands_over_table = |number: usize| self.predicates[number].reached_by_machine.has_tables;
        !self.predicates[predicate].nature.is_finite
            && !self.group_of(predicate).is_recursive
            && closure(predicate, callees).into_iter().any(hands_over_table)
    }

    /// The program's predicates whose clauses bear on the answers of one.
    pub fn sources(&self, predicate: usize) -> impl Iterator<Item = Functor> {
        let found = closure(predicate, |caller| self.predicates[caller].written_callees.iter().copied());
        found.into_iter().map(|number| self.predicates[number].functor)
    }

    fn add(&mut self, predicate: Predicate) -> usize {
        self.predicates.push(predicate);
        self.predicates.len() - 1
    }
}

fn closure<I: Iterator<Item = usize>>(first: usize, successors: impl Fn(usize) -> I) -> Vec<usize> {
    let (mut found, mut is_found) = (vec![first], hashbrown::HashSet::<usize>::from([first]));
    let mut next = 0;
    while let Some(&node) = found.get(next) {
        found.extend(successors(node).filter(|&successor| is_found.insert(successor)));
        next += 1;
    }
    found
}
