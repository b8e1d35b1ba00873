//! The settings that decide how text is read.

use std::collections::BTreeMap;

use crate::Operators;

/// What text in double quotes or back quotes stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    Codes,
    Chars,
    Atom,
    String,
}

impl Quotes {
    pub fn from_name(name: &str) -> Option<Quotes> {
        [Self::Codes, Self::Chars, Self::Atom, Self::String].into_iter().find(|quotes| quotes.name() == name)
    }

    /// The value of the flag `double_quotes` or `back_quotes`.
    pub fn name(self) -> &'static str {
        ["codes", "chars", "atom", "string"][self as usize]
    }
}

/// Cheap to clone. The default is SWI-Prolog 9's.
#[derive(Clone)]
pub struct Syntax {
    pub operators: Operators,
    pub double_quotes: Quotes,
    pub back_quotes: Quotes,
    /// Refuse every extension to the standard's syntax.
    pub iso: bool,
    /// The flag `char_conversion`: whether `conversions` apply.
    pub char_conversion: bool,
    /// What `char_conversion/2` has set.
    pub conversions: BTreeMap<char, char>,
}

impl Default for Syntax {
    fn default() -> Syntax {
        Syntax {
            operators: Operators::default(),
            double_quotes: Quotes::String,
            back_quotes: Quotes::Codes,
            iso: false,
            char_conversion: false,
            conversions: BTreeMap::new(),
        }
    }
}

impl Syntax {
    pub(crate) fn converts_characters(&self) -> bool {
        self.char_conversion && !self.conversions.is_empty()
    }
}
