//! One page of answers, written as JSON straight from the machine's heap.

use axum::response::Response;
use hornbase_engine::{Answer, Ask, PlanPart, Result, Sink, Stats, Terms, Unsynced};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{budget::Claim, cursors::Search, limits, openapi::shapes, reply, state::App};

const OPENING: &str = r#"{"answers":["#;

/// A page of answers.
#[derive(Serialize, ToSchema)]
pub struct Page {
    #[schema(value_type = Vec<shapes::Answer>)]
    answers: (),
    #[serde(flatten)]
    ending: Ending,
}

/// The fields of a page other than `answers`. A stream has them in its last line.
#[derive(Serialize, ToSchema)]
pub struct Ending {
    /// False only if no answer can follow.
    more: bool,
    /// The generation that the query read, or the one that it committed.
    generation: u64,
    /// Whether the whole reply came from the goal cache.
    cached: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub cursor: Option<String>,
    /// What the query printed.
    #[serde(skip_serializing_if = "String::is_empty")]
    output: String,
    /// Whether `halt` ended the query.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    halted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = shapes::Ask)]
    ask: Option<Ask>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = shapes::Stats)]
    stats: Option<Stats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Vec<shapes::PlanPart>)]
    plan: Option<Vec<PlanPart>>,
    #[serde(skip)]
    pub resumable: bool,
}

impl Ending {
    pub fn new(app: &App, page: hornbase_engine::Page, with_stats: bool) -> Ending {
        app.observer.metrics.count_reply(page.cached);
        Ending {
            more: page.more,
            generation: page.generation,
            cached: page.cached,
            cursor: None,
            output: page.output,
            halted: page.halted,
            ask: page.ask,
            stats: with_stats.then_some(page.stats),
            plan: page.plan,
            resumable: page.more && page.resumable,
        }
    }

    /// Keeps the search under a new cursor, if one was asked for and it can go on.
    pub fn with_cursor(mut self, app: &App, mut search: Search) -> Result<Ending> {
        if let Some(owner) = search.owner.take().filter(|_| self.resumable) {
            self.cursor = Some(app.cursors.open(owner, search)?);
        }
        Ok(self)
    }
}

/// A reply up to its last answer.
pub struct Beginning {
    text: String,
    terms: Terms,
    claim: Claim,
}

impl Sink for Beginning {
    fn push(&mut self, answer: Answer<'_>) -> Result<()> {
        if self.text.len() > OPENING.len() {
            self.text.push(',');
        }
        answer.write_json(&mut self.text, self.terms)?;
        self.claim.cover(self.text.len())
    }

    fn clear(&mut self) {
        self.text.truncate(OPENING.len());
    }
}

impl Beginning {
    pub fn new(app: &App, terms: Terms) -> Beginning {
        Beginning { text: String::with_capacity(256) + OPENING, terms, claim: app.budget.claim() }
    }

    /// Claims memory for what the query printed. After a commit it is too late to refuse, as an error would say
    /// that nothing was changed.
    fn cover_output(&mut self, page: &hornbase_engine::Page) -> Result<()> {
        if page.has_committed { Ok(()) } else { self.claim.cover(self.text.len() + page.output.len()) }
    }

    pub fn end(self, ending: &Ending) -> Response {
        // The ending is written in place, as it has all that the query printed.
        let mut bytes = self.text.into_bytes();
        bytes.push(b']');
        let joint = bytes.len();
        serde_json::to_writer(&mut bytes, ending).expect("an ending has only strings as keys");
        // Its fields join this object, so a comma takes the place of its own opening brace.
        bytes[joint] = b',';
        bytes.push(b'\n');
        reply::with_type(reply::JSON, self.claim.attach(bytes))
    }
}

/// Runs the search for a page after the first, which cannot commit. This blocks.
pub fn next(app: &App, search: &mut Search, limit: Option<usize>) -> Result<(Beginning, Ending)> {
    let mut beginning = Beginning::new(app, search.terms);
    let page = search.answers.page(limit.or(search.limit).unwrap_or(limits::DEFAULT_PAGE), &mut beginning)?;
    beginning.cover_output(&page)?;
    Ok((beginning, Ending::new(app, page, search.stats)))
}

/// Runs the search for its first page, whose reply must wait for the commit if there is one. This blocks.
pub fn first(app: &App, mut search: Search) -> Result<Unsynced<Response>> {
    let mut beginning = Beginning::new(app, search.terms);
    let page = search.answers.page_unsynced(search.limit.unwrap_or(limits::DEFAULT_PAGE), &mut beginning)?;
    page.try_map(|page| {
        beginning.cover_output(&page)?;
        let ending = Ending::new(app, page, search.stats).with_cursor(app, search)?;
        Ok(beginning.end(&ending))
    })
}
