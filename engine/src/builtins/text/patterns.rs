//! Compiling regular expressions and wildcards, with a small cache that all queries share.

use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;
use hornbase_terms::Cell;
use parking_lot::Mutex;

use super::{Accept, matcher::Matcher};
use crate::machine::{Machine, Outcome, Signal, Stop, builtins};

builtins! {
    Open Pure "wildcard_match(+Pattern, +Text)" => wildcard_match::<2>,
        "Text matches Pattern, in which `*`, `?`, `[a-z]` and `{a,b}` are as in a shell.";
    Open Pure "wildcard_match(+Pattern, +Text, +Options)" => wildcard_match::<3>,
        "As wildcard_match/2, with the option case_sensitive(Bool).";
}

const MOST_CACHED: usize = 64;
const MAX_PATTERN_BYTES: usize = 64 << 10;

pub(super) fn compile(m: &mut Machine, pattern: &str) -> Result<Arc<Matcher>, Signal> {
    static CACHE: LazyLock<Mutex<HashMap<String, Arc<Matcher>>>> = LazyLock::new(Mutex::default);
    if hornbase_storage::haste::give_up() {
        // A match does much work between two looks at the limits.
        return Err(Stop::Cancelled.into());
    } else if let Some(regex) = CACHE.lock().get(pattern) {
        return Ok(regex.clone());
    } else if pattern.len() > MAX_PATTERN_BYTES {
        return Err(m.resource_error("regex_size"));
    }
    m.tick(usize::from(u16::MAX))?;
    let regex = Arc::new(Matcher::new(pattern).map_err(|message| m.syntax_error(&message))?);
    let mut cache = CACHE.lock();
    if cache.len() == MOST_CACHED {
        cache.clear();
    }
    cache.insert(pattern.into(), regex.clone());
    Ok(regex)
}

fn wildcard_match<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let options = m.option_list(args.get(2).copied().unwrap_or(Cell::NIL))?;
    let ignores_case = options
        .into_iter()
        .filter_map(|option| m.option_parts(option))
        .any(|(name, value)| &*name == "case_sensitive" && value == hornbase_terms::atom::FALSE.into());
    let pattern =
        translate(&m.text(args[0], Accept::List)?).ok_or_else(|| m.domain_error("pattern", args[0]))?;
    let regex = compile(m, &format!("(?s{})\\A{pattern}\\z", if ignores_case { "i" } else { "" }))?;
    let text = m.text(args[1], Accept::List)?;
    Ok(regex.find(m, &text, 0)?.is_some())
}

/// The regular expression for a wildcard, unless a bracket is left open.
fn translate(wildcard: &str) -> Option<String> {
    let (mut pattern, mut braces, mut in_set) = (String::new(), 0, false);
    let mut characters = wildcard.chars();
    let literal = |character: char| format!("\\x{{{:x}}}", character as u32);
    while let Some(character) = characters.next() {
        match (character, in_set) {
            ('\\', _) => pattern += &literal(characters.next().unwrap_or('\\')),
            ('[', false) | (']', true) => {
                in_set = !in_set;
                pattern.push(character);
            }
            ('-', true) => pattern.push('-'),
            ('*', false) => pattern += ".*",
            ('?', false) => pattern.push('.'),
            ('{', false) => (braces, pattern) = (braces + 1, pattern + "(?:"),
            (',', false) if braces > 0 => pattern.push('|'),
            ('}', false) if braces > 0 => (braces, pattern) = (braces - 1, pattern + ")"),
            _ => pattern += &literal(character),
        }
    }
    (braces == 0 && !in_set).then_some(pattern)
}
