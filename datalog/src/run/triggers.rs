//! Picks the rules that a round has to run, in a component that has many.
//!
//! A rule can give something new only if one of the recent rows matches a literal of its body. With a thousand
//! rules such as `stage(8) :- stage(7)` there are a thousand rounds, and each concerns one rule. So the literals
//! are indexed by their constants, and each recent row looks up the rules that it may match.

use hashbrown::HashMap;

use super::Table;
use crate::{
    data::{Id, Keys, Mask, columns},
    rules::{
        program::{Component, Literal, Program},
        source::Arg,
    },
};

pub struct Triggers(Vec<Group>);

/// The literals that read one relation, and have constants in the same columns.
struct Group {
    relation: usize,
    mask: Mask,
    constants: Keys,
    /// For each of `constants`, the rules that have such a literal.
    rules: Vec<Vec<usize>>,
}

impl Triggers {
    pub fn new(program: &Program, component: &Component) -> Triggers {
        let mut groups = HashMap::new();
        for &rule in &component.rules {
            for pattern in program.rules[rule].body.iter().filter_map(Literal::own) {
                let (mask, constants) = constants_of(&pattern.args);
                let group = groups.entry((pattern.relation, mask)).or_insert_with(|| Group {
                    relation: pattern.relation,
                    mask,
                    constants: Keys::hashed(constants.len()),
                    rules: Vec::new(),
                });
                let (number, is_new) = group.constants.add(&constants);
                if is_new {
                    group.rules.push(Vec::new());
                }
                group.rules[number as usize].push(rule);
            }
        }
        Triggers(groups.into_values().collect())
    }

    /// The rules that the recent rows may concern, in order.
    pub fn due(&self, tables: &[Table]) -> Vec<usize> {
        let (mut due, mut key) = (Vec::new(), Vec::new());
        for group in &self.0 {
            let table = &tables[group.relation];
            if table.recent_len == 0 {
                continue;
            }
            // With more rows than kinds of literal, it is quicker to let the joins tell.
            if table.recent_len >= group.rules.len() {
                due.extend(group.rules.iter().flatten());
                continue;
            }
            let mut matched = Vec::new();
            table.recent.for_each_row(|row| {
                key.clear();
                key.extend(columns(group.mask).map(|column| row[column]));
                matched.extend(group.constants.find(&key));
            });
            matched.sort_unstable();
            matched.dedup();
            due.extend(matched.iter().flat_map(|&number| &group.rules[number as usize]));
        }
        due.sort_unstable();
        due.dedup();
        due
    }
}

fn constants_of(args: &[Arg]) -> (Mask, Vec<Id>) {
    let (mut mask, mut constants) = (0, Vec::new());
    for (column, &arg) in args.iter().enumerate() {
        if let Arg::Constant(id) = arg {
            mask |= 1 << column;
            constants.push(id);
        }
    }
    (mask, constants)
}
