//! What a server prints when it is ready: its URL, and a `curl` line that works.

use std::{
    cmp::Reverse,
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    time::Duration,
};

use hornbase_engine::{Database, PredicateInfo, Query, Reply};

use crate::arguments::Access;

const SAMPLE_ANSWERS: usize = 5;

pub fn banner(mut address: SocketAddr, database: &Database, access: &Access) -> String {
    let everywhere = if address.ip().is_unspecified() { " and on every other interface" } else { "" };
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let token = if access.tokens.is_some() { r#" -H "Authorization: Bearer $HORNBASE_TOKEN""# } else { "" };
    let url = format!("{}://{address}", if access.tls_cert.is_some() { "https" } else { "http" });
    let goal = sample_goal(database);
    let body = format!(r#"{{"query": "{goal}", "limit": {SAMPLE_ANSWERS}}}"#);
    let curl = format!("curl {url}/v1/db/default/query{token} -d '{body}'");
    format!(
        "Hornbase is listening on {url}{everywhere}\nOpen that in a browser for the console, or try:\n  {curl}"
    )
}

/// A goal on the user's own predicates that has just been seen to answer at once and write nothing.
fn sample_goal(database: &Database) -> String {
    let answers = |goal: &String| {
        let mut query = Query::new(goal);
        query.limit = SAMPLE_ANSWERS;
        query.read_only = true;
        query.timeout = Some(Duration::from_millis(200));
        let is_short = |reply: &Reply| {
            reply
                .answers
                .iter()
                .flat_map(|answer| answer.iter())
                .all(|(_, value)| value.to_string().len() < 80)
        };
        database.query(query).is_ok_and(|reply| !reply.answers.is_empty() && is_short(&reply))
    };
    let mut predicates = database.info().map(|info| info.predicates).unwrap_or_default();
    // The largest are the likeliest to be plain facts.
    predicates.sort_by_key(|predicate| Reverse(predicate.clauses));
    predicates.iter().filter_map(open_goal).take(3).find(answers).unwrap_or_else(|| "X is 6 * 7".to_owned())
}

/// `name(A, B)`, if the name needs no quoting in Prolog, in JSON or in a shell.
fn open_goal(PredicateInfo { name, arity, .. }: &PredicateInfo) -> Option<String> {
    let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let variables = Vec::from_iter(('A'..='Z').take(*arity).map(String::from));
    (is_plain && (1..=10).contains(arity)).then(|| format!("{name}({})", variables.join(", ")))
}
