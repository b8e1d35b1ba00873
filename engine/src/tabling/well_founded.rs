//! Decides the conditional answers of a component, by the well-founded semantics.
//!
//! Their derivations make a program without variables. Two steps take turns until neither decides
//! anything: values are propagated through rules, and every atom that could not be derived even if
//! all open negations held is made false. What is still open then is undefined.
//!
//! ```text
//! p :- q.   q :- p.   r :- not p.   s :- not s, r.
//! p and q only support each other: false.   Then r is true, and s stays undefined.
//! ```

use crate::{
    cache::Truth,
    machine::{
        Machine, Signal,
        tables::{Delay, TableAnswers},
    },
};

struct Rule {
    head: usize,
    /// Its literals that are not true yet, and how many of those are positive.
    waiting: u32,
    waiting_positive: u32,
    is_refuted: bool,
}

#[derive(Clone)]
struct Atom {
    truth: Truth,
    /// Its rules that are not refuted.
    support: u32,
    /// The rules that mention it, and whether positively.
    uses: Vec<(u32, bool)>,
}

/// Atom N says that table N of the component has an answer. The answers follow.
pub(super) struct Model {
    atoms: Vec<Atom>,
    rules: Vec<Rule>,
    /// The atom of each table's first answer.
    starts: Vec<usize>,
    /// Atoms whose value has yet to be propagated.
    decided: Vec<usize>,
}

impl Model {
    /// `leader` is the number that delays have for the first of these tables.
    pub fn of(m: &mut Machine, tables: &[TableAnswers], leader: usize) -> Result<Model, Signal> {
        let (mut count, mut starts) = (tables.len(), Vec::with_capacity(tables.len()));
        for answers in tables {
            starts.push(count);
            count += if answers.conditions.is_some() { answers.rows().len() } else { 0 };
        }
        m.reserve(count * size_of::<Atom>())?;
        let atoms = vec![Atom { truth: Truth::Undefined, support: 0, uses: Vec::new() }; count];
        let mut model = Model { atoms, rules: Vec::new(), starts, decided: Vec::new() };
        for (table, answers) in tables.iter().enumerate() {
            model.add_table(table, answers, leader);
            m.tick(1 + answers.rows().len())?;
        }
        loop {
            model.propagate();
            m.tick(model.atoms.len() + model.rules.len())?;
            model.refute_unfounded();
            if model.decided.is_empty() {
                return Ok(model);
            }
        }
    }

    /// For an answer of a table that has conditions.
    pub fn truth(&self, table: usize, position: usize) -> Truth {
        self.atoms[self.starts[table] + position].truth
    }

    fn add_table(&mut self, table: usize, answers: &TableAnswers, leader: usize) {
        if answers.has_true {
            self.decide(table, Truth::True);
        }
        let (Some(conditions), start) = (&answers.conditions, self.starts[table]) else { return };
        for position in 0..answers.rows().len() {
            self.add_rule(
                table,
                &[Delay::Answer { table: leader + table, position: position as u32 }],
                leader,
            );
            if !answers.is_conditional(position) {
                self.decide(start + position, Truth::True);
            }
        }
        for (position, delays) in &conditions.derivations {
            self.add_rule(start + *position as usize, delays, leader);
        }
    }

    fn add_rule(&mut self, head: usize, body: &[Delay], leader: usize) {
        let mut rule = Rule { head, waiting: body.len() as u32, waiting_positive: 0, is_refuted: false };
        for delay in body {
            let (atom, is_positive) = match *delay {
                Delay::Answer { table, position } => (self.starts[table - leader] + position as usize, true),
                Delay::Negation { table } => (table - leader, false),
                Delay::Undefined => continue,
            };
            rule.waiting_positive += u32::from(is_positive);
            self.atoms[atom].uses.push((self.rules.len() as u32, is_positive));
        }
        self.atoms[head].support += 1;
        self.rules.push(rule);
    }

    fn decide(&mut self, atom: usize, truth: Truth) {
        if self.atoms[atom].truth == Truth::Undefined {
            self.atoms[atom].truth = truth;
            self.decided.push(atom);
        }
    }

    fn propagate(&mut self) {
        while let Some(atom) = self.decided.pop() {
            let is_true = self.atoms[atom].truth == Truth::True;
            for (rule, is_positive) in std::mem::take(&mut self.atoms[atom].uses) {
                let rule = &mut self.rules[rule as usize];
                let head = rule.head;
                if is_positive == is_true {
                    rule.waiting -= 1;
                    rule.waiting_positive -= u32::from(is_positive);
                    if rule.waiting == 0 {
                        self.decide(head, Truth::True);
                    }
                } else if !std::mem::replace(&mut rule.is_refuted, true) {
                    self.atoms[head].support -= 1;
                    if self.atoms[head].support == 0 {
                        self.decide(head, Truth::False);
                    }
                }
            }
        }
    }

    fn refute_unfounded(&mut self) {
        let mut waiting: Vec<u32> = self.rules.iter().map(|rule| rule.waiting_positive).collect();
        let mut ready: Vec<usize> = (0..waiting.len()).filter(|&rule| waiting[rule] == 0).collect();
        let mut is_founded = vec![false; self.atoms.len()];
        while let Some(rule) = ready.pop() {
            let Rule { head, is_refuted, .. } = self.rules[rule];
            if is_refuted || std::mem::replace(&mut is_founded[head], true) {
                continue;
            }
            // An atom that has been decided has no uses left.
            for &(user, _) in self.atoms[head].uses.iter().filter(|(_, is_positive)| *is_positive) {
                waiting[user as usize] -= 1;
                ready.extend((waiting[user as usize] == 0).then_some(user as usize));
            }
        }
        (0..is_founded.len())
            .filter(|&atom| !is_founded[atom])
            .for_each(|atom| self.decide(atom, Truth::False));
    }
}
