//! Compiling regular expressions and wildcards, with a small cache that all queries share.

mod dialect;

use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;
use hornbase_terms::Cell;
use parking_lot::Mutex;

use super::{
    Accept,
    matcher::{Matcher, estimated_bytes},
};
use crate::{
    builtins::globals::is_first_time,
    machine::{Machine, Outcome, Signal, Stop, builtins},
    streams::StreamId,
};

builtins! {
    Open Pure "wildcard_match(+Pattern, +Text)" => wildcard_match::<2>,
        "Text matches Pattern, in which `*`, `?`, `[a-z]` and `{a,b}` are as in a shell.";
    Open Pure "wildcard_match(+Pattern, +Text, +Options)" => wildcard_match::<3>,
        "As wildcard_match/2, with the option case_sensitive(Bool).";
}

const MAX_CACHED: usize = 64;
/// A pattern that takes more than this is kept alone.
const MAX_CACHED_BYTES: usize = 16 << 20;
const MAX_PATTERN_BYTES: usize = 64 << 10;

#[derive(Clone)]
struct Compiled {
    matcher: Arc<Matcher>,
    /// For the parts that mean something else in PCRE.
    warnings: Vec<&'static str>,
    /// An estimate.
    bytes: usize,
}

impl Compiled {
    fn new(pattern: &str, bytes: usize) -> Result<Compiled, String> {
        let dialect::Translation { rewritten, mut warnings, class_warning } = dialect::read(pattern);
        let matcher = match Matcher::new(pattern) {
            Ok(matcher) => {
                warnings.extend(class_warning);
                matcher
            }
            // The first error is the one whose position is in the program's own text.
            Err(error) => Matcher::new(&rewritten).map_err(|_| error)?,
        };
        Ok(Compiled { matcher: Arc::new(matcher), warnings, bytes })
    }
}

/// Compiles a pattern that a program wrote.
pub(super) fn compile(m: &mut Machine, pattern: &str) -> Result<Arc<Matcher>, Signal> {
    let Compiled { matcher, warnings, .. } = cached(m, pattern)?;
    for warning in warnings {
        // An answer from the goal cache would come without the warning.
        m.context.caching.mark_uncacheable();
        if is_first_time(m, &format!("$warned {warning}"))? {
            let line = format!("Warning: in a regular expression, {warning}\n");
            m.context.streams.write(StreamId::ERROR, &line).map_err(|_| m.resource_error("output"))?;
        }
    }
    Ok(matcher)
}

fn cached(m: &mut Machine, pattern: &str) -> Result<Compiled, Signal> {
    static CACHE: LazyLock<Mutex<HashMap<String, Compiled>>> = LazyLock::new(Mutex::default);
    if m.context.limits().mode.give_up() {
        // A match does much work between two looks at the limits.
        return Err(Stop::LeftFastPath.into());
    } else if let Some(regex) = CACHE.lock().get(pattern) {
        return Ok(regex.clone());
    } else if pattern.len() > MAX_PATTERN_BYTES {
        return Err(m.resource_error("regex_size"));
    }
    m.tick(usize::from(u16::MAX))?;
    let bytes = estimated_bytes(pattern);
    m.make_room(bytes)?;
    let regex = Compiled::new(pattern, bytes).map_err(|message| m.syntax_error(&message))?;
    let mut cache = CACHE.lock();
    let cached_bytes: usize = cache.values().map(|known| known.bytes).sum();
    if cache.len() == MAX_CACHED || cached_bytes + bytes > MAX_CACHED_BYTES {
        cache.clear();
    }
    cache.insert(pattern.into(), regex.clone());
    Ok(regex)
}

fn wildcard_match<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let options = m.option_list(args.get(2).copied().unwrap_or(Cell::NIL))?;
    let ignores_case = options
        .into_iter()
        .filter_map(|option| m.core.option_parts(option))
        .any(|(name, value)| &*name == "case_sensitive" && value == hornbase_terms::atom::FALSE.into());
    let pattern =
        translate(&m.text(args[0], Accept::List)?).ok_or_else(|| m.domain_error("pattern", args[0]))?;
    let regex = cached(m, &format!("(?s{})\\A{pattern}\\z", if ignores_case { "i" } else { "" }))?.matcher;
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
