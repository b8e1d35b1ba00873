//! Turns goals into the literals of a program's rules.

use std::sync::Arc;

use super::{
    Rules,
    modes::{Followed, Placed, follow},
    opaque::machine_call,
    program::{Aggregate, Function, Literal, Pattern, Program, Read, Role, Rule, Shape, Source},
    routes,
    sideways::{is_movable, pass_bindings},
    source::{Arg, Builtin, Goal, Tree, Usage, Variable, WIDEST, padded},
};
use crate::{
    data::{Mask, Values, every, has, picked},
    host::{Best, Result, blame},
};

const ONE_ANSWER: &str = "needs only one answer from a recursion that may have no end";

/// A rule whose body is being made.
#[derive(Clone)]
pub struct Draft {
    pub body: Vec<Literal>,
    pub bound: Vec<bool>,
}

impl Draft {
    pub fn new(first: Option<Pattern>, variables: usize) -> Draft {
        let mut draft = Draft { body: Vec::new(), bound: vec![false; variables] };
        if let Some(pattern) = first {
            draft.push(Literal::own(pattern));
        }
        draft
    }

    pub fn push(&mut self, literal: Literal) {
        literal.variables().for_each(|variable| self.bound[variable] = true);
        self.body.push(literal);
    }
}

impl Placed {
    /// The columns of a call that have values where it was written.
    pub fn input_columns(&self, args: &[Arg]) -> Mask {
        let is_input = |arg: &Arg| arg.variable().is_none_or(|variable| self.inputs.contains(&variable));
        args.iter().enumerate().map(|(column, arg)| Mask::from(is_input(arg)) << column).sum()
    }
}

/// A program that is being made.
pub struct Drafter<'a> {
    pub rules: &'a Rules,
    pub values: &'a Values,
    /// The number of the first relation that it adds.
    first: usize,
    pub program: Program,
}

impl<'a> Drafter<'a> {
    pub fn new(rules: &'a Rules, values: &'a Values, first: usize) -> Drafter<'a> {
        Drafter { rules, values, first, program: Program::default() }
    }

    pub fn refuse<T>(&self, predicate: usize, what: &str) -> Result<T> {
        blame(self.rules.predicates[predicate].functor, what)
    }

    fn relation(&mut self, arity: usize, role: Role) -> usize {
        self.program.shapes.push(Shape { arity: arity.max(1), role });
        self.first + self.program.shapes.len() - 1
    }

    pub fn member(&mut self, arity: usize, best: Option<Best>) -> usize {
        let relation = self.relation(arity, Role::Member(best));
        self.program.members.push(relation);
        relation
    }

    pub fn rule(&mut self, head: Pattern, draft: &Draft) {
        self.program.rules.push(Rule { head, body: draft.body.clone(), variables: draft.bound.len() });
    }

    /// The clauses of a predicate as they run with these arguments bound.
    pub fn clauses(&self, number: usize, inputs: Mask) -> Result<Vec<Followed>> {
        let (predicates, predicate) = (&self.rules.predicates, &self.rules.predicates[number]);
        // The table of a ground call is complete at its first answer.
        let is_ground = inputs == every(predicate.arity) || predicate.functor.arity() == 0;
        if is_ground && predicate.is_tabled() && predicate.nature.may_not_end {
            return self.refuse(number, ONE_ANSWER);
        }
        let prepare = |clause| {
            let mut clause =
                follow(clause, inputs, predicates, self.values).or_else(|why| self.refuse(number, why))?;
            pass_bindings(&mut clause, inputs, predicate.group, predicates);
            Ok(clause)
        };
        let turned = routes::from_bound_end(predicates, number, inputs, self.values);
        turned.as_ref().map_or(&predicate.clauses[..], |clauses| clauses).iter().map(prepare).collect()
    }

    /// Adds a goal whose callee, if it has one, is not filled by the same program.
    pub fn lower(&mut self, draft: &mut Draft, caller: usize, placed: &Placed) -> Result<()> {
        let is_barrier = !is_movable(&placed.goal, &self.rules.predicates);
        let read = match &placed.goal {
            Goal::Call(callee, args, usage) => self.lower_call(caller, *callee, args, *usage, placed)?,
            Goal::Builtin(builtin) => self.lower_builtin(caller, builtin.clone(), &placed.inputs),
            Goal::Compound(compound) => {
                draft.push(Literal::Compound(compound.clone()));
                return Ok(());
            }
            Goal::Unify(args) | Goal::Same(args, _) => {
                draft.push(Literal::Same(*args, !matches!(placed.goal, Goal::Same(_, false))));
                return Ok(());
            }
        };
        if read.args.len() > WIDEST {
            return self.refuse(caller, "has too many variables");
        }
        draft.push(Literal::Read(Read { is_barrier, ..read }));
        Ok(())
    }

    fn lower_call(
        &mut self,
        caller: usize,
        callee: usize,
        args: &[Arg],
        usage: Usage,
        placed: &Placed,
    ) -> Result<Read> {
        let predicate = &self.rules.predicates[callee];
        let inputs = placed.input_columns(args) & predicate.askable();
        let is_negated = matches!(usage, Usage::Absent | Usage::GroundAbsent);
        let read = |source, args, inputs| Read { source, args, is_negated, inputs, is_barrier: false };
        Ok(match usage {
            Usage::Fold(fold) => {
                // The result is always a new variable, and so is not among the inputs.
                let args: Vec<Arg> = picked(args, inputs).chain(args.last().copied()).collect();
                let relation =
                    self.relation(args.len(), Role::Aggregate(Aggregate { fold, source: callee, inputs }));
                let inputs = every(args.len() - 1);
                read(Source::Relation(relation), args, inputs)
            }
            Usage::Each if predicate.nature.is_plain() => read(Source::Free(callee), args.to_vec(), 0),
            Usage::Each => read(Source::Moded(callee), args.to_vec(), inputs),
            // The machine stops at the first answer.
            Usage::Absent
                if predicate.is_lazy()
                    && predicate.is_callable
                    && predicate.group != self.rules.predicates[caller].group =>
            {
                let tree =
                    |(column, &arg)| if has(inputs, column) { Tree::Leaf(arg) } else { Tree::Local(column) };
                let goal = machine_call(predicate, args.iter().enumerate().map(tree).collect(), usage);
                self.lower_builtin(caller, goal, &placed.inputs)
            }
            _ if predicate.is_lazy() => return self.refuse(callee, ONE_ANSWER),
            _ => read(Source::Moded(callee), args.to_vec(), inputs),
        })
    }

    fn lower_builtin(&mut self, caller: usize, builtin: Builtin, bound: &[Variable]) -> Read {
        let mut columns: Vec<Variable> = Vec::new();
        for variable in builtin.args.iter().flat_map(Tree::variables) {
            columns.extend((!columns.contains(&variable)).then_some(variable));
        }
        columns.sort_by_key(|variable| !bound.contains(variable));
        let inputs = columns.iter().filter(|variable| bound.contains(variable)).count();
        let args = padded(columns.iter().map(|&variable| Arg::Variable(variable)));
        let function =
            Arc::new(Function { builtin, columns, inputs, owner: self.rules.predicates[caller].functor });
        let source = Source::Function(self.relation(args.len(), Role::Function(function.clone())), function);
        Read { source, args, is_negated: false, inputs: every(inputs.min(WIDEST)), is_barrier: false }
    }
}
