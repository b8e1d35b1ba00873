//! A JSON request that comes compressed.

use std::{io::Write, mem};

use axum::body::Body;
use bytes::Bytes;
use flate2::write::MultiGzDecoder;
use futures_util::stream;

/// How much is unpacked before other connections get the thread. It can grow a thousandfold.
const STEP: usize = 1 << 10;

/// No JSON text begins like this.
pub fn is_packed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

/// The content, unpacked only as far as it is read, so that the reader's limits bound the work too.
pub fn unpacked(packed: Bytes) -> Body {
    let start = Some((packed, MultiGzDecoder::new(Vec::new())));
    Body::from_stream(stream::try_unfold(start, |state| async move {
        let Some((mut packed, mut decoder)) = state else { return Ok(None) };
        tokio::task::yield_now().await;
        let unreadable = |error| format!("it is not whole gzip ({error})");
        if packed.is_empty() {
            return decoder.finish().map(|last| Some((last, None))).map_err(unreadable);
        }
        decoder.write_all(&packed.split_to(STEP.min(packed.len()))).map_err(unreadable)?;
        let piece = mem::take(decoder.get_mut());
        Ok(Some((piece, Some((packed, decoder)))))
    }))
}
