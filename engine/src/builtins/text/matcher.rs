//! Runs a regular expression within the query's time.
//!
//! The regex engine has no way to be interrupted, and has two halves. Patterns with look-around or back
//! references go to a backtracker, which can take time quadratic in the text while staying under its own
//! limit. It asks for the text's bytes at every step, so [`TimedText`] looks at the clock then, and unwinds
//! out of the engine when time is up. All other patterns are matched in one pass, whose length is known:
//! at worst, the text's times the pattern's with its repetitions written out. Such a pass is refused if,
//! at worst, it would end long after the deadline.

use std::{
    cell::Cell,
    ops::Range,
    panic::{self, AssertUnwindSafe},
    time::{Duration, Instant},
};

use fancy_regex::{Expr, Input, Regex, RegexBuilder};

use crate::machine::{Machine, Signal};

const MAX_COMPILED_BYTES: usize = 4 << 20;
/// The most that a pattern's length times a text's may be.
const MAX_STEPS: usize = 1 << 31;
/// About the longest that a step takes, and how long after the deadline a match may end at that pace.
const SLOWEST_STEP: Duration = Duration::from_nanos(12);
const GRACE: Duration = Duration::from_millis(500);
/// A shorter search does not look at the clock first.
const STEPS_UNWATCHED: usize = 1 << 16;
/// Each step may read the whole text, so the clock is looked at when they could have read this much.
const BYTES_UNWATCHED: usize = 1 << 24;

pub(super) struct Matcher {
    pub regex: Regex,
    length: usize,
}

/// Where each group matched, if it did. The first is the whole match.
pub(super) type Groups = Vec<Option<Range<usize>>>;

struct TimeIsUp;

impl Matcher {
    pub fn new(pattern: &str) -> Result<Matcher, String> {
        let regex = RegexBuilder::new(pattern).delegate_size_limit(MAX_COMPILED_BYTES).build();
        let regex = regex.map_err(|error| error.to_string())?;
        Ok(Matcher { regex, length: Expr::parse_tree(pattern).map_or(1, |tree| length(&tree.expr)) })
    }

    /// The first match at or after the byte `from`.
    pub fn find(&self, m: &mut Machine, text: &str, from: usize) -> Result<Option<Groups>, Signal> {
        let steps = self.length.saturating_mul(text.len() - from);
        if steps > MAX_STEPS {
            return Err(m.resource_error("match_limit"));
        } else if would_be_late(m, steps) {
            // With more time, the same goal would have an answer.
            m.context.caching.mark_uncacheable();
            return Err(m
                .context
                .limits()
                .breach()
                .map_or_else(|| m.resource_error("match_limit"), Signal::from));
        }
        let watched =
            TimedText { text, is_over: &|| m.context.limits().breach().is_some(), unwatched: Cell::new(0) };
        let search = || {
            let captures = self.regex.captures_from_pos(&watched, from).ok()?;
            Some(captures.map(|found| (0..found.len()).map(|group| found.get(group)).collect::<Groups>()))
        };
        match panic::catch_unwind(AssertUnwindSafe(search)) {
            Ok(Some(found)) => {
                m.tick(64 + if found.is_some() { 0 } else { (text.len() - from) / 16 }).map(|()| found)
            }
            Ok(None) => Err(m.resource_error("match_limit")),
            Err(reason) if reason.is::<TimeIsUp>() => Err(m.context.refusal().into()),
            Err(reason) => panic::resume_unwind(reason),
        }
    }
}

fn would_be_late(m: &Machine, steps: usize) -> bool {
    let longest = SLOWEST_STEP * steps as u32;
    // A search may read on far past its match, so the work that is counted does not bound its time.
    steps > STEPS_UNWATCHED
        && m.context
            .limits()
            .deadline
            .is_some_and(|deadline| Instant::now() + longest.saturating_sub(GRACE) > deadline)
}

/// The longest way through a pattern, with counted repetitions written out. The parser bounds its depth.
fn length(pattern: &Expr) -> usize {
    let parts = pattern.children_iter().map(length);
    match pattern {
        Expr::Alt(_) => parts.max().unwrap_or(1),
        &Expr::Repeat { lo, hi, .. } => {
            parts.fold(if hi == usize::MAX { lo + 1 } else { hi }, usize::saturating_mul)
        }
        _ => parts.fold(0, usize::saturating_add).max(1),
    }
}

/// About the most memory that a pattern takes once it is compiled and has been run. The regex engine does not tell.
pub(super) fn estimated_bytes(pattern: &str) -> usize {
    const MIN: usize = 32 << 10;
    Expr::parse_tree(pattern).map_or(0, |tree| bytes_of(&tree.expr)).saturating_add(MIN)
}

/// A class of all Unicode's letters compiles to an automaton over their bytes, once for each repetition.
fn bytes_of(pattern: &Expr) -> usize {
    const WIDE_CLASS: usize = 96 << 10;
    const OTHER: usize = 128;
    let parts = pattern.children_iter().map(bytes_of).fold(OTHER, usize::saturating_add);
    match pattern {
        Expr::Delegate { inner, .. }
            if ["\\w", "\\W", "\\p", "\\P"].iter().any(|name| inner.contains(name)) =>
        {
            WIDE_CLASS
        }
        Expr::Delegate { .. } | Expr::Any { .. } => 8 * OTHER,
        &Expr::Repeat { lo, hi, .. } => parts.saturating_mul(if hi == usize::MAX { lo + 1 } else { hi }),
        _ => parts,
    }
}

struct TimedText<'a> {
    text: &'a str,
    is_over: &'a dyn Fn() -> bool,
    unwatched: Cell<usize>,
}

impl Input for TimedText<'_> {
    type Match<'t>
        = Range<usize>
    where
        Self: 't;

    #[inline]
    fn as_bytes(&self) -> &[u8] {
        self.unwatched.set(self.unwatched.get() + self.text.len().min(BYTES_UNWATCHED / 16));
        if self.unwatched.get() > BYTES_UNWATCHED {
            self.unwatched.set(0);
            if cfg!(panic = "unwind") && (self.is_over)() {
                panic::resume_unwind(Box::new(TimeIsUp));
            }
        }
        self.text.as_bytes()
    }

    fn len(&self) -> usize {
        self.text.len()
    }

    fn is_char_boundary(&self, at: usize) -> bool {
        self.text.is_char_boundary(at)
    }

    fn is_ascii(&self) -> bool {
        self.text.is_ascii()
    }

    fn prev_codepoint_ix(&self, at: usize) -> usize {
        self.text.prev_codepoint_ix(at)
    }

    fn make_match(&self, start: usize, end: usize) -> Range<usize> {
        start..end
    }

    fn advance_position(&self, at: usize) -> usize {
        self.text.advance_position(at)
    }
}
