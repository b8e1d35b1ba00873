//! Reads the clauses that a goal can reach, and declines those that are not Datalog.

use hashbrown::HashMap;
use hornbase_terms::{Cell, Cells, Functor, Tag, Term, atom};

use super::{
    hopeless,
    source::{
        Arg, Builtin, Clause, Fold, Goal, Kind, Predicate, ROOT, Tree, Usage, Variable, WIDEST, padded,
    },
};
use crate::{
    data::Values,
    host::{Clauses, Host, Meaning, Result, decline, indicator},
};

/// These two bound the native recursion of everything that follows.
const MAX_PREDICATES: usize = 500;
const DEEPEST: usize = 32;
const MAX_VARIABLES: usize = 256;

const COMPARISONS: &[&str] = &["<", ">", "=<", ">=", "=:=", "=\\="];
/// Built-ins that bind nothing.
const TESTS: &[&str] = &[
    "@<", "@>", "@=<", "@>=", "var", "nonvar", "atom", "number", "atomic", "integer", "float", "compound",
    "callable", "string", "rational", "is_list", "ground",
];
/// Other built-ins whose answers follow from their arguments alone.
#[rustfmt::skip]
const FUNCTIONS: &[&str] = &[
    "between", "succ", "plus", "divmod", "compare", "member", "memberchk", "arg", "msort", "sort",
    "atom_length", "atom_concat", "atom_number", "atom_string", "atom_chars", "atom_codes", "char_code",
    "atomic_list_concat", "sub_atom", "upcase_atom", "downcase_atom", "number_codes", "number_string",
    "string_length", "string_concat", "string_lower", "string_upper", "sub_string",
];
const UNREPEATABLE: &[&str] = &["random", "random_float", "cputime", "realtime"];

impl Builtin {
    pub fn is_test(&self) -> bool {
        let name = self.functor.name().text();
        COMPARISONS.contains(&&*name) || TESTS.contains(&&*name)
    }
}

pub fn read(host: &mut dyn Host, values: &mut Values, goal: &Term) -> Result<Vec<Predicate>> {
    let Some((name, args)) = goal.cells().as_callable(goal.root()) else {
        return decline("the goal is not callable");
    };
    let functor = Functor::new(name, args.len());
    let mut reader =
        Reader { host, values, predicates: Vec::new(), numbers: HashMap::new(), unread: Vec::new() };
    reader.add(functor, args.len(), Kind::Auxiliary, Vec::new())?;
    let root = ClauseReader::new(&mut reader, functor, goal.cells(), goal.root())?
        .clause(goal.root(), &[goal.root()])?;
    reader.predicates[ROOT].clauses.push(root);
    while let Some((predicate, rules)) = reader.unread.pop() {
        if let Err(failure) = reader.read_rules(predicate, &rules) {
            // That there are too many predicates is the fault of the goal's own, and not of the last one read.
            let is_full = reader.predicates.len() == MAX_PREDICATES;
            let culprit = if is_full { reader.predicates[ROOT].callees().next() } else { Some(predicate) };
            hopeless::report(reader.host, &reader.predicates, culprit);
            return Err(failure);
        }
    }
    Ok(reader.predicates)
}

struct Reader<'a> {
    host: &'a mut dyn Host,
    values: &'a mut Values,
    predicates: Vec<Predicate>,
    /// With whether each is tabled. None for a built-in.
    numbers: HashMap<Functor, Option<(usize, bool)>>,
    unread: Vec<(usize, Vec<Term>)>,
}

impl Reader<'_> {
    fn read_rules(&mut self, predicate: usize, rules: &[Term]) -> Result<()> {
        for rule in rules {
            let (cells, functor) = (rule.cells(), self.predicates[predicate].functor);
            let [head, body] =
                cells.args_of(rule.root(), atom::NECK).unwrap_or([rule.root(), atom::TRUE.into()]);
            let clause = ClauseReader::new(self, functor, cells, rule.root())?.clause(head, &[body])?;
            self.predicates[predicate].clauses.push(clause);
        }
        Ok(())
    }

    fn add(&mut self, functor: Functor, arity: usize, kind: Kind, clauses: Vec<Clause>) -> Result<usize> {
        if self.predicates.len() == MAX_PREDICATES {
            return decline("the goal depends on too many predicates");
        } else if arity > WIDEST {
            return decline(format!("{} has too many arguments or variables", indicator(functor)));
        }
        self.predicates.push(Predicate { functor, arity: arity.max(1), kind, clauses });
        Ok(self.predicates.len() - 1)
    }

    fn find(&mut self, functor: Functor) -> Result<Option<(usize, bool)>> {
        if let Some(&found) = self.numbers.get(&functor) {
            return Ok(found);
        }
        // The clause that names it may be gone before we are done.
        self.values.simple(functor.name().into());
        let found = match self.host.meaning(functor)? {
            Meaning::Builtin => None,
            Meaning::Predicate(clauses @ Clauses { is_tabled, .. }) => {
                Some((self.define(functor, clauses)?, is_tabled))
            }
        };
        self.numbers.insert(functor, found);
        Ok(found)
    }

    /// The facts of a predicate that has rules too are another predicate, which one more rule calls.
    fn define(&mut self, functor: Functor, Clauses { is_tabled, rules, facts }: Clauses) -> Result<usize> {
        let (arity, mut clauses) = (functor.arity(), Vec::new());
        if rules.is_empty() || facts.count > 0 {
            let stored = self.add(functor, arity, Kind::Stored(facts, false), Vec::new())?;
            if rules.is_empty() {
                return Ok(stored);
            }
            let head = padded((0..arity).map(Arg::Variable));
            clauses.push(Clause {
                body: vec![Goal::Call(stored, head.clone(), Usage::Each)],
                head,
                variables: arity,
            });
        }
        let number =
            self.add(functor, arity, if is_tabled { Kind::Tabled } else { Kind::Untabled }, clauses)?;
        self.unread.push((number, rules));
        Ok(number)
    }
}

/// Every occurrence of a variable in a term that is a tree.
fn occurrences(cells: &[Cell], terms: &[Cell]) -> Vec<Cell> {
    let (mut found, mut pending) = (Vec::new(), terms.to_vec());
    while let Some(term) = pending.pop() {
        let term = cells.resolve(term);
        match cells.as_callable(term) {
            Some((_, args)) => pending.extend_from_slice(args),
            None => found.extend(term.is_var().then_some(term)),
        }
    }
    found
}

struct ClauseReader<'a, 'b> {
    reader: &'a mut Reader<'b>,
    owner: Functor,
    cells: &'a [Cell],
    /// Each variable of the clause, with how often it occurs.
    variables: Vec<(Cell, usize)>,
    depth: usize,
}

impl<'a, 'b> ClauseReader<'a, 'b> {
    fn new(reader: &'a mut Reader<'b>, owner: Functor, cells: &'a [Cell], root: Cell) -> Result<Self> {
        let mut this = ClauseReader { reader, owner, cells, variables: Vec::new(), depth: 0 };
        for variable in occurrences(cells, &[root]) {
            if variable.is(Tag::Attributed) {
                return this.refuse("has a variable with attributes");
            } else if this.variables.len() > MAX_VARIABLES {
                return this.refuse("has too many variables");
            }
            match this.variables.iter_mut().find(|(other, _)| *other == variable) {
                Some((_, count)) => *count += 1,
                None => this.variables.push((variable, 1)),
            }
        }
        Ok(this)
    }

    fn refuse<T>(&self, what: &str) -> Result<T> {
        decline(format!("{} {what}", indicator(self.owner)))
    }

    fn clause(&mut self, head: Cell, body: &[Cell]) -> Result<Clause> {
        let head = self.args(self.cells.as_callable(head).map_or(&[], |(_, args)| args))?;
        let body = self.body(body)?;
        Ok(self.clause_of(head, body))
    }

    /// One variable more than the term has is the value that an aggregate folds.
    fn clause_of(&self, head: Vec<Arg>, body: Vec<Goal>) -> Clause {
        Clause { head, body, variables: self.variables.len() + 1 }
    }

    fn number(&self, variable: Cell) -> Option<Variable> {
        self.variables.iter().position(|(other, _)| *other == variable)
    }

    fn arg(&mut self, term: Cell) -> Result<Arg> {
        let term = self.cells.resolve(term);
        let constant = |this: &mut Self| this.reader.values.intern(this.cells, term).map(Arg::Constant);
        match self.number(term).map(Arg::Variable).or_else(|| constant(self)) {
            Some(arg) => Ok(arg),
            None => self.refuse("builds or takes apart a compound term"),
        }
    }

    fn args(&mut self, terms: &[Cell]) -> Result<Vec<Arg>> {
        terms.iter().map(|&term| self.arg(term)).collect::<Result<Vec<_>>>().map(padded)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == DEEPEST {
            return self.refuse("is nested too deeply");
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn expression(&mut self, term: Cell) -> Result<Tree> {
        match self.cells.as_callable(term) {
            Some((name, _)) if UNREPEATABLE.contains(&&*name.text()) => {
                self.refuse("uses the clock or randomness")
            }
            Some((name, args @ [_, ..])) => {
                self.reader.values.simple(name.into());
                let trees = self.nested(|this| args.iter().map(|&arg| this.expression(arg)).collect())?;
                Ok(Tree::Apply(name, trees))
            }
            _ => self.arg(term).map(Tree::Leaf),
        }
    }

    fn body(&mut self, terms: &[Cell]) -> Result<Vec<Goal>> {
        let (mut goals, mut pending) = (Vec::new(), terms.to_vec());
        while let Some(term) = pending.pop() {
            if let Some([left, right]) = self.cells.args_of(term, atom::COMMA) {
                pending.extend([right, left]);
            } else if self.cells.resolve(term) != atom::TRUE.into() {
                goals.push(self.nested(|this| this.goal(term))?);
            }
            if goals.len() > WIDEST {
                return self.refuse("has too long a body");
            }
        }
        Ok(goals)
    }

    fn goal(&mut self, term: Cell) -> Result<Goal> {
        let Some((name, args)) = self.cells.as_callable(term) else {
            return self.refuse("calls a goal that is not known until it runs");
        };
        let functor = Functor::new(name, args.len());
        if let Some((predicate, _)) = self.reader.find(functor)? {
            return Ok(Goal::Call(predicate, self.args(args)?, Usage::Each));
        }
        let text = name.text().to_string();
        let builtin =
            |args, is_arithmetic| Goal::Builtin(Builtin { functor, args, is_negated: false, is_arithmetic });
        Ok(match (text.as_str(), args) {
            ("fail" | "false", []) => Goal::Same([self.arg(Cell::NIL)?; 2], false),
            ("=", &[left, right]) => Goal::Unify([self.arg(left)?, self.arg(right)?]),
            ("==" | "\\==" | "\\=", &[left, right]) => {
                Goal::Same([self.arg(left)?, self.arg(right)?], text == "==")
            }
            (";" | "|" | "->", [_, _]) => self.alternatives(term)?,
            ("\\+" | "not", &[goal]) => self.condition(goal, Usage::Absent)?,
            ("tnot", &[goal]) => self.tabled_negation(goal)?,
            ("aggregate_all", &[specification, goal, result]) => {
                self.aggregate(specification, goal, result)?
            }
            ("is", &[result, value]) => {
                builtin(vec![Tree::Leaf(self.arg(result)?), self.expression(value)?], true)
            }
            (name, &[left, right]) if COMPARISONS.contains(&name) => {
                builtin(vec![self.expression(left)?, self.expression(right)?], true)
            }
            (name, _) if TESTS.contains(&name) || FUNCTIONS.contains(&name) => {
                builtin(args.iter().map(|&arg| self.arg(arg).map(Tree::Leaf)).collect::<Result<_>>()?, false)
            }
            ("!", []) => return self.refuse("has a cut"),
            _ => return self.refuse(&format!("calls {}", indicator(functor))),
        })
    }

    /// The variables of some parts of the clause that occur outside them too.
    fn shared(&self, terms: &[Cell]) -> Vec<Arg> {
        let inside = occurrences(self.cells, terms);
        let is_shared = |&(variable, all): &(Cell, usize)| {
            (1..all).contains(&inside.iter().filter(|other| **other == variable).count())
        };
        (0..self.variables.len())
            .filter(|&number| is_shared(&self.variables[number]))
            .map(Arg::Variable)
            .collect()
    }

    fn auxiliary(&mut self, head: &[Arg], bodies: Vec<Vec<Goal>>) -> Result<usize> {
        let clauses = bodies.into_iter().map(|body| self.clause_of(head.to_vec(), body)).collect();
        self.reader.add(self.owner, head.len(), Kind::Auxiliary, clauses)
    }

    /// `(If -> Then ; Else)` is `(If, Then ; \+ If, Else)`, provided that `If` binds nothing.
    fn alternatives(&mut self, term: Cell) -> Result<Goal> {
        let either =
            self.cells.args_of(term, atom::SEMICOLON).or_else(|| self.cells.args_of(term, atom::BAR));
        let [first, second] = either.unwrap_or([term, atom::FAIL.into()]);
        let bodies = match self.cells.args_of(first, atom::ARROW) {
            Some([condition, then]) => vec![
                [vec![self.condition(condition, Usage::GroundPresent)?], self.body(&[then])?].concat(),
                [vec![self.condition(condition, Usage::Absent)?], self.body(&[second])?].concat(),
            ],
            None => vec![self.body(&[first])?, self.body(&[second])?],
        };
        let head = padded(self.shared(&[term]));
        Ok(Goal::Call(self.auxiliary(&head, bodies)?, head, Usage::Each))
    }

    fn condition(&mut self, term: Cell, usage: Usage) -> Result<Goal> {
        let (mut body, is_negated) = (self.body(&[term])?, usage == Usage::Absent);
        Ok(match &mut body[..] {
            [Goal::Same(args, is_same)] => Goal::Same(*args, *is_same != is_negated),
            [Goal::Unify(args)] => Goal::Same(*args, !is_negated),
            [Goal::Builtin(builtin)] if builtin.is_test() && !builtin.is_negated => {
                Goal::Builtin(Builtin { is_negated, ..builtin.clone() })
            }
            [Goal::Call(callee, args, Usage::Each)] if is_negated && !has_repeats(args) => {
                Goal::Call(*callee, std::mem::take(args), usage)
            }
            _ => {
                let head = padded(self.shared(&[term]));
                Goal::Call(self.auxiliary(&head, vec![body])?, head, usage)
            }
        })
    }

    fn tabled_negation(&mut self, term: Cell) -> Result<Goal> {
        if let Some((name, args)) = self.cells.as_callable(term)
            && let Some((predicate, true)) = self.reader.find(Functor::new(name, args.len()))?
        {
            return Ok(Goal::Call(predicate, self.args(args)?, Usage::GroundAbsent));
        }
        self.refuse("calls tnot/1 on a goal that is not tabled")
    }

    /// The goal becomes a predicate with a row for each solution, and the value to fold in its last column.
    fn aggregate(&mut self, specification: Cell, term: Cell, result: Cell) -> Result<Goal> {
        let (name, args) = self.cells.as_callable(specification).unwrap_or((atom::NIL, &[]));
        let text = name.text().to_string();
        let fold = match (text.as_str(), args) {
            ("count", []) => Fold::Count,
            ("sum", [_]) => Fold::Sum,
            ("max", [_]) => Fold::Max,
            ("min", [_]) => Fold::Min,
            _ => return self.refuse("uses an aggregate other than count, sum, max and min"),
        };
        let (mut body, mut head) = (self.body(&[term])?, self.shared(&[specification, term]));
        if let Fold::Count | Fold::Sum = fold {
            for goal in &body {
                for arg in self.distinguishing(goal)?.into_iter().map(Arg::Variable) {
                    head.extend((!head.contains(&arg)).then_some(arg));
                }
            }
        }
        let mut head = padded(head);
        let call = [&head[..], &[self.arg(result)?]].concat();
        if let [value] = *args {
            let spare = Arg::Variable(self.variables.len());
            let (functor, args) =
                (Functor::new(atom::IS, 2), vec![Tree::Leaf(spare), self.expression(value)?]);
            body.push(Goal::Builtin(Builtin { functor, args, is_negated: false, is_arithmetic: true }));
            head.push(spare);
        }
        Ok(Goal::Call(self.auxiliary(&head, vec![body])?, call, Usage::Fold(fold)))
    }

    /// The variables that tell apart the solutions of a goal that is counted. It must not repeat any.
    fn distinguishing(&mut self, goal: &Goal) -> Result<Vec<Variable>> {
        let may_repeat = match goal {
            Goal::Call(callee, _, Usage::Each) => match &mut self.reader.predicates[*callee].kind {
                Kind::Stored(_, is_counted) => {
                    *is_counted = true;
                    false
                }
                kind => !matches!(kind, Kind::Tabled),
            },
            Goal::Call(..) | Goal::Same(..) => return Ok(Vec::new()),
            Goal::Builtin(builtin) => *builtin.functor.name().text() == *"member",
            Goal::Unify(_) => false,
        };
        if may_repeat {
            self.refuse("counts or sums a goal that may repeat an answer")
        } else {
            Ok(goal.variables())
        }
    }
}

fn has_repeats(args: &[Arg]) -> bool {
    args.iter().enumerate().any(|(position, arg)| arg.variable().is_some() && args[..position].contains(arg))
}
