//! A program that is being run: its joins, and where its round has got to.

use std::sync::Arc;

use super::{batch::Task, emit::Outlet, triggers::Triggers};
use crate::{
    data::{Keys, Mask},
    plan::steps::Plan,
    rules::program::{Dependency, Instance, Program, Rule},
};

/// A rule, joined from one of its literals.
pub struct Join {
    pub rule: Arc<Rule>,
    /// The literal that reads the recent rows. None for a rule that reads no member, and so is run once.
    pub start: Option<usize>,
    pub plan: Option<Plan>,
    /// Where its rows go in this round.
    pub outlet: usize,
    /// The steps that it has taken in all, and the count at which its plan is next looked at.
    pub work: u64,
    pub review_at: u64,
    /// Whether its plan was chosen by trial, and so is not to be changed on an estimate.
    pub is_tried: bool,
    /// How many rows it has started from with this plan.
    pub started: u64,
}

impl Join {
    pub fn new(rule: Arc<Rule>, start: Option<usize>) -> Join {
        Join { rule, start, plan: None, outlet: 0, work: 0, review_at: 0, is_tried: false, started: 0 }
    }
}

/// The rows that the threads have found for one relation, grouped on one column.
pub struct Outlets {
    pub relation: usize,
    pub column: usize,
    pub is_used: bool,
}

/// A round can be left at any point, and gone on with later.
#[derive(Default)]
pub struct Round {
    /// The joins that have yet to begin, and those that have begun.
    pub due: Vec<usize>,
    pub running: Vec<usize>,
    pub tasks: Vec<Task>,
    /// Tasks that need rows which are not there yet.
    pub waiting: Vec<Task>,
    pub waiting_lanes: usize,
    /// What was being asked for on their behalf when the round was paused: a relation, some columns and keys.
    pub asking: Option<(usize, Mask, Keys)>,
    pub used_outlets: Vec<usize>,
    /// The members that have recent rows.
    pub grown: Vec<usize>,
    pub work: u64,
    pub has_huge_term: bool,
}

pub struct Component {
    pub joins: Vec<Join>,
    /// For each rule, its joins.
    pub rules: Vec<Vec<usize>>,
    pub members: Vec<usize>,
    /// Those that keep only best values.
    pub moded: Vec<usize>,
    /// Those that some join starts from, in order.
    pub read: Vec<usize>,
    pub instances: Vec<Instance>,
    pub dependencies: Vec<Dependency>,
    /// The world in which it asks lower predicates.
    pub world: usize,
    pub barriers: usize,
    pub triggers: Option<Triggers>,
    pub outlets: Vec<Outlets>,
    /// By thread, and then as `outlets`.
    pub found: Vec<Vec<Outlet>>,
    pub round: Round,
    pub rounds: u64,
}

impl Component {
    pub fn new(program: Program, moded: Vec<usize>, world: usize) -> Component {
        let mut component = Component {
            joins: Vec::new(),
            rules: Vec::new(),
            barriers: program.barriers(),
            members: program.members,
            moded,
            read: Vec::new(),
            instances: program.instances,
            dependencies: program.dependencies,
            world,
            triggers: None,
            outlets: Vec::new(),
            found: vec![Vec::new()],
            round: Round::default(),
            rounds: 0,
        };
        for rule in program.rules {
            let starts: Vec<usize> =
                (0..rule.body.len()).filter(|&at| rule.body[at].own_relation().is_some()).collect();
            if starts.is_empty() {
                component.round.due.push(component.joins.len());
                component.joins.push(Join::new(Arc::new(rule), None));
            } else {
                component.add_rule(rule, &starts);
            }
        }
        component.round.due.reverse();
        component
    }

    /// Adds a rule that is joined from each of some literals whose relation has grown.
    pub fn add_rule(&mut self, rule: Rule, starts: &[usize]) {
        for relation in starts.iter().filter_map(|&start| rule.body[start].own_relation()) {
            if let Err(position) = self.read.binary_search(&relation) {
                self.read.insert(position, relation);
            }
        }
        let rule = Arc::new(rule);
        self.rules.push((self.joins.len()..self.joins.len() + starts.len()).collect());
        self.joins.extend(starts.iter().map(|&start| Join::new(rule.clone(), Some(start))));
        self.triggers = None;
    }

    /// The number of the outlets for a relation and a column, which the round will then look at. `hint` may be it.
    pub fn outlet(&mut self, relation: usize, arity: usize, column: usize, hint: usize) -> usize {
        let is_it = |outlets: &Outlets| (outlets.relation, outlets.column) == (relation, column);
        let known = Some(hint).filter(|&hint| self.outlets.get(hint).is_some_and(is_it));
        let number = known.or_else(|| self.outlets.iter().position(is_it)).unwrap_or_else(|| {
            self.outlets.push(Outlets { relation, column, is_used: false });
            self.found.iter_mut().for_each(|outlets| outlets.push(Outlet::new(arity, column)));
            self.outlets.len() - 1
        });
        if !std::mem::replace(&mut self.outlets[number].is_used, true) {
            self.round.used_outlets.push(number);
        }
        number
    }

    /// Forgets how far a join has got in this round. What it has found is kept, and finding a row twice does no harm.
    pub fn restart(&mut self, join: usize) {
        let round = &mut self.round;
        round.tasks.retain(|task| task.join != join);
        round.waiting.retain(|task| task.join != join);
        round.waiting_lanes = round.waiting.iter().map(|task| task.lanes).sum();
        round.running.retain(|&other| other != join);
        round.asking = None;
        round.due.push(join);
    }

    pub fn bytes(&self) -> usize {
        let found: usize = self.found.iter().flatten().map(|outlet| outlet.found.bytes()).sum();
        let tasks: usize = self.round.tasks.iter().chain(&self.round.waiting).map(Task::bytes).sum();
        found + tasks + 1024 * self.joins.len()
    }

    /// How many groups [`bytes`](Self::bytes) visits.
    pub fn groups(&self) -> usize {
        self.found.iter().flatten().map(|outlet| outlet.found.sets.len()).sum()
    }
}
