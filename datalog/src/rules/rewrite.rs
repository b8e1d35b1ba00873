//! Passes bindings down, so that only what a goal needs is computed.
//!
//! A predicate that is called with some arguments bound gets two relations: its answers, and the *seed*,
//! which has the values that it is asked for. Each of its rules starts by reading the seed, and each
//! recursive call adds to the callee's. These are magic sets. With the first argument bound,
//!
//! ```text
//! same(X, Y) :- up(X, P), same(P, Q), down(Q, Y).
//! ```
//!
//! becomes
//!
//! ```text
//! seed(P)    :- seed(X), up(X, P).
//! same(X, Y) :- seed(X), up(X, P), same(P, Q), down(Q, Y).
//! ```
//!
//! A call that is not recursive is left to the evaluator, which seeds the callee and runs it to its end
//! before it goes on. So negation and aggregates always see complete answers.
//!
//! Magic sets make `reach(X, Y) :- edge(X, Z), reach(Z, Y)` find what every node on the way reaches. When
//! the recursive call is last and hands its answers up unchanged, it is enough to remember where the
//! search began: `visited(Start, Z) :- visited(Start, X), edge(X, Z)`. That is the *shortcut*.

use hashbrown::HashMap;

use super::{
    components::components,
    modes::{Nature, follow, pass_bindings},
    program::{Component, Demand, Function, Literal, Pattern, Program, Read, Rule, Shape, Supply},
    source::{Arg, Builtin, Clause, Goal, Kind, Predicate, ROOT, Usage, WIDEST, known, padded, variables},
};
use crate::{
    data::{Mask, columns},
    host::{Result, decline, indicator},
};

/// How deep calls that are not recursive may go. Each level is a few native frames.
pub(super) const MAX_LEVELS: usize = 40;
const MAX_RULES: usize = 20_000;
const ONE_ANSWER: &str = "needs only one answer from a recursion that may have no end";

pub fn rewrite(predicates: &[Predicate]) -> Result<Program> {
    let mut rewriter = Rewriter {
        predicates,
        groups: vec![0; predicates.len()],
        natures: vec![Nature { is_general: true, is_plain: true, may_not_end: false }; predicates.len()],
        entries: HashMap::new(),
        program: Program::default(),
    };
    let mut levels = vec![0; predicates.len()];
    for members in components(predicates) {
        let callees = members.iter().flat_map(|&member| predicates[member].callees());
        let level = 1 + callees.map(|callee| levels[callee]).max().unwrap_or(0);
        if level > MAX_LEVELS {
            return decline("the goal's rules have too many levels");
        }
        members.iter().for_each(|&member| (levels[member], rewriter.groups[member]) = (level, members[0]));
        rewriter.classify(&members);
    }
    rewriter.program.answers = rewriter.entry(rewriter.most_general_callee().unwrap_or(ROOT), 0)?;
    Ok(rewriter.program)
}

struct Rewriter<'a> {
    predicates: &'a [Predicate],
    /// The same number for predicates that are recursive through each other.
    groups: Vec<usize>,
    natures: Vec<Nature>,
    /// The relation for each predicate and set of bound arguments, as seen from outside its group.
    entries: HashMap<(usize, Mask), usize>,
    program: Program,
}

/// A predicate with some arguments bound, inside a component.
#[derive(Clone, Copy)]
struct Instance {
    predicate: usize,
    inputs: Mask,
    seed: usize,
    answers: usize,
}

/// A rule whose body is being made.
struct Draft {
    body: Vec<Literal>,
    bound: Vec<bool>,
}

impl Draft {
    fn new(first: Pattern, variables: usize) -> Draft {
        let mut draft = Draft { body: Vec::new(), bound: vec![false; variables] };
        draft.push_own(first);
        draft
    }

    fn push(&mut self, literal: Literal) {
        variables(literal.args()).for_each(|variable| self.bound[variable] = true);
        self.body.push(literal);
    }

    fn push_own(&mut self, pattern: Pattern) {
        self.push(Literal::Read(Read {
            pattern,
            is_negated: false,
            inputs: 0,
            demand: Demand::Own,
            is_barrier: false,
        }));
    }
}

fn picked(args: &[Arg], mask: Mask) -> impl Iterator<Item = Arg> {
    columns(mask).map(|column| args[column])
}

fn every(count: usize) -> Mask {
    (1 << count) - 1
}

impl Rewriter<'_> {
    /// The members' callees outside the group are classified already.
    fn classify(&mut self, members: &[usize]) {
        let clauses = || members.iter().flat_map(|&member| &self.predicates[member].clauses);
        let is_general = clauses()
            .all(|clause| follow(clause, 0, &self.natures).is_ok_and(|followed| !followed.is_sensitive));
        let is_plain =
            is_general && clauses().flat_map(|clause| &clause.body).all(|goal| self.is_movable(goal));
        let goals = || clauses().flat_map(|clause| &clause.body);
        let is_recursive = goals().filter_map(Goal::callee).any(|callee| members.contains(&callee));
        let may_not_end = goals().any(|goal| match goal {
            Goal::Builtin(builtin) => is_recursive && !builtin.is_test(),
            Goal::Call(callee, _, Usage::Each) => self.is_lazy(*callee),
            _ => false,
        });
        members
            .iter()
            .for_each(|&member| self.natures[member] = Nature { is_general, is_plain, may_not_end });
    }

    /// Whether resolution may get an answer from it where a search for all would never end.
    fn is_lazy(&self, predicate: usize) -> bool {
        self.natures[predicate].may_not_end && !self.is_tabled(predicate)
    }

    fn is_tabled(&self, predicate: usize) -> bool {
        matches!(self.predicates[predicate].kind, Kind::Tabled)
    }

    fn is_movable(&self, goal: &Goal) -> bool {
        match goal {
            Goal::Builtin(_) | Goal::Call(_, _, Usage::Fold(_)) => false,
            Goal::Call(callee, ..) => self.natures[*callee].is_plain,
            Goal::Unify(_) | Goal::Same(..) => true,
        }
    }

    /// The predicate whose whole relation is just what the goal wants, so that it need not be copied.
    fn most_general_callee(&self) -> Option<usize> {
        let [Clause { head, body, .. }] = &self.predicates[ROOT].clauses[..] else { return None };
        let [Goal::Call(callee, args, Usage::Each)] = &body[..] else { return None };
        let is_new =
            |(position, arg): (usize, &Arg)| arg.variable().is_some() && !args[..position].contains(arg);
        (args == head && args.iter().enumerate().all(is_new)).then_some(*callee)
    }

    fn refuse<T>(&self, predicate: usize, what: &str) -> Result<T> {
        decline(format!("{} {what}", indicator(self.predicates[predicate].functor)))
    }

    fn relation(&mut self, arity: usize, supply: Supply) -> usize {
        self.program.relations.push(Shape {
            arity: arity.max(1),
            column: arity.max(1) - 1,
            is_flag: arity == 0,
            supply,
        });
        self.program.relations.len() - 1
    }

    fn member(&mut self, component: &mut Component, arity: usize) -> usize {
        let relation = self.relation(arity, Supply::Internal);
        component.members.push(relation);
        relation
    }

    fn component(&mut self, inputs: Mask, answers: usize) -> Component {
        let seed = self.relation(inputs.count_ones() as usize, Supply::Internal);
        Component { seed, members: vec![seed, answers], rules: Vec::new() }
    }

    fn finish(&mut self, component: Component) -> usize {
        self.program.components.push(component);
        self.program.components.len() - 1
    }

    fn rule(&mut self, component: &mut Component, head: Pattern, draft: &Draft) {
        component.rules.push(self.program.rules.len());
        self.program.rules.push(Rule { head, body: draft.body.clone(), variables: draft.bound.len() });
    }

    /// The clauses of a predicate as they run with these arguments bound.
    fn clauses(&self, predicate: usize, inputs: Mask) -> Result<Vec<Clause>> {
        // The table of a ground call is complete at its first answer.
        let is_ground = inputs == every(self.predicates[predicate].arity);
        if is_ground && self.is_tabled(predicate) && self.natures[predicate].may_not_end {
            return self.refuse(predicate, ONE_ANSWER);
        }
        let prepare = |clause| {
            let mut clause =
                follow(clause, inputs, &self.natures).or_else(|why| self.refuse(predicate, why))?.clause;
            pass_bindings(&mut clause, inputs, |goal| self.is_movable(goal));
            Ok(clause)
        };
        self.predicates[predicate].clauses.iter().map(prepare).collect()
    }

    /// The relation that answers calls from outside the predicate's group.
    fn entry(&mut self, predicate: usize, inputs: Mask) -> Result<usize> {
        let Predicate { functor, arity, kind, .. } = self.predicates[predicate];
        let inputs = if let Kind::Stored(..) = kind { 0 } else { inputs };
        if let Some(&relation) = self.entries.get(&(predicate, inputs)) {
            return Ok(relation);
        }
        let answers = self.relation(arity, Supply::Internal);
        self.entries.insert((predicate, inputs), answers);
        self.program.relations[answers].supply = match kind {
            Kind::Stored(facts, is_counted) => Supply::Stored { functor, facts, is_counted },
            _ => Supply::Derived {
                component: self.magic_sets(predicate, inputs, answers)?,
                shortcut: self.shortcut(predicate, inputs, answers)?,
            },
        };
        Ok(answers)
    }

    fn magic_sets(&mut self, predicate: usize, inputs: Mask, answers: usize) -> Result<usize> {
        let mut component = self.component(inputs, answers);
        let mut instances = vec![Instance { predicate, inputs, seed: component.seed, answers }];
        let mut next = 0;
        while let Some(&instance) = instances.get(next) {
            if self.program.rules.len() > MAX_RULES {
                return self.refuse(predicate, "is called in too many ways");
            }
            for clause in self.clauses(instance.predicate, instance.inputs)? {
                self.magic_rules(&mut component, &mut instances, instance, &clause)?;
            }
            next += 1;
        }
        instances.iter().for_each(|instance| self.choose_column(&component, instance));
        Ok(self.finish(component))
    }

    fn magic_rules(
        &mut self,
        component: &mut Component,
        instances: &mut Vec<Instance>,
        caller: Instance,
        clause: &Clause,
    ) -> Result<()> {
        let guard = Pattern { relation: caller.seed, args: padded(picked(&clause.head, caller.inputs)) };
        let mut draft = Draft::new(guard.clone(), clause.variables);
        for (position, goal) in clause.body.iter().enumerate() {
            let Some((callee, args)) = self.recursive_call(caller.predicate, goal)? else {
                self.lower(&mut draft, caller.predicate, goal)?;
                continue;
            };
            if draft.body.iter().any(Literal::is_barrier) {
                let later =
                    clause.body[position..].iter().flat_map(Goal::variables).chain(variables(&clause.head));
                draft = self.store_so_far(component, &draft, later.collect())?;
            }
            let callee = self.instance(component, instances, callee, known(args, &draft.bound));
            let seed = Pattern { relation: callee.seed, args: padded(picked(args, callee.inputs)) };
            if seed != guard {
                let is_certain =
                    callee.inputs | caller.inputs == 0 && self.natures[callee.predicate].is_plain;
                let guard_alone = Draft::new(guard.clone(), clause.variables);
                self.rule(component, seed, if is_certain { &guard_alone } else { &draft });
            }
            draft.push_own(Pattern { relation: callee.answers, args: args.to_vec() });
        }
        self.rule(component, Pattern { relation: caller.answers, args: clause.head.clone() }, &draft);
        Ok(())
    }

    fn recursive_call<'g>(&self, caller: usize, goal: &'g Goal) -> Result<Option<(usize, &'g [Arg])>> {
        match goal {
            Goal::Call(callee, args, usage) if self.groups[*callee] == self.groups[caller] => match usage {
                Usage::Each => Ok(Some((*callee, args))),
                _ => self.refuse(caller, "is recursive through a negation, a condition or an aggregate"),
            },
            _ => Ok(None),
        }
    }

    /// Ends a rule by storing its bindings, and starts another from them. New answers of a recursive
    /// call can then be joined backwards, which arithmetic would not allow.
    fn store_so_far(
        &mut self,
        component: &mut Component,
        draft: &Draft,
        mut needed: Vec<usize>,
    ) -> Result<Draft> {
        needed.retain(|&variable| draft.bound[variable]);
        needed.sort_unstable();
        needed.dedup();
        if needed.len() > WIDEST {
            return decline("a rule has too many variables");
        }
        let relation = self.member(component, needed.len());
        let pattern = Pattern { relation, args: padded(needed.into_iter().map(Arg::Variable)) };
        self.rule(component, pattern.clone(), draft);
        Ok(Draft::new(pattern, draft.bound.len()))
    }

    fn instance(
        &mut self,
        component: &mut Component,
        instances: &mut Vec<Instance>,
        predicate: usize,
        inputs: Mask,
    ) -> Instance {
        // Where every answer is computed anyway, bindings would only make a second copy of some.
        let nature = self.natures[predicate];
        let is_whole = instances[0].inputs == 0
            && (nature.is_plain || nature.is_general && instances[0].predicate == predicate);
        let inputs = if is_whole { 0 } else { inputs };
        let found =
            instances.iter().find(|instance| (instance.predicate, instance.inputs) == (predicate, inputs));
        found.copied().unwrap_or_else(|| {
            let seed = self.member(component, inputs.count_ones() as usize);
            let answers = self.member(component, self.predicates[predicate].arity);
            instances.push(Instance { predicate, inputs, seed, answers });
            instances[instances.len() - 1]
        })
    }

    /// Sets should hold the column that recursion passes through, as they can then be moved whole.
    fn choose_column(&mut self, component: &Component, instance: &Instance) {
        let rules = component.rules.iter().map(|&rule| &self.program.rules[rule]);
        let passes = |rule: &Rule, column: usize| {
            let is_source = |pattern: &Pattern| {
                pattern.relation == instance.answers && pattern.args[column] == rule.head.args[column]
            };
            rule.head.relation == instance.answers
                && rule.passed_through(column).is_some()
                && rule.body.iter().filter_map(Literal::own).any(is_source)
        };
        let outputs = columns(every(self.predicates[instance.predicate].arity) & !instance.inputs);
        if let Some(column) =
            outputs.max_by_key(|&column| rules.clone().filter(|rule| passes(rule, column)).count())
        {
            self.program.relations[instance.answers].column = column;
        }
    }

    fn shortcut(&mut self, predicate: usize, inputs: Mask, answers: usize) -> Result<Option<usize>> {
        let (width, clauses) = (inputs.count_ones() as usize, self.clauses(predicate, inputs)?);
        let is_recursive =
            |goal: &Goal| goal.callee().is_some_and(|callee| self.groups[callee] == self.groups[predicate]);
        let tails: Vec<_> = clauses.iter().map(|clause| tail_call(clause, predicate, inputs)).collect();
        let calls = clauses.iter().flat_map(|clause| &clause.body).filter(|goal| is_recursive(goal)).count();
        if inputs == 0 || 2 * width > WIDEST || calls == 0 || calls != tails.iter().flatten().count() {
            return Ok(None);
        }
        let mut component = self.component(inputs, answers);
        let relation = self.member(&mut component, 2 * width);
        let first = clauses.iter().map(|clause| clause.variables).max().unwrap_or(0);
        let start: Vec<Arg> = (first..first + width).map(Arg::Variable).collect();
        let visited = |args: &[Arg], mask| Pattern {
            relation,
            args: start.iter().copied().chain(picked(args, mask)).collect(),
        };
        let seed = Draft::new(Pattern { relation: component.seed, args: start.clone() }, first + width);
        self.rule(&mut component, visited(&start, every(width)), &seed);
        for (clause, tail) in clauses.iter().zip(tails) {
            let mut draft = Draft::new(visited(&clause.head, inputs), first + width);
            for goal in &clause.body[..clause.body.len() - usize::from(tail.is_some())] {
                self.lower(&mut draft, predicate, goal)?;
            }
            let mut args = clause.head.clone();
            columns(inputs).zip(&start).for_each(|(column, &arg)| args[column] = arg);
            let head = tail.map_or(Pattern { relation: answers, args }, |args| visited(args, inputs));
            self.rule(&mut component, head, &draft);
        }
        Ok(Some(self.finish(component)))
    }

    /// Adds a goal that is not recursive.
    fn lower(&mut self, draft: &mut Draft, caller: usize, goal: &Goal) -> Result<()> {
        let read = match goal {
            Goal::Call(callee, args, usage) => {
                self.lower_call(*callee, args, *usage, known(args, &draft.bound))?
            }
            Goal::Builtin(builtin) => self.lower_builtin(draft, builtin, goal),
            Goal::Unify(args) | Goal::Same(args, _) => {
                draft.push(Literal::Same(*args, !matches!(goal, Goal::Same(_, false))));
                return Ok(());
            }
        };
        if read.pattern.args.len() > WIDEST {
            return self.refuse(caller, "has too many variables");
        }
        draft.push(Literal::Read(read));
        Ok(())
    }

    fn lower_call(&mut self, callee: usize, args: &[Arg], usage: Usage, inputs: Mask) -> Result<Read> {
        if !matches!(usage, Usage::Each | Usage::Fold(_)) && self.is_lazy(callee) {
            return self.refuse(callee, ONE_ANSWER);
        }
        let source = self.entry(callee, inputs)?;
        let mut read = Read {
            pattern: Pattern { relation: source, args: args.to_vec() },
            is_negated: matches!(usage, Usage::Absent | Usage::GroundAbsent),
            inputs,
            demand: Demand::Inputs,
            is_barrier: inputs != 0 || !self.natures[callee].is_plain,
        };
        if let Usage::Fold(fold) = usage {
            let args: Vec<Arg> = picked(args, inputs).chain(args.last().copied()).collect();
            let relation = self.relation(args.len(), Supply::Folded { fold, source, inputs });
            read = Read {
                inputs: every(args.len() - 1),
                pattern: Pattern { relation, args },
                is_barrier: true,
                ..read
            };
        } else if let Kind::Stored(..) = self.predicates[callee].kind {
            let inputs = if read.is_negated { inputs } else { 0 };
            read = Read { inputs, demand: Demand::Known, is_barrier: false, ..read };
        }
        Ok(read)
    }

    /// Arithmetic joins the arithmetic just before it, so that only the results which pass every test
    /// need be given ids.
    fn lower_builtin(&mut self, draft: &mut Draft, builtin: &Builtin, goal: &Goal) -> Read {
        let (mut goals, mut inputs, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        if let Some(Literal::Read(last)) = draft.body.last()
            && let Supply::Computed(before) = &self.program.relations[last.pattern.relation].supply
            && before.goals[0].is_arithmetic & builtin.is_arithmetic
        {
            goals.clone_from(&before.goals);
            inputs.extend(variables(&before.columns[..before.inputs]));
            outputs.extend(variables(&before.columns[before.inputs..]));
            draft.body.pop();
        }
        goals.push(builtin.clone());
        for variable in goal.variables() {
            if !inputs.contains(&variable) && !outputs.contains(&variable) {
                if draft.bound[variable] { &mut inputs } else { &mut outputs }.push(variable);
            }
        }
        let args = padded(inputs.iter().chain(&outputs).map(|&variable| Arg::Variable(variable)));
        let function = Function { goals, columns: args.clone(), inputs: inputs.len() };
        let pattern = Pattern { relation: self.relation(args.len(), Supply::Computed(function)), args };
        Read {
            pattern,
            is_negated: false,
            inputs: every(inputs.len().min(WIDEST)),
            demand: Demand::Inputs,
            is_barrier: true,
        }
    }
}

/// The arguments of the clause's last goal, if it calls the same predicate in the same way, and its
/// answers are the clause's own.
fn tail_call(clause: &Clause, predicate: usize, inputs: Mask) -> Option<&[Arg]> {
    let (Goal::Call(callee, args, Usage::Each), before) = clause.body.split_last()? else { return None };
    if *callee != predicate {
        return None;
    }
    let mut bound = vec![false; clause.variables];
    let given = picked(&clause.head, inputs).filter_map(Arg::variable);
    before.iter().flat_map(Goal::variables).chain(given).for_each(|variable| bound[variable] = true);
    let is_handed_up =
        |column: usize| args[column] == clause.head[column] && !args[..column].contains(&args[column]);
    (known(args, &bound) == inputs && columns(every(args.len()) & !inputs).all(is_handed_up)).then_some(args)
}
