//! The standard error terms.

use hornbase_terms::{Cell, atom};

use super::{Machine, Signal};

impl Machine {
    /// `error(Formal, context(Name/Arity, _))`, naming the built-in that is running.
    #[cold]
    pub fn error(&mut self, formal: Cell) -> Signal {
        let context = match self.program.procedures.public_builtin(self.core.procedure()) {
            Some(functor) => {
                let args = [self.core.indicator(functor), self.core.heap.var()];
                self.compound("context", &args)
            }
            None => self.core.heap.var(),
        };
        Signal::Throw(self.core.heap.compound(atom::ERROR, &[formal, context]))
    }

    /// An error whose formal term is `name(words..., culprits...)`.
    #[cold]
    pub fn error_of(&mut self, name: &str, words: &[&str], culprits: &[Cell]) -> Signal {
        let mut args: Vec<Cell> = words.iter().map(|word| self.atom(word)).collect();
        args.extend(culprits);
        let formal = self.compound(name, &args);
        self.error(formal)
    }

    pub fn instantiation_error(&mut self) -> Signal {
        self.error_of("instantiation_error", &[], &[])
    }

    pub fn uninstantiation_error(&mut self, culprit: Cell) -> Signal {
        self.error_of("uninstantiation_error", &[], &[culprit])
    }

    pub fn type_error(&mut self, expected: &str, culprit: Cell) -> Signal {
        self.error_of("type_error", &[expected], &[culprit])
    }

    /// An instantiation error if `culprit` is unbound, and else a type error.
    pub fn expected(&mut self, expected: &str, culprit: Cell) -> Signal {
        if self.core.value(culprit).is_var() {
            self.instantiation_error()
        } else {
            self.type_error(expected, culprit)
        }
    }

    pub fn domain_error(&mut self, domain: &str, culprit: Cell) -> Signal {
        self.error_of("domain_error", &[domain], &[culprit])
    }

    pub fn existence_error(&mut self, kind: &str, culprit: Cell) -> Signal {
        self.error_of("existence_error", &[kind], &[culprit])
    }

    pub fn permission_error(&mut self, action: &str, kind: &str, culprit: Cell) -> Signal {
        self.error_of("permission_error", &[action, kind], &[culprit])
    }

    pub fn representation_error(&mut self, what: &str) -> Signal {
        self.error_of("representation_error", &[what], &[])
    }

    pub fn evaluation_error(&mut self, what: &str) -> Signal {
        self.error_of("evaluation_error", &[what], &[])
    }

    pub fn resource_error(&mut self, what: &str) -> Signal {
        self.error_of("resource_error", &[what], &[])
    }

    pub fn syntax_error(&mut self, what: &str) -> Signal {
        self.error_of("syntax_error", &[what], &[])
    }
}
