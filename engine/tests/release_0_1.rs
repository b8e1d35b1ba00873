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
    hash::Hash,
    io::Read,
    ops::{Deref, DerefMut},
    panic::{RefUnwindSafe, UnwindSafe},
    path::Path,
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use hornbase_engine::{
    Answers, Ask, Attempt, Backup, By, CacheFigures, CacheInfo, Cancel, Citation, Code, ColumnType, Database,
    Details, Difference, Error, Explanation, Export, ExportFormat, Exporter, Files, Format, Includes,
    IndexInfo, Info, Item, Load, Loaded, Options, Page, Params, PredicateCacheInfo, PredicateInfo, Query,
    Reply, Residency, Restored, Result, Solution, SourceInfo, Stats, Step, Store, SyntaxError, Term, Terms,
    Update, Updated, Warning, Watch,
};
use serde::{Serialize, de::DeserializeOwned};

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: ?Sized + $($bounds)+>() {}
        check::<$type>();
    }};
}

fn answers() {
    let _: fn(&Answers) -> &[String] = Answers::variables;
    let _: fn(&mut Answers) -> Page = Answers::status;
    implements!(Answers: Send + Unpin + Iterator<Item = std::result::Result<Solution, Error>>);
}

fn ask() {
    let _: fn(Ask) -> String = |it| it.goal;
    let _: fn(Ask) -> Vec<String> = |it| it.because;
    implements!(Ask: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn attempt() {
    let _: fn(Attempt) -> usize = |it| it.depth;
    let _: fn(Attempt) -> Citation = |it| it.clause;
    let _: fn(Attempt) -> String = |it| it.failed;
    let _: fn(Attempt) -> Vec<Step> = |it| it.proof;
    let _: fn(Attempt) -> bool = |it| it.has_cut;
    let _: fn(Attempt) -> bool = |it| it.is_circular;
    let _: fn(Attempt) -> bool = |it| it.is_truncated;
    implements!(Attempt: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
}

fn backup() {
    let _: fn(&Backup) -> u64 = Backup::generation;
    implements!(Backup: Send + Unpin + Read);
}

fn by() {
    let _: &[By] = &[By::Fact, By::Rule, By::Builtin, By::Absence, By::Assumed];
    let _: fn(By) -> &'static str = By::as_str;
    implements!(By: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq);
    implements!(By: Eq + Hash + Serialize + DeserializeOwned + Display + FromStr<Err = Error>);
}

fn cache_figures() {
    let _: fn(CacheFigures) -> u64 = |it| it.hits;
    let _: fn(CacheFigures) -> u64 = |it| it.misses;
    let _: fn(CacheFigures) -> u64 = |it| it.invalidations;
    let _: fn(CacheFigures) -> u64 = |it| it.evictions;
    let _: fn(CacheFigures) -> u64 = |it| it.work_saved;
    let _: fn(CacheFigures) -> u64 = |it| it.entries;
    let _: fn(CacheFigures) -> u64 = |it| it.bytes;
    implements!(CacheFigures: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(CacheFigures: Serialize);
}

fn cache_info() {
    let _: fn(CacheInfo) -> CacheFigures = |it| it.total;
    let _: fn(CacheInfo) -> Vec<PredicateCacheInfo> = |it| it.predicates;
    let _: fn(CacheInfo) -> u64 = |it| it.capacity;
    let _: fn(CacheInfo) -> u64 = |it| it.used;
    implements!(CacheInfo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn cancel() {
    let _: fn(&Cancel) = Cancel::cancel;
    let _: fn(&Cancel) -> bool = Cancel::is_cancelled;
    implements!(Cancel: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn citation() {
    let _: fn(Citation) -> Arc<str> = |it| it.text;
    let _: fn(Citation) -> Option<Arc<str>> = |it| it.source;
    let _: fn(Citation) -> Option<u32> = |it| it.line;
    implements!(Citation: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
}

fn code() {
    let _: &[Code] = &[
        Code::BadRequest,
        Code::SyntaxError,
        Code::BadData,
        Code::Unauthorized,
        Code::Forbidden,
        Code::NotFound,
        Code::Conflict,
        Code::ConstraintViolation,
        Code::TooLarge,
        Code::Exception,
        Code::Timeout,
        Code::MemoryLimit,
        Code::Cancelled,
        Code::Corrupt,
        Code::Internal,
        Code::Overloaded,
        Code::Unavailable,
        Code::DiskFull,
    ];
    let _: fn(Code) -> &'static str = Code::as_str;
    implements!(Code: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug + PartialEq);
    implements!(Code: Eq + Hash + Serialize);
}

fn column_type() {
    let _: &[ColumnType] = &[ColumnType::Int, ColumnType::Float, ColumnType::Atom, ColumnType::String];
    let _: fn(ColumnType) -> &'static str = ColumnType::as_str;
    implements!(ColumnType: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(ColumnType: PartialEq + Eq + Hash + Serialize + DeserializeOwned + Display);
    implements!(ColumnType: FromStr<Err = Error>);
}

fn database() {
    let _: fn() -> Database = Database::in_memory;
    let _: fn(&Database) -> u64 = Database::generation;
    let _: fn(&Database) -> Result<u64> = Database::catch_up;
    let _: fn(&Database, Update) -> Result<Updated> = Database::update;
    let _: fn(&Database, Export) -> Result<Exporter> = Database::export;
    let _: fn(&Database) -> Result<Backup> = Database::backup;
    let _: fn(&Database) -> Result<Info> = Database::info;
    implements!(Database: Send + Sync + Unpin + Clone);
    fn open(folder: impl AsRef<Path>) -> Result<Database> {
        Database::open(folder)
    }
    fn query(this: &Database, query: impl Into<Query>) -> Result<Reply> {
        Database::query(this, query)
    }
    fn start(this: &Database, query: impl Into<Query>) -> Result<Answers> {
        Database::start(this, query)
    }
    fn why(this: &Database, query: impl Into<Query>) -> Result<Explanation> {
        Database::why(this, query)
    }
    fn watch(
        this: &Database,
        query: impl Into<Query>,
        terms: Terms,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Watch {
        Database::watch(this, query, terms, wake)
    }
    fn load(this: &Database, input: impl Read + Send, options: Load) -> Result<Loaded> {
        Database::load(this, input, options)
    }
    fn restore(this: &Database, input: impl Read + Send) -> Result<Restored> {
        Database::restore(this, input)
    }
}

fn details() {
    let _: fn(Details) -> Code = |it| it.code;
    let _: fn(Details) -> String = |it| it.message;
    let _: fn(Details) -> Option<String> = |it| it.term;
    let _: fn(Details) -> Option<u64> = |it| it.line;
    let _: fn(Details) -> Option<u64> = |it| it.column;
    let _: fn(Details) -> Option<String> = |it| it.hint;
    let _: fn(Details) -> Option<String> = |it| it.file;
    let _: fn(Details) -> Option<String> = |it| it.excerpt;
    let _: fn(Details) -> Option<String> = |it| it.output;
    let _: fn(Details) -> bool = |it| it.in_doubt;
    let _: fn(Details) -> Vec<Error> = |it| it.more;
    implements!(Details: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn difference() {
    let _: fn(Difference) -> u64 = |it| it.generation;
    let _: fn(Difference) -> Vec<Arc<str>> = |it| it.added;
    let _: fn(Difference) -> Vec<Arc<str>> = |it| it.removed;
    implements!(Difference: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
}

fn error() {
    implements!(Error: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
    implements!(Error: Deref<Target = Details> + DerefMut + Display + std::error::Error);
}

fn explanation() {
    let _: fn(Explanation) -> u64 = |it| it.generation;
    let _: fn(Explanation) -> Vec<Step> = |it| it.proof;
    let _: fn(Explanation) -> bool = |it| it.is_undefined;
    let _: fn(Explanation) -> Vec<Attempt> = |it| it.attempts;
    let _: fn(Explanation) -> Option<Ask> = |it| it.ask;
    let _: fn(Explanation) -> bool = |it| it.is_truncated;
    let _: fn(&Explanation) -> bool = Explanation::holds;
    implements!(Explanation: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn export() {
    let _: fn(Export) -> ExportFormat = |it| it.format;
    let _: fn(Export) -> Option<String> = |it| it.predicate;
    let _: fn(Export) -> bool = |it| it.raw;
    let _: fn(Export) -> bool = |it| it.no_header;
    implements!(Export: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn export_format() {
    let _: &[ExportFormat] = &[ExportFormat::Prolog, ExportFormat::Csv, ExportFormat::Jsonl];
    let _: fn(ExportFormat) -> &'static str = ExportFormat::as_str;
    implements!(ExportFormat: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(ExportFormat: PartialEq + Eq + Hash + Serialize + DeserializeOwned + Default + Display);
    implements!(ExportFormat: FromStr<Err = Error>);
}

fn exporter() {
    let _: fn(&Exporter) -> u64 = Exporter::generation;
    implements!(Exporter: Send + Unpin + Iterator<Item = std::result::Result<Vec<u8>, Error>>);
}

fn files() {
    implements!(Files: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Includes);
    fn beside(loaded: impl AsRef<Path>) -> Files {
        Files::beside(loaded)
    }
}

fn format() {
    let _: &[Format] = &[
        Format::Prolog,
        Format::Csv,
        Format::Tsv,
        Format::Jsonl,
        Format::Json,
        Format::Ntriples,
        Format::Turtle,
        Format::Nl,
    ];
    let _: fn(Format) -> &'static str = Format::as_str;
    let _: fn(&Path) -> Option<Format> = Format::from_path;
    implements!(Format: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(Format: PartialEq + Eq + Hash + Serialize + DeserializeOwned + Default + Display);
    implements!(Format: FromStr<Err = Error>);
}

fn includes() {
    struct Own;
    impl Includes for Own {
        fn open(&self, _: Option<&str>, _: &str) -> std::io::Result<(String, Box<dyn Read + Send>)> {
            Err(std::io::ErrorKind::NotFound.into())
        }
    }
    let _: &dyn Includes = &Own;
    implements!(dyn Includes: Send + Sync);
}

fn index_info() {
    let _: fn(IndexInfo) -> &'static str = |it| it.encoding;
    let _: fn(IndexInfo) -> Option<u32> = |it| it.width;
    let _: fn(IndexInfo) -> Option<u32> = |it| it.weight;
    let _: fn(IndexInfo) -> Option<u32> = |it| it.depth;
    let _: fn(IndexInfo) -> Vec<usize> = |it| it.descriptors;
    implements!(IndexInfo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn info() {
    let _: fn(Info) -> u64 = |it| it.generation;
    let _: fn(Info) -> Vec<PredicateInfo> = |it| it.predicates;
    let _: fn(Info) -> Vec<SourceInfo> = |it| it.sources;
    let _: fn(Info) -> CacheInfo = |it| it.cache;
    implements!(Info: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn item() {
    let _: fn(String) -> Item = Item::Text;
    let _: fn(Term) -> Item = Item::Term;
    implements!(Item: for<'a> From<&'a str>);
    implements!(Item: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + From<String>);
    implements!(Item: From<Term> + DeserializeOwned);
}

fn load() {
    let _: fn(Load) -> Format = |it| it.format;
    let _: fn(Load) -> Option<String> = |it| it.source;
    let _: fn(Load) -> Option<String> = |it| it.predicate;
    let _: fn(Load) -> Option<bool> = |it| it.header;
    let _: fn(Load) -> Option<Vec<ColumnType>> = |it| it.types;
    let _: fn(Load) -> Option<Vec<String>> = |it| it.columns;
    let _: fn(Load) -> Option<char> = |it| it.delimiter;
    let _: fn(Load) -> Option<Option<char>> = |it| it.quote;
    let _: fn(Load) -> Option<char> = |it| it.decimal;
    let _: fn(Load) -> Option<usize> = |it| it.skip;
    let _: fn(Load) -> Option<String> = |it| it.encoding;
    let _: fn(Load) -> Option<Arc<dyn Includes>> = |it| it.includes;
    let _: fn(Load) -> Cancel = |it| it.cancel;
    implements!(Load: Send + Sync + Unpin + Clone + Default);
}

fn loaded() {
    let _: fn(Loaded) -> u64 = |it| it.generation;
    let _: fn(Loaded) -> u64 = |it| it.loaded;
    let _: fn(Loaded) -> bool = |it| it.unchanged;
    let _: fn(Loaded) -> Vec<Warning> = |it| it.warnings;
    let _: fn(Loaded) -> String = |it| it.output;
    let _: fn(Loaded) -> Option<Vec<String>> = |it| it.columns;
    let _: fn(Loaded) -> Option<Vec<ColumnType>> = |it| it.types;
    let _: fn(Loaded) -> Option<bool> = |it| it.header;
    let _: fn(Loaded) -> Option<String> = |it| it.query;
    implements!(Loaded: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(Loaded: Serialize);
}

fn options() {
    let _: fn(Options) -> Residency = |it| it.residency;
    let _: fn(Options) -> usize = |it| it.page_cache;
    let _: fn(Options) -> usize = |it| it.goal_cache;
    let _: fn(Options) -> usize = |it| it.query_memory;
    let _: fn(Options) -> usize = |it| it.total_query_memory;
    let _: fn(Options) -> Duration = |it| it.timeout;
    implements!(Options: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn page() {
    let _: fn(Page) -> bool = |it| it.more;
    let _: fn(Page) -> u64 = |it| it.generation;
    let _: fn(Page) -> bool = |it| it.cached;
    let _: fn(Page) -> String = |it| it.output;
    let _: fn(Page) -> bool = |it| it.halted;
    let _: fn(Page) -> Option<Ask> = |it| it.ask;
    let _: fn(Page) -> Stats = |it| it.stats;
    implements!(Page: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn params() {
    let _: fn(&Params) -> bool = Params::is_empty;
    implements!(Params: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(Params: DeserializeOwned);
    fn insert(this: &mut Params, name: impl Into<String>, value: impl Into<Term>) {
        Params::insert(this, name, value)
    }
    fn from_iterator<N: Into<String>, V: Into<Term>>() {
        let _: fn(Vec<(N, V)>) -> Params = Params::from_iter;
    }
}

fn predicate_cache_info() {
    let _: fn(PredicateCacheInfo) -> String = |it| it.name;
    let _: fn(PredicateCacheInfo) -> usize = |it| it.arity;
    let _: fn(PredicateCacheInfo) -> CacheFigures = |it| it.figures;
    implements!(PredicateCacheInfo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(PredicateCacheInfo: Serialize);
}

fn predicate_info() {
    let _: fn(PredicateInfo) -> String = |it| it.name;
    let _: fn(PredicateInfo) -> usize = |it| it.arity;
    let _: fn(PredicateInfo) -> u64 = |it| it.clauses;
    let _: fn(PredicateInfo) -> u64 = |it| it.rules;
    let _: fn(PredicateInfo) -> Residency = |it| it.residency;
    let _: fn(PredicateInfo) -> IndexInfo = |it| it.index;
    let _: fn(PredicateInfo) -> u64 = |it| it.data_bytes;
    let _: fn(PredicateInfo) -> u64 = |it| it.index_bytes;
    implements!(PredicateInfo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(PredicateInfo: Serialize);
}

fn query() {
    let _: fn(Query) -> String = |it| it.text;
    let _: fn(Query) -> Params = |it| it.params;
    let _: fn(Query) -> usize = |it| it.limit;
    let _: fn(Query) -> bool = |it| it.commit;
    let _: fn(Query) -> Vec<Item> = |it| it.assume;
    let _: fn(Query) -> Vec<Item> = |it| it.deny;
    let _: fn(Query) -> bool = |it| it.cache;
    let _: fn(Query) -> Option<Duration> = |it| it.timeout;
    let _: fn(Query) -> Option<u64> = |it| it.min_generation;
    let _: fn(Query) -> String = |it| it.input;
    let _: fn(Query) -> bool = |it| it.read_only;
    let _: fn(Query) -> Cancel = |it| it.cancel;
    implements!(Query: for<'a> From<&'a str>);
    implements!(Query: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + From<String>);
    fn new(text: impl Into<String>) -> Query {
        Query::new(text)
    }
    fn param(this: Query, name: &str, value: impl Into<Term>) -> Query {
        Query::param(this, name, value)
    }
}

fn reply() {
    let _: fn(Reply) -> Vec<Solution> = |it| it.answers;
    let _: fn(Reply) -> bool = |it| it.more;
    let _: fn(Reply) -> u64 = |it| it.generation;
    let _: fn(Reply) -> String = |it| it.output;
    let _: fn(Reply) -> Stats = |it| it.stats;
    let _: fn(Reply) -> Option<Ask> = |it| it.ask;
    implements!(Reply: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
}

fn residency() {
    let _: &[Residency] = &[Residency::Memory, Residency::Index, Residency::Disk];
    let _: fn(Residency) -> &'static str = Residency::as_str;
    implements!(Residency: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(Residency: PartialEq + Eq + Hash + Serialize + DeserializeOwned + Default + Display);
    implements!(Residency: FromStr<Err = Error>);
}

fn restored() {
    let _: fn(Restored) -> u64 = |it| it.generation;
    let _: fn(Restored) -> u64 = |it| it.restored;
    implements!(Restored: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn result() {
    let _: fn(Result<u8>) -> std::result::Result<u8, Error> = |it| it;
    let _: fn(Result<u8, ()>) -> std::result::Result<u8, ()> = |it| it;
}

fn solution() {
    let _: for<'a> fn(&'a Solution, &str) -> Option<&'a Term> = Solution::get;
    let _: fn(&Solution) -> bool = Solution::is_undefined;
    implements!(Solution: for<'a> std::ops::Index<&'a str, Output = Term>);
    implements!(Solution: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + PartialEq + Eq);
    implements!(Solution: Debug);
    fn iter(this: &Solution) -> impl Iterator<Item = (&str, &Term)> {
        Solution::iter(this)
    }
}

fn source_info() {
    let _: fn(SourceInfo) -> String = |it| it.name;
    implements!(SourceInfo: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn stats() {
    let _: fn(Stats) -> u64 = |it| it.time_us;
    let _: fn(Stats) -> u64 = |it| it.inferences;
    let _: fn(Stats) -> u64 = |it| it.cache_hits;
    let _: fn(Stats) -> u64 = |it| it.cache_misses;
    let _: fn(Stats) -> u64 = |it| it.candidates;
    let _: fn(Stats) -> u64 = |it| it.false_drops;
    let _: fn(Stats) -> u64 = |it| it.pages_read;
    let _: fn(Stats) -> Option<&'static str> = |it| it.evaluator;
    let _: fn(Stats) -> Option<String> = |it| it.set_mode_declined;
    implements!(Stats: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(Stats: Serialize);
}

fn step() {
    let _: fn(Step) -> usize = |it| it.depth;
    let _: fn(Step) -> String = |it| it.goal;
    let _: fn(Step) -> By = |it| it.by;
    let _: fn(Step) -> Option<Citation> = |it| it.clause;
    let _: fn(Step) -> bool = |it| it.is_truncated;
    implements!(Step: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
}

fn store() {
    let _: fn(Options) -> Store = Store::in_memory;
    let _: fn(&Store, &str) -> Result<Database> = Store::database;
    let _: fn(&Store, &str) -> Result<bool> = Store::create_database;
    let _: fn(&Store, &str) -> Result<u64> = Store::drop_database;
    let _: fn(&Store) -> Vec<String> = Store::database_names;
    let _: fn(&Store) -> usize = Store::query_memory_in_use;
    let _: fn(&Store) -> Option<Error> = Store::failure;
    let _: fn(&Store) -> Result<()> = Store::close;
    implements!(Store: Send + Sync + Unpin + Clone);
    fn open(folder: impl AsRef<Path>, options: Options) -> Result<Store> {
        Store::open(folder, options)
    }
    fn connect(url: &str, cache: impl AsRef<Path>, options: Options) -> Result<Store> {
        Store::connect(url, cache, options)
    }
}

fn terms() {
    let _: &[Terms] = &[Terms::Json, Terms::Text];
    let _: fn(Terms) -> &'static str = Terms::as_str;
    implements!(Terms: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Copy + Debug);
    implements!(Terms: PartialEq + Eq + Hash + Serialize + DeserializeOwned + Default + Display);
    implements!(Terms: FromStr<Err = Error>);
}

fn update() {
    let _: fn(Update) -> Vec<Item> = |it| it.retract;
    let _: fn(Update) -> Vec<Item> = |it| it.assert;
    let _: fn(Update) -> Option<u64> = |it| it.if_generation;
    let _: fn(Update) -> Cancel = |it| it.cancel;
    implements!(Update: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
}

fn updated() {
    let _: fn(Updated) -> u64 = |it| it.generation;
    let _: fn(Updated) -> u64 = |it| it.retracted;
    let _: fn(Updated) -> u64 = |it| it.asserted;
    implements!(Updated: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Serialize);
}

fn warning() {
    let _: fn(Warning) -> String = |it| it.message;
    let _: fn(Warning) -> Option<u64> = |it| it.line;
    let _: fn(Warning) -> Option<String> = |it| it.file;
    implements!(Warning: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug + Default);
    implements!(Warning: Serialize);
}

fn watch() {
    let _: fn(&mut Watch) -> Result<Difference> = Watch::refresh;
    implements!(Watch: Send + Sync + Unpin);
}

fn term() {
    let _: fn(&str) -> Term = Term::atom;
    let _: fn(&str) -> Term = Term::string;
    let _: fn() -> Term = Term::variable;
    let _: fn(&Term) -> bool = Term::is_variable;
    let _: fn(&Term) -> Option<String> = Term::as_atom;
    let _: fn(&Term) -> Option<&str> = Term::as_string;
    let _: fn(&Term) -> Option<i64> = Term::as_i64;
    let _: fn(&Term) -> Option<f64> = Term::as_f64;
    let _: fn(&Term) -> Option<Vec<Term>> = Term::as_list;
    let _: fn(&Term) -> Option<(String, usize)> = Term::functor;
    let _: fn(&Term) -> Vec<Term> = Term::args;
    let _: fn(&Term) -> bool = Term::is_ground;
    implements!(Term: for<'a> From<&'a str>);
    implements!(Term: for<'a> From<&'a Term>);
    implements!(Term: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + From<String> + From<bool>);
    implements!(Term: From<i64> + From<i8> + From<i16> + From<i32> + From<u8> + From<u16> + From<u32>);
    implements!(Term: From<u64> + From<usize> + From<i128> + From<u128> + From<f64> + Display + Debug);
    implements!(Term: FromStr<Err = SyntaxError> + Serialize + DeserializeOwned + PartialEq + Eq + Hash);
    implements!(Term: Clone);
    fn compound(name: &str, args: impl IntoIterator<Item: Into<Term>>) -> Term {
        Term::compound(name, args)
    }
    fn list(items: impl IntoIterator<Item: Into<Term>>) -> Term {
        Term::list(items)
    }
    fn from<T: Into<Term>>() {
        let _: fn(Vec<T>) -> Term = Term::from;
    }
}

fn syntax_error() {
    let _: fn(SyntaxError) -> &'static str = |it| it.kind;
    let _: fn(SyntaxError) -> String = |it| it.message;
    let _: fn(SyntaxError) -> usize = |it| it.line;
    let _: fn(SyntaxError) -> usize = |it| it.column;
    let _: fn(SyntaxError) -> usize = |it| it.offset;
    implements!(SyntaxError: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Clone + Debug);
    implements!(SyntaxError: PartialEq + Eq + Display + std::error::Error);
}
