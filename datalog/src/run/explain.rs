//! Says how each predicate was solved, for those who ask for the plan.

use std::sync::atomic::Ordering::Relaxed;

use hornbase_terms::Functor;
use serde::Serialize;

use super::{
    State,
    component::{Component, Join},
};
use crate::{
    data::{Mask, has},
    host::indicator,
    rules::{
        program::{Literal, Source},
        source::{Arg, Class, Kind, Tree},
    },
    table::Supply,
};

/// How one predicate was solved, as it was called in one way.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PlanPart {
    /// Such as `path(+, -)`, where `+` is an argument that was bound.
    pub call: String,
    /// In a few words.
    pub method: &'static str,
    /// Why it was not solved another way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// How many different values of the bound arguments it was asked for.
    pub keys: u64,
    /// How many rows it came to have.
    pub rows: usize,
    /// How many rounds its rules were run in.
    pub rounds: u64,
    /// Its rules. One that is recursive is joined once for each recursive goal.
    pub joins: Vec<JoinPlan>,
}

impl PlanPart {
    #[doc(hidden)]
    pub fn by_machine(call: String, method: &'static str, note: String) -> PlanPart {
        PlanPart { call, method, note: Some(note), keys: 0, rows: 0, rounds: 0, joins: Vec::new() }
    }
}

/// A rule, in the order in which it was last joined.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct JoinPlan {
    /// The rule's head.
    pub head: String,
    /// The steps that it took, of a few nanoseconds each.
    pub work: u64,
    /// The rule's goals.
    pub goals: Vec<GoalPlan>,
}

/// One goal of a join.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GoalPlan {
    /// The goal, with letters for its variables.
    pub goal: String,
    /// How its rows were found.
    pub how: &'static str,
    /// How many bindings were expected to come out of it. A set that is carried whole counts as one.
    pub estimated_rows: u64,
    /// How many did.
    pub rows: u64,
}

impl State {
    pub fn explain(&self) -> Vec<PlanPart> {
        let mut parts = Vec::new();
        for derivation in &self.derivations {
            let (predicate, table) =
                (&self.rules.predicates[derivation.predicate], &self.tables[derivation.relation]);
            let is_whole = |relation: &usize| self.tables[*relation].is_complete;
            let is_superseded = derivation.inputs != 0
                && self.entries.get(&(derivation.predicate, 0, 0)).is_some_and(is_whole);
            if derivation.components().next().is_none() && derivation.spent == 0 {
                continue;
            }
            let method = match derivation.inputs {
                _ if derivation.schedule.is_some()
                    || self.rules.group_of(derivation.predicate).is_layered =>
                {
                    "in layers, from the leaves up"
                }
                0 if predicate.best.is_some() => "whole, best values first",
                0 => "whole",
                _ if derivation.is_factored => "searched from each key",
                _ => "for the keys that were asked",
            };
            let note = match () {
                () if is_superseded => {
                    Some("the whole relation was finished first, and was used in its place".into())
                }
                () if derivation.lost > 0 => Some(format!(
                    "a search with fewer arguments bound was quicker for {} keys",
                    derivation.lost
                )),
                () if derivation.inputs == 0 && !table.is_complete => {
                    Some("it was tried beside a bound call, which finished first".into())
                }
                () => None,
            };
            let joins = derivation.components().flat_map(|component| {
                component.joins.iter().filter_map(|join| self.join_plan(component, join))
            });
            parts.push(PlanPart {
                call: self.mode(derivation.predicate, derivation.inputs),
                method,
                note,
                keys: if derivation.inputs == 0 { 0 } else { derivation.keys },
                rows: table.relation.len,
                rounds: derivation.components().map(|component| component.rounds).sum(),
                joins: joins.collect(),
            });
        }
        for (number, predicate) in
            self.rules.predicates.iter().enumerate().filter(|(_, predicate)| predicate.is_callable)
        {
            let table = self.entries.get(&(number, 0, 0)).map(|&relation| &self.tables[relation]);
            let (method, note, rows) = match (&predicate.kind, table) {
                (Kind::Opaque(reason), _) => {
                    ("by the machine, for each distinct input", Some(reason.clone()), 0)
                }
                (Kind::Stored(_), Some(table)) if table.is_complete => {
                    ("stored facts, read whole", None, table.relation.len)
                }
                (Kind::Stored(_), Some(table)) => {
                    ("stored facts, looked up by key", None, table.relation.len)
                }
                _ => continue,
            };
            parts.push(PlanPart {
                call: indicator(predicate.functor),
                method,
                note,
                keys: 0,
                rows,
                rounds: 0,
                joins: Vec::new(),
            });
        }
        parts
    }

    fn name(&self, predicate: usize) -> String {
        let predicate = &self.rules.predicates[predicate];
        let mut name = String::new();
        hornbase_terms::write::write_atom(&mut name, &predicate.functor.name().text());
        match predicate.kind {
            Kind::Stored(_) => name,
            _ if predicate.is_callable => name,
            Kind::Auxiliary => format!("{name}:goal"),
            _ => format!("{name}:part"),
        }
    }

    fn mode(&self, predicate: usize, inputs: Mask) -> String {
        let signs = (0..self.rules.predicates[predicate].arity)
            .map(|column| if has(inputs, column) { "+" } else { "-" });
        format!("{}({})", self.name(predicate), Vec::from_iter(signs).join(", "))
    }

    fn join_plan(&self, component: &Component, join: &Join) -> Option<JoinPlan> {
        let plan = join.plan.as_ref()?;
        let goal = |(position, (&literal, &(how, step))): (usize, (&usize, &(&'static str, usize)))| {
            // The estimates are for all of the first relation's rows, as it stood when they were made.
            let scale = if join.start.is_some() {
                plan.steps[plan.notes[0].1].arrived.load(Relaxed) as f64 / plan.order.rows[0]
            } else {
                1.0
            };
            GoalPlan {
                goal: self.literal(component, &join.rule.body[literal]),
                how,
                estimated_rows: (plan.order.rows[position] * scale).round() as u64,
                rows: plan.steps[step].arrived.load(Relaxed),
            }
        };
        Some(JoinPlan {
            head: self.applied(&self.member(component, join.rule.head.relation), &join.rule.head.args),
            work: join.work,
            goals: plan.order.sequence.iter().zip(&plan.notes).enumerate().map(goal).collect(),
        })
    }

    fn member(&self, component: &Component, relation: usize) -> String {
        let instances = &component.instances;
        match (
            instances.iter().find(|it| it.seed == Some(relation)),
            instances.iter().find(|it| it.answers == relation),
        ) {
            (Some(instance), _) => format!("{}:asked", self.name(instance.predicate)),
            (_, Some(instance)) => self.name(instance.predicate),
            _ => format!("{}:so_far", self.name(instances[0].predicate)),
        }
    }

    fn literal(&self, component: &Component, literal: &Literal) -> String {
        let read = match literal {
            Literal::Same([left, right], is_same) => {
                return format!(
                    "{} {} {}",
                    self.arg(*left),
                    if *is_same { "==" } else { "\\==" },
                    self.arg(*right)
                );
            }
            Literal::Compound(it) if it.functor == Functor::LIST => {
                return format!(
                    "{} = [{}|{}]",
                    self.arg(it.term),
                    self.arg(it.args[0]),
                    self.arg(it.args[1])
                );
            }
            Literal::Compound(it) => {
                return format!(
                    "{} = {}",
                    self.arg(it.term),
                    self.applied(&it.functor.name().text(), &it.args)
                );
            }
            Literal::Read(read) => read,
        };
        let (name, is_negated) = match &read.source {
            Source::Own(relation) => (self.member(component, *relation), false),
            Source::Free(predicate) | Source::Moded(predicate) => (self.name(*predicate), read.is_negated),
            Source::Relation(relation) => match &self.tables[*relation].supply {
                Supply::Aggregate(aggregate, _) => {
                    (format!("{}:aggregate", self.name(aggregate.source)), false)
                }
                _ => ("joined_once".into(), false),
            },
            Source::Function(_, function) => {
                let builtin = &function.builtin;
                let text = self.tree(&Tree::Apply(builtin.functor.name(), builtin.args.clone()), false);
                let on_machine = if builtin.class == Class::Machine { ", by the machine" } else { "" };
                return format!("{}{text}{on_machine}", if builtin.is_negated { "\\+ " } else { "" });
            }
        };
        format!("{}{}", if is_negated { "\\+ " } else { "" }, self.applied(&name, &read.args))
    }

    fn applied(&self, name: &str, args: &[Arg]) -> String {
        format!("{name}({})", Vec::from_iter(args.iter().map(|&arg| self.arg(arg))).join(", "))
    }

    fn tree(&self, tree: &Tree, is_operand: bool) -> String {
        let (name, args) = match tree {
            Tree::Leaf(arg) => return self.arg(*arg),
            Tree::Local(_) => return "_".into(),
            Tree::Apply(name, args) => (name.text().to_string(), args),
        };
        if let (true, [head, tail]) = (*name == *Functor::LIST.name().text(), &args[..]) {
            return format!("[{}|{}]", self.tree(head, false), self.tree(tail, false));
        }
        let is_infix =
            args.len() == 2 && (!name.starts_with(char::is_alphabetic) || name == "is" || name == "mod");
        let args: Vec<String> = args.iter().map(|arg| self.tree(arg, is_infix && name != "is")).collect();
        match (is_infix, is_operand) {
            (true, true) => format!("({} {name} {})", args[0], args[1]),
            (true, false) => format!("{} {name} {}", args[0], args[1]),
            (false, _) => format!("{name}({})", args.join(", ")),
        }
    }

    fn arg(&self, arg: Arg) -> String {
        let values = self.values.read();
        match arg {
            Arg::Variable(variable) => hornbase_terms::write::lettered_name(variable as u64),
            Arg::Constant(id) if values.cells_of(id) > 40 => "...".into(),
            Arg::Constant(id) => {
                let mut cells = Vec::new();
                let root = values.build(id, &mut cells);
                hornbase_terms::Term::copy(&cells, root).to_string()
            }
        }
    }
}
