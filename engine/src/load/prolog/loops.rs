//! Finds left recursions that nothing tables.
//!
//! A rule whose first goal takes a part of its head's arguments, as in a walk down a list, makes
//! progress. One that passes on only whole arguments and fresh variables does not.

use hashbrown::{HashMap, HashSet};
use hornbase_terms::{Cell, Cells, Functor, Term, atom, write::indicator};

use crate::{
    compiler::{body::connective, each_call},
    load::report::Report,
    machine::Machine,
};

/// The search gives up after this many steps.
const MAX_STEPS: usize = 1 << 20;
/// Heads and goals with more arguments are not looked at.
const MAX_ARGUMENTS: usize = 64;

struct Opening {
    head: Functor,
    callee: Functor,
    file: Option<String>,
    line: u64,
}

/// Its atoms are held by the load's note of calls, and by the predicates themselves.
#[derive(Default)]
pub struct Loops {
    openings: Vec<Opening>,
    seen: HashSet<[Functor; 2]>,
    /// A cut in an earlier rule may keep the later ones from running.
    with_cut: HashSet<Functor>,
}

/// The variables inside a head's compound arguments.
fn inner_variables(cells: &[Cell], parameters: &[Cell]) -> HashSet<Cell> {
    let mut pending: Vec<Cell> = parameters.iter().copied().filter(|cell| cell.is_compound()).collect();
    let mut variables = HashSet::new();
    while let Some(term) = pending.pop() {
        variables.extend(term.is_var().then_some(term));
        pending.extend(cells.as_callable(term).into_iter().flat_map(|(_, args)| args));
    }
    variables
}

impl Loops {
    /// How many pairs of predicates it has noted.
    pub fn count(&self) -> usize {
        self.openings.len()
    }

    pub fn note(&mut self, clause: &Term, file: &Option<String>, line: u64) {
        let cells = clause.cells();
        let Some([head, body]) = cells.args_of(clause.root(), atom::NECK) else { return };
        let Some((name, parameters)) = cells.as_callable(head) else { return };
        let head = Functor::new(name, parameters.len());
        if parameters.len() > MAX_ARGUMENTS || self.with_cut.contains(&head) {
            return;
        }
        let inner = inner_variables(cells, parameters);
        let is_no_smaller = |arg: &Cell| parameters.contains(arg) || arg.is_var() && !inner.contains(arg);
        let mut pending = vec![body];
        while let Some(goal) = pending.pop() {
            match (connective(cells, goal), cells.as_callable(goal)) {
                (Some((atom::SEMICOLON, [either, _])), _) if is_conditional(cells, either) => {
                    pending.push(either)
                }
                (Some((atom::SEMICOLON, parts)), _) => pending.extend(parts),
                (Some((_, [first, _])), _) => pending.push(first),
                (None, Some((name, args))) if args.iter().all(is_no_smaller) => {
                    let callee = Functor::new(name, args.len());
                    if self.seen.insert([head, callee]) {
                        self.openings.push(Opening { head, callee, file: file.clone(), line });
                    }
                }
                _ => {}
            }
        }
        each_call(cells, body, |callee, _| {
            self.with_cut.extend((callee.name() == atom::CUT).then_some(head))
        });
    }

    pub fn warn(&self, m: &mut Machine, report: &mut Report) {
        let mut callees: HashMap<Functor, Vec<Functor>> = HashMap::new();
        for opening in
            self.openings.iter().filter(|opening| !m.context.settings.tables.declared.contains(&opening.head))
        {
            callees.entry(opening.head).or_default().push(opening.callee);
        }
        let mut steps = 0;
        for Opening { head, callee, file, line } in &self.openings {
            let (mut pending, mut reached) = (vec![*callee], HashSet::new());
            while let Some(next) = pending.pop().filter(|_| steps < MAX_STEPS && callees.contains_key(head)) {
                steps += 1;
                if reached.insert(next) {
                    pending.extend(callees.get(&next).into_iter().flatten());
                }
            }
            if reached.contains(head) && matches!(m.table_modes(*head), Ok(None)) {
                // Tabling it breaks the cycle for the others too.
                callees.remove(head);
                let name = indicator(*head);
                report.file.clone_from(file);
                report.warn(
                    *line,
                    format!("{name} is left-recursive, and may never end; add `:- table {name}.`"),
                );
            }
        }
        report.file = None;
    }
}

fn is_conditional(cells: &[Cell], goal: Cell) -> bool {
    matches!(connective(cells, goal), Some((atom::ARROW | atom::SOFT_ARROW, _)))
}
