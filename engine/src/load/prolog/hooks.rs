//! Knows which terms expansion could change, so that the others never go near the machine.

use std::sync::LazyLock;

use hashbrown::HashSet;
use hornbase_terms::{Atom, Cells, Functor, Term, atom};

use crate::machine::{MATCHING_RULE, Machine, Signal};

static TERM_EXPANSION: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("term_expansion"), 2));
static GOAL_EXPANSION: LazyLock<Functor> = LazyLock::new(|| Functor::new(Atom::acquire("goal_expansion"), 2));

#[derive(Default)]
pub struct Hooks {
    /// The first argument of each clause of `term_expansion/2`. They hold the atoms of `functors`.
    patterns: Vec<Term>,
    functors: HashSet<Functor>,
    takes_any_term: bool,
    expands_goals: bool,
}

pub fn is_hook(functor: Functor) -> bool {
    functor == *TERM_EXPANSION || functor == *GOAL_EXPANSION
}

impl Hooks {
    pub fn of(m: &mut Machine) -> Result<Hooks, Signal> {
        let expands_goals = m
            .context
            .txn
            .relation(*GOAL_EXPANSION)
            .is_some_and(|relation| m.context.txn.summary(relation).clauses > 0);
        let mut hooks = Hooks { expands_goals, ..Hooks::default() };
        let Some(relation) = m.context.txn.relation(*TERM_EXPANSION) else { return Ok(hooks) };
        for clause in m.clauses_of(relation)? {
            let pattern = Term::copy(clause.term().cells(), clause.args()[0]);
            match pattern.cells().functor_of(pattern.root()) {
                Some(functor) => _ = hooks.functors.insert(functor),
                None => hooks.takes_any_term = true,
            }
            hooks.patterns.push(pattern);
        }
        Ok(hooks)
    }

    /// Whether the program's own hooks may be called for a term with this functor.
    pub fn concern(&self, functor: Option<Functor>) -> bool {
        let has_goals = |functor: Functor| is_translated(functor) || functor.name() == atom::NECK;
        self.takes_any_term
            || functor.is_some_and(|functor| {
                self.functors.contains(&functor) || self.expands_goals && has_goals(functor)
            })
    }
}

/// Whether the system itself turns terms with this functor into other clauses.
pub fn is_translated(functor: Functor) -> bool {
    functor == Functor::new(atom::GRAMMAR, 2) || functor == *MATCHING_RULE
}
