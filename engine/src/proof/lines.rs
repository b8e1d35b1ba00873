//! Takes goals and clauses off the machine as text.

use std::sync::Arc;

use hashbrown::HashMap;
use hornbase_storage::ClauseId;
use hornbase_terms::{
    Cell, Cells, Functor, json,
    write::{Options, VariableNames, write_named},
};

use super::explanation::{By, Citation};
use crate::{
    catalog::stored::source_of_part,
    diagnostics::messages::show,
    machine::{Machine, Signal},
    term_names::letter_variables,
};

/// A goal or a clause whose text is longer is abbreviated.
pub(super) const MAX_TEXT_LENGTH: usize = 1 << 16;

/// What a line or a step takes beside its texts.
const STEP_BYTES: usize = 128;

/// About what a step with these texts takes: as it is, and again in the reply.
pub(super) fn step_bytes(texts: &[&str]) -> usize {
    2 * STEP_BYTES + texts.iter().map(|text| text.len() + json::string_length(text)).sum::<usize>()
}

/// The most that the steps of one reply may take. The lines that they are made from take half as much again.
pub(super) fn proof_memory(m: &Machine) -> usize {
    m.context.limits().memory / 4
}

pub(super) type Reference = (Functor, ClauseId);

/// A goal of a derivation.
pub(super) struct Line {
    pub depth: usize,
    /// Empty in a line past the limits, which only shows that the goal above it is cut short.
    pub goal: String,
    pub basis: Basis,
}

#[derive(Clone, Copy)]
pub(super) enum Basis {
    Clause(Reference),
    /// With whether its children are cut short.
    Plain(By, bool),
    /// The number of a claim.
    Claim(usize),
}

impl Basis {
    /// For a goal of the program that was solved, and not looked into.
    pub const UNEXPLAINED: Basis = Basis::Plain(By::Rule, true);
}

pub(crate) fn goal_text(m: &Machine, cells: &[Cell], goal: Cell, names: &mut VariableNames) -> String {
    text_within(m, cells, goal, names, MAX_TEXT_LENGTH)
}

pub(super) fn text_within(
    m: &Machine,
    cells: &[Cell],
    term: Cell,
    names: &mut VariableNames,
    limit: usize,
) -> String {
    let (mut text, syntax) = (String::new(), &m.context.settings.syntax);
    let options = Options { limit, iso: syntax.iso, ..Options::QUOTED };
    match write_named(&mut text, cells, term, &syntax.operators, &options, names) {
        Ok(()) => text,
        Err(_) => show(cells, term, &syntax.operators),
    }
}

/// From the term that `clause/3` gives.
pub(super) fn reference(cells: &[Cell], term: Cell) -> Option<Reference> {
    let (_, &[name, arity, id]) = cells.as_callable(term)? else { return None };
    let [arity, id] = [arity, id].map(|number| cells.resolve(number).as_int());
    let functor = Functor::new(cells.resolve(name).as_atom()?, arity?.try_into().ok()?);
    Some((functor, ClauseId::from_bits(id?.try_into().ok()?)))
}

/// The clauses that have been cited, as a proof may cite one many times.
#[derive(Default)]
pub(super) struct Citations(HashMap<Reference, (By, Option<Citation>)>);

impl Citations {
    pub fn of(
        &mut self,
        m: &mut Machine,
        (functor, id): Reference,
    ) -> Result<(By, Option<Citation>), Signal> {
        if let Some(known) = self.0.get(&(functor, id)) {
            return Ok(known.clone());
        }
        let Some((clause, origin)) = m.context.cite(functor, id)? else { return Ok((By::Fact, None)) };
        let by = match clause.body() {
            _ if m.context.consultation.is_assumed(functor, id) => By::Assumed,
            Some(_) => By::Rule,
            None => By::Fact,
        };
        let (cells, root) = (clause.term().cells(), clause.term().root());
        let citation = Citation {
            text: goal_text(m, cells, root, &mut letter_variables(cells, root, true)).into(),
            source: origin
                .as_ref()
                .and_then(|origin| origin.source.as_deref())
                .map(source_of_part)
                .map(Arc::from),
            line: origin.map(|origin| origin.line).filter(|&line| line > 0),
        };
        Ok(self.0.entry((functor, id)).or_insert((by, Some(citation))).clone())
    }
}
