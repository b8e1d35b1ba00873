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
//! The search goes breadth first from the claim that is wanted, which keeps proofs short. It expands
//! one answer at a time until it has wanted several of one call, and then that call whole: a left
//! recursion would otherwise read the whole table for each link of a chain.

use std::{collections::VecDeque, rc::Rc};

use hashbrown::HashMap;
use hornbase_terms::{Cell, Cells, Term, write::VariableNames};

use super::{
    MOST_STEPS,
    explanation::By,
    lines::{Basis, LONGEST_TEXT, Line, reference, text_within},
    unless_given_up,
};
use crate::machine::{Entered, Machine, Signal, Stop};

/// How many answers of one call are expanded on their own.
const FEW_ANSWERS: usize = 8;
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

struct Claim {
    answer: Term,
    /// The first call that was seen to give it.
    call: Term,
    state: State,
    derivations: Vec<usize>,
    /// The derivations that have it as a premise.
    dependants: Vec<usize>,
    is_expanded: bool,
    /// The last search that wanted it.
    wanted_in: usize,
}

struct Derivation {
    conclusion: usize,
    lines: Rc<[Line]>,
    unproved: usize,
}

impl Derivation {
    fn premises(&self) -> impl Iterator<Item = usize> + use<> {
        let lines = self.lines.clone();
        (0..lines.len())
            .filter_map(move |at| if let Basis::Claim(claim) = lines[at].basis { Some(claim) } else { None })
    }
}

#[derive(Default)]
pub(super) struct Claims {
    /// By answer, and whether that is undefined.
    numbers: HashMap<(Term, bool), usize>,
    claims: Vec<Claim>,
    derivations: Vec<Derivation>,
    /// How many answers of each call have been expanded. Past [`FEW_ANSWERS`], all have.
    calls: HashMap<Term, usize>,
    search: usize,
    /// What this search wants, in order, and how far it has got.
    wanted: Vec<usize>,
    next: usize,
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
        for Entered { depth, goal, by } in m.entered_goals() {
            // Those past the limit only show which goals are cut short.
            if lines.len() > 2 * MOST_STEPS {
                lines.push(Line { depth, goal: String::new(), basis: Basis::UNEXPLAINED });
                continue;
            }
            let limit = if bytes < TEXT_ALLOWANCE { LONGEST_TEXT } else { SHORT_TEXT };
            let goal = text_within(m, &m.heap, goal, &mut names, limit);
            bytes += if goal.contains("...") { limit } else { goal.len() };
            m.tick(1)?;
            lines.push(Line { depth, goal, basis: self.basis(m, by)? });
        }
        Ok(lines)
    }

    fn basis(&mut self, m: &mut Machine, by: Cell) -> Result<Basis, Signal> {
        let Some((name, args)) = m.heap.as_callable(by) else { return Ok(Basis::UNEXPLAINED) };
        Ok(match (&*name.text().to_string(), args) {
            ("clause", &[term]) => reference(&m.heap, term).map_or(Basis::UNEXPLAINED, Basis::Clause),
            ("builtin", []) => Basis::Plain(By::Builtin, false),
            ("absence", []) => Basis::Plain(By::Absence, false),
            ("gathered", &[room]) => Basis::Plain(By::Builtin, m.heap.resolve(room) == Cell::int(-1)),
            ("claim", &[call, answer, truth]) => {
                let truth = m.heap.resolve(truth);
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
        self.spend(2 * size_of::<Claim>() + 3 * size_of_val(answer.cells()));
        let (derivations, dependants) = (Vec::new(), Vec::new());
        self.claims.push(Claim {
            answer,
            call,
            state: State::Open,
            derivations,
            dependants,
            is_expanded: false,
            wanted_in: 0,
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
        (self.search, self.next) = (self.search + 1, 0);
        self.wanted.clear();
        self.want(root);
        // A clause may hold for the call that was made and not for its answer, if it tests with `var/1`.
        let mut retried = 0;
        while self.is_open(root) {
            if let Some(&claim) = self.wanted.get(self.next) {
                self.next += 1;
                self.visit(m, claim)?;
            } else if let Some(&claim) = self.wanted.get(retried) {
                retried += 1;
                self.expand_call(m, claim)?;
            } else {
                let has_none =
                    |&claim: &usize| self.is_open(claim) && self.claims[claim].derivations.is_empty();
                let underived: Vec<usize> = self.wanted.iter().copied().filter(has_none).collect();
                underived.into_iter().for_each(|claim| self.settle(claim, State::Granted));
                self.settle(root, State::Granted);
            }
        }
        Ok(())
    }

    fn want(&mut self, claim: usize) {
        if std::mem::replace(&mut self.claims[claim].wanted_in, self.search) != self.search {
            self.wanted.push(claim);
        }
    }

    fn visit(&mut self, m: &mut Machine, claim: usize) -> Result<(), Signal> {
        if self.is_open(claim) && !std::mem::replace(&mut self.claims[claim].is_expanded, true) {
            let Claim { answer, call, .. } = &self.claims[claim];
            let expanded = self.calls.entry(call.clone()).or_default();
            if *expanded < FEW_ANSWERS && answer != call {
                *expanded += 1;
                self.expand(m, &answer.clone(), Some(claim))?;
            } else {
                self.expand_call(m, claim)?;
            }
        }
        for position in 0..if self.is_open(claim) { self.claims[claim].derivations.len() } else { 0 } {
            let derivation = self.claims[claim].derivations[position];
            self.derivations[derivation].premises().for_each(|premise| self.want(premise));
        }
        Ok(())
    }

    /// Expands the call that gave an open claim, unless that has been done.
    fn expand_call(&mut self, m: &mut Machine, claim: usize) -> Result<(), Signal> {
        let call = self.claims[claim].call.clone();
        if self.is_open(claim) && self.calls.insert(call.clone(), usize::MAX) != Some(usize::MAX) {
            self.expand(m, &call, call.is_ground().then_some(claim))?;
        }
        Ok(())
    }

    /// Notes the derivations of a goal, or only as many as it takes to prove `until`.
    fn expand(&mut self, m: &mut Machine, call: &Term, until: Option<usize>) -> Result<(), Signal> {
        let goal = m.import(call);
        m.start_trace("trace_derivation", goal, MOST_STEPS);
        while until.is_none_or(|claim| self.is_open(claim)) && m.next()?.is_some() {
            let Some(head) = m.open_goals().next().map(|open| open.goal) else { continue };
            let is_undefined = m.delays() != Cell::NIL;
            let conclusion = self.number(m.export(head)?, is_undefined, || Ok(call.clone()))?;
            if self.is_open(conclusion) {
                let lines = self.read_lines(m)?;
                self.add(conclusion, lines);
            }
            if self.spare_bytes == 0 {
                return Err(Stop::Memory.into());
            }
        }
        Ok(())
    }

    fn add(&mut self, conclusion: usize, lines: Vec<Line>) {
        self.spend(lines.iter().map(|line| 2 * size_of::<Line>() + line.goal.len()).sum());
        let (number, is_wanted) = (self.derivations.len(), self.claims[conclusion].wanted_in == self.search);
        let mut derivation = Derivation { conclusion, lines: lines.into(), unproved: 0 };
        for premise in derivation.premises() {
            if self.is_open(premise) {
                derivation.unproved += 1;
                self.claims[premise].dependants.push(number);
                if is_wanted {
                    self.want(premise);
                }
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
