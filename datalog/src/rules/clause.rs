//! Reads one clause. A goal that is not Datalog is kept whole, for the machine to solve.

use hornbase_terms::{Cell, Cells, Functor, Tag, Term, atom};

use super::{
    read::{Reader, parts},
    source::{
        Arg, Builtin, Class, Clause, Compound, Fold, Goal, Kind, Predicate, Tree, Usage, Variable, WIDEST,
        padded,
    },
};
use crate::host::{Failure, Result, blame, indicator};

/// It bounds the native recursion of everything that walks a clause.
const DEEPEST: usize = 32;
const MAX_VARIABLES: usize = 256;

const COMPARISONS: &[&str] = &["<", ">", "=<", ">=", "=:=", "=\\="];
const TYPE_TESTS: &[&str] = &[
    "var", "nonvar", "atom", "number", "atomic", "integer", "float", "compound", "callable", "string",
    "rational", "is_list", "ground",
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

/// Every part of a term that is a tree, itself among them.
fn subterms(cells: &[Cell], terms: &[Cell]) -> impl Iterator<Item = Cell> {
    let mut pending = terms.to_vec();
    std::iter::from_fn(move || {
        let term = cells.resolve(pending.pop()?);
        pending.extend_from_slice(cells.as_callable(term).map_or(&[], |(_, args)| args));
        Some(term)
    })
}

fn occurrences(cells: &[Cell], terms: &[Cell]) -> Vec<Cell> {
    subterms(cells, terms).filter(|term| term.is_var()).collect()
}

impl Reader<'_> {
    /// Reads the rules of every predicate that has been found, and of those that they call.
    pub fn finish(mut self) -> Result<()> {
        while let Some((predicate, rules)) = self.unread.pop() {
            match self.read_rules(predicate, &rules) {
                Err(Failure::Declined(refusal)) => self.make_opaque(predicate, refusal.reason)?,
                outcome => outcome?,
            }
            if predicate % 64 == 63 && self.host.is_over() {
                return Err(Failure::Stopped);
            }
        }
        Ok(())
    }

    fn read_rules(&mut self, predicate: usize, rules: &[Term]) -> Result<()> {
        for rule in rules {
            let [head, body] = parts(rule);
            let clause = ClauseReader::new(self, predicate, rule)?.clause(head, body)?;
            self.rules.predicates[predicate].clauses.push(clause);
        }
        Ok(())
    }
}

struct ClauseReader<'a, 'b> {
    reader: &'a mut Reader<'b>,
    owner: usize,
    cells: &'a [Cell],
    /// Each variable of the clause, with how often it occurs.
    written: Vec<(Cell, usize)>,
    /// Those, and the ones that have been added since.
    variables: usize,
    depth: usize,
}

impl<'a, 'b> ClauseReader<'a, 'b> {
    fn new(reader: &'a mut Reader<'b>, owner: usize, clause: &'a Term) -> Result<Self> {
        let cells = clause.cells();
        let mut this = ClauseReader { reader, owner, cells, written: Vec::new(), variables: 0, depth: 0 };
        for variable in occurrences(cells, &[clause.root()]) {
            if variable.is(Tag::Attributed) {
                return this.refuse("has a variable with attributes");
            } else if this.written.len() > MAX_VARIABLES {
                return this.refuse("has too many variables");
            }
            match this.written.iter_mut().find(|(other, _)| *other == variable) {
                Some((_, count)) => *count += 1,
                None => this.written.push((variable, 1)),
            }
        }
        this.variables = this.written.len();
        Ok(this)
    }

    fn predicate(&self, number: usize) -> &Predicate {
        &self.reader.rules.predicates[number]
    }

    fn refuse<T>(&self, what: &str) -> Result<T> {
        blame(self.predicate(self.owner).functor, what)
    }

    fn clause(&mut self, head: Cell, body: Cell) -> Result<Clause> {
        let mut goals = Vec::new();
        let head = self.args(self.cells.as_callable(head).map_or(&[], |(_, args)| args), &mut goals)?;
        goals.extend(self.body(body)?);
        Ok(Clause { head, body: goals, variables: self.variables })
    }

    fn find(&mut self, functor: Functor) -> Result<Option<usize>> {
        let found = self.reader.find(functor)?;
        self.reader.rules.predicates[self.owner].written_callees.extend(found);
        Ok(found)
    }

    fn fresh(&mut self) -> Arg {
        self.variables += 1;
        Arg::Variable(self.variables - 1)
    }

    fn number(&self, variable: Cell) -> Option<Variable> {
        self.written.iter().position(|(other, _)| *other == variable)
    }

    fn leaf(&mut self, term: Cell) -> Option<Arg> {
        let variable = self.number(self.cells.resolve(term)).map(Arg::Variable);
        variable.or_else(|| self.reader.values.intern(self.cells, term).map(Arg::Constant))
    }

    /// The name and the arguments of a term that is neither a variable nor a constant.
    fn open(&mut self, term: Cell) -> Result<(hornbase_terms::Atom, &'a [Cell])> {
        match self.cells.as_callable(term) {
            Some((name, args)) if args.len() <= WIDEST => {
                self.reader.values.simple(name.into());
                Ok((name, args))
            }
            _ => self.refuse("has a very large term"),
        }
    }

    /// A term with a variable inside it becomes a new variable, and goals that say what it is.
    fn arg(&mut self, term: Cell, goals: &mut Vec<Goal>) -> Result<Arg> {
        if let Some(arg) = self.leaf(term) {
            return Ok(arg);
        } else if self.variables > 2 * MAX_VARIABLES {
            return self.refuse("has too many variables");
        }
        let (name, parts) = self.open(term)?;
        let args = self.nested(|this| this.args(parts, goals))?;
        let term = self.fresh();
        goals.push(Goal::Compound(Compound { term, functor: Functor::new(name, parts.len()), args }));
        Ok(term)
    }

    fn args(&mut self, terms: &[Cell], goals: &mut Vec<Goal>) -> Result<Vec<Arg>> {
        if terms.len() > WIDEST {
            return self.refuse("calls a predicate with too many arguments");
        }
        terms.iter().map(|&term| self.arg(term, goals)).collect::<Result<Vec<_>>>().map(padded)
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

    /// With `is_expression`, a compound term stays a tree even if it is ground.
    fn tree(&mut self, term: Cell, is_expression: bool) -> Result<Tree> {
        let is_opened = is_expression && self.cells.resolve(term).is_compound();
        if let Some(arg) = (!is_opened).then(|| self.leaf(term)).flatten() {
            return Ok(Tree::Leaf(arg));
        }
        let (name, args) = self.open(term)?;
        Ok(Tree::Apply(name, self.nested(|this| this.trees(args, is_expression))?))
    }

    fn trees(&mut self, terms: &[Cell], are_expressions: bool) -> Result<Vec<Tree>> {
        terms.iter().map(|&term| self.tree(term, are_expressions)).collect()
    }

    fn expression(&mut self, term: Cell) -> Result<Tree> {
        let is_unrepeatable = |(name, _): (hornbase_terms::Atom, _)| UNREPEATABLE.contains(&&*name.text());
        if subterms(self.cells, &[term]).filter_map(|part| self.cells.as_callable(part)).any(is_unrepeatable)
        {
            return self.refuse("uses the clock or randomness");
        }
        self.tree(term, true)
    }

    fn body(&mut self, term: Cell) -> Result<Vec<Goal>> {
        let (mut goals, mut pending) = (Vec::new(), vec![term]);
        while let Some(term) = pending.pop() {
            if let Some([left, right]) = self.cells.args_of(term, atom::COMMA) {
                pending.extend([right, left]);
                continue;
            }
            let before = goals.len();
            match self.nested(|this| this.goal(term, &mut goals)) {
                Err(refusal @ Failure::Declined(_)) => {
                    goals.truncate(before);
                    goals.push(self.machine_goal(term)?.ok_or(refusal)?);
                }
                outcome => outcome?,
            }
            if goals.len() > 2 * WIDEST {
                return self.refuse("has too long a body");
            }
        }
        Ok(goals)
    }

    /// None if the goal cannot be solved apart from its clause, or on each distinct binding once and in any order.
    fn machine_goal(&mut self, term: Cell) -> Result<Option<Goal>> {
        let Some((name, args)) = self.cells.as_callable(term) else { return Ok(None) };
        if self.has_cut(term) {
            return Ok(None);
        }
        let Some(reached) = self.reader.host.reach(self.cells, term)? else { return Ok(None) };
        let all = &mut self.reader.rules.predicates[self.owner].reached_by_machine;
        all.predicates.extend(reached.predicates);
        all.has_tables |= reached.has_tables;
        self.reader.values.simple(name.into());
        let shared = self.shared(&[term]);
        let mut hide = |arg: Arg| match arg {
            Arg::Variable(variable) if !shared.contains(&arg) => Tree::Local(variable),
            _ => Tree::Leaf(arg),
        };
        let trees = self.trees(args, false)?.iter().map(|tree| tree.changed(&mut hide)).collect();
        Ok(Some(Goal::Builtin(Builtin::new(Functor::new(name, args.len()), trees, Class::Machine))))
    }

    /// Whether the goal has a cut that would prune its clause.
    fn has_cut(&self, term: Cell) -> bool {
        let mut pending = vec![term];
        while let Some(goal) = pending.pop() {
            let Some((name, args)) = self.cells.as_callable(goal) else { continue };
            match (&*name.text(), args) {
                ("!" | "$", []) => return true,
                ("," | ";" | "|" | "->" | "*->" | ":", [_, _]) => pending.extend_from_slice(args),
                _ => {}
            }
        }
        false
    }

    fn goal(&mut self, term: Cell, goals: &mut Vec<Goal>) -> Result<()> {
        let Some((name, args)) = self.cells.as_callable(term) else {
            return self.refuse("calls a goal that is not known until it runs");
        };
        let functor = Functor::new(name, args.len());
        if let Some(predicate) = self.find(functor)? {
            return self.call(predicate, args, goals);
        }
        let text = name.text().to_string();
        let builtin = |args, class| Goal::Builtin(Builtin::new(functor, args, class));
        let goal = match (text.as_str(), args) {
            ("true", []) => return Ok(()),
            ("fail" | "false", []) => Goal::Same([self.arg(Cell::NIL, goals)?; 2], false),
            ("=", &[left, right]) => Goal::Unify([self.arg(left, goals)?, self.arg(right, goals)?]),
            ("==" | "\\==" | "\\=", &[left, right]) => {
                let sides = [self.arg(left, goals)?, self.arg(right, goals)?];
                if text == "\\=" && self.shared(&[term]).len() < self.distinct(&[term]) {
                    return self.refuse("tests whether a term can unify");
                }
                Goal::Same(sides, text == "==")
            }
            (";" | "|" | "->", [_, _]) => self.alternatives(term)?,
            ("\\+" | "not", &[goal]) => self.condition(goal, Usage::Absent)?,
            ("forall", &[each, check]) => self.forall(term, each, check)?,
            ("tnot", &[goal]) => self.tabled_negation(goal, goals)?,
            ("aggregate_all", &[specification, goal, result]) => {
                let result = self.arg(result, goals)?;
                self.aggregate(specification, goal, result)?
            }
            ("is", &[result, value]) => builtin(
                vec![Tree::Leaf(self.arg(result, goals)?), self.expression(value)?],
                Class::Arithmetic,
            ),
            (name, &[left, right]) if COMPARISONS.contains(&name) => {
                builtin(vec![self.expression(left)?, self.expression(right)?], Class::Arithmetic)
            }
            ("@<" | "@>" | "@=<" | "@>=", &[left, right]) => builtin(
                vec![Tree::Leaf(self.arg(left, goals)?), Tree::Leaf(self.arg(right, goals)?)],
                Class::Order,
            ),
            (name, [_]) if TYPE_TESTS.contains(&name) => builtin(self.trees(args, false)?, Class::TypeTest),
            (name, _) if FUNCTIONS.contains(&name) => builtin(self.trees(args, false)?, Class::Function),
            ("!", []) => return self.refuse("has a cut"),
            _ => return self.refuse(&format!("calls {}", indicator(functor))),
        };
        goals.push(goal);
        Ok(())
    }

    /// An argument that has a best value is solved unbound, and unified afterwards.
    fn call(&mut self, predicate: usize, terms: &[Cell], goals: &mut Vec<Goal>) -> Result<()> {
        let mut args = self.args(terms, goals)?;
        let unification = self.predicate(predicate).best.map(|best| {
            let value = self.fresh();
            Goal::Unify([value, std::mem::replace(&mut args[best.column], value)])
        });
        goals.push(Goal::Call(predicate, args, Usage::Each));
        goals.extend(unification);
        Ok(())
    }

    fn distinct(&self, terms: &[Cell]) -> usize {
        let inside = occurrences(self.cells, terms);
        self.written.iter().filter(|(variable, _)| inside.contains(variable)).count()
    }

    /// The variables of some parts of the clause that occur outside them too.
    fn shared(&self, terms: &[Cell]) -> Vec<Arg> {
        let inside = occurrences(self.cells, terms);
        let is_shared = |&(variable, all): &(Cell, usize)| {
            (1..all).contains(&inside.iter().filter(|other| **other == variable).count())
        };
        (0..self.written.len())
            .filter(|&number| is_shared(&self.written[number]))
            .map(Arg::Variable)
            .collect()
    }

    fn auxiliary(&mut self, head: &[Arg], bodies: Vec<Vec<Goal>>) -> Result<usize> {
        if head.len() > WIDEST {
            return self.refuse("has too many variables");
        }
        let clause = |body| Clause { head: head.to_vec(), body, variables: self.variables };
        let clauses = bodies.into_iter().map(clause).collect();
        let functor = self.predicate(self.owner).functor;
        Ok(self.reader.rules.add(Predicate::new(functor, head.len(), Kind::Auxiliary, clauses)))
    }

    /// `(If -> Then ; Else)` is `(If, Then ; \+ If, Else)`, provided that `If` binds nothing.
    fn alternatives(&mut self, term: Cell) -> Result<Goal> {
        let either =
            self.cells.args_of(term, atom::SEMICOLON).or_else(|| self.cells.args_of(term, atom::BAR));
        let [first, second] = either.unwrap_or([term, atom::FAIL.into()]);
        let bodies = match self.cells.args_of(first, atom::ARROW) {
            // A variable that is new in the condition, and used after it, would take its first value only.
            Some([condition, _])
                if self.shared(&[condition]).iter().any(|arg| !self.shared(&[term]).contains(arg)) =>
            {
                return self.refuse("has a condition that binds a variable");
            }
            Some([condition, then]) => vec![
                [vec![self.condition(condition, Usage::GroundPresent)?], self.body(then)?].concat(),
                [vec![self.condition(condition, Usage::Absent)?], self.body(second)?].concat(),
            ],
            None if self.cells.functor_of(first).is_some_and(|first| *first.name().text() == *"*->") => {
                return self.refuse("calls (*->)/2");
            }
            None => vec![self.body(first)?, self.body(second)?],
        };
        let head = padded(self.shared(&[term]));
        Ok(Goal::Call(self.auxiliary(&head, bodies)?, head, Usage::Each))
    }

    fn condition(&mut self, term: Cell, usage: Usage) -> Result<Goal> {
        let (mut body, is_negated) = (self.body(term)?, usage == Usage::Absent);
        let is_all_shared = self.shared(&[term]).len() == self.distinct(&[term]);
        Ok(match &mut body[..] {
            [Goal::Same(args, is_same)] => Goal::Same(*args, *is_same != is_negated),
            [Goal::Unify(args)] if is_all_shared => Goal::Same(*args, !is_negated),
            [Goal::Builtin(builtin)] if builtin.is_test() && !builtin.is_negated => {
                Goal::Builtin(Builtin { is_negated, ..builtin.clone() })
            }
            [Goal::Builtin(builtin)]
                if builtin.class == Class::Machine && !builtin.is_negated && is_negated =>
            {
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

    /// `forall(Each, Check)` is `\+ (Each, \+ Check)`.
    fn forall(&mut self, term: Cell, each: Cell, check: Cell) -> Result<Goal> {
        let mut body = self.body(each)?;
        body.push(self.condition(check, Usage::Absent)?);
        let head = padded(self.shared(&[term]));
        Ok(Goal::Call(self.auxiliary(&head, vec![body])?, head, Usage::Absent))
    }

    fn tabled_negation(&mut self, term: Cell, goals: &mut Vec<Goal>) -> Result<Goal> {
        if let Some((name, args)) = self.cells.as_callable(term)
            && let Some(predicate) = self.find(Functor::new(name, args.len()))?
            && self.predicate(predicate).is_tabled()
            && self.predicate(predicate).best.is_none()
        {
            return Ok(Goal::Call(predicate, self.args(args, goals)?, Usage::GroundAbsent));
        }
        self.refuse("calls tnot/1 on a goal that is not tabled")
    }

    /// The goal becomes a predicate with a row for each solution, and the value to fold in its last column.
    fn aggregate(&mut self, specification: Cell, term: Cell, result: Arg) -> Result<Goal> {
        let (name, args) = self.cells.as_callable(specification).unwrap_or((atom::NIL, &[]));
        let fold = match (&*name.text(), args) {
            ("count", []) => Fold::Count,
            ("sum", [_]) => Fold::Sum,
            ("max", [_]) => Fold::Max,
            ("min", [_]) => Fold::Min,
            _ => return self.refuse("uses an aggregate other than count, sum, max and min"),
        };
        let (mut body, mut head) = (self.body(term)?, self.shared(&[specification, term]));
        let mut counted = Vec::new();
        if let Fold::Count | Fold::Sum = fold {
            for goal in &body {
                // The variables that were added follow from those that were written.
                for variable in self.distinguishing(goal, &mut counted)? {
                    let is_new = variable < self.written.len() && !head.contains(&Arg::Variable(variable));
                    head.extend(is_new.then_some(Arg::Variable(variable)));
                }
            }
        }
        let mut head = padded(head);
        let call = [&head[..], &[result]].concat();
        if let [value] = *args {
            let folded = self.fresh();
            let sides = vec![Tree::Leaf(folded), self.expression(value)?];
            body.push(Goal::Builtin(Builtin::new(Functor::new(atom::IS, 2), sides, Class::Arithmetic)));
            head.push(folded);
        }
        let source = self.auxiliary(&head, vec![body])?;
        self.reader.rules.predicates[source].counted = counted;
        Ok(Goal::Call(source, call, Usage::Fold(fold)))
    }

    /// The variables that tell apart the solutions of a goal that is counted. It must not repeat any.
    fn distinguishing(&self, goal: &Goal, counted: &mut Vec<usize>) -> Result<Vec<Variable>> {
        let may_repeat = match goal {
            Goal::Call(callee, _, Usage::Each) if self.predicate(*callee).is_stored() => {
                counted.push(*callee);
                false
            }
            Goal::Call(callee, _, Usage::Each) => !self.predicate(*callee).is_tabled(),
            Goal::Call(..) | Goal::Same(..) => return Ok(Vec::new()),
            Goal::Builtin(builtin) if builtin.is_test() => return Ok(Vec::new()),
            Goal::Builtin(builtin) => {
                builtin.class == Class::Machine || *builtin.functor.name().text() == *"member"
            }
            Goal::Unify(_) | Goal::Compound(_) => false,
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
