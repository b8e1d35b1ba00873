//! Chooses the order of a rule's literals, and how each is joined.

use super::{Evaluator, lanes::Formula};
use crate::{
    data::{Find, Mask, columns},
    host::Result,
    rules::{
        program::{Demand, Literal, Read, Rule, Supply},
        source::{Arg, Variable, known, variables},
    },
};

/// What is assumed of a derived relation that is smaller so far, as it may yet grow.
const ASSUMED_ROWS: usize = 1000;

pub struct Plan {
    pub steps: Vec<Step>,
    pub head: Head,
    pub variables: usize,
}

pub struct Step {
    pub action: Action,
    /// The variables from before the step that are needed after it.
    pub kept: Vec<Variable>,
}

pub enum Action {
    Join(Join),
    Same([Arg; 2], bool),
    /// The join gives the results that the formula cannot.
    Compute(Formula, Join),
    /// Drops the bindings for which the formula certainly fails.
    Prune(Formula),
}

#[derive(Clone, Copy)]
pub struct Source {
    pub relation: usize,
    /// None for the recent rows.
    pub grouping: Option<usize>,
}

pub struct Join {
    pub source: Source,
    pub need: Option<(Need, Vec<Arg>)>,
    pub find: Find,
    pub key: Vec<Arg>,
    /// The positions in a group's key that give a value to a variable which is needed.
    pub binds: Vec<(usize, Variable)>,
    pub member: Member,
    pub is_negated: bool,
}

/// Which list of keys must have the join's own before its rows can be trusted.
#[derive(Clone, Copy, PartialEq)]
pub struct Need {
    pub relation: usize,
    pub asked: usize,
}

/// What a join does with the set of a group.
#[derive(Clone, Copy, PartialEq)]
pub enum Member {
    Ignore,
    Test(Arg),
    Expand(Variable),
    /// The variable gets the number of the group, and the head takes its set whole.
    Carry(Variable),
}

pub struct Head {
    pub relation: usize,
    pub key: Vec<Arg>,
    pub member: Arg,
    /// Where the groups are, if `member` is carried.
    pub carried: Option<Source>,
}

impl Evaluator<'_> {
    /// The literal at `start` reads the recent rows.
    pub(super) fn plan(&mut self, rule: &Rule, start: usize) -> Result<Plan> {
        let rule = self.ordered(rule, start);
        let mut key = rule.head.args.clone();
        let column = self.program.relations[rule.head.relation].column;
        let mut head = Head { relation: rule.head.relation, member: key.remove(column), key, carried: None };
        let (mut bound, mut steps) = (vec![false; rule.variables], Vec::new());
        for (position, literal) in rule.body.iter().enumerate() {
            let needed = needed_after(&rule, position);
            let action = match literal {
                Literal::Same(args, is_same) => Action::Same(*args, *is_same),
                Literal::Read(read) => {
                    let formula = match &self.program.relations[read.pattern.relation].supply {
                        Supply::Computed(function) => {
                            Formula::new(function, &needed, self.host.divides_plainly())
                        }
                        _ => None,
                    };
                    let passed = rule.passed_through(column).filter(|_| formula.is_none());
                    let join = self.join(read, position == 0, [&bound, &needed], passed);
                    head.carried =
                        head.carried.or(matches!(join.member, Member::Carry(_)).then_some(join.source));
                    match formula {
                        Some(formula) => Action::Compute(formula, join),
                        None => Action::Join(join),
                    }
                }
            };
            steps.push(Step {
                action,
                kept: (0..rule.variables).filter(|&variable| bound[variable] && needed[variable]).collect(),
            });
            variables(literal.args()).for_each(|variable| bound[variable] = true);
        }
        self.add_early_tests(&rule, &mut steps)?;
        Ok(Plan { steps, head, variables: rule.variables })
    }

    /// Puts a test after each step that binds an input of some later arithmetic, where one can be made.
    fn add_early_tests(&mut self, rule: &Rule, steps: &mut Vec<Step>) -> Result<()> {
        let (mut bound, mut tests) = (vec![false; rule.variables], Vec::new());
        for (position, literal) in rule.body.iter().enumerate() {
            let new: Vec<Variable> = variables(literal.args()).filter(|&variable| !bound[variable]).collect();
            new.iter().for_each(|&variable| bound[variable] = true);
            let later = &rule.body[position + 1..];
            if let Some(gap) = later.iter().position(Literal::is_barrier)
                && let Action::Compute(formula, _) = &steps[position + 1 + gap].action
                && formula.inputs().any(|input| new.contains(&input))
                && let Some(test) = self.early_test(formula, &bound, &later[..gap])?
            {
                let needed = needed_after(rule, position);
                let kept =
                    (0..rule.variables).filter(|&variable| bound[variable] && needed[variable]).collect();
                tests.push((position + 1, Step { action: Action::Prune(test), kept }));
            }
        }
        tests.into_iter().rev().for_each(|(position, step)| steps.insert(position, step));
        Ok(())
    }

    /// Between two barriers, the literal that is expected to give the fewest rows goes next.
    fn ordered(&self, rule: &Rule, start: usize) -> Rule {
        let mut waiting = rule.body.clone();
        let (mut next, mut bound, mut body) =
            (Some(waiting.remove(start)), vec![false; rule.variables], Vec::new());
        // A rule only runs when its own relations have rows, which is all that these could tell.
        waiting
            .retain(|literal| !literal.own().is_some_and(|own| self.program.relations[own.relation].is_flag));
        while let Some(literal) = next {
            push_plainly(&mut body, literal, &mut bound);
            let run = waiting[..self.open_to_choice(&waiting)].iter().enumerate();
            let costs = run.filter_map(|(position, literal)| Some((self.cost(literal, &bound)?, position)));
            let cheapest =
                costs.min_by(|one, other| one.0.total_cmp(&other.0)).map_or(0, |(_, position)| position);
            next = (!waiting.is_empty()).then(|| waiting.remove(cheapest));
        }
        Rule { head: rule.head.clone(), body, variables: bound.len() }
    }

    /// About how many rows the literal gives for each that comes in. None if it cannot run yet.
    fn cost(&self, literal: &Literal, bound: &[bool]) -> Option<f64> {
        let known = known(literal.args(), bound);
        let Literal::Read(Read { pattern, inputs, is_negated, .. }) = literal else {
            return (known == 0b11).then_some(0.0);
        };
        let unknown = pattern.args.len() - known.count_ones() as usize;
        if inputs & !known != 0 {
            return None;
        } else if *is_negated || unknown == 0 {
            return Some(0.5);
        }
        let rows = match self.program.relations[pattern.relation].supply {
            Supply::Stored { facts, .. } => facts.count as f64,
            _ => self.tables[pattern.relation].relation.len.max(ASSUMED_ROWS) as f64,
        };
        // Sizes change as the rounds go, so a product is never preferred to a join.
        let is_product = !variables(&pattern.args).any(|variable| bound[variable]);
        Some(
            rows.max(1.0).powf(unknown as f64 / pattern.args.len() as f64)
                * if is_product { 1e12 } else { 1.0 },
        )
    }

    fn join(
        &mut self,
        read: &Read,
        is_recent: bool,
        [bound, needed]: [&[bool]; 2],
        passed: Option<Variable>,
    ) -> Join {
        let (relation, args) = (read.pattern.relation, &read.pattern.args);
        let (table, known) = (&mut self.tables[relation], known(args, bound));
        let picked = |mask: Mask| columns(mask).map(|column| args[column]).collect();
        let (column, grouping, find) = if is_recent {
            (table.recent.column, None, Find::All)
        } else {
            // One scan does not pay for another grouping.
            let is_worth_grouping = known != 0 || table.relation.groupings.is_empty();
            let wanted = args
                .iter()
                .position(|arg| passed.is_some() && arg.variable() == passed)
                .filter(|_| is_worth_grouping);
            let access = table.relation.access(known, wanted);
            (table.relation.groupings[access.grouping].column, Some(access.grouping), access.find)
        };
        let wanted =
            |column: usize| args[column].variable().filter(|&variable| !bound[variable] && needed[variable]);
        let member = match wanted(column) {
            Some(variable) if Some(variable) == passed => Member::Carry(variable),
            Some(variable) => Member::Expand(variable),
            None if known >> column & 1 == 1 => Member::Test(args[column]),
            None => Member::Ignore,
        };
        let in_key = (0..args.len()).filter(|&other| other != column).enumerate();
        let binds = in_key.filter_map(|(position, column)| Some((position, wanted(column)?))).collect();
        let asked = match read.demand {
            Demand::Own => None,
            Demand::Inputs => Some(read.inputs),
            Demand::Known => Some(known),
        };
        let need = asked.map(|mask| (Need { relation, asked: table.asked_by(mask) }, picked(mask)));
        let key = picked(known & !(1 << column));
        Join {
            source: Source { relation, grouping },
            need,
            find,
            key,
            binds,
            member,
            is_negated: read.is_negated,
        }
    }
}

/// For each variable, whether the head or a literal after this one has it.
fn needed_after(rule: &Rule, position: usize) -> Vec<bool> {
    let mut needed = vec![false; rule.variables];
    let later = rule.body[position + 1..].iter().map(Literal::args).chain([&rule.head.args[..]]);
    later.flat_map(variables).for_each(|variable| needed[variable] = true);
    needed
}

/// Adds a literal. A join cannot test that two of its new columns agree, and the first of a body has
/// no index for its constants, so such arguments become new variables that are tested after it.
fn push_plainly(body: &mut Vec<Literal>, mut literal: Literal, bound: &mut Vec<bool>) {
    let mut tests = Vec::new();
    if let Literal::Read(Read { pattern, .. }) = &mut literal {
        for position in 0..pattern.args.len() {
            let arg = pattern.args[position];
            if if arg.is_known(bound) { body.is_empty() } else { pattern.args[..position].contains(&arg) } {
                pattern.args[position] = Arg::Variable(bound.len());
                bound.push(false);
                tests.push(Literal::Same([arg, pattern.args[position]], true));
            }
        }
    }
    variables(literal.args()).for_each(|variable| bound[variable] = true);
    body.push(literal);
    body.extend(tests);
}
