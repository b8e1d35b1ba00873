//! Picks the rules that a round has to run, in a component that has many.
//!
//! A rule can give something new only if one of the recent rows matches a literal of its body. With a thousand
//! rules such as `stage(8) :- stage(7)` there are a thousand rounds, and each concerns one rule. So the literals
//! are indexed by their constants, and each recent row looks up the rules that it may match.

use hashbrown::HashMap;

use crate::{
    data::{Keys, Mask, Tuple, picked},
    rules::source::Arg,
    table::Table,
};

/// By relation.
#[derive(Default)]
pub struct Triggers(HashMap<usize, Vec<Group>>);

/// The literals that read one relation, and have constants in the same columns.
struct Group {
    mask: Mask,
    constants: Keys,
    /// For each of `constants`, the rules that have such a literal.
    rules: Vec<Vec<usize>>,
}

impl Triggers {
    pub fn add(&mut self, rule: usize, relation: usize, args: &[Arg]) {
        let (mut mask, mut constants) = (0, Tuple::new());
        for (column, &arg) in args.iter().enumerate() {
            if let Arg::Constant(id) = arg {
                mask |= 1 << column;
                constants.push(id);
            }
        }
        let groups = self.0.entry(relation).or_default();
        let position = groups.iter().position(|group| group.mask == mask).unwrap_or_else(|| {
            groups.push(Group { mask, constants: Keys::new(constants.len()), rules: Vec::new() });
            groups.len() - 1
        });
        let group = &mut groups[position];
        let (number, is_new) = group.constants.add(&constants);
        group.rules.extend(is_new.then(Vec::new));
        group.rules[number as usize].push(rule);
    }

    /// The rules that the recent rows of some relations may concern, in order.
    pub fn due(&self, grown: &[usize], tables: &[Table]) -> Vec<usize> {
        let mut due = Vec::new();
        for relation in grown {
            let recent = &tables[*relation].recent;
            for group in self.0.get(relation).into_iter().flatten() {
                // With more rows than kinds of literal, it is quicker to let the joins tell.
                let Some(rows) = recent.any().filter(|_| recent.len < group.rules.len()) else {
                    due.extend(group.rules.iter().flatten());
                    continue;
                };
                let mut matched = Vec::new();
                rows.for_each_row(|row| {
                    matched.extend(group.constants.find(&picked(row, group.mask).collect::<Tuple>()))
                });
                matched.sort_unstable();
                matched.dedup();
                due.extend(matched.iter().flat_map(|&number| &group.rules[number as usize]));
            }
        }
        due.sort_unstable();
        due.dedup();
        due
    }
}
