//! What a database says about itself: operators, flags and declarations.

use std::sync::Arc;

use hornbase_terms::Syntax;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub syntax: Arc<Syntax>,
    unknown_fails: bool,
}

impl Settings {
    pub fn is_iso(&self) -> bool {
        self.syntax.iso
    }

    /// Whether a call to an undefined predicate fails instead of raising an error.
    pub fn unknown_fails(&self) -> bool {
        self.unknown_fails
    }
}
