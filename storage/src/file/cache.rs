//! The one page cache of a store: bounded in bytes, and evicting by second chance.
//!
//! Once it is full, a page gets in only on its second miss within a short time. So neither a scan nor
//! lookups spread over far more than fits push out the pages that are used again.

use std::collections::VecDeque;

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::page::Page;
use crate::hash;

const SHARDS: usize = 8;
/// What a page costs beside its bytes: its allocation, and its entries in a map and a queue that
/// may each be half empty.
const OVERHEAD: usize = 160;

/// A file and an offset in it.
type PageKey = (u64, u64);

pub struct PageCache {
    shards: [Mutex<Shard>; SHARDS],
    shard_capacity: usize,
}

#[derive(Default)]
struct Shard {
    /// With each page, whether it was used since it last came to the front of the queue.
    pages: HashMap<PageKey, (Page, bool)>,
    queue: VecDeque<PageKey>,
    bytes: usize,
    /// Fingerprints of pages that were turned away, each at a place given by its hash.
    turned_away: Vec<u16>,
}

impl PageCache {
    pub fn new(capacity: usize) -> PageCache {
        PageCache { shards: Default::default(), shard_capacity: capacity / SHARDS }
    }

    pub fn bytes(&self) -> usize {
        self.shards.iter().map(|shard| shard.lock().bytes).sum()
    }

    pub fn get(&self, key: PageKey) -> Option<Page> {
        let mut shard = self.shard(key).lock();
        let (page, is_used) = shard.pages.get_mut(&key)?;
        *is_used = true;
        Some(page.clone())
    }

    pub fn insert(&self, key: PageKey, page: &Page) {
        let Some(room) = self.shard_capacity.checked_sub(cost(page)) else { return };
        let mut shard = self.shard(key).lock();
        if shard.bytes > room && !shard.has_turned_away(key) {
            return;
        }
        while shard.bytes > room {
            shard.advance();
        }
        if shard.pages.insert(key, (page.clone(), false)).is_none() {
            shard.queue.push_back(key);
            shard.bytes += cost(page);
        }
    }

    /// Drops the pages of a file. Under churn they would otherwise fill the cache, however small the data.
    pub fn forget(&self, file: u64) {
        for shard in &self.shards {
            let Shard { pages, queue, bytes, .. } = &mut *shard.lock();
            for key in queue.iter().filter(|key| key.0 == file) {
                *bytes -= pages.remove(key).map_or(0, |(page, _)| cost(&page));
            }
            queue.retain(|key| key.0 != file);
        }
    }

    fn shard(&self, key: PageKey) -> &Mutex<Shard> {
        &self.shards[hash_of(key) as usize % SHARDS]
    }
}

impl Shard {
    /// Says whether this page was turned away lately, and remembers it.
    fn has_turned_away(&mut self, key: PageKey) -> bool {
        if self.turned_away.len() <= self.pages.len() / 2 {
            self.turned_away = vec![0; self.pages.len() + 1];
        }
        let (place, fingerprint) = ((hash_of(key) >> 32) as u32, (hash_of(key) >> 8) as u16);
        let place = hash::reduce(place, self.turned_away.len());
        std::mem::replace(&mut self.turned_away[place], fingerprint) == fingerprint
    }

    /// Evicts the oldest page, or sends it round again if it was used.
    fn advance(&mut self) {
        let key = self.queue.pop_front().expect("a shard that holds bytes holds pages");
        let (page, is_used) = self.pages.get_mut(&key).expect("the queue lists the pages");
        if std::mem::take(is_used) {
            self.queue.push_back(key);
        } else {
            self.bytes -= cost(page);
            self.pages.remove(&key);
        }
    }
}

fn hash_of((file, offset): PageKey) -> u64 {
    hash::scramble(file ^ offset)
}

fn cost(page: &Page) -> usize {
    page.len() + OVERHEAD
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forgetting_a_file_frees_its_pages_and_no_others() {
        let (cache, page) = (PageCache::new(1 << 20), Page([0; 100].into()));
        (0..40).for_each(|offset| cache.insert((offset % 2, offset), &page));
        cache.forget(1);
        assert_eq!(cache.bytes(), 20 * cost(&page));
        assert!((0..40).all(|offset| cache.get((offset % 2, offset)).is_some() == (offset % 2 == 0)));
    }
}
