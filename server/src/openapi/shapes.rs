//! The schemas of what the engine reads and writes. Deriving them there would make utoipa a part of its
//! public interface, so a test of the binary holds each kind of reply against these instead.
//!
//! `required = false` is a member that may be left out, and `required` on an `Option` one that may be null.

#![expect(dead_code, reason = "these types only describe JSON")]

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};

use super::terms::Term;

/// A refused request, which has changed nothing unless it is `in_doubt`.
#[derive(ToSchema)]
pub struct Refusal {
    error: Error,
}

#[derive(ToSchema)]
pub struct Error {
    code: Code,
    message: String,
    /// The Prolog exception, as text.
    #[schema(required = false)]
    term: String,
    /// Counted from 1.
    #[schema(required = false)]
    line: u64,
    /// In characters, counted from 1.
    #[schema(required = false)]
    column: u64,
    /// What might mend it.
    #[schema(required = false)]
    hint: String,
    /// The included file that holds `line`.
    #[schema(required = false)]
    file: String,
    /// The text of `line`.
    #[schema(required = false)]
    excerpt: String,
    /// What was printed before the error.
    #[schema(required = false)]
    output: String,
    /// With `unavailable`: the change may have been stored, whole.
    #[schema(required = false)]
    in_doubt: bool,
    /// Further errors of the same load.
    #[schema(required = false, no_recursion)]
    more: Vec<Error>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
enum Code {
    BadRequest,
    SyntaxError,
    BadData,
    Unauthorized,
    Forbidden,
    NotFound,
    Conflict,
    ConstraintViolation,
    TooLarge,
    Exception,
    Timeout,
    MemoryLimit,
    Corrupt,
    Internal,
    Overloaded,
    Unavailable,
    DiskFull,
}

/// Each variable's value. With `"terms": "text"` all are strings.
#[derive(ToSchema)]
pub struct Answer(BTreeMap<String, Binding>);

/// A variable's value, or the `true` of the member `$undefined`, which marks an answer that is
/// undefined under the well-founded semantics.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Binding {
    Term(Term),
    Undefined(bool),
}

/// The question at which a query stopped. Ask again with it in `assume` or in `deny`.
#[derive(ToSchema)]
pub struct Ask {
    goal: String,
    /// The goals that led to it, the outermost first.
    because: Vec<String>,
}

/// The work of one page.
#[derive(ToSchema)]
pub struct Stats {
    time_us: u64,
    inferences: u64,
    cache_hits: u64,
    cache_misses: u64,
    /// Clauses that indexes offered.
    candidates: u64,
    /// Those of them that did not match.
    false_drops: u64,
    pages_read: u64,
    /// What filled tables: `set`, `slg` or `set+slg`.
    #[schema(required = false)]
    evaluator: String,
    /// Why set mode refused a goal.
    #[schema(required = false)]
    set_mode_declined: String,
}

/// How one predicate was solved, as it was called in one way.
#[derive(ToSchema)]
pub struct PlanPart {
    /// Such as `path(+, -)`, where `+` is an argument that was bound.
    call: String,
    method: String,
    /// Why it was not solved another way.
    #[schema(required = false)]
    note: String,
    /// How many different values of the bound arguments it was asked for.
    keys: u64,
    rows: u64,
    rounds: u64,
    joins: Vec<JoinPlan>,
}

/// A rule, in the order in which it was last joined.
#[derive(ToSchema)]
pub struct JoinPlan {
    head: String,
    /// The steps that it took, of a few nanoseconds each.
    work: u64,
    goals: Vec<GoalPlan>,
}

#[derive(ToSchema)]
pub struct GoalPlan {
    goal: String,
    how: String,
    estimated_rows: u64,
    /// How many bindings came out of it. A set that is carried whole counts as one.
    rows: u64,
}

#[derive(ToSchema)]
pub struct Restored {
    generation: u64,
    /// How many clauses the database has now.
    restored: u64,
}

/// What a watch sends: `answers` first, then `change` for each change. An `error` is the last.
#[derive(ToSchema)]
pub struct Event {
    event: EventKind,
    /// JSON: `{generation, answers}`, `{generation, added, removed}` or `{error}`.
    #[schema(content_media_type = "application/json")]
    data: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum EventKind {
    Answers,
    Change,
    Error,
}

#[derive(ToSchema)]
pub struct Updated {
    generation: u64,
    retracted: u64,
    asserted: u64,
}

#[derive(ToSchema)]
pub struct Explanation {
    holds: bool,
    generation: u64,
    #[schema(required = false)]
    proof: Proof,
    /// If it does not hold, the clauses whose heads matched.
    #[schema(required = false)]
    attempts: Vec<Attempt>,
    #[schema(required = false)]
    ask: Ask,
    /// The answer is undefined under the well-founded semantics.
    #[schema(required = false)]
    undefined: bool,
    /// Some node is cut short.
    #[schema(required = false)]
    truncated: bool,
}

/// A tree, or with `flat` a list in which each node comes before its children.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Proof {
    Tree(Step),
    Flat(Vec<Step>),
}

#[derive(Serialize, ToSchema)]
struct Step {
    goal: String,
    by: Basis,
    #[schema(required)]
    clause: Option<String>,
    #[schema(required)]
    source: Option<String>,
    #[schema(required)]
    line: Option<u64>,
    /// Left out with `flat`.
    #[schema(required = false, no_recursion)]
    children: Vec<Step>,
    /// Only with `flat`, from 0.
    #[schema(required = false)]
    depth: u64,
    #[schema(required = false)]
    truncated: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Basis {
    Fact,
    Rule,
    Builtin,
    Absence,
    Assumed,
}

#[derive(ToSchema)]
struct Attempt {
    clause: String,
    #[schema(required)]
    source: Option<String>,
    #[schema(required)]
    line: Option<u64>,
    /// The furthest goal of the body that had no answer.
    failed: String,
    /// The attempts at `failed`. Left out with `flat`.
    #[schema(required = false, no_recursion)]
    attempts: Vec<Attempt>,
    /// Only with `flat`, from 0.
    #[schema(required = false)]
    depth: u64,
    #[schema(required = false)]
    proof: Proof,
    /// A cut kept later clauses from being tried.
    #[schema(required = false)]
    cut: bool,
    /// `failed` is being explained further up.
    #[schema(required = false)]
    circular: bool,
    #[schema(required = false)]
    truncated: bool,
}

#[derive(ToSchema)]
pub struct Info {
    generation: u64,
    predicates: Vec<Predicate>,
    sources: Vec<Source>,
    cache: Cache,
}

#[derive(ToSchema)]
struct Source {
    name: String,
}

#[derive(ToSchema)]
struct Predicate {
    name: String,
    arity: u64,
    clauses: u64,
    /// The clauses that are not ground facts.
    rules: u64,
    residency: Residency,
    index: Index,
    /// What its segments take on disk. Recent changes are not in one yet.
    data_bytes: u64,
    index_bytes: u64,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Residency {
    Memory,
    Index,
    Disk,
}

/// A figure is null until it is declared or chosen from the data.
#[derive(ToSchema)]
struct Index {
    encoding: Encoding,
    #[schema(required)]
    width: Option<u32>,
    #[schema(required)]
    weight: Option<u32>,
    #[schema(required)]
    depth: Option<u32>,
    /// The arguments, counted from 1, that hold sets.
    #[schema(required = false)]
    descriptors: Vec<u64>,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum Encoding {
    Scx,
    Nu,
    Field,
}

/// What the goal cache holds of a database.
#[derive(Serialize, ToSchema)]
struct Cache {
    #[serde(flatten)]
    total: CacheFigures,
    predicates: Vec<PredicateCache>,
    /// The bound on the cache over all databases, in bytes.
    capacity: u64,
    /// How much of it they use.
    used: u64,
}

#[derive(Serialize, ToSchema)]
struct PredicateCache {
    name: String,
    arity: u64,
    #[serde(flatten)]
    figures: CacheFigures,
}

/// Counts since the server started, and what the cache holds now.
#[derive(Serialize, ToSchema)]
struct CacheFigures {
    hits: u64,
    misses: u64,
    /// Entries that were asked for and found to be out of date.
    invalidations: u64,
    evictions: u64,
    /// In inferences.
    work_saved: u64,
    entries: u64,
    bytes: u64,
}

#[derive(ToSchema)]
pub struct Loaded {
    generation: u64,
    /// How many clauses were stored, apart from those that directives asserted.
    loaded: u64,
    /// The source already had these bytes, so nothing was done.
    #[schema(required = false)]
    unchanged: bool,
    warnings: Vec<Warning>,
    /// What the directives printed.
    #[schema(required = false)]
    output: String,
    /// For tables: the name of each argument's column.
    #[schema(required = false)]
    columns: Vec<String>,
    #[schema(required = false)]
    types: Vec<ColumnType>,
    /// For tables: whether the first row was taken as a header.
    #[schema(required = false)]
    header: bool,
    /// For `nl`: the head of the last clause.
    #[schema(required = false)]
    query: String,
}

#[derive(ToSchema)]
struct Warning {
    message: String,
    #[schema(required)]
    line: Option<u64>,
    /// The included file that holds `line`.
    #[schema(required = false)]
    file: String,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ColumnType {
    Int,
    Float,
    Atom,
    String,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LoadParameters {
    #[param(inline)]
    format: Option<LoadFormat>,
    /// A name under which a later load replaces this one. Left out: append.
    #[param(min_length = 1, max_length = 4096)]
    source: Option<String>,
    /// The facts' name, for tables and JSON.
    #[param(min_length = 1)]
    predicate: Option<String>,
    /// Left out: the first row is a header unless it reads as data.
    header: Option<bool>,
    /// One for each column, with commas between.
    #[param(pattern = "^(int|float|atom|string)(, ?(int|float|atom|string))*$")]
    types: Option<String>,
    /// The columns to keep, by name or by number from 1, with commas between.
    columns: Option<String>,
    /// One character, or `tab`, `space`, `comma`, `semicolon` or `pipe`.
    delimiter: Option<String>,
    /// The character around quoted cells, or `none`.
    quote: Option<String>,
    /// The decimal mark: `.` or `,`.
    decimal: Option<String>,
    /// Lines to skip above a table.
    skip: Option<u64>,
    /// Such as `utf-16le` or `windows-1252`.
    encoding: Option<String>,
}

/// Left out: `prolog`.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum LoadFormat {
    Prolog,
    Csv,
    Tsv,
    Jsonl,
    Json,
    Ntriples,
    Turtle,
    Nl,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExportParameters {
    #[param(inline)]
    format: Option<ExportFormat>,
    /// `name` or `name/arity`. Left out: the whole database.
    predicate: Option<String>,
    /// For CSV: leaves unguarded the cells that a spreadsheet would run as formulas.
    raw: Option<bool>,
    /// For CSV: false leaves out the row of column names.
    header: Option<bool>,
}

/// Left out: `prolog`.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
enum ExportFormat {
    Prolog,
    Csv,
    Jsonl,
}

#[derive(IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Freshness {
    /// Waits, within the server's timeout, until the database has this commit.
    min_generation: Option<u64>,
}

/// The bytes of a file.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct Binary(Vec<u8>);
