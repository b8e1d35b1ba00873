//! Parses chunks on every core, and hands the results over in order.

use std::{collections::VecDeque, sync::mpsc};

use super::chunks::Chunk;
use crate::error::{Code, Error, Result};

/// Only a few chunks are read ahead of `store`, so memory is bounded and the sender feels the pace.
pub fn in_order<T: Send>(
    mut next: impl FnMut() -> Result<Option<Chunk>>,
    parse: impl Fn(&Chunk) -> T + Sync,
    mut store: impl FnMut(Chunk, T) -> Result<()>,
) -> Result<()> {
    // A thread of the pool that waited for the pool might wait for ever.
    let is_in_pool = rayon::current_thread_index().is_some();
    let mut coming = next()?;
    while let Some(chunk) = coming.take_if(|chunk| chunk.is_last || is_in_pool) {
        let parsed = parse(&chunk);
        store(chunk, parsed)?;
        coming = next()?;
    }
    if coming.is_none() {
        return Ok(());
    }
    let (parse, window) = (&parse, rayon::current_num_threads().min(8) + 2);
    rayon::in_place_scope(|scope| {
        let (mut waiting, mut ending) = (VecDeque::new(), Ok(()));
        let mut bytes = 0;
        loop {
            while let Some(chunk) = coming.take_if(|chunk| {
                waiting.is_empty() || waiting.len() < window && bytes + chunk.text.len() < chunk.most_ahead
            }) {
                bytes += chunk.text.len();
                let (sender, receiver) = mpsc::sync_channel(1);
                scope.spawn(move |_| {
                    let parsed = parse(&chunk);
                    // Nobody listens once the load has failed.
                    let _ = sender.send((chunk, parsed));
                });
                waiting.push_back(receiver);
                // An error in reading waits its turn, behind those of the lines before it.
                coming = next().unwrap_or_else(|error| {
                    ending = Err(error);
                    None
                });
            }
            let Some(receiver) = waiting.pop_front() else { return ending };
            let (chunk, parsed) =
                receiver.recv().map_err(|_| Error::new(Code::Internal, "a parser stopped"))?;
            bytes -= chunk.text.len();
            store(chunk, parsed)?;
        }
    })
}
