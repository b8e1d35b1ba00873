//! Has the host run a built-in, or solve a goal, for each distinct input.

use hornbase_terms::{Build, Cell, Term, atom};

use super::Evaluator;
use crate::{
    data::{Id, Keys, UNIT, Values, every},
    host::{Ending, Failure, Result, blame, decline, indicator},
    rules::{
        program::Function,
        source::{Arg, Class, Tree},
    },
};

/// The steps for one call, beside those for its solutions.
const CALL_COST: u64 = 100;
const GOAL_COST: u64 = 600;
/// The most solutions of one call of a built-in, which may have no end.
const MAX_SOLUTIONS: usize = 1 << 22;
impl Function {
    /// `Goal-Wanted`, where the arguments of `Wanted` are the variables that the goal is to bind.
    fn call(&self, key: &[Id], is_negated: bool, values: &Values) -> Term {
        let mut cells = Vec::new();
        let mut variables: Vec<Cell> = key.iter().map(|&id| values.build(id, &mut cells)).collect();
        variables.resize_with(self.columns.len(), || cells.var());
        let mut builder = Builder { function: self, values, cells, variables, locals: Vec::new() };
        let args: Vec<Cell> = self.builtin.args.iter().map(|tree| builder.build(tree)).collect();
        let Builder { mut cells, variables, .. } = builder;
        let mut goal = cells.compound(self.builtin.functor.name(), &args);
        if is_negated {
            goal = cells.compound(atom::NOT, &[goal]);
        }
        let wanted = cells.compound(atom::MINUS, &variables[self.inputs..]);
        let root = cells.compound(atom::MINUS, &[goal, wanted]);
        Term::copy(&cells, root)
    }

    /// Appends the row for a solution.
    fn add_row(
        &self,
        key: &[Id],
        (cells, found): (&[Cell], &[Cell]),
        values: &mut Values,
        rows: &mut Vec<Id>,
    ) -> Result<()> {
        rows.extend_from_slice(key);
        rows.extend(self.columns.is_empty().then_some(UNIT));
        for &cell in found {
            let Some(id) = values.intern(cells, cell) else {
                return blame(
                    self.owner,
                    &format!(
                        "gets from {} a term that is not ground, or is very large",
                        indicator(self.builtin.functor)
                    ),
                );
            };
            rows.push(id);
        }
        Ok(())
    }
}

struct Builder<'a> {
    function: &'a Function,
    values: &'a Values,
    cells: Vec<Cell>,
    /// By column.
    variables: Vec<Cell>,
    locals: Vec<(usize, Cell)>,
}

impl Builder<'_> {
    fn build(&mut self, tree: &Tree) -> Cell {
        match *tree {
            Tree::Leaf(Arg::Constant(id)) => self.values.build(id, &mut self.cells),
            Tree::Leaf(Arg::Variable(variable)) => {
                self.variables[self
                    .function
                    .columns
                    .iter()
                    .position(|&other| other == variable)
                    .expect("each has a column")]
            }
            Tree::Local(local) => {
                self.locals.iter().find(|(other, _)| *other == local).map(|&(_, cell)| cell).unwrap_or_else(
                    || {
                        self.locals.push((local, self.cells.var()));
                        self.locals[self.locals.len() - 1].1
                    },
                )
            }
            Tree::Apply(name, ref trees) => {
                let args: Vec<Cell> = trees.iter().map(|tree| self.build(tree)).collect();
                self.cells.compound(name, &args)
            }
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn compute(&mut self, relation: usize, function: &Function, keys: &Keys) -> Result<()> {
        let (mut done, mut rows) = (Keys::new(keys.width()), Vec::new());
        let outcome = keys.iter().try_for_each(|key| {
            self.pause_if_due()?;
            let first = rows.len();
            self.add_rows(function, key, &mut rows).inspect_err(|_| rows.truncate(first))?;
            done.add(key);
            Ok(())
        });
        if !done.is_empty() {
            self.state.tables[relation].relation.insert_rows(&rows);
            self.state.tables[relation].note_asked(every(function.inputs), &done);
        }
        outcome
    }

    /// Appends the rows for a key.
    fn add_rows(&mut self, function: &Function, key: &[Id], rows: &mut Vec<Id>) -> Result<()> {
        let (builtin, first) = (&function.builtin, rows.len());
        let mut ending = Ending::Unfit;
        if builtin.class != Class::Machine {
            let count;
            (ending, count) = self.run_goal(function, key, false, rows)?;
            if builtin.is_negated && ending == Ending::Finished {
                rows.truncate(first);
                if count == 0 {
                    function.add_row(key, (&[], &[]), self.state.values.get_mut(), rows)?;
                }
            }
        }
        if ending == Ending::Unfit {
            // The machine cannot be paused, and may never come back from a goal that resolution would not have reached.
            if self.is_speculating {
                return decline("a rival needs the machine");
            }
            rows.truncate(first);
            (ending, _) = self.run_goal(function, key, true, rows)?;
        }
        match ending {
            Ending::Finished => Ok(()),
            // A safe built-in raises none on the bindings that its rule gives it. So this one has been moved before the
            // goal that rules it out.
            Ending::Raised if builtin.is_safe => {
                rows.truncate(first);
                Ok(())
            }
            // Which error comes first, and whether it is reached at all, depends on the order of the search.
            Ending::Raised => decline(format!("{} raises an error", indicator(builtin.functor))),
            Ending::Unfit => {
                decline(format!("{} has a side effect or an undefined answer", indicator(builtin.functor)))
            }
        }
    }

    /// Also counts the solutions.
    fn run_goal(
        &mut self,
        function: &Function,
        key: &[Id],
        is_for_machine: bool,
        rows: &mut Vec<Id>,
    ) -> Result<(Ending, usize)> {
        let (builtin, room) = (&function.builtin, self.make_room(size_of_val(&rows[..]))?);
        let values = self.state.values.get_mut();
        let call = function.call(key, is_for_machine && builtin.is_negated, values);
        let (bytes, mut count) = (values.bytes(), 0);
        let mut receiver = |cells: &[Cell], found: &[Cell]| {
            function.add_row(key, (cells, found), values, rows)?;
            count += 1;
            if count > MAX_SOLUTIONS {
                return blame(
                    function.owner,
                    &format!("gets too many solutions from {}", indicator(builtin.functor)),
                );
            }
            if values.bytes().saturating_sub(bytes) + 96 * count > room {
                Err(Failure::OutOfMemory)
            } else {
                Ok(())
            }
        };
        let (ending, cost) = match is_for_machine {
            true => (self.host.solve(&call, &mut receiver)?, GOAL_COST),
            false => (self.host.call(&call, &mut receiver)?, CALL_COST),
        };
        let made = values.bytes().saturating_sub(bytes) + size_of_val(call.cells());
        self.spend(cost + (4 * count + made / 16) as u64, None)?;
        Ok((ending, count))
    }
}
