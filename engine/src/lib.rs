// A link to docs/embedding.md, by which cargo takes the page into the package.
#![doc = include_str!("../embedding.md")]
#![warn(missing_docs)]

mod arithmetic;
mod builtins;
mod cache;
mod cancel;
mod catalog;
mod commit;
mod compiler;
mod database;
mod deps;
mod diagnostics;
mod error;
mod export;
mod feed;
mod library;
mod load;
mod machine;
mod memory;
mod named_enum;
mod options;
mod proof;
mod session;
mod setmode;
mod streams;
mod tabling;
mod tally;
mod term_names;
mod text_size;

pub use hornbase_datalog::{GoalPlan, JoinPlan, PlanPart};
pub use hornbase_terms::{SyntaxError, Term};

pub use self::{
    cancel::Cancel,
    catalog::declaration::{ColumnType, Residency},
    database::{
        Answers, Backup, CacheFigures, CacheInfo, Database, Difference, IndexInfo, Info, Item, Items, Page,
        Params, PredicateCacheInfo, PredicateInfo, Query, Reply, Restored, Solution, SourceInfo, Stats,
        Store, Terms, Update, Updated, Watch,
    },
    error::{Code, Details, Error, Result},
    export::{Export, ExportFormat, Exporter},
    load::{Files, Format, Includes, Load, Loaded, Warning},
    options::Options,
    proof::{Ask, Attempt, By, Citation, Explanation, Step},
};
#[doc(hidden)]
pub use hornbase_storage::{Unsynced, accept_loss};

#[doc(hidden)]
pub use self::{
    cancel::CancelGuard,
    database::{Answer, Sink, builtins, check},
    export::neutralise,
    load::{bundle, included},
};
