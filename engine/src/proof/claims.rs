//! Finds derivations for the answers of tables, which keep none.
//!
//! To *expand* a goal is to run its clauses once, with the tabled goals in their bodies answered from
//! complete tables. Each success is a *derivation* of one claim from others, its premises. A claim is
//! proved by its first derivation whose premises are all proved, so no proof can rest on itself:
//!
//! ```text
//! path(a, c)  from path(a, b)     waits
//! path(a, b)  from path(a, a)     waits, and would go round the cycle
//! path(a, b)  from nothing        proves path(a, b), and with it path(a, c)
//! ```
//!
//! The search goes breadth first from the claim that is wanted, which keeps proofs short, and depth
//! first once that has taken long: a double recursion has too many derivations to see them all. It expands
//! one answer at a time until it has wanted several of one call, and then that call whole: a left
//! recursion would otherwise read the whole table for each link of a chain.

use std::{collections::VecDeque, rc::Rc};

use hashbrown::{HashMap, HashSet};
use hornbase_terms::{Cell, Cells, Term, write::VariableNames};

use super::{
    MAX_STEPS,
    explanation::By,
    lines::{Basis, Line, MAX_TEXT_LENGTH, proof_memory, reference, step_bytes, text_within},
    unless_given_up,
};
use crate::machine::{Entered, Machine, Signal, Stop};

/// A call is expanded whole when so many of its answers have been wanted, if each has few derivations.
const FEW_ANSWERS: usize = 8;
const FEW_WAYS: usize = 4;
/// The derivations after which a search goes depth first. In a debug build, short tests get there.
const BREADTH: usize = if cfg!(debug_assertions) { 30 } else { 20_000 };
/// After this much text in one derivation, all but short goals are abbreviated.
const TEXT_ALLOWANCE: usize = 8 << 20;
const SHORT_TEXT: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    Proved(usize),
    /// No single derivation gives it, as with the sum in a table with modes.
    Granted,
}

struct ClaimedAnswer {
    answer: Term,
    /// The first call that was seen to give it.
    call: Term,
    state: State,
    derivations: Vec<usize>,
    /// The derivations that have it as a premise.
    dependants: Vec<usize>,
    is_expanded: bool,
    /// The last search that came to it.
    visited_in: usize,
}

#[derive(Default)]
struct ClaimedCall {
    answers_wanted: usize,
    is_expanded: bool,
}

struct Derivation {
    conclusion: usize,
    lines: Rc<[Line]>,
    unproved: usize,
}

impl Derivation {
    fn premises(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let lines = self.lines.clone();
        (0..lines.len())
            .filter_map(move |at| if let Basis::Claim(claim) = lines[at].basis { Some(claim) } else { None })
    }
}

#[derive(Default)]
pub(super) struct Claims {
    /// By answer, and whether that is undefined.
    numbers: HashMap<(Term, bool), usize>,
    claims: Vec<ClaimedAnswer>,
    derivations: Vec<Derivation>,
    calls: HashMap<Term, ClaimedCall>,
    search: usize,
    /// The claims that this search has yet to visit, each with the one that it is a premise for.
    wanted: VecDeque<(usize, usize)>,
    spare_bytes: usize,
    has_sets: bool,
    /// After an exception or a limit, the machine runs nothing more.
    pub is_given_up: bool,
}

impl Claims {
    pub fn new(spare_bytes: usize) -> Claims {
        Claims { spare_bytes, ..Claims::default() }
    }

    /// The derivation that the machine has just found.
    pub fn read_lines(&mut self, m: &mut Machine) -> Result<Vec<Line>, Signal> {
        let (mut lines, mut names, mut bytes) = (Vec::new(), VariableNames::new(), 0);
        let mut memory = 0;
        for Entered { depth, goal, by } in m.entered_goals() {
            // Those past the limit only show which goals are cut short.
            if lines.len() > 2 * MAX_STEPS || memory > proof_memory(m) {
                lines.push(Line { depth, goal: String::new(), basis: Basis::UNEXPLAINED });
                continue;
            }
            let limit = if bytes < TEXT_ALLOWANCE { MAX_TEXT_LENGTH } else { SHORT_TEXT };
            let goal = text_within(m, &m.core.heap, goal, &mut names, limit);
            let written = if goal.contains("...") { limit } else { goal.len() };
            bytes += written;
            memory += step_bytes(&[&goal]);
            m.tick(1 + written / 8)?;
            lines.push(Line { depth, goal, basis: self.basis(m, by)? });
        }
        Ok(lines)
    }

    fn basis(&mut self, m: &mut Machine, by: Cell) -> Result<Basis, Signal> {
        let Some((name, args)) = m.core.heap.as_callable(by) else { return Ok(Basis::UNEXPLAINED) };
        Ok(match (&*name.text().to_string(), args) {
            ("clause", &[term]) => reference(&m.core.heap, term).map_or(Basis::UNEXPLAINED, Basis::Clause),
            ("builtin", []) => Basis::Plain(By::Builtin, false),
            ("absence", []) => Basis::Plain(By::Absence, false),
            ("gathered", &[room]) => Basis::Plain(By::Builtin, m.core.heap.resolve(room) == Cell::int(-1)),
            ("claim", &[call, answer, truth]) => {
                let truth = m.core.heap.resolve(truth);
                self.has_sets |= truth == m.atom("set");
                let is_undefined = truth == m.atom("undefined");
                Basis::Claim(self.number(m.export(answer)?, is_undefined, || m.export(call))?)
            }
            _ => Basis::UNEXPLAINED,
        })
    }

    fn number(
        &mut self,
        answer: Term,
        is_undefined: bool,
        call: impl FnOnce() -> Result<Term, Signal>,
    ) -> Result<usize, Signal> {
        let key = (answer, is_undefined);
        if let Some(&known) = self.numbers.get(&key) {
            return Ok(known);
        }
        let (answer, call) = (key.0.clone(), call()?);
        self.spend(2 * size_of::<ClaimedAnswer>() + 3 * size_of_val(answer.cells()));
        let (derivations, dependants) = (Vec::new(), Vec::new());
        self.claims.push(ClaimedAnswer {
            answer,
            call,
            state: State::Open,
            derivations,
            dependants,
            is_expanded: false,
            visited_in: 0,
        });
        self.numbers.insert(key, self.claims.len() - 1);
        Ok(self.claims.len() - 1)
    }

    fn spend(&mut self, bytes: usize) {
        self.spare_bytes = self.spare_bytes.saturating_sub(bytes);
    }

    /// A derivation of the claim, in which each claim was proved before it. None if none was found.
    pub fn derivation(&mut self, m: &mut Machine, claim: usize) -> Result<Option<Rc<[Line]>>, Signal> {
        if self.is_open(claim) && !self.is_given_up {
            if std::mem::take(&mut self.has_sets) {
                m.table_all_recursion()?;
            }
            self.is_given_up = unless_given_up(self.search(m, claim))?.is_none();
        }
        Ok(match self.claims[claim].state {
            State::Proved(derivation) => Some(self.derivations[derivation].lines.clone()),
            State::Open | State::Granted => None,
        })
    }

    fn is_open(&self, claim: usize) -> bool {
        self.claims[claim].state == State::Open
    }

    fn search(&mut self, m: &mut Machine, root: usize) -> Result<(), Signal> {
        self.search += 1;
        self.wanted = VecDeque::from([(root, root)]);
        let (mut visited, mut retried, patience) = (Vec::new(), 0, self.derivations.len() + BREADTH);
        while self.is_open(root) {
            if let Some((claim, wanted_by)) = self.wanted.pop_front() {
                if self.is_open(claim)
                    && self.is_open(wanted_by)
                    && self.claims[claim].visited_in != self.search
                {
                    visited.push(claim);
                    self.visit(m, claim, self.derivations.len() > patience)?;
                }
            } else if let Some(&claim) = visited.get(retried) {
                // A clause may hold for the call that was made and not for its answer, as with `var/1`.
                retried += 1;
                self.expand_call(m, claim, usize::MAX)?;
            } else {
                visited.retain(|&claim| self.claims[claim].derivations.is_empty());
                visited.drain(..).chain([root]).for_each(|claim| self.settle(claim, State::Granted));
            }
        }
        Ok(())
    }

    fn visit(&mut self, m: &mut Machine, claim: usize, goes_deep: bool) -> Result<(), Signal> {
        if !std::mem::replace(&mut self.claims[claim].is_expanded, true) {
            let answer = self.claims[claim].answer.clone();
            let call = self.calls.entry(self.claims[claim].call.clone()).or_default();
            call.answers_wanted += 1;
            let is_whole = call.is_expanded;
            if !(is_whole || call.answers_wanted == FEW_ANSWERS && self.expand_call(m, claim, FEW_WAYS)?) {
                self.expand(m, &answer, |claims, _| claims.is_open(claim))?;
            }
        }
        self.claims[claim].visited_in = self.search;
        let derivations = self.claims[claim].derivations.iter().map(|&number| &self.derivations[number]);
        let premises = derivations.flat_map(Derivation::premises).map(|premise| (premise, claim));
        if goes_deep {
            premises.rev().for_each(|premise| self.wanted.push_front(premise));
        } else {
            self.wanted.extend(premises);
        }
        Ok(())
    }

    /// Expands the call that gave a claim. It gives up, and says false, if its answers turn out to have
    /// more than `most_ways` derivations each.
    fn expand_call(&mut self, m: &mut Machine, claim: usize, most_ways: usize) -> Result<bool, Signal> {
        let call = self.claims[claim].call.clone();
        if !self.is_open(claim) || self.calls.get(&call).is_some_and(|call| call.is_expanded) {
            return Ok(true);
        }
        let (mut conclusions, mut count) = (HashSet::new(), 0);
        let is_whole = self.expand(m, &call, |_, conclusion| {
            conclusions.insert(conclusion);
            count += 1;
            count / most_ways < conclusions.len() + 100
        })?;
        self.calls.entry(call).or_default().is_expanded = is_whole;
        Ok(is_whole)
    }

    /// Notes the derivations of a goal, for as long as `goes_on` says so of each one's conclusion. True if
    /// that was all of them.
    fn expand(
        &mut self,
        m: &mut Machine,
        call: &Term,
        mut goes_on: impl FnMut(&Claims, usize) -> bool,
    ) -> Result<bool, Signal> {
        let goal = m.core.import(call);
        m.start_trace("trace_derivation", goal, MAX_STEPS);
        while m.next()?.is_some() {
            let Some(head) = m.open_goals().next().map(|open| open.goal) else { continue };
            let is_undefined = m.core.delays() != Cell::NIL;
            let conclusion = self.number(m.export(head)?, is_undefined, || Ok(call.clone()))?;
            if self.is_open(conclusion) {
                let lines = self.read_lines(m)?;
                self.add(conclusion, lines);
            }
            if self.spare_bytes == 0 {
                return Err(Stop::Memory.into());
            } else if !goes_on(self, conclusion) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn add(&mut self, conclusion: usize, lines: Vec<Line>) {
        self.spend(lines.iter().map(|line| 2 * size_of::<Line>() + line.goal.len()).sum());
        let (number, is_wanted) = (self.derivations.len(), self.claims[conclusion].visited_in == self.search);
        let mut derivation = Derivation { conclusion, lines: lines.into(), unproved: 0 };
        for premise in derivation.premises() {
            if self.is_open(premise) {
                derivation.unproved += 1;
                self.claims[premise].dependants.push(number);
                self.wanted.extend(is_wanted.then_some((premise, conclusion)));
            }
        }
        let is_proof = derivation.unproved == 0;
        self.derivations.push(derivation);
        self.claims[conclusion].derivations.push(number);
        if is_proof {
            self.settle(conclusion, State::Proved(number));
        }
    }

    /// Settles a claim that is open, and proves those that were waiting only for it.
    fn settle(&mut self, claim: usize, state: State) {
        let mut settled = VecDeque::from([(claim, state)]);
        while let Some((claim, state)) = settled.pop_front() {
            if !self.is_open(claim) {
                continue;
            }
            self.claims[claim].state = state;
            for number in std::mem::take(&mut self.claims[claim].dependants) {
                let derivation = &mut self.derivations[number];
                derivation.unproved -= 1;
                settled.extend(
                    (derivation.unproved == 0).then_some((derivation.conclusion, State::Proved(number))),
                );
            }
        }
    }
}
