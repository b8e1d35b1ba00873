//! The names under which variables are written.

use hashbrown::{HashMap, HashSet};

use crate::Cell;

/// Names variables by their addresses in one slice of cells, so that several terms can agree.
/// By default, those that were given no name become `_A`, `_B` and so on, as they are met.
#[derive(Default)]
pub struct VariableNames {
    names: HashMap<usize, String>,
    given: HashSet<String>,
    invented: usize,
    by_address: bool,
    scratch: String,
}

impl VariableNames {
    pub fn new() -> VariableNames {
        VariableNames::default()
    }

    /// Variables that were given no name are written like `_123`, as `write/1` does.
    pub fn by_address() -> VariableNames {
        VariableNames { by_address: true, ..VariableNames::default() }
    }

    /// Names an unbound variable, unless it has a name already.
    pub fn give(&mut self, variable: Cell, name: &str) {
        self.names.entry(variable.address()).or_insert_with(|| name.into());
        self.given.insert(name.into());
    }

    /// About how much memory the names take.
    pub(crate) fn bytes(&self) -> usize {
        96 * self.names.len()
    }

    /// Whether a name was made from an address, which another run of the same goal may not repeat.
    pub fn has_shown_an_address(&self) -> bool {
        !self.scratch.is_empty()
    }

    pub fn name_of(&mut self, address: usize) -> &str {
        if self.by_address && !self.names.contains_key(&address) {
            self.scratch.clear();
            self.scratch.extend(["_", itoa::Buffer::new().format(address)]);
            return &self.scratch;
        }
        self.names.entry(address).or_insert_with(|| {
            loop {
                let name = format!("_{}", lettered_name(self.invented as u64));
                self.invented += 1;
                if !self.given.contains(&name) {
                    break name;
                }
            }
        })
    }
}

/// `A` to `Z`, then `A1` and so on.
pub fn lettered_name(number: u64) -> String {
    let letter = (b'A' + (number % 26) as u8) as char;
    if number < 26 { letter.into() } else { format!("{letter}{}", number / 26) }
}
