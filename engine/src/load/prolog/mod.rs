//! Loads Prolog text: clauses, directives, and the files that they name.
//!
//! Chunks are parsed ahead on every core, with the operators and flags of the moment. When a chunk's
//! turn comes, its items are taken in order. If a directive has changed the syntax meanwhile, what
//! was parsed ahead is thrown away and the rest of the chunk is parsed again.

mod calls;
mod conditions;
mod hooks;
mod late_builtins;
mod loops;
mod parse;
mod program;
mod shadows;

use std::{cell::Cell as Flag, sync::Arc};

use hashbrown::HashSet;
use hornbase_terms::{Cells, Term, atom, read::last_clause_end};
use parking_lot::Mutex;

use self::{
    conditions::OpenIfs,
    parse::{ChunkPosition, ParsedChunk, ParsedItem, Sentence},
    program::ProgramLoader,
};
use super::{
    chunks::{Chunk, Chunks},
    decode::Input,
    options::{Format, Load},
    pipeline,
    sources::{self, Link, Reading, SourceRecord},
    target::Target,
};
use crate::{
    catalog::files::{Inclusion, Request},
    error::{Code, Error, Result, quote},
};

/// How deeply files may name files.
const MAX_NESTING: usize = 32;

struct Loader<'a> {
    program: ProgramLoader<'a>,
    options: &'a Load,
    /// The sources that this load has met.
    consulted: HashSet<String>,
    depth: usize,
    /// The files that the current source has named, and the included file being read, if any.
    links: Vec<Link>,
    included: Option<String>,
}

/// The state of one file.
#[derive(Default)]
struct File {
    conditions: OpenIfs,
    /// It has said `end_of_file`.
    is_over: bool,
}

pub fn load(target: &mut Target, input: Input<'_>, options: &Load) -> Result<()> {
    target.reply.unchanged = true;
    let consulted = options.source.iter().cloned().collect();
    let program = ProgramLoader::new(target);
    let mut loader = Loader { program, options, consulted, depth: 0, links: Vec::new(), included: None };
    let ending = loader.consult(options.source.as_deref(), input);
    loader.program.finish(ending)
}

impl Loader<'_> {
    fn consult(&mut self, name: Option<&str>, input: Input<'_>) -> Result<()> {
        let (input, same) = sources::compare(self.program.target, name, input, self.options)?;
        if let Some(SourceRecord { links, .. }) =
            same.filter(|record| record.links.iter().all(|link| self.is_current(link)))
        {
            // What it consults may have changed all the same.
            let mut consulted = links
                .into_iter()
                .filter(|link| link.how != Inclusion::Include && self.options.includes.is_some());
            return consulted
                .try_for_each(|Link { from, path, how, .. }| self.open(from, Request { path, how }, None));
        }
        self.program.target.reply.unchanged = false;
        let outer = sources::begin(self.program.target, name)?;
        let (links, scope) = (std::mem::take(&mut self.links), self.program.enter_source(name)?);
        let included = self.included.take();
        let digest = self.read(input)?;
        self.program.end_of_file()?;
        while let Some((goal, line)) = self.program.next_initialization() {
            self.program.run(&goal, line)?;
            self.follow(line)?;
        }
        self.program.leave_source(scope);
        self.included = included;
        sources::end(
            self.program.target,
            &SourceRecord { digest, links: std::mem::replace(&mut self.links, links) },
            outer,
        )
    }

    /// Whether an included file is as it was.
    fn is_current(&self, link: &Link) -> bool {
        let Some(digest) = &link.digest else { return true };
        let from = link.from.as_deref().or(self.program.target.report.file.as_deref());
        let opened = self.options.includes.as_ref().and_then(|includes| includes.open(from, &link.path).ok());
        opened.is_some_and(|(_, input)| sources::digest(input, self.options).is_ok_and(|now| now == *digest))
    }

    /// Returns the file's digest.
    fn read(&mut self, input: Input<'_>) -> Result<String> {
        let mut reading = Reading::new(input, self.options)?;
        let mut chunks = reading.chunks(self.options)?.within(&self.program.target.session);
        if self.options.format == Format::Nl {
            self.read_assembler(&mut chunks)?
        } else {
            self.read_prolog(&mut chunks)?
        }
        chunks.finish(&mut self.program.target.report);
        reading.digest()
    }

    fn read_prolog(&mut self, chunks: &mut Chunks<'_>) -> Result<()> {
        let (syntax, is_over) = (Mutex::new(self.program.syntax().clone()), Flag::new(false));
        let mut file = File::default();
        let next = || {
            let syntax = syntax.lock().clone();
            if is_over.get() { Ok(None) } else { chunks.next(|text| last_clause_end(text, &syntax)) }
        };
        let parse = |chunk: &Chunk| {
            let syntax = syntax.lock().clone();
            parse::prolog(chunk, ChunkPosition { offset: 0, line: chunk.line }, syntax, true)
        };
        pipeline::in_order(next, parse, |chunk, parsed| {
            self.take_chunk(&chunk, parsed, &mut file)?;
            *syntax.lock() = self.program.syntax().clone();
            is_over.set(file.is_over || self.program.is_halted);
            Ok(())
        })?;
        if is_over.get() { Ok(()) } else { file.conditions.check_closed() }
    }

    fn take_chunk(&mut self, chunk: &Chunk, mut parsed: ParsedChunk, file: &mut File) -> Result<()> {
        let mut place = ChunkPosition { offset: 0, line: chunk.line };
        loop {
            let (mut is_done, mut groups) = (parsed.is_whole, true);
            for (item, end) in std::mem::take(&mut parsed.items) {
                if file.is_over || self.program.is_halted {
                    return Ok(());
                }
                groups = !matches!(&item, ParsedItem::Facts(facts) if facts.iter().any(|(functor, _)| self.program.must_see(*functor)));
                if !groups || parsed.syntax.as_ptr() != Arc::as_ptr(self.program.syntax()) {
                    is_done = false;
                    break;
                }
                self.take_item(item, file)?;
                place = end;
            }
            if is_done {
                return Ok(());
            }
            parsed = parse::prolog(chunk, place, self.program.syntax().clone(), groups);
        }
    }

    fn take_item(&mut self, item: ParsedItem, file: &mut File) -> Result<()> {
        if let ParsedItem::Term(Sentence { term, line, .. }) = &item
            && let Some((name, args)) = parse::directive(term).and_then(|goal| term.cells().as_callable(goal))
            && let name = name.text().to_string()
            && matches!((&*name, args.len()), ("if" | "elif", 1) | ("else" | "endif", 0))
        {
            return file
                .conditions
                .apply(&name, *line, || self.program.holds(Term::copy(term.cells(), args[0]), *line));
        }
        let target = &mut *self.program.target;
        match item {
            _ if file.conditions.is_skipping() => Ok(()),
            ParsedItem::Facts(facts) => {
                facts.into_iter().try_for_each(|(functor, batch)| target.add_rows(functor, batch, Vec::new()))
            }
            ParsedItem::Error(error) => self.program.refuse(error),
            ParsedItem::Term(sentence) if sentence.term.root() == atom::END_OF_FILE.into() => {
                file.is_over = true;
                Ok(())
            }
            ParsedItem::Term(sentence) => self.take_sentence(sentence),
        }
    }

    fn take_sentence(&mut self, sentence: Sentence) -> Result<()> {
        let line = sentence.line;
        self.program.warn_of_singletons(&sentence);
        for term in self.program.expand(sentence.term, line)? {
            let Some(goal) = parse::directive(&term) else {
                self.program.add(&term, line)?;
                continue;
            };
            for goal in program::steps_of(term.cells(), goal) {
                if !self.program.run(&goal, line)? {
                    break;
                }
                self.follow(line)?;
            }
        }
        Ok(())
    }

    /// Loads the files that the last directive named.
    fn follow(&mut self, line: u64) -> Result<()> {
        self.program
            .requests()
            .into_iter()
            .try_for_each(|request| self.open(self.included.clone(), request, Some(line)))
    }

    fn open(
        &mut self,
        from: Option<String>,
        Request { path, how }: Request,
        line: Option<u64>,
    ) -> Result<()> {
        let report = &mut self.program.target.report;
        let refusal = |message: String| {
            let mut error = Error::new(Code::Exception, message);
            error.line = line;
            error
        };
        let Some(includes) = &self.options.includes else {
            let message = format!("{} was not loaded, as only the command line opens files", quote(&path));
            if how == Inclusion::Require {
                report.warn(line, message);
                return Ok(());
            }
            return report.error(refusal(message).with_hint("load that file first, or use `hornbase load`"));
        };
        let (name, input) = match includes.open(from.as_deref().or(report.file.as_deref()), &path) {
            Ok(_) if self.depth == MAX_NESTING => {
                return Err(refusal(format!(
                    "files are nested {MAX_NESTING} deep: does {} include itself?",
                    quote(&path)
                )));
            }
            Ok(opened) => opened,
            Err(error) => return report.error(refusal(format!("cannot open {}: {error}", quote(&path)))),
        };
        let outer = report.file.replace(name.clone());
        self.depth += 1;
        let mut digest = None;
        if how == Inclusion::Include {
            let included = self.included.replace(name);
            digest = Some(self.read(input)?);
            self.included = included;
        } else if self.consulted.insert(name.clone()) {
            self.consult(self.options.source.is_some().then_some(&name), input)?;
        }
        self.depth -= 1;
        self.program.target.report.file = outer;
        // Without a line, this comes from the record of a source that is not being read.
        self.links.extend(line.map(|_| Link { from, path, how, digest }));
        if line.is_some() && how != Inclusion::Include {
            sources::next_part(self.program.target)
        } else {
            Ok(())
        }
    }

    fn read_assembler(&mut self, chunks: &mut Chunks<'_>) -> Result<()> {
        let mut last = None;
        let last_end = |text: &str| text.rfind(" .\n").map(|at| at + 3);
        pipeline::in_order(
            || chunks.next(last_end),
            parse::assembler,
            |_, items| {
                items.into_iter().try_for_each(|item| match item {
                    ParsedItem::Term(sentence) => {
                        last = sentence.query;
                        self.program.add(&sentence.term, sentence.line)
                    }
                    other => self.take_item(other, &mut File::default()),
                })
            },
        )?;
        self.program.target.reply.query = last;
        Ok(())
    }
}
