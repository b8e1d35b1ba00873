//! Runs the commands of a script against one store.

use std::{
    collections::{HashMap, VecDeque},
    fmt::Write,
    fs,
    sync::Arc,
    time::Duration,
};

use hornbase_engine::{
    Answer, Answers, Database, Error, Export, Files, Load, Options, Query, Residency, Result, Sink, Store,
    Term, Terms, Update,
};
use tempfile::TempDir;

use super::explanation;

/// A way of running that must never change what a script prints.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    residency: Residency,
    use_indexes: bool,
    cache: Cache,
    /// Moves every commit into segments at once.
    checkpoints: bool,
    /// Closes the store after every commit, and opens it again, unless a connection is open.
    restarts: bool,
    /// How many servers share a store in PostgreSQL and take turns at the commands. None for an embedded one.
    servers: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cache {
    Off,
    Automatic,
    /// Every call is cached, and every query is first run on trial, to fill the cache for it.
    Warm,
}

const PLAIN: Mode = Mode {
    residency: Residency::Memory,
    use_indexes: true,
    cache: Cache::Automatic,
    checkpoints: false,
    restarts: false,
    servers: 0,
};

pub const MODES: [Mode; 7] = [
    Mode { cache: Cache::Off, ..PLAIN },
    Mode { cache: Cache::Warm, ..PLAIN },
    Mode { use_indexes: false, ..PLAIN },
    Mode { checkpoints: true, ..PLAIN },
    Mode { residency: Residency::Index, checkpoints: true, ..PLAIN },
    Mode { residency: Residency::Disk, checkpoints: true, ..PLAIN },
    Mode { restarts: true, ..PLAIN },
];

pub const SHARED_MODES: [Mode; 3] = [
    Mode { servers: 2, cache: Cache::Warm, ..PLAIN },
    Mode { servers: 2, residency: Residency::Disk, checkpoints: true, ..PLAIN },
    Mode { servers: 1, restarts: true, ..PLAIN },
];

pub struct Player {
    mode: Mode,
    connections: HashMap<String, Answers>,
    /// The first takes the next command.
    stores: VecDeque<Store>,
    url: Option<String>,
    folder: TempDir,
}

impl Player {
    pub fn new(mode: Mode) -> Player {
        let url = (mode.servers > 0).then(hornbase_testbed::fresh_url);
        Player {
            mode,
            connections: HashMap::new(),
            stores: VecDeque::new(),
            url,
            folder: tempfile::tempdir().unwrap(),
        }
    }

    fn database(&mut self) -> Database {
        while self.stores.len() < self.mode.servers.max(1) {
            let mut options = Options::default();
            (options.residency, options.use_indexes) = (self.mode.residency, self.mode.use_indexes);
            options.cache_always = self.mode.cache == Cache::Warm;
            if self.mode.cache == Cache::Off {
                options.goal_cache = 0;
            }
            options.query_memory = 32 << 20;
            let data = self.folder.path().join("data");
            self.stores.push_back(match &self.url {
                Some(url) => Store::connect(url, data, options).unwrap(),
                None if self.mode.restarts => Store::open(data, options).unwrap(),
                None => Store::in_memory(options),
            });
        }
        self.stores.rotate_left(1);
        let database = self.stores[0].database("default").unwrap();
        database.catch_up().unwrap();
        database
    }

    pub fn run(&mut self, command: &str, body: &[&str]) -> String {
        let database = self.database();
        let before = database.generation();
        let printed = self.dispatch(&database, command, body).unwrap_or_else(|error| describe(&error));
        let has_committed = database.generation() != before;
        if has_committed && self.mode.checkpoints {
            database.checkpoint().unwrap();
        }
        drop(database);
        if has_committed && self.mode.restarts && self.connections.is_empty() {
            self.stores.drain(..).for_each(|store| store.close().unwrap());
        }
        let folder = self.folder.path().canonicalize().unwrap();
        printed.replace(&format!("{}/", folder.display()), "")
    }

    fn dispatch(&mut self, database: &Database, command: &str, body: &[&str]) -> Result<String> {
        let (word, rest) = split(command);
        match (word, split(rest)) {
            ("?-", _) => {
                let mut query = query(rest, body);
                query.resumable = false;
                if self.mode.cache == Cache::Warm {
                    let mut trial = query.clone();
                    trial.commit = false;
                    drop(database.query(trial));
                }
                let limit = query.limit;
                Ok(page(&mut database.start(query)?, limit, body)?.0)
            }
            ("why", _) => Ok(explanation::describe(&database.why(query(rest, body))?)),
            ("update", _) => update(database, body),
            ("load", _) => self.load(database, rest, body),
            ("file", _) => {
                let path = self.folder.path().join(rest);
                fs::create_dir_all(path.parent().unwrap())
                    .and_then(|()| fs::write(path, text(body)))
                    .unwrap();
                Ok(String::new())
            }
            ("export", _) => {
                let mut options = Export::default();
                parameters(rest).try_for_each(|(name, value)| options.set(name, value))?;
                Ok(String::from_utf8(database.export(options)?.collect::<Result<Vec<_>>>()?.concat())
                    .unwrap())
            }
            ("info", _) => info(database),
            ("generation", _) => Ok(format!("generation {}", database.generation())),
            (name, ("?-", goal)) => {
                let query = query(goal, body);
                let limit = query.limit;
                self.resume(name, database.start(query)?, limit, body)
            }
            (name, ("next", limit)) => {
                let answers =
                    self.connections.remove(name).unwrap_or_else(|| panic!("{name} has no open query"));
                self.resume(name, answers, limit.parse().unwrap(), body)
            }
            _ => panic!("unknown command: {command}"),
        }
    }

    fn resume(&mut self, name: &str, mut answers: Answers, limit: usize, body: &[&str]) -> Result<String> {
        let (printed, is_open) =
            if limit == 0 { (String::new(), true) } else { page(&mut answers, limit, body)? };
        self.connections.extend(is_open.then(|| (name.into(), answers)));
        Ok(printed + if is_open { "open" } else { "closed" })
    }

    fn load(&self, database: &Database, words: &str, body: &[&str]) -> Result<String> {
        let mut options = Load::default();
        for (name, value) in parameters(words) {
            match name {
                "files" => {
                    options.includes = Some(Arc::new(Files::beside(self.folder.path().join("main.pl"))))
                }
                _ => options.set(name, value)?,
            }
        }
        let loaded = database.load(text(body).as_bytes(), options)?;
        let mut printed = output(&loaded.output);
        for warning in &loaded.warnings {
            let file = warning.file.iter().map(|file| format!("{file}, "));
            let place: String = file.chain(warning.line.map(|line| format!("line {line}: "))).collect();
            writeln!(printed, "warning: {place}{}", warning.message).unwrap();
        }
        if let Some(columns) = &loaded.columns {
            let kind =
                |at: usize| loaded.types.as_ref().map_or(String::new(), |types| format!(":{}", types[at]));
            let columns: Vec<_> =
                columns.iter().enumerate().map(|(at, name)| format!("{name}{}", kind(at))).collect();
            writeln!(
                printed,
                "{} {}",
                if loaded.header == Some(true) { "header" } else { "columns" },
                columns.join(" ")
            )
            .unwrap();
        }
        printed.extend(loaded.query.map(|query| format!("query {query}\n")));
        Ok(printed + &if loaded.unchanged { "unchanged".into() } else { format!("loaded {}", loaded.loaded) })
    }
}

fn split(line: &str) -> (&str, &str) {
    line.split_once(' ').unwrap_or((line, ""))
}

fn parameters(words: &str) -> impl Iterator<Item = (&str, &str)> {
    words.split_whitespace().map(|word| word.split_once('=').unwrap_or((word, "")))
}

fn text(body: &[&str]) -> String {
    body.iter().flat_map(|line| [line, "\n"]).collect()
}

fn query(goal: &str, body: &[&str]) -> Query {
    let mut query = Query::new(goal);
    for (name, value) in body.iter().map(|line| split(line)) {
        match name {
            "limit" => query.limit = value.parse().unwrap(),
            "param" => query = query.param(split(value).0, split(value).1.parse::<Term>().unwrap()),
            "assume" => query.assume.push(value.into()),
            "deny" => query.deny.push(value.into()),
            "commit" => query.commit = value.parse().unwrap(),
            "input" => query.input.extend([value, "\n"]),
            "timeout_ms" => query.timeout = Some(Duration::from_millis(value.parse().unwrap())),
            "min_generation" => query.min_generation = Some(value.parse().unwrap()),
            "read_only" => query.read_only = true,
            "json" => {}
            _ => panic!("unknown option of a query: {name}"),
        }
    }
    query
}

struct Lines {
    names: Vec<String>,
    as_json: bool,
    text: String,
}

impl Sink for Lines {
    fn push(&mut self, answer: Answer<'_>) -> Result<()> {
        if self.as_json {
            answer.write_json(&mut self.text, Terms::Json)?;
        } else {
            let bindings: Vec<_> = self
                .names
                .iter()
                .zip(answer.texts()?)
                .map(|(name, value)| format!("{name} = {value}"))
                .collect();
            self.text += &if bindings.is_empty() { "true".into() } else { bindings.join(", ") };
            self.text += if answer.is_undefined() { " (undefined)" } else { "" };
        }
        self.text.push('\n');
        Ok(())
    }

    fn clear(&mut self) {
        self.text.clear();
    }
}

/// What a page prints, and whether the query is still open.
fn page(answers: &mut Answers, limit: usize, body: &[&str]) -> Result<(String, bool)> {
    let mut lines =
        Lines { names: answers.variables().to_vec(), as_json: body.contains(&"json"), text: String::new() };
    let page = answers.page(limit, &mut lines)?;
    let endings = [(page.halted, "halted\n"), (page.more, "more\n"), (page.count == 0, "false\n")];
    let ending = endings.into_iter().find(|(applies, _)| *applies).map_or("", |(_, word)| word);
    let ending = page.ask.as_ref().map_or(ending.into(), explanation::question);
    Ok((output(&page.output) + &lines.text + &ending, page.resumable))
}

fn output(text: &str) -> String {
    text.lines().map(|line| format!("output: {line}").trim_end().to_string() + "\n").collect()
}

fn update(database: &Database, body: &[&str]) -> Result<String> {
    let mut update = Update::default();
    for (name, value) in body.iter().map(|line| split(line)) {
        match name {
            "assert" => update.assert.push(value.into()),
            "retract" => update.retract.push(value.into()),
            "if_generation" => update.if_generation = Some(value.parse().unwrap()),
            _ => panic!("unknown part of an update: {name}"),
        }
    }
    database
        .update(update)
        .map(|updated| format!("retracted {}, asserted {}", updated.retracted, updated.asserted))
}

fn info(database: &Database) -> Result<String> {
    let info = database.info()?;
    let predicates =
        info.predicates.iter().map(|found| format!("{}/{}: {}\n", found.name, found.arity, found.clauses));
    Ok(predicates.chain(info.sources.iter().map(|source| format!("source {}\n", source.name))).collect())
}

fn describe(first: &Error) -> String {
    let mut printed = output(first.output.as_deref().unwrap_or_default());
    for error in [first].into_iter().chain(&first.more) {
        writeln!(printed, "{}: {error}", error.code.as_str()).unwrap();
        printed.extend(error.term.iter().map(|term| format!("term: {term}\n")));
    }
    printed
}
