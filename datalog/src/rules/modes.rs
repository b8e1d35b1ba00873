//! Follows a clause from left to right, as Prolog would, to learn what is bound at each goal.
//!
//! The clause comes out without unifications, and with every variable that a negation or an aggregate leaves
//! unbound renamed apart. A compound term is built only where it is needed whole, and taken apart as soon as it has
//! a value. After that a variable is bound exactly if an earlier goal mentions it.

use hornbase_terms::Functor;

use super::source::{Arg, Builtin, Class, Clause, Compound, Goal, Predicate, Tree, Usage, Variable};
use crate::data::{Mask, UNIT, Values, picked};

/// The most parts of terms that are looked at for one clause. It bounds the recursion over them too.
const MAX_PARTS: usize = 20_000;
const DEEPEST: usize = 100;

pub struct Followed {
    pub head: Vec<Arg>,
    pub body: Vec<Placed>,
    pub variables: usize,
    /// Binding more of the head could change more than which answers are picked.
    pub is_sensitive: bool,
}

/// A goal, with those of its variables that are bound where it was written.
#[derive(Clone)]
pub struct Placed {
    pub goal: Goal,
    pub inputs: Vec<Variable>,
}

impl Followed {
    pub fn into_clause(self) -> Clause {
        let body = self.body.into_iter().map(|placed| placed.goal).collect();
        Clause { head: self.head, body, variables: self.variables }
    }
}

type Result<T> = std::result::Result<T, &'static str>;

/// `inputs` are the arguments of the head that are bound.
pub fn follow(clause: &Clause, inputs: Mask, predicates: &[Predicate], values: &Values) -> Result<Followed> {
    let mut walk = Walk {
        predicates,
        values,
        head: &clause.head,
        states: vec![Binding::default(); clause.variables],
        body: Vec::new(),
        is_sensitive: false,
        parts_left: MAX_PARTS,
    };
    picked(&clause.head, inputs)
        .filter_map(Arg::variable)
        .for_each(|input| walk.states[input].is_bound = true);
    for goal in &clause.body {
        match goal {
            Goal::Unify([left, right]) => walk.unify(*left, *right, 0)?,
            Goal::Compound(Compound { term, functor, args }) => walk.describe(*term, *functor, args, 0)?,
            Goal::Same(args, is_same) => {
                let [Some(left), Some(right)] = [walk.ground(args[0], 0)?, walk.ground(args[1], 0)?] else {
                    return Err("compares an unbound variable");
                };
                walk.push(Goal::Same([left, right], *is_same))?;
            }
            Goal::Call(callee, args, Usage::Each) => walk.call(*callee, args)?,
            Goal::Call(callee, args, usage) => walk.subquery(*callee, args, *usage)?,
            Goal::Builtin(builtin) => walk.builtin(builtin)?,
        }
    }
    let head =
        clause.head.iter().map(|&arg| walk.ground(arg, 0)?.ok_or("can give an answer that is not ground"));
    let head = head.collect::<Result<Vec<Arg>>>()?;
    Ok(Followed { head, body: walk.body, variables: walk.states.len(), is_sensitive: walk.is_sensitive })
}

#[derive(Clone, Default)]
struct Binding {
    /// What it was unified with while it was unbound.
    alias: Option<Arg>,
    /// The compound term that it is known to be. If it is bound, so are the parts.
    shape: Option<(Functor, Vec<Arg>)>,
    is_bound: bool,
}

struct Walk<'a> {
    predicates: &'a [Predicate],
    values: &'a Values,
    head: &'a [Arg],
    states: Vec<Binding>,
    body: Vec<Placed>,
    is_sensitive: bool,
    parts_left: usize,
}

impl Walk<'_> {
    fn resolve(&self, mut arg: Arg) -> Arg {
        while let Some(alias) = arg.variable().and_then(|variable| self.states[variable].alias) {
            arg = alias;
        }
        arg
    }

    fn fresh(&mut self) -> Arg {
        self.states.push(Binding::default());
        Arg::Variable(self.states.len() - 1)
    }

    /// The variable, if the argument is one that has no value.
    fn unbound(&self, arg: Arg) -> Option<Variable> {
        self.resolve(arg).variable().filter(|&variable| !self.states[variable].is_bound)
    }

    /// Counts a part of a term. A term that contains itself has no end of them.
    fn enter(&mut self, depth: usize) -> Result<usize> {
        self.parts_left = self
            .parts_left
            .checked_sub(1)
            .filter(|_| depth < DEEPEST)
            .ok_or("has a cyclic or very large term")?;
        Ok(depth + 1)
    }

    /// Adds a goal, which binds all its variables.
    fn push(&mut self, goal: Goal) -> Result<()> {
        let (inputs, outputs): (Vec<_>, Vec<_>) =
            goal.variables().into_iter().partition(|&variable| self.states[variable].is_bound);
        self.body.push(Placed { goal, inputs });
        outputs.iter().for_each(|&output| self.states[output].is_bound = true);
        let shaped: Vec<_> =
            outputs.iter().filter_map(|&output| Some((output, self.states[output].shape.take()?))).collect();
        shaped
            .into_iter()
            .try_for_each(|(output, (functor, args))| self.describe(Arg::Variable(output), functor, &args, 0))
    }

    fn fail(&mut self) -> Result<()> {
        self.push(Goal::Same([Arg::Constant(UNIT); 2], false))
    }

    /// Unifies a term with `functor` applied to `args`.
    fn describe(&mut self, term: Arg, functor: Functor, args: &[Arg], depth: usize) -> Result<()> {
        let (depth, term) = (self.enter(depth)?, self.resolve(term));
        let shape = match term {
            Arg::Constant(id) => match self.values.as_compound(id) {
                Some((other, ids)) => Some((other, ids.iter().map(|&id| Arg::Constant(id)).collect())),
                None => Some((Functor::new(functor.name(), 0), Vec::new())),
            },
            Arg::Variable(variable) => self.states[variable].shape.clone(),
        };
        match (shape, term) {
            (Some((other, parts)), _) if other == functor => {
                parts.iter().zip(args).try_for_each(|(&part, &arg)| self.unify(part, arg, depth))
            }
            (None, Arg::Variable(variable)) => {
                let args: Vec<Arg> = args.iter().map(|&arg| self.resolve(arg)).collect();
                self.states[variable].shape = Some((functor, args.clone()));
                if self.states[variable].is_bound {
                    self.push(Goal::Compound(Compound { term, functor, args }))
                } else {
                    Ok(())
                }
            }
            _ => {
                // Nothing gets past this, but the goals after it must still find their variables bound.
                self.fail()?;
                args.iter().try_for_each(|&arg| {
                    if self.unbound(arg).is_some() {
                        self.unify(arg, Arg::Constant(UNIT), depth)
                    } else {
                        Ok(())
                    }
                })
            }
        }
    }

    fn unify(&mut self, left: Arg, right: Arg, depth: usize) -> Result<()> {
        let (left, right) = (self.resolve(left), self.resolve(right));
        let (variable, other) = match (self.unbound(left), self.unbound(right)) {
            _ if left == right => return Ok(()),
            (Some(variable), _) => (variable, right),
            (_, Some(variable)) => (variable, left),
            (None, None) => return self.push(Goal::Same([left, right], true)),
        };
        self.states[variable].alias = Some(other);
        match self.states[variable].shape.take() {
            Some((functor, args)) => self.describe(other, functor, &args, depth),
            None => Ok(()),
        }
    }

    /// The variables that have no value in a term.
    fn holes(&mut self, arg: Arg, depth: usize, found: &mut Vec<Variable>) -> Result<()> {
        let Some(variable) = self.unbound(arg) else { return Ok(()) };
        let depth = self.enter(depth)?;
        match self.states[variable].shape.clone() {
            Some((_, parts)) => parts.into_iter().try_for_each(|part| self.holes(part, depth, found))?,
            None => found.push(variable),
        }
        Ok(())
    }

    fn holes_in(&mut self, args: &[Arg]) -> Result<Vec<Variable>> {
        let mut found = Vec::new();
        args.iter().try_for_each(|&arg| self.holes(arg, 0, &mut found))?;
        Ok(found)
    }

    /// The term with a value, which is built if need be. None if it has a hole.
    fn ground(&mut self, arg: Arg, depth: usize) -> Result<Option<Arg>> {
        let Some(variable) = self.unbound(arg) else { return Ok(Some(self.resolve(arg))) };
        if !self.holes_in(&[arg])?.is_empty() {
            return Ok(None);
        }
        let depth = self.enter(depth)?;
        let (functor, parts) = self.states[variable].shape.take().expect("it is unbound, and no hole");
        let mut args = Vec::new();
        for part in parts {
            args.extend(self.ground(part, depth)?);
        }
        let is_same = |state: &Binding| {
            let has_shape = |(other, parts): &(Functor, Vec<Arg>)| {
                *other == functor && parts.iter().map(|&part| self.resolve(part)).eq(args.iter().copied())
            };
            state.is_bound && state.shape.as_ref().is_some_and(has_shape)
        };
        if let Some(same) = self.states.iter().position(is_same) {
            self.states[variable].alias = Some(Arg::Variable(same));
            return Ok(Some(Arg::Variable(same)));
        }
        let term = Arg::Variable(variable);
        self.push(Goal::Compound(Compound { term, functor, args: args.clone() }))?;
        self.states[variable].shape = Some((functor, args));
        Ok(Some(term))
    }

    /// The arguments, each built if it can be.
    fn passed(&mut self, args: &[Arg]) -> Result<Vec<Arg>> {
        args.iter().map(|&arg| Ok(self.ground(arg, 0)?.unwrap_or_else(|| self.resolve(arg)))).collect()
    }

    fn has_partial_term(&self, args: &[Arg]) -> bool {
        args.iter().filter_map(|&arg| self.unbound(arg)).any(|variable| self.states[variable].shape.is_some())
    }

    /// The goal's meaning depends on these variables being unbound.
    fn rely_on(&mut self, holes: &[Variable]) -> Result<()> {
        if !holes.is_empty() && !self.is_sensitive {
            self.is_sensitive = self.holes_in(self.head)?.iter().any(|hole| holes.contains(hole));
        }
        Ok(())
    }

    /// As [`rely_on`](Self::rely_on), for a callee. It is told only which of its arguments have values.
    fn rely_on_callee(&mut self, args: &[Arg]) -> Result<()> {
        let holes = self.holes_in(args)?;
        if self.has_partial_term(args) {
            return Err("passes a term with an unbound variable inside it");
        } else if (1..holes.len()).any(|position| holes[..position].contains(&holes[position])) {
            return Err("passes one unbound variable twice");
        }
        self.rely_on(&holes)
    }

    fn call(&mut self, callee: usize, args: &[Arg]) -> Result<()> {
        let (args, nature) = (self.passed(args)?, self.predicates[callee].nature);
        // The part of a term that is known may be all that keeps the call finite.
        if !nature.is_general || !nature.is_finite && self.has_partial_term(&args) {
            self.rely_on_callee(&args)?;
        }
        self.push(Goal::Call(callee, args, Usage::Each))
    }

    fn subquery(&mut self, callee: usize, args: &[Arg], usage: Usage) -> Result<()> {
        let (args, result) = match (usage, args) {
            (Usage::Fold(_), [args @ .., result]) => (args, Some(*result)),
            _ => (args, None),
        };
        let mut args = self.passed(args)?;
        let is_ground = args.iter().all(|&arg| self.unbound(arg).is_none());
        if !is_ground && matches!(usage, Usage::GroundAbsent | Usage::GroundPresent) {
            return Err("has a condition or a tnot/1 that is not ground");
        }
        self.rely_on_callee(&args)?;
        for arg in &mut args {
            if self.unbound(*arg).is_some() {
                *arg = self.fresh();
            }
        }
        let folded = result.map(|result| (self.fresh(), result));
        args.extend(folded.map(|(value, _)| value));
        self.push(Goal::Call(callee, args, usage))?;
        folded.map_or(Ok(()), |(value, result)| self.unify(value, result, 0))
    }

    /// The argument, with each term that has not been built written out.
    fn spelled_out(&self, arg: Arg) -> Tree {
        match self.unbound(arg).and_then(|variable| self.states[variable].shape.as_ref()) {
            Some((functor, parts)) => {
                Tree::Apply(functor.name(), parts.iter().map(|&part| self.spelled_out(part)).collect())
            }
            None => Tree::Leaf(self.resolve(arg)),
        }
    }

    fn builtin(&mut self, builtin: &Builtin) -> Result<()> {
        let mut builtin = builtin.clone();
        let mut assigned = None;
        if let (true, [Tree::Leaf(result), _]) = (builtin.is_assignment(), &mut builtin.args[..]) {
            let value = self.fresh();
            assigned = Some((value, std::mem::replace(result, value)));
        }
        let written: Vec<Arg> = builtin.args.iter().flat_map(Tree::variables).map(Arg::Variable).collect();
        // This also makes sure that no term is cyclic, so that they can be written out.
        let holes = self.holes_in(&written)?;
        if builtin.class == Class::Arithmetic && holes.len() > usize::from(assigned.is_some()) {
            return Err("computes with an unbound variable");
        }
        self.rely_on(&holes)?;
        let is_test = builtin.is_test();
        if builtin.class == Class::Order {
            for &arg in &written {
                self.ground(arg, 0)?.ok_or("compares an unbound variable")?;
            }
        }
        // A test leaves its holes as they are, for later goals to bind.
        let mut hide = |arg: Arg| match arg {
            Arg::Variable(variable) if is_test && holes.contains(&variable) => {
                Tree::Local(usize::MAX - variable)
            }
            _ => Tree::Leaf(arg),
        };
        for tree in &mut builtin.args {
            *tree = tree.changed(&mut |arg| self.spelled_out(arg).changed(&mut hide));
        }
        self.push(Goal::Builtin(builtin))?;
        assigned.map_or(Ok(()), |(value, result)| self.unify(value, result, 0))
    }
}
