//! Follows a clause from left to right, as Prolog would, to learn what is bound at each goal.
//!
//! The clause comes out without unifications, and with every variable that a negation or an aggregate
//! leaves unbound renamed apart. After that a variable is bound exactly if an earlier goal mentions it.

use hornbase_terms::atom;

use super::source::{Arg, Builtin, Clause, Goal, Tree, Usage, Variable, variables};
use crate::data::{Mask, columns};

/// What may be assumed of a predicate.
#[derive(Clone, Copy)]
pub struct Nature {
    /// The answers of any call are among those of the call with no argument bound.
    pub is_general: bool,
    /// It is general, finite and raises no error, so it may be called at any time with any arguments.
    pub is_plain: bool,
    /// It may go on making new values for ever, unless the search stops at its first answer.
    pub may_not_end: bool,
}

pub struct Followed {
    pub clause: Clause,
    /// Binding more of the head could change more than which answers are picked.
    pub is_sensitive: bool,
}

type Refusal = &'static str;

/// `inputs` are the arguments of the head that are bound.
pub fn follow(clause: &Clause, inputs: Mask, natures: &[Nature]) -> Result<Followed, Refusal> {
    let mut walk = Walk {
        head: &clause.head,
        aliases: vec![None; clause.variables],
        bound: vec![false; clause.variables],
        body: Vec::new(),
        is_sensitive: false,
    };
    columns(inputs)
        .filter_map(|column| clause.head[column].variable())
        .for_each(|input| walk.bound[input] = true);
    for goal in &clause.body {
        match goal.changed(|arg| walk.resolve(arg)) {
            Goal::Unify(args) => walk.unify(args),
            Goal::Same(args, _) if !args.iter().all(|arg| arg.is_known(&walk.bound)) => {
                return Err("compares an unbound variable");
            }
            Goal::Call(callee, args, Usage::Each) => walk.call(callee, args, natures[callee])?,
            Goal::Call(callee, args, usage) => walk.subquery(callee, args, usage)?,
            Goal::Builtin(builtin) => walk.builtin(builtin)?,
            same @ Goal::Same(..) => walk.body.push(same),
        }
    }
    let head: Vec<Arg> = clause.head.iter().map(|&arg| walk.resolve(arg)).collect();
    if !head.iter().all(|arg| arg.is_known(&walk.bound)) {
        return Err("can give an answer that is not ground");
    }
    Ok(Followed {
        clause: Clause { head, body: walk.body, variables: walk.bound.len() },
        is_sensitive: walk.is_sensitive,
    })
}

struct Walk<'a> {
    head: &'a [Arg],
    /// What each variable was unified with while it was unbound.
    aliases: Vec<Option<Arg>>,
    bound: Vec<bool>,
    body: Vec<Goal>,
    is_sensitive: bool,
}

impl Walk<'_> {
    fn resolve(&self, mut arg: Arg) -> Arg {
        while let Some(alias) = arg.variable().and_then(|variable| self.aliases[variable]) {
            arg = alias;
        }
        arg
    }

    fn fresh(&mut self) -> Arg {
        self.aliases.push(None);
        self.bound.push(false);
        Arg::Variable(self.bound.len() - 1)
    }

    fn unbound(&self, variables: impl IntoIterator<Item = Variable>) -> Vec<Variable> {
        variables.into_iter().filter(|&variable| !self.bound[variable]).collect()
    }

    fn unify(&mut self, [left, right]: [Arg; 2]) {
        match (left, right) {
            _ if left == right => {}
            (Arg::Variable(variable), other) | (other, Arg::Variable(variable)) if !self.bound[variable] => {
                self.aliases[variable] = Some(other);
            }
            _ => self.body.push(Goal::Same([left, right], true)),
        }
    }

    /// The goal's meaning depends on these variables being unbound.
    fn rely_on(&mut self, unbound: &[Variable]) {
        let is_in_head =
            |&variable: &Variable| self.head.iter().any(|&arg| self.resolve(arg) == Arg::Variable(variable));
        self.is_sensitive |= unbound.iter().any(is_in_head);
    }

    /// The same, for a callee, which cannot be told that two of its arguments are one variable.
    fn rely_on_distinct(&mut self, unbound: &[Variable]) -> Result<(), Refusal> {
        self.rely_on(unbound);
        let repeats = (1..unbound.len()).any(|position| unbound[..position].contains(&unbound[position]));
        if repeats { Err("passes one unbound variable twice") } else { Ok(()) }
    }

    fn push_binding(&mut self, goal: Goal) {
        goal.variables().into_iter().for_each(|variable| self.bound[variable] = true);
        self.body.push(goal);
    }

    fn call(&mut self, callee: usize, args: Vec<Arg>, nature: Nature) -> Result<(), Refusal> {
        if !nature.is_general {
            self.rely_on_distinct(&self.unbound(variables(&args)))?;
        }
        self.push_binding(Goal::Call(callee, args, Usage::Each));
        Ok(())
    }

    fn subquery(&mut self, callee: usize, mut args: Vec<Arg>, usage: Usage) -> Result<(), Refusal> {
        let result = args.pop_if(|_| matches!(usage, Usage::Fold(_)));
        let unbound = self.unbound(variables(&args));
        if !unbound.is_empty() && matches!(usage, Usage::GroundAbsent | Usage::GroundPresent) {
            return Err("has a condition or a tnot/1 that is not ground");
        }
        self.rely_on_distinct(&unbound)?;
        for arg in &mut args {
            if !arg.is_known(&self.bound) {
                *arg = self.fresh();
            }
        }
        let folded = result.map(|result| [self.fresh(), result]);
        args.extend(folded.map(|[value, _]| value));
        self.push_binding(Goal::Call(callee, args, usage));
        folded.into_iter().for_each(|pair| self.unify(pair));
        Ok(())
    }

    fn builtin(&mut self, mut builtin: Builtin) -> Result<(), Refusal> {
        let mut assigned = None;
        if let (atom::IS, [Tree::Leaf(result), _]) = (builtin.functor.name(), &mut builtin.args[..]) {
            let value = self.fresh();
            assigned = Some([value, std::mem::replace(result, value)]);
        }
        let needs_values = builtin.is_arithmetic || builtin.is_negated;
        let goal = Goal::Builtin(builtin);
        let unbound = self.unbound(goal.variables());
        if needs_values && unbound.len() > usize::from(assigned.is_some()) {
            return Err("computes with an unbound variable");
        }
        self.rely_on(&unbound);
        self.push_binding(goal);
        assigned.into_iter().for_each(|pair| self.unify(pair));
        Ok(())
    }
}

/// Orders the goals of a followed clause so that calls get as many arguments bound as they can. Only
/// goals that `is_movable` change places, and none passes one that is not.
pub fn pass_bindings(clause: &mut Clause, inputs: Mask, is_movable: impl Fn(&Goal) -> bool) {
    let mut bound = vec![false; clause.variables];
    columns(inputs).filter_map(|column| clause.head[column].variable()).for_each(|input| bound[input] = true);
    for start in 0..clause.body.len() {
        let is_connected = |goal: &Goal| match goal {
            Goal::Call(_, args, Usage::Each) => args.iter().any(|arg| arg.is_known(&bound)),
            _ => false,
        };
        if matches!(clause.body[start], Goal::Call(_, _, Usage::Each)) {
            let mut run = clause.body[start..].iter().take_while(|goal| is_movable(goal));
            let chosen = run.position(is_connected).unwrap_or(0);
            clause.body[start..=start + chosen].rotate_right(1);
        }
        clause.body[start].variables().into_iter().for_each(|variable| bound[variable] = true);
    }
}
