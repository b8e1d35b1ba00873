//! Goals and files given to the engine in this process.

use std::{io::Read, sync::Arc};

use hornbase_client::{Explanation, Loaded, Reply};
use hornbase_engine::{Answer, Answers, Cancel, Database, Files, Item, Load, Query, Sink, Terms};
use serde_json::json;

use super::question::Question;
use crate::{
    failure::{Failure, Result, as_sent},
    inputs::Input,
};

pub struct Search {
    answers: Answers,
    terms: Terms,
    stats: bool,
    cancel: Cancel,
}

fn to_query(question: &Question<'_>) -> Query {
    let Question { conditions, running, .. } = question;
    let items = |texts: &[String]| texts.iter().cloned().map(Item::from).collect();
    let mut query = Query::new(question.goal);
    query.params = conditions.params.iter().cloned().collect();
    query.assume = items(&conditions.assume);
    query.deny = items(&conditions.deny);
    query.input = running.input.clone().unwrap_or_default();
    query.commit = !running.no_commit;
    query.cache = !running.no_cache;
    query.plan = running.plan;
    query.timeout = question.timeout;
    query
}

pub async fn why(database: &Database, question: &Question<'_>, max_depth: usize) -> Result<Explanation> {
    let (database, query) = (database.clone(), to_query(question));
    in_background(query.cancel.clone(), move || {
        let mut explanation = database.why(query)?;
        explanation.limit_depth(max_depth);
        Ok(serde_json::from_str(&explanation.to_json(true))?)
    })
    .await
}

pub fn start(database: &Database, question: &Question<'_>) -> Result<Search> {
    let query = to_query(question);
    let (terms, cancel) = (if question.text { Terms::Text } else { Terms::Json }, query.cancel.clone());
    Ok(Search { answers: database.start(query)?, terms, stats: question.running.stats, cancel })
}

impl Search {
    pub async fn next(mut self, limit: usize) -> Result<(Reply, Option<Search>)> {
        in_background(self.cancel.clone(), move || {
            let mut found = Found { answers: Vec::new(), terms: self.terms };
            let page = self.answers.page(limit, &mut found)?;
            let mut reply: Reply = as_sent(&json!({
                "more": page.more,
                "generation": page.generation,
                "cached": page.cached,
                "output": page.output,
                "halted": page.halted,
                "ask": page.ask,
                "plan": page.plan,
                "stats": self.stats.then_some(page.stats),
            }))?;
            reply.answers = found
                .answers
                .iter()
                .map(|json| serde_json::from_str(json))
                .collect::<serde_json::Result<_>>()?;
            Ok((reply, (page.more && page.resumable).then_some(self)))
        })
        .await
    }
}

/// Answers as the server would send them.
struct Found {
    answers: Vec<String>,
    terms: Terms,
}

impl Sink for Found {
    fn push(&mut self, answer: Answer<'_>) -> hornbase_engine::Result<()> {
        let mut json = String::new();
        answer.write_json(&mut json, self.terms).map(|()| self.answers.push(json))
    }

    fn clear(&mut self) {
        self.answers.clear();
    }
}

pub async fn load(
    database: &Database,
    input: &Input,
    bytes: impl Read + Send + 'static,
) -> Result<(Loaded, Option<String>)> {
    let mut options = Load::default();
    input.parameters.iter().try_for_each(|(name, value)| options.set(name, value))?;
    if let Some(path) = &input.path {
        options.includes = Some(Arc::new(Files::beside(path)));
    }
    let database = database.clone();
    in_background(options.cancel.clone(), move || {
        let loaded = database.load(bytes, options)?;
        Ok((as_sent(&loaded)?, loaded.query))
    })
    .await
}

/// Runs work on a thread of its own, and raises `cancel` if the caller stops waiting.
async fn in_background<T: Send + 'static>(
    cancel: Cancel,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let guard = cancel.on_drop();
    let outcome = tokio::task::spawn_blocking(work).await.map_err(Failure::new)?;
    guard.disarm();
    outcome
}
