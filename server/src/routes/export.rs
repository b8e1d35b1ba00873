//! The export route. Each chunk is made when the client is ready for it.

use axum::{body::Body, http::HeaderValue, response::Response};
use futures_util::{TryStreamExt, stream};
use hornbase_engine::{Cancel, Export, Result};

use super::target::WithParameters;
use crate::{
    end_mark::EndMark,
    observe::excerpt,
    openapi::shapes,
    reply::{self, Reply},
    state::App,
};

/// Write a database out
#[utoipa::path(
    get,
    path = "/v1/db/{db}/export",
    params(shapes::ExportParameters, shapes::Freshness),
    responses(
        (status = 200, description = "One snapshot. If it fails midway, the connection breaks",
            headers(("Hornbase-Generation" = u64, description = "The snapshot's generation")),
            content((String = "text/plain"), (String = "text/csv"), (String = "application/x-ndjson"))),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
    )
)]
pub async fn export(WithParameters(target, mut parameters): WithParameters, end_mark: EndMark) -> Reply {
    let database = target.open_fresh(&mut parameters).await?;
    let mut options = Export::default();
    parameters.iter().try_for_each(|(name, value)| options.set(name, value))?;
    let media_type = options.format.media_type();
    let exporter = target.app.workers.run_briefly(move || database.export(options)).await?;
    Ok(end_mark.add_to(download(target.app, media_type, exporter.generation(), exporter))?)
}

/// A reply that streams one snapshot.
pub fn download(
    app: App,
    media_type: &'static str,
    generation: u64,
    chunks: impl Iterator<Item = Result<Vec<u8>>> + Send + 'static,
) -> Response {
    let observer = app.observer.clone();
    let chunks = stream::try_unfold(chunks, move |mut chunks| {
        let app = app.clone();
        let next = move || Ok(chunks.next().transpose()?.map(|chunk| (chunk, chunks)));
        async move {
            let found = app.workers.resume(&Cancel::default(), next).await?;
            Result::<_>::Ok(found.map(|(chunk, chunks)| (app.budget.claim().attach(chunk), chunks)))
        }
    });
    // The status has been sent by now. The connection breaks instead, so that no part passes for the whole.
    let chunks = chunks.inspect_err(move |error| {
        observer.metrics.count_error(error.code.as_str());
        tracing::error!(cause = excerpt(&error.message), "a download broke off");
    });
    let mut response = reply::with_type(media_type, Body::from_stream(chunks));
    response.headers_mut().insert("hornbase-generation", HeaderValue::from(generation));
    response
}
