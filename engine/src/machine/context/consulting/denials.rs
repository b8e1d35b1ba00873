//! The patterns that a query denies, in a discrimination tree, so that a goal finds those that may subsume it
//! without looking at the others.
//!
//! A pattern is a path: its symbols in prefix order, with one wildcard for all variables. `has(fever, _)` and
//! `has(cough, dry)` share the edge `has/2`, and then part. A goal follows the edge of each of its own symbols,
//! and also any wildcard, which passes over a whole subterm.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap};
use hornbase_terms::{Cell, Cells, Functor, Term};

/// A path ends after this many symbols. The rest of its pattern is left to the caller's test.
const MAX_PATH_LENGTH: usize = 128;
const ROOT: usize = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Symbol {
    Wildcard,
    Functor(Functor),
    /// The hash of a number or a string.
    Constant(u64),
}

#[derive(Default)]
pub struct Denials {
    edges: HashMap<(usize, Symbol), usize>,
    /// By the node at which their path ends. They hold the atoms of the edges.
    patterns: HashMap<usize, Vec<Term>>,
    hasher: DefaultHashBuilder,
}

impl Denials {
    /// The symbol at the top of a term. Its arguments go on `waiting`, the first last.
    fn open(&self, cells: &[Cell], term: Cell, waiting: &mut Vec<Cell>) -> Symbol {
        let term = cells.resolve(term);
        if let Some((name, args)) = cells.as_callable(term) {
            waiting.extend(args.iter().take(MAX_PATH_LENGTH).rev());
            Symbol::Functor(Functor::new(name, args.len()))
        } else if let Some((_, bytes)) = cells.as_box(term) {
            Symbol::Constant(self.hasher.hash_one(bytes))
        } else if term.is_var() {
            Symbol::Wildcard
        } else {
            Symbol::Constant(term.bits())
        }
    }

    /// Returns about how many bytes that takes.
    pub fn insert(&mut self, pattern: Term) -> usize {
        let (mut node, mut waiting, edges) = (ROOT, vec![pattern.root()], self.edges.len());
        for _ in 0..MAX_PATH_LENGTH {
            let Some(term) = waiting.pop() else { break };
            let (symbol, new) = (self.open(pattern.cells(), term, &mut waiting), self.edges.len() + 1);
            node = *self.edges.entry((node, symbol)).or_insert(new);
        }
        let bytes = 64 * (2 + self.edges.len() - edges) + size_of_val(pattern.cells());
        self.patterns.entry(node).or_default().push(pattern);
        bytes
    }

    /// The patterns that may subsume a goal, and how many nodes were visited to find them.
    pub fn candidates(&self, cells: &[Cell], goal: Cell) -> (Vec<&Term>, usize) {
        let (mut found, mut visited) = (Vec::new(), 0);
        // Each node to visit, with the parts of the goal that lie ahead of it.
        let mut paths = vec![(ROOT, vec![goal])];
        while let Some((node, mut waiting)) = paths.pop() {
            visited += 1;
            found.extend(self.patterns.get(&node).into_iter().flatten());
            let Some(term) = waiting.pop() else { continue };
            paths.extend(self.edges.get(&(node, Symbol::Wildcard)).map(|&next| (next, waiting.clone())));
            // Only a variable subsumes a variable.
            let symbol =
                Some(self.open(cells, term, &mut waiting)).filter(|&symbol| symbol != Symbol::Wildcard);
            paths.extend(
                symbol.and_then(|symbol| self.edges.get(&(node, symbol))).map(|&next| (next, waiting)),
            );
        }
        (found, visited)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_goal_finds_the_patterns_that_subsume_it_and_passes_the_rest() {
        let term = |text: &str| text.parse::<Term>().unwrap();
        let mut denials = Denials::default();
        for number in 0..1000 {
            denials.insert(term(&format!("has(f({number}, _), \"{number}\")")));
        }
        for general in ["has(_, 1.5)", "has(f(_, x), _)", "has(X, X)", "lacks(_, _)"] {
            denials.insert(term(general));
        }
        let check = |goal: &str, expected: &[&str]| {
            let goal = term(goal);
            let (found, visited) = denials.candidates(goal.cells(), goal.root());
            assert!(
                found.len() == expected.len() && expected.iter().all(|text| found.contains(&&term(text)))
            );
            assert!(visited < 20, "{visited}");
        };
        check("has(f(7, [a]), \"7\")", &["has(f(7, _), \"7\")", "has(X, X)"]);
        check("has(f(7, x), 1.5)", &["has(_, 1.5)", "has(f(_, x), _)", "has(X, X)"]);
        check("has(f(_, _), \"7\")", &["has(X, X)"]);
    }
}
