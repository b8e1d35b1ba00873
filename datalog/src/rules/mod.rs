//! From a goal and the clauses that it reaches to rules over relations.
//!
//! [`read`] turns clauses into [`source`] form, [`unfold`] puts helpers in place of their calls,
//! [`modes`] follows what is bound where, and [`rewrite`] makes the [`program`] that is run.

mod components;
mod hopeless;
mod modes;
pub mod program;
mod read;
mod rewrite;
pub mod source;
mod unfold;

use hornbase_terms::Term;

use self::program::Program;
use super::{
    data::Values,
    host::{Host, Result},
};

pub fn compile(host: &mut dyn Host, values: &mut Values, goal: &Term) -> Result<Program> {
    let mut predicates = read::read(host, values, goal)?;
    unfold::unfold(&mut predicates);
    rewrite::rewrite(&predicates).inspect_err(|_| hopeless::report(host, &predicates, None))
}
