//! A program written for release 0.1.0. It names each item that `cargo doc` showed of this crate then, with its
//! exact signature, and so stops compiling if a change would break such a program.
//!
//! Compiling it is the whole test. Never edit it to make it pass: a later release gets a file of its own.

#![allow(
    dead_code,
    clippy::type_complexity,
    reason = "the items are only named, and their types are spelled out"
)]

use std::{
    fmt::{Debug, Display},
    panic::{RefUnwindSafe, UnwindSafe},
    time::Duration,
};

use hornbase_client::{
    Answer, Answers, Ask, Attempt, Change, Client, Cursor, Download, Error, Explanation, Export, Index, Info,
    Item, Load, Loaded, Predicate, Query, Reply, Restored, Result, ServerError, Source, Stats, Step, Term,
    Update, Updated, Warning, Watch,
};
use serde::{Serialize, de::DeserializeOwned};
use tokio::io::AsyncRead;

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: ?Sized + $($bounds)+>() {}
        check::<$type>();
    }};
}

/// Callers spawn these futures, so they must stay `Send`.
fn send<F: Future + Send>(future: F) -> F {
    future
}

fn answer() {
    let _: for<'a> fn(&'a Answer, &str) -> Option<&'a Term> = Answer::get;
    let _: fn(&Answer) -> bool = Answer::is_undefined;
    implements!(Answer: for<'a> std::ops::Index<&'a str, Output = Term>);
    implements!(Answer: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
    implements!(Answer: DeserializeOwned);
    fn iter(this: &Answer) -> impl Iterator<Item = (&str, &Term)> {
        Answer::iter(this)
    }
}

fn answers() {
    let _: fn(&Answers) -> Option<&Reply> = Answers::end;
    implements!(Answers: Send + Sync + Unpin + Debug);
    async fn next(this: &mut Answers) -> Result<Option<Answer>> {
        send(Answers::next(this)).await
    }
}

fn ask() {
    let _: fn(Ask) -> String = |it| it.goal;
    let _: fn(Ask) -> Vec<String> = |it| it.because;
    implements!(Ask: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + DeserializeOwned);
    implements!(Ask: Serialize);
}

fn attempt() {
    let _: fn(Attempt) -> usize = |it| it.depth;
    let _: fn(Attempt) -> String = |it| it.clause;
    let _: fn(Attempt) -> Option<String> = |it| it.source;
    let _: fn(Attempt) -> Option<u64> = |it| it.line;
    let _: fn(Attempt) -> String = |it| it.failed;
    let _: fn(Attempt) -> Vec<Step> = |it| it.proof;
    let _: fn(Attempt) -> bool = |it| it.cut;
    let _: fn(Attempt) -> bool = |it| it.circular;
    let _: fn(Attempt) -> bool = |it| it.truncated;
    implements!(Attempt: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Attempt: DeserializeOwned + Serialize);
}

fn change() {
    let _: fn(Change) -> u64 = |it| it.generation;
    let _: fn(Change) -> Vec<Answer> = |it| it.added;
    let _: fn(Change) -> Vec<Answer> = |it| it.removed;
    implements!(Change: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Change: DeserializeOwned + Serialize);
}

fn client() {
    let _: fn(&str) -> Result<Client> = Client::new;
    let _: fn(Client, &str) -> Result<Client> = Client::with_token;
    let _: fn(Client, &[u8]) -> Result<Client> = Client::with_ca_certificates;
    let _: fn(Client, Duration) -> Client = Client::with_timeout;
    let _: fn(&Client, &str) -> Result<Client> = Client::database;
    implements!(Client: Send + Sync + Unpin + Clone + Debug);
    fn from_urls(urls: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Client> {
        Client::from_urls(urls)
    }
    async fn query(this: &Client, query: impl Into<Query>) -> Result<Reply> {
        Client::query(this, query).await
    }
    async fn query_is_send(this: &Client, query: impl Into<Query> + Send) -> Result<Reply> {
        send(Client::query(this, query)).await
    }
    async fn next_page(this: &Client, cursor: &Cursor, limit: Option<usize>) -> Result<Reply> {
        send(Client::next_page(this, cursor, limit)).await
    }
    async fn close(this: &Client, cursor: &Cursor) -> Result<()> {
        send(Client::close(this, cursor)).await
    }
    async fn stream(this: &Client, query: impl Into<Query>) -> Result<Answers> {
        Client::stream(this, query).await
    }
    async fn stream_is_send(this: &Client, query: impl Into<Query> + Send) -> Result<Answers> {
        send(Client::stream(this, query)).await
    }
    async fn why(this: &Client, query: impl Into<Query>) -> Result<Explanation> {
        Client::why(this, query).await
    }
    async fn why_is_send(this: &Client, query: impl Into<Query> + Send) -> Result<Explanation> {
        send(Client::why(this, query)).await
    }
    async fn why_to_depth(this: &Client, query: impl Into<Query>, max_depth: usize) -> Result<Explanation> {
        Client::why_to_depth(this, query, max_depth).await
    }
    async fn why_to_depth_is_send(
        this: &Client,
        query: impl Into<Query> + Send,
        max_depth: usize,
    ) -> Result<Explanation> {
        send(Client::why_to_depth(this, query, max_depth)).await
    }
    async fn watch(this: &Client, query: impl Into<Query>) -> Result<Watch> {
        Client::watch(this, query).await
    }
    async fn watch_is_send(this: &Client, query: impl Into<Query> + Send) -> Result<Watch> {
        send(Client::watch(this, query)).await
    }
    async fn update(this: &Client, update: Update) -> Result<Updated> {
        send(Client::update(this, update)).await
    }
    async fn load(this: &Client, input: impl AsyncRead + Send + 'static, load: Load) -> Result<Loaded> {
        send(Client::load(this, input, load)).await
    }
    async fn export(this: &Client, export: Export) -> Result<Download> {
        send(Client::export(this, export)).await
    }
    async fn backup(this: &Client) -> Result<Download> {
        send(Client::backup(this)).await
    }
    async fn restore(this: &Client, backup: impl AsyncRead + Send + 'static) -> Result<Restored> {
        send(Client::restore(this, backup)).await
    }
    async fn health(this: &Client) -> Result<()> {
        send(Client::health(this)).await
    }
    async fn databases(this: &Client) -> Result<Vec<String>> {
        send(Client::databases(this)).await
    }
    async fn create_database(this: &Client) -> Result<bool> {
        send(Client::create_database(this)).await
    }
    async fn drop_database(this: &Client) -> Result<()> {
        send(Client::drop_database(this)).await
    }
    async fn info(this: &Client) -> Result<Info> {
        send(Client::info(this)).await
    }
}

fn cursor() {
    implements!(Cursor: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + PartialEq + Eq);
    implements!(Cursor: DeserializeOwned);
}

fn download() {
    let _: fn(&Download) -> u64 = Download::generation;
    implements!(Download: Send + Sync + Unpin + Debug);
    async fn next(this: &mut Download) -> Result<Option<Vec<u8>>> {
        send(Download::next(this)).await
    }
    async fn into_bytes(this: Download) -> Result<Vec<u8>> {
        send(Download::into_bytes(this)).await
    }
}

fn error() {
    let _: fn(Box<ServerError>) -> Error = Error::Server;
    let _: fn(Error) -> Option<String> =
        |it| if let Error::Unreachable { url, .. } = it { Some(url) } else { None };
    let _: fn(Error) -> Option<String> =
        |it| if let Error::Unreachable { cause, .. } = it { Some(cause) } else { None };
    let _: fn(String) -> Error = Error::Broken;
    let _: fn(String) -> Error = Error::Invalid;
    let _: fn(&Error) -> Option<&str> = Error::code;
    let _: fn(&Error) -> bool = Error::is_in_doubt;
    implements!(Error: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + std::error::Error);
    implements!(Error: Display);
}

fn explanation() {
    let _: fn(Explanation) -> bool = |it| it.holds;
    let _: fn(Explanation) -> Vec<Step> = |it| it.proof;
    let _: fn(Explanation) -> Vec<Attempt> = |it| it.attempts;
    let _: fn(Explanation) -> Option<Ask> = |it| it.ask;
    let _: fn(Explanation) -> bool = |it| it.undefined;
    let _: fn(Explanation) -> bool = |it| it.truncated;
    let _: fn(Explanation) -> u64 = |it| it.generation;
    implements!(Explanation: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Explanation: DeserializeOwned + Serialize);
}

fn export() {
    let _: fn() -> Export = Export::new;
    let _: fn(Export, &str) -> Export = Export::format;
    let _: fn(Export, &str) -> Export = Export::predicate;
    let _: fn(Export, bool) -> Export = Export::header;
    let _: fn(Export, bool) -> Export = Export::raw;
    implements!(Export: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn index() {
    let _: fn(Index) -> String = |it| it.encoding;
    let _: fn(Index) -> Option<u32> = |it| it.width;
    let _: fn(Index) -> Option<u32> = |it| it.weight;
    let _: fn(Index) -> Option<u32> = |it| it.depth;
    let _: fn(Index) -> Vec<usize> = |it| it.descriptors;
    implements!(Index: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Index: DeserializeOwned + Serialize);
}

fn info() {
    let _: fn(Info) -> u64 = |it| it.generation;
    let _: fn(Info) -> Vec<Predicate> = |it| it.predicates;
    let _: fn(Info) -> Vec<Source> = |it| it.sources;
    implements!(Info: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + DeserializeOwned);
    implements!(Info: Serialize);
}

fn item() {
    implements!(Item: for<'a> From<&'a str>);
    implements!(Item: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
    implements!(Item: From<String> + From<Term>);
}

fn load() {
    let _: fn() -> Load = Load::new;
    let _: fn(Load, &str) -> Load = Load::format;
    let _: fn(Load, &str) -> Load = Load::source;
    let _: fn(Load, &str) -> Load = Load::predicate;
    let _: fn(Load, &str, &str) -> Load = Load::parameter;
    implements!(Load: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn loaded() {
    let _: fn(Loaded) -> u64 = |it| it.generation;
    let _: fn(Loaded) -> u64 = |it| it.loaded;
    let _: fn(Loaded) -> bool = |it| it.unchanged;
    let _: fn(Loaded) -> Vec<Warning> = |it| it.warnings;
    let _: fn(Loaded) -> String = |it| it.output;
    let _: fn(Loaded) -> Option<Vec<String>> = |it| it.columns;
    let _: fn(Loaded) -> Option<Vec<String>> = |it| it.types;
    let _: fn(Loaded) -> Option<bool> = |it| it.header;
    implements!(Loaded: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Loaded: DeserializeOwned);
}

fn predicate() {
    let _: fn(Predicate) -> String = |it| it.name;
    let _: fn(Predicate) -> usize = |it| it.arity;
    let _: fn(Predicate) -> u64 = |it| it.clauses;
    let _: fn(Predicate) -> String = |it| it.residency;
    let _: fn(Predicate) -> Index = |it| it.index;
    implements!(Predicate: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Predicate: DeserializeOwned + Serialize);
}

fn query() {
    let _: fn(Query, usize) -> Query = Query::limit;
    let _: fn(Query, bool) -> Query = Query::cursor;
    let _: fn(Query, bool) -> Query = Query::text;
    let _: fn(Query, bool) -> Query = Query::commit;
    let _: fn(Query, bool) -> Query = Query::cache;
    let _: fn(Query, bool) -> Query = Query::stats;
    let _: fn(Query, Duration) -> Query = Query::timeout;
    let _: fn(Query, u64) -> Query = Query::min_generation;
    implements!(Query: for<'a> From<&'a str>);
    implements!(Query: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
    implements!(Query: From<String>);
    fn new(goal: impl Into<String>) -> Query {
        Query::new(goal)
    }
    fn param(this: Query, variable: &str, value: impl Into<Term>) -> Query {
        Query::param(this, variable, value)
    }
    fn assume(this: Query, clause: impl Into<Item>) -> Query {
        Query::assume(this, clause)
    }
    fn deny(this: Query, pattern: impl Into<Item>) -> Query {
        Query::deny(this, pattern)
    }
    fn input(this: Query, text: impl Into<String>) -> Query {
        Query::input(this, text)
    }
}

fn reply() {
    let _: fn(Reply) -> Vec<Answer> = |it| it.answers;
    let _: fn(Reply) -> bool = |it| it.more;
    let _: fn(Reply) -> Option<Cursor> = |it| it.cursor;
    let _: fn(Reply) -> u64 = |it| it.generation;
    let _: fn(Reply) -> bool = |it| it.cached;
    let _: fn(Reply) -> String = |it| it.output;
    let _: fn(Reply) -> bool = |it| it.halted;
    let _: fn(Reply) -> Option<Ask> = |it| it.ask;
    let _: fn(Reply) -> Option<Stats> = |it| it.stats;
    implements!(Reply: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Reply: DeserializeOwned);
}

fn restored() {
    let _: fn(Restored) -> u64 = |it| it.generation;
    let _: fn(Restored) -> u64 = |it| it.restored;
    implements!(Restored: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Restored: DeserializeOwned);
}

fn result() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
}

fn server_error() {
    let _: fn(ServerError) -> String = |it| it.code;
    let _: fn(ServerError) -> String = |it| it.message;
    let _: fn(ServerError) -> Option<String> = |it| it.term;
    let _: fn(ServerError) -> Option<String> = |it| it.file;
    let _: fn(ServerError) -> Option<u64> = |it| it.line;
    let _: fn(ServerError) -> Option<u64> = |it| it.column;
    let _: fn(ServerError) -> Option<String> = |it| it.excerpt;
    let _: fn(ServerError) -> Option<String> = |it| it.hint;
    let _: fn(ServerError) -> Option<String> = |it| it.output;
    let _: fn(ServerError) -> Vec<ServerError> = |it| it.more;
    implements!(ServerError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(ServerError: DeserializeOwned + std::error::Error + Display);
}

fn source() {
    let _: fn(Source) -> String = |it| it.name;
    implements!(Source: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Source: DeserializeOwned + Serialize);
}

fn stats() {
    let _: fn(Stats) -> u64 = |it| it.time_us;
    let _: fn(Stats) -> u64 = |it| it.inferences;
    let _: fn(Stats) -> u64 = |it| it.cache_hits;
    let _: fn(Stats) -> u64 = |it| it.cache_misses;
    let _: fn(Stats) -> u64 = |it| it.candidates;
    let _: fn(Stats) -> u64 = |it| it.false_drops;
    let _: fn(Stats) -> u64 = |it| it.pages_read;
    let _: fn(Stats) -> Option<String> = |it| it.evaluator;
    let _: fn(Stats) -> Option<String> = |it| it.set_mode_declined;
    implements!(Stats: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Stats: DeserializeOwned + Serialize);
}

fn step() {
    let _: fn(Step) -> usize = |it| it.depth;
    let _: fn(Step) -> String = |it| it.goal;
    let _: fn(Step) -> String = |it| it.by;
    let _: fn(Step) -> Option<String> = |it| it.clause;
    let _: fn(Step) -> Option<String> = |it| it.source;
    let _: fn(Step) -> Option<u64> = |it| it.line;
    let _: fn(Step) -> bool = |it| it.truncated;
    implements!(Step: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + DeserializeOwned);
    implements!(Step: Serialize);
}

fn update() {
    let _: fn() -> Update = Update::new;
    let _: fn(Update, u64) -> Update = Update::if_generation;
    implements!(Update: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(Update: Serialize);
    fn retract(this: Update, pattern: impl Into<Item>) -> Update {
        Update::retract(this, pattern)
    }
    fn assert(this: Update, clause: impl Into<Item>) -> Update {
        Update::assert(this, clause)
    }
}

fn updated() {
    let _: fn(Updated) -> u64 = |it| it.generation;
    let _: fn(Updated) -> u64 = |it| it.retracted;
    let _: fn(Updated) -> u64 = |it| it.asserted;
    implements!(Updated: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Updated: DeserializeOwned);
}

fn warning() {
    let _: fn(Warning) -> String = |it| it.message;
    let _: fn(Warning) -> Option<String> = |it| it.file;
    let _: fn(Warning) -> Option<u64> = |it| it.line;
    implements!(Warning: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(Warning: DeserializeOwned);
}

fn watch() {
    implements!(Watch: Send + Sync + Unpin + Debug);
    async fn next(this: &mut Watch) -> Result<Option<Change>> {
        send(Watch::next(this)).await
    }
}

/// The engine's own list has the items of this type.
fn term() {
    let _: fn(Term) -> hornbase_engine::Term = |it| it;
}
