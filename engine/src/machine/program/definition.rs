//! The predicates that the system defines, in Rust or in Prolog.

use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;
use hornbase_storage::Clause;
use hornbase_terms::{Cell, Functor, Number};

use super::{Machine, Outcome, Signal};
use crate::compiler::{self, Bytecode};

/// Who may call a system predicate, and who may define another of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// No program may define it: ISO reserves it, or its name starts with `$` and the engine writes calls of
    /// it.
    Iso,
    /// A program may define its own, which the library will not see.
    Open,
    /// Only the library can call it.
    Private,
}

/// What a built-in depends on or changes, beside its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purity {
    /// Nothing but stored clauses, operators, flags and declarations, which it only reads.
    Pure,
    /// Streams, the clock, randomness, global variables or terms that it changes in place.
    Impure,
    /// It changes clauses.
    Writes,
    /// It changes operators, flags or declarations.
    Declares,
}

/// A row of [`builtins!`].
pub(crate) struct Builtin {
    pub access: Access,
    pub purity: Purity,
    /// As the reference shows it. The name is what comes before the parenthesis.
    pub signature: &'static str,
    pub summary: &'static str,
    pub arity: usize,
    pub run: fn(&mut Machine) -> Outcome,
}

impl Builtin {
    /// What the calls of a program's predicate are linked to, when a declaration changes their meaning.
    pub(super) const fn linked(run: fn(&mut Machine) -> Outcome) -> Builtin {
        Builtin { access: Access::Private, purity: Purity::Pure, signature: "", summary: "", arity: 0, run }
    }
}

pub(crate) const fn arity_of<const N: usize>(_: impl Fn(&mut Machine, [Cell; N]) -> Outcome + Copy) -> usize {
    N
}

/// Defines `TABLE`, a file's built-ins. Each row is an [`Access`], a [`Purity`], a signature, a
/// function and a summary. The function gets its arguments with their bindings followed.
macro_rules! builtins {
    ($($access:ident $purity:ident $signature:literal => $function:expr, $summary:literal;)*) => {
        pub(crate) static TABLE: &[$crate::machine::Builtin] = &[$($crate::machine::Builtin {
            access: $crate::machine::Access::$access,
            purity: $crate::machine::Purity::$purity,
            signature: $signature,
            summary: $summary,
            arity: $crate::machine::arity_of($function),
            run: |machine| {
                let arguments = machine.core.arguments();
                let function = $function;
                function(machine, arguments)
            },
        },)*];
    };
}
pub(crate) use builtins;

pub(crate) struct Definition {
    pub access: Access,
    pub signature: &'static str,
    pub summary: &'static str,
    /// The heading under which the reference lists it.
    pub family: &'static str,
    pub body: Body,
}

impl Definition {
    /// Whether the reference lists it.
    pub fn is_described(&self) -> bool {
        self.access != Access::Private && !self.signature.starts_with("'$")
    }
}

pub(crate) enum Body {
    Native(&'static Builtin),
    /// Compiled when first called.
    Prolog(Vec<Arc<Clause>>, OnceLock<Arc<Assembled>>),
}

/// Where the machine hands over. Each ends as a built-in does.
pub(crate) struct TablingHooks {
    pub call: fn(&mut Machine, Cell) -> Outcome,
    /// At a delimiter, with its table and its template.
    pub answer: fn(&mut Machine, usize, Cell) -> Outcome,
    /// Back at a marker, with its arguments.
    pub schedule: fn(&mut Machine, [Cell; 2]) -> Outcome,
    /// Back at the choice that `Core::push_feed` made, with its argument.
    pub feed: fn(&mut Machine, Cell) -> Outcome,
}

/// Everything that a machine calls and does not define itself.
pub(crate) struct System {
    pub predicates: HashMap<Functor, Definition>,
    pub evaluate: fn(&mut Machine, Cell) -> Result<Number, Signal>,
    pub compare_numbers: fn(&Number, &Number) -> Option<std::cmp::Ordering>,
    pub tabling: TablingHooks,
}

impl System {
    /// The predicate of this name that programs can call.
    pub fn visible(&self, functor: Functor) -> Option<&Definition> {
        self.predicates.get(&functor).filter(|definition| definition.access != Access::Private)
    }

    /// Whether no program may define this predicate.
    pub fn is_reserved(&self, functor: Functor) -> bool {
        self.predicates.get(&functor).is_some_and(|definition| definition.access == Access::Iso)
    }
}

/// The code of a whole predicate.
pub(crate) struct Assembled {
    pub(super) code: Bytecode,
    pub(super) entry: usize,
    /// They hold the atoms that the code mentions.
    pub(super) clauses: Vec<Arc<Clause>>,
    /// What `clause/2` calls.
    pub(super) source: OnceLock<Arc<Assembled>>,
}

impl Assembled {
    pub(super) fn new(arity: usize, clauses: Vec<Arc<Clause>>) -> Arc<Assembled> {
        let (code, entry) =
            compiler::assemble(arity, clauses.iter().map(|clause| (clause.term(), code_of(clause))));
        Arc::new(Assembled { code, entry, clauses, source: OnceLock::new() })
    }
}

/// A clause's code, which is compiled once and kept with it.
pub(super) fn code_of(clause: &Clause) -> &Bytecode {
    let code = clause.code.get_or_init(|| Box::new(compiler::compile(clause.term())));
    code.downcast_ref().expect("only the machine attaches code to clauses")
}
