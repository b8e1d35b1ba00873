//! A derived predicate as it is called in one way, and how far its evaluation has got.

use super::component::Component;
use crate::data::{Keys, Mask};

pub struct Derivation {
    pub predicate: usize,
    pub inputs: Mask,
    pub relation: usize,
    pub world: usize,
    /// None until it is first run, and while it runs.
    pub component: Option<Box<Component>>,
    pub is_running: bool,
    /// Whether it may be factored, and whether it has been.
    pub may_factor: bool,
    pub is_factored: bool,
    /// The steps that its own way has had, and the keys that it has been asked for.
    pub spent: u64,
    pub keys: u64,
    /// None until they are first due a turn. A rival has none itself.
    pub rivals: Option<Vec<Rival>>,
    /// How many keys a rival has answered.
    pub lost: u64,
    /// It has met an error as a rival.
    pub has_failed: bool,
    pub schedule: Option<Box<Schedule>>,
    /// What was known to be safe when it was compiled, and the work at which to see whether more could be.
    pub safety: u32,
    pub type_at: u64,
}

#[derive(Clone, Copy)]
pub struct Rival {
    pub derivation: usize,
    pub spent: u64,
}

impl Derivation {
    pub fn new(predicate: usize, inputs: Mask, relation: usize, world: usize) -> Derivation {
        Derivation {
            predicate,
            inputs,
            relation,
            world,
            component: None,
            is_running: false,
            may_factor: true,
            is_factored: false,
            spent: 0,
            keys: 0,
            rivals: None,
            lost: 0,
            has_failed: false,
            schedule: None,
            safety: 0,
            type_at: 0,
        }
    }

    pub fn components(&self) -> impl Iterator<Item = &Component> {
        self.component
            .as_deref()
            .into_iter()
            .chain(self.schedule.as_ref().map(|schedule| &schedule.component))
    }
}

/// The state of a layered recursion.
pub struct Schedule {
    /// Finds which calls each call makes.
    pub component: Component,
    /// What is left to do, last first: a derivation, and keys whose calls have all been answered.
    pub layers: Vec<(usize, Keys)>,
}
