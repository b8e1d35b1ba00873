//! What a handler leaves unread of a request's body, as it does when it refuses the request early.
//!
//! A connection can take its next request only after the end of this one. Left to itself, hyper closes it
//! without a word, and the client's next request fails. So a short rest is read before the reply goes out,
//! and after any other the reply says `Connection: close`.

use std::{
    mem,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use axum::{
    body::{Body, HttpBody, to_bytes},
    http::{Request, header},
};
use bytes::Bytes;
use hyper::body::{Frame, Incoming, SizeHint};
use parking_lot::Mutex;
use tokio::time::timeout;

use crate::limits;

enum BodyState {
    /// A handler has the body, or its worker still does.
    Lent,
    Finished,
    Abandoned(Incoming),
}

pub struct Leftover {
    /// None for a request without a body.
    state: Option<Arc<Mutex<BodyState>>>,
    /// The client sends its body only once the server asks for it, which reading would do.
    awaits_continue: bool,
}

impl Leftover {
    /// Gives the request a body that comes back here when it is dropped.
    pub fn track(request: Request<Incoming>) -> (Request<Body>, Leftover) {
        if request.body().is_end_stream() {
            return (request.map(|_| Body::empty()), Leftover { state: None, awaits_continue: false });
        }
        let state = Arc::new(Mutex::new(BodyState::Lent));
        let awaits_continue = request.headers().contains_key(header::EXPECT);
        let leftover = Leftover { state: Some(state.clone()), awaits_continue };
        (request.map(|body| Body::new(Tracked { body: Some(body), state })), leftover)
    }

    /// Reads a short rest, and says whether the request has then been read to its end.
    pub async fn finish(self) -> bool {
        let Some(state) = self.state else { return true };
        let state = mem::replace(&mut *state.lock(), BodyState::Lent);
        match state {
            BodyState::Finished => true,
            // Boxed, so that the future that every request moves about stays small.
            BodyState::Abandoned(body) if !self.awaits_continue => Box::pin(discard(body)).await,
            BodyState::Abandoned(_) | BodyState::Lent => false,
        }
    }
}

async fn discard(body: Incoming) -> bool {
    if body.size_hint().lower() > limits::LEFTOVER as u64 {
        return false;
    }
    let rest = to_bytes(Body::new(body), limits::LEFTOVER);
    matches!(timeout(limits::LEFTOVER_WAIT, rest).await, Ok(Ok(_)))
}

struct Tracked {
    /// None after its end.
    body: Option<Incoming>,
    state: Arc<Mutex<BodyState>>,
}

impl HttpBody for Tracked {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, hyper::Error>>> {
        let Some(body) = &mut self.body else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(body).poll_frame(context));
        match frame {
            Some(Ok(_)) => {}
            None => {
                self.body = None;
                *self.state.lock() = BodyState::Finished;
            }
            // It stays lent, as nothing can follow a broken body on its connection.
            Some(Err(_)) => self.body = None,
        }
        Poll::Ready(frame)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.as_ref().map_or_else(|| SizeHint::with_exact(0), Incoming::size_hint)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        if let Some(body) = self.body.take() {
            *self.state.lock() = BodyState::Abandoned(body);
        }
    }
}
