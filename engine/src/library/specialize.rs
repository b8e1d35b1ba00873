//! Resolves the goals and closures that the library hands to its own meta-predicates.
//!
//! A goal that is a term is always called in the program's scope, so no term can name a private
//! predicate. Where the library writes a closure of its own, the meta-predicate is therefore copied, and
//! the closure is put into the copy as a plain call. The closure's variables become the last arguments:
//!
//! ```text
//! scale(By, List, Scaled) :- maplist('$own'(times(By)), List, Scaled).
//!
//! scale(By, List, Scaled) :- 'maplist 1'(List, Scaled, By).
//! 'maplist 1'(As, Bs, By) :- 'apply_each 2'(As, Bs, By).
//! 'apply_each 2'([], [], _).
//! 'apply_each 2'([A|As], [B|Bs], By) :- times(By, A, B), 'apply_each 2'(As, Bs, By).
//! ```
//!
//! `'$own'/1` marks such a closure, and is implied for a goal that is written out in `findall/3` and its
//! kin. No mark is left afterwards. A meta-predicate that stores its goal, or looks inside it, cannot be
//! copied in this way, and the library then refuses to load.

use hashbrown::HashMap;
use hornbase_terms::{Atom, Build, Cell, Cells, Functor, Term, atom};

use crate::compiler::{body::connective, split};

/// The clauses of each predicate, as they are written.
pub(super) type Sources = HashMap<Functor, Vec<Term>>;

pub(super) struct Specializer<'a> {
    sources: &'a Sources,
    mark: Atom,
    /// The name of the copy for each pattern: a call with its closures, and variables for the rest.
    names: HashMap<Term, Atom>,
    /// The copies that are called, and whose clauses have yet to be made.
    pending: Vec<(Term, Atom)>,
}

impl<'a> Specializer<'a> {
    pub fn new(sources: &'a Sources) -> Specializer<'a> {
        Specializer { sources, mark: Atom::acquire("$own"), names: HashMap::new(), pending: Vec::new() }
    }

    /// A clause as it is to be compiled.
    pub fn clause(&mut self, source: &Term) -> Term {
        let mut heap = Vec::new();
        let clause = heap.term(source);
        let [head, body] = split(&heap, clause);
        self.finish(&mut heap, head, body)
    }

    /// The clauses of one more copy that the clauses so far call, until there is none.
    pub fn next_copy(&mut self) -> Option<Vec<Term>> {
        let (pattern, name) = self.pending.pop()?;
        let original = pattern.cells().functor_of(pattern.root()).expect("a pattern is a call");
        let Some(sources) = self.sources.get(&original) else {
            panic!("the library gives a goal of its own to {original:?}, which is not written in Prolog");
        };
        Some(sources.iter().map(|source| self.copy_clause(source, &pattern, name)).collect())
    }

    fn copy_clause(&mut self, source: &Term, pattern: &Term, name: Atom) -> Term {
        let mut heap = Vec::new();
        let (clause, pattern) = (heap.term(source), heap.term(pattern));
        let [head, body] = split(&heap, clause);
        let parameters = arguments(&heap, head);
        for (&parameter, argument) in parameters.iter().zip(arguments(&heap, pattern)) {
            if self.closure(&heap, argument).is_some() {
                assert!(parameter.is_var(), "{name:?} looks inside a goal of the library's");
                heap[parameter.address()] = argument;
            }
        }
        let head = self.call_of_copy(&mut heap, name, &parameters);
        self.finish(&mut heap, head, body)
    }

    fn finish(&mut self, heap: &mut Vec<Cell>, head: Cell, body: Cell) -> Term {
        let mut clause = head;
        if body != Cell::atom(atom::TRUE) {
            let body = self.goal(heap, body);
            clause = heap.compound(atom::NECK, &[head, body]);
        }
        let clause = Term::copy(heap, clause);
        let has_mark = clause.atoms().any(|atom| atom == self.mark);
        assert!(!has_mark, "{:?} keeps a goal of the library's as a term", heap.functor_of(head));
        clause
    }

    /// The goal, with every closure of the library's resolved.
    fn goal(&mut self, heap: &mut Vec<Cell>, goal: Cell) -> Cell {
        if let Some(closure) = self.closure(heap, goal) {
            return self.inline(heap, closure, &[]);
        }
        if let Some((name, parts)) = connective(heap, goal) {
            let parts = parts.map(|part| self.goal(heap, part));
            return heap.compound(name, &parts);
        }
        let Some(functor) = heap.functor_of(goal) else { return heap.compound(atom::CALL, &[goal]) };
        let (name, mut args) = (functor.name(), arguments(heap, goal));
        for &position in goal_positions(&name.text(), args.len()) {
            if !args[position].is_var() && self.closure(heap, args[position]).is_none() {
                args[position] = heap.compound(self.mark, &[args[position]]);
            }
        }
        match (name, &args[..]) {
            (atom::CALL, [first, extra @ ..]) if let Some(closure) = self.closure(heap, *first) => {
                self.inline(heap, closure, extra)
            }
            // The compiler puts these two in line.
            (atom::NOT | atom::ONCE, &[inner]) => {
                let inner = self.goal(heap, inner);
                heap.compound(name, &[inner])
            }
            _ if args.iter().any(|&arg| self.closure(heap, arg).is_some()) => {
                let copy = self.name_of_copy(heap, name, &args);
                self.call_of_copy(heap, copy, &args)
            }
            _ => goal,
        }
    }

    /// What stands for `call(Closure, Extra...)` in a body.
    fn inline(&mut self, heap: &mut Vec<Cell>, closure: Cell, extra: &[Cell]) -> Cell {
        let name = heap.functor_of(closure).expect("a closure of the library's is written out").name();
        let args = [&arguments(heap, closure), extra].concat();
        let goal = heap.compound(name, &args);
        assert!(!has_cut(heap, goal), "a cut in a goal of the library's would not stay local to it");
        let goal = self.goal(heap, goal);
        // To the left of `;`, a bare if-then would take the other branch for its else.
        match connective(heap, goal) {
            Some((atom::ARROW | atom::SOFT_ARROW, _)) => {
                heap.compound(atom::COMMA, &[goal, atom::TRUE.into()])
            }
            _ => goal,
        }
    }

    /// Calls whose closures are variants share a copy, which is what ends a recursion.
    fn name_of_copy(&mut self, heap: &mut Vec<Cell>, name: Atom, args: &[Cell]) -> Atom {
        let general: Vec<Cell> = args
            .iter()
            .map(|&arg| if self.closure(heap, arg).is_some() { arg } else { heap.var() })
            .collect();
        let pattern = heap.compound(name, &general);
        let pattern = Term::copy(heap, pattern);
        if let Some(&known) = self.names.get(&pattern) {
            return known;
        }
        let copy = Atom::acquire(&format!("{name:?} {}", self.names.len() + 1));
        self.names.insert(pattern.clone(), copy);
        self.pending.push((pattern, copy));
        copy
    }

    /// The arguments that are no closures keep their order, so that the first is still the one indexed.
    fn call_of_copy(&self, heap: &mut Vec<Cell>, copy: Atom, args: &[Cell]) -> Cell {
        let (closures, mut passed): (Vec<Cell>, Vec<Cell>) =
            args.iter().partition(|&&arg| self.closure(heap, arg).is_some());
        let mut variables = Vec::new();
        for closure in closures {
            add_variables(heap, closure, &mut variables);
        }
        passed.extend(variables);
        heap.compound(copy, &passed)
    }

    /// What is inside the mark, if the term has one.
    fn closure(&self, heap: &[Cell], term: Cell) -> Option<Cell> {
        heap.args_of(term, self.mark).map(|[closure]| closure)
    }
}

/// The positions at which a goal that is written out needs no mark. The machine stores a recovery or a
/// cleanup goal, so those run in the program's scope.
fn goal_positions(name: &str, arity: usize) -> &'static [usize] {
    match (name, arity) {
        ("call", 1..) | ("\\+" | "once" | "ignore", 1) | ("call_cleanup", 2) | ("catch", 3) => &[0],
        ("findall", 3 | 4) => &[1],
        ("forall", 2) | ("setup_call_cleanup", 3) => &[0, 1],
        _ => &[],
    }
}

fn arguments(heap: &[Cell], term: Cell) -> Vec<Cell> {
    let args = heap.as_callable(term).map_or(&[][..], |(_, args)| args);
    args.iter().map(|&arg| heap.resolve(arg)).collect()
}

fn add_variables(heap: &[Cell], term: Cell, variables: &mut Vec<Cell>) {
    let term = heap.resolve(term);
    if term.is_var() && !variables.contains(&term) {
        variables.push(term);
    }
    for arg in arguments(heap, term) {
        add_variables(heap, arg, variables);
    }
}

fn has_cut(heap: &[Cell], goal: Cell) -> bool {
    heap.resolve(goal) == Cell::atom(atom::CUT)
        || connective(heap, goal).is_some_and(|(_, parts)| parts.iter().any(|&part| has_cut(heap, part)))
}
