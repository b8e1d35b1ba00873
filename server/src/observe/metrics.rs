//! Metrics for Prometheus. Every label's values come from a table of ours, so clients cannot add series.

use std::{
    fs,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use prometheus_client::{
    encoding::{EncodeLabelSet, text},
    metrics::{counter::Counter, family::Family, gauge::ConstGauge, histogram::Histogram},
    registry::{Metric, Registry},
};

const BUCKETS: [f64; 12] = [0.0001, 0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0];

/// A gauge's name, help and value.
pub type Reading = (&'static str, &'static str, usize);

type Label<T> = [(&'static str, T); 1];

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Outcome {
    route: &'static str,
    status: u16,
}

pub struct Metrics {
    registry: Registry,
    requests: Family<Outcome, Counter>,
    durations: Family<Label<&'static str>, Histogram>,
    errors: Family<Label<&'static str>, Counter>,
    replies: Counter,
    cached_replies: Counter,
    pub(super) slow_queries: Counter,
    pub dropped_connections: Counter,
}

impl Metrics {
    pub(super) fn new() -> Metrics {
        let mut registry = Registry::default();
        let started = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        registry.register("process_start_time_seconds", "When the server started", ConstGauge::new(started));
        let own = registry.sub_registry_with_prefix("hornbase");
        let build = own.sub_registry_with_label(("version".into(), env!("CARGO_PKG_VERSION").into()));
        build.register("build_info", "Always 1", ConstGauge::new(1));
        let durations = Family::<_, Histogram>::new_with_constructor(|| Histogram::new(BUCKETS));
        let replies = add(
            own,
            "query_replies",
            "Replies to queries: pages, and streams that ended",
            Counter::default(),
        );
        let cached_replies = add(
            own,
            "cached_query_replies",
            "Replies that came whole from the goal cache",
            Counter::default(),
        );
        // Released names stay, though these two are easily taken for disk pages.
        own.register("pages", "Another name for hornbase_query_replies", replies.clone());
        own.register(
            "cached_pages",
            "Another name for hornbase_cached_query_replies",
            cached_replies.clone(),
        );
        Metrics {
            requests: add(own, "requests", "Requests, by route and status", Family::default()),
            durations: add(own, "request_duration_seconds", "Time until the head of the reply", durations),
            errors: add(own, "errors", "Refused requests and broken downloads, by code", Family::default()),
            replies,
            cached_replies,
            slow_queries: add(own, "slow_queries", "Queries that ran past --slow-query", Counter::default()),
            dropped_connections: add(
                own,
                "dropped_connections",
                "Connections closed unread",
                Counter::default(),
            ),
            registry,
        }
    }

    pub(super) fn count_request(
        &self,
        route: &'static str,
        status: u16,
        code: Option<&'static str>,
        took: Duration,
    ) {
        self.requests.get_or_create(&Outcome { route, status }).inc();
        self.durations.get_or_create(&[("route", route)]).observe(took.as_secs_f64());
        if let Some(code) = code {
            self.count_error(code);
        }
    }

    pub fn count_error(&self, code: &'static str) {
        self.errors.get_or_create(&[("code", code)]).inc();
    }

    pub fn count_reply(&self, is_cached: bool) {
        self.replies.inc();
        self.cached_replies.inc_by(is_cached.into());
    }

    /// The counts so far, and then the gauges.
    pub fn encode(&self, gauges: impl Iterator<Item = Reading>) -> String {
        let (mut out, mut now) = (String::new(), Registry::default());
        gauges.for_each(|(name, help, value)| now.register(name, help, ConstGauge::new(value as u64)));
        text::encode_registry(&mut out, &self.registry)
            .and_then(|()| text::encode(&mut out, &now))
            .expect("writing to a string cannot fail");
        out
    }
}

/// OpenMetrics text in Prometheus's older format. There a counter is described under the name of its samples,
/// which ends in `_total`. What else OpenMetrics adds is comments.
pub fn to_prometheus_text(open_metrics: &str) -> String {
    let mut text = open_metrics.to_owned();
    for name in open_metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"))
    {
        for keyword in ["HELP", "TYPE"] {
            text = text.replace(&format!("# {keyword} {name} "), &format!("# {keyword} {name}_total "));
        }
    }
    text
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

/// None where there is no `/proc`.
pub fn process_gauges() -> impl Iterator<Item = Reading> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let fields = [
        ("VmRSS:", 1024, "process_resident_memory_bytes", "Memory that the process holds"),
        ("Threads:", 1, "process_threads", "Threads of the process"),
    ];
    fields.into_iter().filter_map(move |(field, unit, name, help)| {
        let value = status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().next()?;
        Some((name, help, unit * value.parse::<usize>().ok()?))
    })
}
