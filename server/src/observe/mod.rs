//! What the server tells its operator: metrics, and a log in which each request has an id.
//!
//! Users' text goes into the log only as a field, which both formats escape, and only through [`excerpt`].
//! Headers, URL parameters and a query's `params` never do.

mod log;
mod metrics;

pub use self::{
    log::{Observer, Record, RequestId, Stopwatch, excerpt},
    metrics::{process_gauges, to_prometheus_text},
};
