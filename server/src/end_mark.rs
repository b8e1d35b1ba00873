//! A mark after the last byte of a streamed reply, by which a client knows that it has all of it.
//!
//! HTTP/1.0 ends such a reply by closing the connection, so a proxy that speaks it can pass a part for the
//! whole. A client that sends `Prefer: end-mark` finds the mark in the header `Hornbase-End-Mark`, and again
//! after the body, unless that broke off. The mark is random, so no stored text can stand in for it.

use std::{convert::Infallible, future};

use axum::{
    body::Body,
    extract::FromRequestParts,
    http::{HeaderName, HeaderValue, header, request::Parts},
    response::Response,
};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use hornbase_engine::{Code, Error, Result};

use crate::headers;

const PREFER: HeaderName = HeaderName::from_static("prefer");

pub struct EndMark {
    is_wanted: bool,
}

impl<S: Sync> FromRequestParts<S> for EndMark {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<EndMark, Infallible> {
        let mut preferences = headers::items(&parts.headers, PREFER);
        Ok(EndMark { is_wanted: preferences.any(|preference| preference.eq_ignore_ascii_case("end-mark")) })
    }
}

impl EndMark {
    pub fn add_to(self, mut response: Response) -> Result<Response> {
        response.headers_mut().append(header::VARY, HeaderValue::from_static("Prefer"));
        if !self.is_wanted {
            return Ok(response);
        }
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|error| Error::new(Code::Internal, error.to_string()))?;
        let mark = format!("{:032x}", u128::from_le_bytes(random));
        let value = HeaderValue::from_str(&mark).expect("hexadecimal digits fit in a header");
        response.headers_mut().insert("hornbase-end-mark", value);
        // hyper asks a body for nothing more after an error, so a broken one never comes to the mark.
        let last = stream::once(future::ready(Ok(Bytes::from(mark))));
        Ok(response.map(|body| Body::from_stream(body.into_data_stream().chain(last))))
    }
}
