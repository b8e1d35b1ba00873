//! The load route. The engine reads the body from the socket as fast as it can store it.

use std::io::{self, Read};

use axum::{
    extract::Request,
    http::{HeaderMap, header},
};
use hornbase_engine::{Load, Result, Warning};

use super::target::WithParameters;
use crate::{
    access::Role,
    body::Reader,
    openapi::shapes,
    reply::{self, Reply, bad_request},
};

/// Store a file
///
/// All of it is stored, or none.
#[utoipa::path(
    post,
    path = "/v1/db/{db}/load",
    params(shapes::LoadParameters),
    request_body(
        description = "The file, of any size, gzip or not",
        content = shapes::Binary,
        content_type = "application/octet-stream",
    ),
    responses(
        (status = 200, description = "It is on disk", body = shapes::Loaded),
        (status = 409, description = "`constraint_violation` or `conflict`"),
        (status = 413, description = "`too_large`"),
        (status = 422, description = "`exception`, `timeout` or `memory_limit`"),
        (status = 507, description = "`disk_full`"),
    )
)]
pub async fn load(WithParameters(target, parameters): WithParameters, request: Request) -> Reply {
    let database = target.open(Role::Write).await?;
    check_wrapping(request.headers())?;
    let mut options = Load::default();
    parameters.iter().try_for_each(|(name, value)| options.set(name, value))?;
    let (cancel, body) = (options.cancel.clone(), Reader::new(&target.app, request.into_body()).await?);
    let load = move || {
        let mut input = LineWatch { body, length: 0, is_one_line: true, has_comment_sign: false };
        let mut loaded = database.load(&mut input, options)?;
        loaded.warnings.extend(input.warning(loaded.loaded == 0 && !loaded.unchanged));
        Ok(loaded)
    };
    let text = reply::to_json(&target.app.workers.run(&cancel, load).await?) + "\n";
    Ok(reply::with_type(reply::JSON, target.app.budget.claim().attach(text)))
}

/// Notices a file that has lost its line ends, as `curl -d @FILE` sends it. It loads without an error, but
/// its first comment, or its header, has swallowed all the rest.
struct LineWatch {
    body: Reader,
    length: usize,
    is_one_line: bool,
    has_comment_sign: bool,
}

impl LineWatch {
    /// Shorter lines are taken to be meant.
    const SUSPECT_LENGTH: usize = 80;

    fn warning(&self, gave_nothing: bool) -> Option<Warning> {
        let is_suspect = self.is_one_line && self.length > Self::SUSPECT_LENGTH;
        (is_suspect && (self.has_comment_sign || gave_nothing)).then(|| {
            let mut warning = Warning::default();
            warning.line = Some(1);
            warning.message =
                "the body has no line ends; if `curl -d @FILE` stripped them, use --data-binary @FILE"
                    .to_owned();
            warning
        })
    }
}

impl Read for LineWatch {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.body.read(buffer)?;
        if self.is_one_line {
            let bytes = &buffer[..length];
            // Any control character will do, so that gzip is not taken for a line.
            self.is_one_line = bytes.iter().all(|&byte| byte >= b' ' || byte == b'\t');
            self.has_comment_sign |= bytes.contains(&b'%');
            self.length += length;
        }
        Ok(length)
    }
}

/// Refuses a form, whose wrapping would otherwise be read as the file's content.
pub fn check_wrapping(headers: &HeaderMap) -> Result<()> {
    let media_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    if media_type.is_some_and(|media_type| media_type.to_ascii_lowercase().starts_with("multipart/")) {
        let hint = "with curl, use --data-binary @FILE or -X POST -T FILE, not -F";
        return Err(bad_request("the body must be the file itself, not a form").with_hint(hint));
    }
    Ok(())
}
