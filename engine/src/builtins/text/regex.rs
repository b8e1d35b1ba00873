//! Regular expressions, under the names of SWI-Prolog's `library(pcre)`.
//!
//! A regular expression is text, or `Text/Flags`. There are no dicts, so a match is a list of
//! `Key-Value` pairs, whose keys are the numbers and names of its groups. A name may end in `_A`, `_S`,
//! `_I`, `_F`, `_N`, `_T` or `_R` to make the value an atom, string, number, term or range.

use std::sync::Arc;

use hornbase_terms::{Cell, Cells, atom, read::parse_number};

use super::{
    Accept, Form, count_cell,
    matcher::{Groups, Matcher},
    parts::skip,
    patterns::compile,
};
use crate::machine::{Machine, Outcome, Signal, builtins};

builtins! {
    Open Pure "re_compile(+Pattern, -Regex, +Options)" => re_compile,
        "Checks Pattern, and gives a Regex that carries the Options.";
    Open Pure "re_match(+Regex, +Text)" => re_match::<2>,
        "Regex matches somewhere in Text. Write `Pattern/Flags` for the flags i, m, s and x.";
    Open Pure "re_match(+Regex, +Text, +Options)" => re_match::<3>,
        "As re_match/2, with options such as caseless(true), anchored(true) and start(From).";
    Open Pure "re_matchsub(+Regex, +Text, -Match)" => re_matchsub::<3>,
        "Match has a Key-Value pair for the first match, 0, and for each of its groups.";
    Open Pure "re_matchsub(+Regex, +Text, -Match, +Options)" => re_matchsub::<4>,
        "As re_matchsub/3, with options such as capture_type(atom).";
    Open Pure "re_split(+Regex, +Text, -Parts)" => re_split::<3>,
        "Parts are, in turn, the text between matches and the matches.";
    Open Pure "re_split(+Regex, +Text, -Parts, +Options)" => re_split::<4>, "As re_split/3, with options.";
    Open Pure "re_replace(+Regex, +With, +Text, -Result)" => re_replace::<4>,
        "Replaces the first match, or all under the flag g. With may name groups as `$1` or `${name}`.";
    Open Pure "re_replace(+Regex, +With, +Text, -Result, +Options)" => re_replace::<5>,
        "As re_replace/4, with options.";
    Private Pure "regex_matches(+Regex, +Text, -Matches, +Options)" => regex_matches, "";
}

#[derive(Default)]
struct RegexOptions {
    /// Of `imsx`.
    flags: String,
    is_anchored: bool,
    is_global: bool,
    start: usize,
    /// The suffix that groups without one are taken to have.
    capture: Option<char>,
}

struct Search {
    matcher: Arc<Matcher>,
    settings: RegexOptions,
}

impl RegexOptions {
    fn add_flag(&mut self, flag: char) -> Option<()> {
        match flag {
            'i' | 'm' | 's' | 'x' if !self.flags.contains(flag) => self.flags.push(flag),
            'i' | 'm' | 's' | 'x' => {}
            'g' => self.is_global = true,
            'a' | 'r' | 't' | 'n' => self.capture = Some(flag.to_ascii_uppercase()),
            _ => return None,
        }
        Some(())
    }

    fn add_options(&mut self, m: &mut Machine, options: Cell) -> Result<(), Signal> {
        for option in m.option_list(options)? {
            let Some((name, value)) = m.core.option_parts(option) else { continue };
            match (&*name, m.text_of(value, Accept::Atomic).as_deref().unwrap_or_default()) {
                ("caseless", "true") | ("case", "false") => _ = self.add_flag('i'),
                ("multiline", "true") => _ = self.add_flag('m'),
                ("dotall", "true") => _ = self.add_flag('s'),
                ("extended", "true") => _ = self.add_flag('x'),
                ("anchored", "true") => self.is_anchored = true,
                ("capture_type", kind) => {
                    self.capture = kind.chars().next().map(|first| first.to_ascii_uppercase())
                }
                ("start", _) => self.start = m.count(value)?,
                _ => {}
            }
        }
        Ok(())
    }
}

impl Search {
    fn new(m: &mut Machine, mut pattern: Cell, options: Option<&Cell>) -> Result<Search, Signal> {
        let (mut settings, compiled) = (RegexOptions::default(), m.core.atoms.intern("$regex"));
        if let Some([source, options]) = m.core.heap.args_of(pattern, compiled) {
            settings.add_options(m, options)?;
            pattern = source;
        }
        if let Some([source, flags]) = m.core.heap.args_of(pattern, atom::SLASH) {
            let known = m.text(flags, Accept::Atomic)?.chars().try_for_each(|flag| settings.add_flag(flag));
            known.ok_or_else(|| m.existence_error("re_flag", flags))?;
            pattern = source;
        }
        settings.add_options(m, options.copied().unwrap_or(Cell::NIL))?;
        let source = m.text(pattern, Accept::List)?;
        let flags = if settings.flags.is_empty() { String::new() } else { format!("(?{})", settings.flags) };
        Ok(Search { matcher: compile(m, &(flags + &source))?, settings })
    }

    /// Visits each match in turn, or only the first.
    fn run(
        &self,
        m: &mut Machine,
        text: &str,
        all: bool,
        mut visit: impl FnMut(&mut Machine, &Groups, std::ops::Range<usize>) -> Result<(), Signal>,
    ) -> Result<(), Signal> {
        let mut from = skip(text.as_bytes(), 0, self.settings.start);
        while let Some(captures) = self.matcher.find(m, text, from)? {
            let whole = captures[0].clone().expect("group 0 is the match");
            if self.settings.is_anchored && whole.start != from {
                break;
            }
            m.tick((whole.end - from) / 16)?;
            visit(m, &captures, whole.clone())?;
            if !all || whole.is_empty() && whole.end == text.len() {
                break;
            }
            from = skip(text.as_bytes(), whole.end, usize::from(whole.is_empty()));
        }
        Ok(())
    }

    fn matches(&self, m: &mut Machine, text: Cell, all: bool) -> Result<Vec<Cell>, Signal> {
        let (text, mut found) = (m.text(text, Accept::List)?, Vec::new());
        self.run(m, &text, all, |m, captures, _| {
            self.pairs(m, &text, captures).map(|pairs| found.push(pairs))
        })?;
        Ok(found)
    }

    /// Groups after the last one that took part are left out.
    fn pairs(&self, m: &mut Machine, text: &str, captures: &Groups) -> Result<Cell, Signal> {
        let count = captures.iter().rposition(Option::is_some).unwrap_or(0) + 1;
        let mut pairs = Vec::new();
        for (group, name) in self.matcher.regex.capture_names().enumerate().take(count) {
            let (name, suffix) = name.map(split_name).unzip();
            let range = captures[group].clone().unwrap_or_default();
            let value = captured(m, text, range, suffix.flatten().or(self.settings.capture))?;
            let key = name.map_or(count_cell(group), |name| m.atom(name));
            pairs.push(m.core.heap.compound(atom::MINUS, &[key, value]));
        }
        Ok(m.core.heap.list(pairs))
    }

    fn group(&self, key: &str) -> Option<usize> {
        let by_name = || {
            self.matcher
                .regex
                .capture_names()
                .position(|name| name.is_some_and(|name| split_name(name).0 == key))
        };
        key.parse().ok().filter(|&group| group < self.matcher.regex.captures_len()).or_else(by_name)
    }

    /// Cuts a replacement into pieces of text, each followed by a group or by nothing.
    fn template<'w>(
        &self,
        m: &mut Machine,
        mut with: &'w str,
    ) -> Result<Vec<(&'w str, Option<usize>)>, Signal> {
        let mut pieces = Vec::new();
        while let Some(at) = with.find(['$', '\\']) {
            let (marker, after) = with[at..].split_at(1);
            let braced = after.strip_prefix('{').and_then(|inner| inner.split_once('}'));
            let is_numbered = after.starts_with(|first: char| first.is_ascii_digit());
            let is_key = |next: char| {
                if is_numbered { next.is_ascii_digit() } else { next.is_alphanumeric() || next == '_' }
            };
            let (key, rest) = braced
                .unwrap_or_else(|| after.split_at(after.find(|next| !is_key(next)).unwrap_or(after.len())));
            if key.is_empty() {
                pieces.push((&with[..=at], None));
                with = after.strip_prefix(marker).unwrap_or(after);
                continue;
            }
            let Some(group) = self.group(key) else {
                let key = m.atom(key);
                return Err(m.existence_error("key", key));
            };
            pieces.push((&with[..at], Some(group)));
            with = rest;
        }
        pieces.push((with, None));
        Ok(pieces)
    }

    fn form(&self) -> Form {
        if matches!(self.settings.capture, Some('A' | 'N' | 'T')) { Form::Atom } else { Form::String }
    }
}

fn split_name(name: &str) -> (&str, Option<char>) {
    let suffixed =
        name.rsplit_once('_').filter(|(_, suffix)| suffix.len() == 1 && "ASIFNTR".contains(suffix));
    suffixed.map_or((name, None), |(name, suffix)| (name, suffix.chars().next()))
}

fn captured(
    m: &mut Machine,
    text: &str,
    range: std::ops::Range<usize>,
    suffix: Option<char>,
) -> Result<Cell, Signal> {
    let part = &text[range.clone()];
    match suffix {
        Some('A') => m.make_text(Form::Atom, part),
        Some('R') => {
            m.tick(range.end / 64)?;
            let counts = [&text[..range.start], part].map(|piece| count_cell(piece.chars().count()));
            Ok(m.core.heap.compound(atom::MINUS, &counts))
        }
        Some('I' | 'F' | 'N' | 'T') if !part.is_empty() => match parse_number(part) {
            Some(number) => Ok(m.core.heap.number(&number)),
            None => m.parse(part),
        },
        _ => m.make_text(Form::String, part),
    }
}

fn re_compile(m: &mut Machine, [pattern, regex, options]: [Cell; 3]) -> Outcome {
    Search::new(m, pattern, Some(&options))?;
    let compiled = m.compound("$regex", &[pattern, options]);
    m.unify(regex, compiled)
}

fn re_match<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (search, text, mut found) =
        (Search::new(m, args[0], args.get(2))?, m.text(args[1], Accept::List)?, false);
    search.run(m, &text, false, |_, _, _| {
        found = true;
        Ok(())
    })?;
    Ok(found)
}

fn re_matchsub<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let found = Search::new(m, args[0], args.get(3))?.matches(m, args[1], false)?;
    found.first().map_or(Ok(false), |&pairs| m.unify(args[2], pairs))
}

fn regex_matches(m: &mut Machine, [regex, text, matches, options]: [Cell; 4]) -> Outcome {
    let found = Search::new(m, regex, Some(&options))?.matches(m, text, true)?;
    let list = m.core.heap.list(found);
    m.unify(matches, list)
}

fn re_split<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (search, text) = (Search::new(m, args[0], args.get(3))?, m.text(args[1], Accept::List)?);
    let (mut parts, mut done) = (Vec::new(), 0);
    search.run(m, &text, true, |m, _, whole| {
        parts.push(m.make_text(search.form(), &text[done.min(whole.start)..whole.start])?);
        done = whole.end;
        m.make_room(3 * size_of_val(&parts[..]))?;
        captured(m, &text, whole, search.settings.capture).map(|value| parts.push(value))
    })?;
    parts.push(m.make_text(search.form(), &text[done..])?);
    let list = m.core.heap.list(parts);
    m.unify(args[2], list)
}

fn re_replace<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let search = Search::new(m, args[0], args.get(4))?;
    let (with, text) = (m.text(args[1], Accept::List)?, m.text(args[2], Accept::List)?);
    let template = search.template(m, &with)?;
    let (mut result, mut done) = (String::new(), 0);
    search.run(m, &text, search.settings.is_global, |m, captures, whole| {
        result.push_str(&text[done.min(whole.start)..whole.start]);
        done = whole.end;
        for &(piece, group) in &template {
            result.extend([
                piece,
                group.and_then(|group| captures[group].clone()).map_or("", |range| &text[range]),
            ]);
            m.make_room(2 * result.len())?;
        }
        m.tick(template.len())
    })?;
    result.push_str(&text[done..]);
    m.unify_text(args[3], search.form(), &result)
}
