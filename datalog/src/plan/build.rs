//! Turns an order of literals into steps, and gets the indexes that those need.

use std::sync::atomic::AtomicU64;

use super::{
    Input, Order, Problem,
    early::early_test,
    estimate::{Roles, Statistics},
    formula::Formula,
    ranges::{Bounds, bounds_for},
    steps::{Action, Emit, List, Member, Plan, Range, Rows, Sets, Step},
};
use crate::{
    data::{Index, Mask, Values, columns, every, has, picked, position_in},
    rules::{
        program::{Function, Literal, Read, Source},
        source::{Arg, Class, Compound, Tree, Variable},
    },
    table::Supply,
};

/// The relation that a literal reads, and the columns by which it must be asked for its rows first.
#[derive(Clone, Copy, Default)]
pub struct Target {
    pub relation: usize,
    pub asked_by: Option<Mask>,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub divides_plainly: bool,
    pub fewest_combinations: usize,
    /// For a trial, keeps one in so many of the first literal's bindings.
    pub stride: Option<usize>,
}

struct Builder<'a, 'b> {
    problem: &'a Problem,
    targets: &'a [Target],
    statistics: Statistics<'b>,
    values: &'a Values,
    settings: Settings,
    bound: Vec<bool>,
    emit: Emit,
    plan: Plan,
}

/// `targets` are by literal.
pub fn build(
    problem: &Problem,
    order: Order,
    targets: &[Target],
    statistics: Statistics<'_>,
    values: &Values,
    settings: Settings,
) -> Plan {
    let rule = &problem.rule;
    let carried_column =
        rule.head.args.iter().position(|&arg| order.carried.is_some() && arg.variable() == order.carried);
    let sequence = order.sequence.clone();
    let mut builder = Builder {
        problem,
        targets,
        statistics,
        values,
        settings,
        // After the rule's own variables, each literal has one for the number of its group.
        bound: vec![false; rule.variables + rule.body.len()],
        emit: Emit {
            relation: rule.head.relation,
            args: rule.head.args.clone(),
            carried: order.carried,
            ..Emit::default()
        },
        plan: Plan {
            order,
            steps: Vec::new(),
            variables: 0,
            carried_column,
            recent_column: None,
            sources: Vec::new(),
            leases: Vec::new(),
            is_partial: false,
            pending: problem.pending(),
            notes: Vec::new(),
        },
    };
    let mut rest = &sequence[..];
    while !rest.is_empty() && !builder.plan.is_partial {
        let is_first = rest.len() == sequence.len();
        let before = builder.bound.clone();
        let (count, how) = builder.add_next(rest);
        rest = &rest[count..];
        builder.plan.notes.extend(std::iter::repeat_n((how, builder.plan.steps.len()), count));
        if let (true, Some(stride)) = (is_first, settings.stride) {
            builder.push(Action::Thin(stride));
        }
        builder.add_early_test(&before, rest);
    }
    builder.finish()
}

fn function_of(literal: &Literal) -> Option<&Function> {
    if let Source::Function(_, function) = &literal.as_read()?.source { Some(function) } else { None }
}

impl Builder<'_, '_> {
    fn push(&mut self, action: Action) -> usize {
        let at = self.plan.steps.len();
        self.plan.steps.push(Step { action, next: at + 1, live: Vec::new(), arrived: AtomicU64::new(0) });
        at
    }

    fn fresh(&mut self) -> Variable {
        self.bound.push(false);
        self.bound.len() - 1
    }

    fn carried(&self) -> Option<Variable> {
        self.emit.carried
    }

    /// Adds the first of some literals, or several, and says how many and how.
    fn add_next(&mut self, literals: &[usize]) -> (usize, &'static str) {
        if let Some((formula, count)) = self.formula_for(literals) {
            self.add_formula(formula, literals, count);
            return (count, "computed on columns");
        } else if self.can_fork(literals) {
            self.add_fork(literals);
            return (2, "intersected, from whichever side is smaller");
        }
        (1, self.add_literal(literals[0], &literals[1..]))
    }

    /// One formula for the arithmetic that comes first, so that only results which pass every test are given ids.
    fn formula_for(&self, literals: &[usize]) -> Option<(Formula, usize)> {
        let (mut formula, mut count) = (Formula::new(self.settings.divides_plainly), 0);
        for function in literals.iter().map_while(|&position| function_of(&self.problem.rule.body[position]))
        {
            let Some(longer) = formula.with(&function.builtin) else { break };
            (formula, count) = (longer, count + 1);
            if formula.results.last().is_some_and(|&(result, _)| self.bound[result]) {
                break;
            }
        }
        (count > 0).then_some((formula, count))
    }

    fn add_formula(&mut self, mut formula: Formula, literals: &[usize], count: usize) {
        // A later literal may have been moved before the `is/2` that binds its variable.
        let mut test = None;
        if let Some((result, _)) = formula.results.last_mut().filter(|(result, _)| self.bound[*result]) {
            let value = self.fresh();
            test = Some([value, std::mem::replace(result, value)].map(Arg::Variable));
        }
        let compute = self.push(Action::Compute { formula, hard: 0 });
        let last = test.map_or(compute, |sides| self.push(Action::Same(sides, true)));
        if let Action::Compute { hard, .. } = &mut self.plan.steps[compute].action {
            *hard = last + 1;
        }
        for position in 0..count {
            self.add_literal(literals[position], &literals[position + 1..]);
        }
        self.plan.steps[last].next = self.plan.steps.len();
    }

    /// Whether the first two literals each have a key, and bind one variable between them. Under skew either may have far
    /// fewer rows than the other for one binding, and far more for the next.
    fn can_fork(&self, literals: &[usize]) -> bool {
        let keyed = |position: usize| {
            let read = self.problem.rule.body[position].as_read().filter(|read| !read.is_negated)?;
            let has_key =
                read.args.iter().any(|arg| arg.variable().is_some_and(|variable| self.bound[variable]));
            (has_key && matches!(self.problem.inputs[position], Input::Ready(_))).then_some(&read.args)
        };
        let [one, other, ..] = *literals else { return false };
        let (Some(one), Some(other)) = (keyed(one), keyed(other)) else { return false };
        one.iter()
            .any(|arg| !arg.is_known(&self.bound) && arg.variable() != self.carried() && other.contains(arg))
    }

    fn add_fork(&mut self, literals: &[usize]) {
        let swapped = [&[literals[1], literals[0]], &literals[2..]].concat();
        let (fork, mut before) = (self.push(Action::Fork { other: 0 }), self.bound.clone());
        self.add_literal(literals[0], &literals[1..]);
        self.add_literal(literals[1], &literals[2..]);
        let other = self.plan.steps.len();
        self.plan.steps[fork].action = Action::Fork { other };
        before.resize(self.bound.len(), false);
        self.bound = before;
        self.add_literal(swapped[0], &swapped[1..]);
        self.add_literal(swapped[1], &swapped[2..]);
        self.plan.steps[other - 1].next = self.plan.steps.len();
    }

    /// Puts a test after a literal that binds an input of some later arithmetic, where one can be made.
    fn add_early_test(&mut self, before: &[bool], later: &[usize]) {
        let body = &self.problem.rule.body;
        let Some(gap) =
            later.iter().position(|&at| body[at].is_barrier() || function_of(&body[at]).is_some())
        else {
            return;
        };
        let Some((formula, _)) = self.formula_for(&later[gap..]).filter(|_| gap > 0 && !self.plan.is_partial)
        else {
            return;
        };
        let complete = |&position: &usize| {
            let read = body[position].as_read().filter(|read| !read.is_negated)?;
            let Input::Ready(relation) = self.problem.inputs[position] else { return None };
            let table = &self.statistics.tables[relation];
            table.is_complete.then_some((&read.args[..], &table.relation))
        };
        let between: Vec<_> = later[..gap].iter().filter_map(complete).collect();
        if formula.inputs().any(|input| self.bound[input] && !before[input])
            && let Some(test) =
                early_test(&formula, &self.bound, &between, self.values, self.settings.fewest_combinations)
        {
            self.push(Action::Prune(test));
        }
    }

    fn add_literal(&mut self, position: usize, later: &[usize]) -> &'static str {
        let literal = &self.problem.rule.body[position];
        let how = match literal {
            Literal::Same([one, other] | [other, one], _)
                if one.variable().is_some() && one.variable() == self.carried() =>
            {
                self.emit.excluded.push(*other);
                "taken out of the sets"
            }
            Literal::Same(sides, is_same) => {
                self.push(Action::Same(*sides, *is_same));
                "tested"
            }
            Literal::Compound(compound) => self.add_compound(compound),
            Literal::Read(read) => match function_of(literal).map(|function| &function.builtin) {
                Some(test)
                    if test.class == Class::Order
                        && let [Tree::Leaf(left), Tree::Leaf(right)] = test.args[..] =>
                {
                    let name = test.functor.name().text();
                    let holds = [name.ends_with('<'), name.contains('='), name.contains('>')];
                    self.push(Action::Order([left, right], holds.map(|holds| holds != test.is_negated)));
                    "tested"
                }
                _ => self.add_read(position, read, later),
            },
        };
        for variable in literal.variables() {
            self.bound[variable] = Some(variable) != self.carried();
        }
        how
    }

    /// Gives a new variable to each argument that a step cannot test, and returns the tests to make after it.
    fn rename(&mut self, args: &mut [Arg], can_test_known: bool) -> Vec<Action> {
        let mut tests = Vec::new();
        for position in 0..args.len() {
            let arg = args[position];
            let is_untested =
                if arg.is_known(&self.bound) { !can_test_known } else { args[..position].contains(&arg) };
            if is_untested {
                args[position] = Arg::Variable(self.fresh());
                tests.push(Action::Same([arg, args[position]], true));
            }
        }
        tests
    }

    fn add_compound(&mut self, Compound { term, functor, args }: &Compound) -> &'static str {
        if let Some(term) = term.variable().filter(|&term| !self.bound[term]) {
            self.push(Action::Pack { functor: *functor, args: args.clone(), term });
            return "built";
        }
        let mut args = args.clone();
        let tests = self.rename(&mut args, false);
        let binds =
            args.iter().enumerate().filter_map(|(position, arg)| Some((position, arg.variable()?))).collect();
        self.push(Action::Unpack { functor: *functor, term: *term, binds });
        tests.into_iter().for_each(|test| _ = self.push(test));
        "taken apart"
    }

    fn add_read(&mut self, position: usize, read: &Read, later: &[usize]) -> &'static str {
        let Target { relation, asked_by } = self.targets[position];
        let table = &self.statistics.tables[relation];
        self.plan.sources.push((relation, table.epoch));
        let is_planned_again = matches!(table.supply, Supply::Stored(_) | Supply::Derived(_));
        if let Some(mask) = asked_by {
            self.push(Action::Await { relation, mask, key: picked(&read.args, mask).collect() });
            if mask == 0 && is_planned_again {
                self.plan.is_partial = true;
                return "read whole";
            }
        }
        let rows = Rows { relation, is_recent: self.problem.start == Some(position) };
        let is_first = self.plan.steps.is_empty();
        let mut args = read.args.clone();
        // The recent rows have no index, and none is worth building for one lookup.
        let mut needed = self.problem.needed_by(later.iter().copied());
        let as_is = Roles::of(&args, &self.bound, &needed, self.carried());
        let is_scanned = rows.is_recent
            || is_first && !read.is_negated && self.problem.start.is_none() && {
                let index = self.statistics.index(relation, as_is);
                !self.statistics.tables[relation].relation.has_index(index)
            };
        let tests = self.rename(&mut args, !is_scanned);
        needed.resize(self.bound.len(), true);
        tests.iter().flat_map(Action::reads).for_each(|variable| needed[variable] = true);
        let roles = Roles::of(&args, &self.bound, &needed, self.carried());
        let open = later.iter().copied().take_while(|&other| !self.problem.rule.body[other].is_barrier());
        let bounds = bounds_for(self.problem, position, &self.bound, open)
            .filter(|_| roles.carried.is_none() && !is_first);
        let (index, range) = self.choose_index(rows, roles, bounds);
        let how = describe(rows, roles, range.is_some(), asked_by.is_some());
        self.add_access(position, (rows, index, range), &args, roles, read.is_negated);
        tests.into_iter().for_each(|test| _ = self.push(test));
        how
    }

    fn choose_index(&mut self, rows: Rows, roles: Roles, bounds: Option<Bounds>) -> (Index, Option<Range>) {
        if rows.is_recent {
            let table = &self.statistics.tables[rows.relation];
            let column = roles
                .carried
                .or(table.recent.any().map(|recent| recent.column))
                .unwrap_or_else(|| table.column());
            self.plan.recent_column = Some(column);
            return (Index::Groups { known: 0, column }, None);
        }
        let (index, range) = match bounds {
            Some(Bounds { column, low, high }) => {
                let mut formula = Formula::new(self.settings.divides_plainly);
                let [low, high] =
                    [low, high].map(|trees| trees.iter().filter_map(|tree| formula.add(tree)).collect());
                (Index::Rows { known: roles.known, order: Some(column) }, Some(Range { formula, low, high }))
            }
            None => (self.statistics.index(rows.relation, roles), None),
        };
        self.plan
            .leases
            .extend(self.statistics.tables[rows.relation].relation.prepare(index, self.values.numbers()));
        (index, range)
    }

    fn add_access(
        &mut self,
        position: usize,
        (rows, index, range): (Rows, Index, Option<Range>),
        args: &[Arg],
        roles: Roles,
        is_negated: bool,
    ) {
        let all = every(args.len());
        let (Index::Rows { known, .. } | Index::Groups { known, .. }) = index;
        let key: Vec<Arg> = picked(args, known).collect();
        let variable = |column: usize| args[column].variable().expect("it is not known");
        let binds = |among: Mask| {
            columns(roles.wanted & among)
                .map(|column| (position_in(among, column), variable(column)))
                .collect()
        };
        let is_test = roles.wanted == 0 && roles.carried.is_none() && !rows.is_recent;
        let Index::Groups { column, .. } = index else {
            let list =
                |key| Action::List(List { rows, index, key, binds: binds(all & !known), group: None, range });
            self.push(if is_test { Action::Exists { rows, index, key, is_negated } } else { list(key) });
            return;
        };
        let (sets, group) = (Sets { rows, column }, self.problem.rule.variables + position);
        let member = match roles.carried {
            Some(_) => Some(Member::Carry { group, is_negated }),
            None if has(roles.known, column) => Some(Member::Test { value: args[column], is_negated }),
            None => has(roles.wanted, column).then(|| Member::Expand(variable(column))),
        };
        if roles.carried.is_some() {
            let list = if is_negated { &mut self.emit.without } else { &mut self.emit.within };
            // Each branch of a fork comes here.
            list.extend((!list.contains(&(sets, group))).then_some((sets, group)));
        }
        let in_key = all & !(1 << column);
        match member {
            Some(member) if known == in_key => _ = self.push(Action::Lookup { sets, key, member }),
            None if is_test => _ = self.push(Action::Exists { rows, index, key, is_negated }),
            _ => {
                self.push(Action::List(List {
                    rows,
                    index,
                    key,
                    binds: binds(in_key),
                    group: member.map(|_| group),
                    range: None,
                }));
                if let Some(Member::Expand(variable)) = member {
                    self.push(Action::Expand { sets, group, variable });
                }
            }
        }
    }

    fn finish(mut self) -> Plan {
        let emit = if self.plan.is_partial { Emit::default() } else { std::mem::take(&mut self.emit) };
        let head = &mut self.statistics.tables[self.problem.rule.head.relation];
        if let Some(column) = self.plan.carried_column.filter(|_| !matches!(head.supply, Supply::Transient)) {
            self.plan.leases.extend(head.relation.prepare(Index::Groups { known: 0, column }, &[]));
        }
        self.push(Action::Emit(emit));
        self.plan.variables = self.bound.len();
        find_live_variables(&mut self.plan.steps);
        self.plan
    }
}

fn describe(rows: Rows, roles: Roles, has_range: bool, is_asked: bool) -> &'static str {
    match (roles.known, roles.carried) {
        _ if rows.is_recent => "the new rows of each round",
        _ if has_range => "a range of an ordered index",
        _ if is_asked => "asked for by key",
        (0, None) => "scanned",
        (0, Some(_)) => "scanned as sets",
        (_, None) => "looked up",
        (_, Some(_)) => "looked up as sets",
    }
}

/// Goes from the last step to the first. A variable that nothing reads is not given values.
fn find_live_variables(steps: &mut [Step]) {
    for at in (0..steps.len()).rev() {
        let mut live = steps.get(steps[at].next).map_or(Vec::new(), |next| next.live.clone());
        match &mut steps[at].action {
            Action::Compute { formula, .. } => formula.results.retain(|(result, _)| live.contains(result)),
            Action::Unpack { binds, .. } => binds.retain(|(_, variable)| live.contains(variable)),
            _ => {}
        }
        let action = &steps[at].action;
        live.retain(|&variable| !action.binds(variable));
        live.extend(action.reads());
        if let Action::Compute { hard: other, .. } | Action::Fork { other } = *action {
            live.extend(&steps[other].live);
        }
        live.sort_unstable();
        live.dedup();
        steps[at].live = live;
    }
}
