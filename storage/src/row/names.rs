//! The few names that a segment uses again and again, which its pages give by number.
//!
//! That makes the pages smaller, and spares a reader the interning of those names. All other names
//! stay spelled out, so the list is short however many atoms the segment has.

use std::cmp::Reverse;

use hashbrown::HashMap;
use hornbase_terms::{Atom, AtomSet};

use super::token::{Token, Tokens};

const MAX_NAMES: usize = 8192;
const MAX_NAME_BYTES: usize = 128;
/// How often a name must occur in the sample.
const MIN_USES: u32 = 3;
const SAMPLE_TOKENS: usize = 1 << 18;

/// For writing: the number of each name.
#[derive(Default)]
pub struct Numbering(HashMap<Box<[u8]>, usize>);

/// For reading: the text and the atom of each number.
#[derive(Default)]
pub struct Names {
    texts: Vec<String>,
    pub(super) atoms: Vec<Atom>,
    _holder: AtomSet,
}

impl Numbering {
    /// The commonest names get the numbers that are shortest to write.
    pub fn choose<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Numbering {
        let tokens = sample.flat_map(|row| {
            let mut tokens = Tokens(row);
            std::iter::from_fn(move || tokens.read())
        });
        let mut uses = HashMap::<&[u8], u32>::new();
        for token in tokens.take(SAMPLE_TOKENS) {
            if let Token::Atom(name) | Token::Functor(name, _) = token
                && (2..=MAX_NAME_BYTES).contains(&name.len())
            {
                *uses.entry(name).or_default() += 1;
            }
        }
        let mut common = Vec::from_iter(uses.into_iter().filter(|&(_, uses)| uses >= MIN_USES));
        common.sort_unstable_by_key(|&(name, uses)| (Reverse(uses), name));
        Numbering(common.into_iter().map(|(name, _)| name.into()).zip(0..MAX_NAMES).collect())
    }

    /// Appends a row, with numbers for the names that have one. None if it is malformed.
    #[inline]
    pub fn abbreviate(&self, row: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let (mut tokens, mut uncopied) = (Tokens(row), row);
        while !tokens.0.is_empty() && !self.0.is_empty() {
            let before = uncopied.len() - tokens.0.len();
            let token = tokens.read()?;
            if let Token::Atom(name) | Token::Functor(name, _) = token
                && let Some(&number) = self.0.get(name)
            {
                out.extend_from_slice(&uncopied[..before]);
                let arity = if let Token::Functor(_, arity) = token { Some(arity) } else { None };
                Token::Numbered(number, arity).write(out);
                uncopied = tokens.0;
            }
        }
        out.extend_from_slice(uncopied);
        Some(())
    }

    /// In order of number.
    pub fn into_texts(self) -> Vec<String> {
        let mut texts = vec![String::new(); self.0.len()];
        self.0.into_iter().for_each(|(name, number)| texts[number] = String::from_utf8_lossy(&name).into());
        texts
    }
}

impl Names {
    pub fn new(texts: Vec<String>) -> Names {
        let mut holder = AtomSet::new();
        Names { atoms: texts.iter().map(|text| holder.intern(text)).collect(), texts, _holder: holder }
    }

    /// Spells out a token's name.
    #[inline]
    pub fn spell<'a>(&'a self, token: Token<'a>) -> Option<Token<'a>> {
        let Token::Numbered(number, arity) = token else { return Some(token) };
        let name = self.texts.get(number)?.as_bytes();
        Some(arity.map_or(Token::Atom(name), |arity| Token::Functor(name, arity)))
    }

    /// Writes a row over `out`, with all names spelled out. None if it is malformed.
    pub fn spell_row(&self, row: &[u8], out: &mut Vec<u8>) -> Option<()> {
        out.clear();
        let mut tokens = Tokens(row);
        while !tokens.0.is_empty() {
            self.spell(tokens.read()?)?.write(out);
        }
        Some(())
    }
}
