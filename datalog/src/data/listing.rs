//! For each key, a list of items that lie side by side in one array.
//!
//! It is much quicker to build and to walk than a [`Grouping`](super::Grouping), but cannot tell whether it has an item.

use std::ops::Range;

use super::{ABSENT, Id, Keys};

/// In items.
#[derive(Clone, Copy, Default)]
struct Span {
    start: u32,
    len: u32,
    capacity: u32,
}

pub struct Listing {
    pub keys: Keys,
    /// The ids in an item, at least one.
    width: usize,
    spans: Vec<Span>,
    items: Vec<Id>,
    /// If each list is in order, the number that each item is ordered by.
    numbers: Vec<f64>,
}

impl Listing {
    /// The keys and their items each lie one after another.
    pub fn new(key_width: usize, keys: &[Id], width: usize, items: Vec<Id>) -> Listing {
        let mut listing = Listing {
            keys: Keys::new(key_width),
            width,
            spans: Vec::new(),
            items: Vec::new(),
            numbers: Vec::new(),
        };
        let count = (items.len() / width) as u32;
        if key_width == 0 {
            listing.keys.add(&[]);
            listing.spans.push(Span { start: 0, len: count, capacity: count });
            listing.items = items;
            return listing;
        }
        let mut lists = Vec::new();
        listing.keys.expect(keys);
        listing.keys.add_all(keys, count as usize, &mut lists);
        // A counting sort. `next` has first the size of each list, and then where its next item goes.
        let mut next = vec![0_u32; listing.keys.len()];
        lists.iter().for_each(|&list| next[list as usize] += 1);
        let mut start = 0;
        for place in &mut next {
            let len = std::mem::replace(place, start);
            listing.spans.push(Span { start, len, capacity: len });
            start += len;
        }
        for list in &mut lists {
            let place = &mut next[*list as usize];
            *list = *place;
            *place += 1;
        }
        listing.items = vec![0; items.len()];
        match width {
            1 => scatter::<1>(&items, &lists, &mut listing.items),
            2 => scatter::<2>(&items, &lists, &mut listing.items),
            3 => scatter::<3>(&items, &lists, &mut listing.items),
            _ => {
                for (item, &place) in items.chunks_exact(width).zip(&lists) {
                    listing.items[place as usize * width..][..width].copy_from_slice(item);
                }
            }
        }
        listing
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The places of a list's items. `list` may be [`ABSENT`].
    #[inline(always)]
    pub fn places(&self, list: u32) -> Range<u32> {
        self.spans.get(list as usize).map_or(0..0, |span| span.start..span.start + span.len)
    }

    /// The item at a place starts at that place times the width.
    #[inline(always)]
    pub fn items(&self) -> &[Id] {
        &self.items
    }

    /// The items for a key, one after another.
    pub fn list(&self, key: &[Id]) -> &[Id] {
        let places = self.places(self.keys.find(key).unwrap_or(ABSENT));
        &self.items[places.start as usize * self.width..places.end as usize * self.width]
    }

    /// Adds items to the ends of their lists. A list that has no room moves, and leaves its old items as they were.
    pub fn extend(&mut self, keys: &[Id], items: &[Id]) {
        self.numbers = Vec::new();
        let (width, mut lists) = (self.width, Vec::new());
        self.keys.add_all(keys, items.len() / width, &mut lists);
        self.spans.resize(self.keys.len(), Span::default());
        for (item, list) in items.chunks_exact(width).zip(lists) {
            let span = &mut self.spans[list as usize];
            if span.len == span.capacity {
                let start = span.start as usize * width;
                let end = start + span.len as usize * width;
                if end != self.items.len() || span.len == 0 {
                    span.start = (self.items.len() / width) as u32;
                    self.items.extend_from_within(start..end);
                }
                span.capacity = (span.len + span.len / 2 + 2).min(2 * span.len + 1);
                self.items.resize((span.start + span.capacity) as usize * width, 0);
            }
            let place = &mut self.items[(span.start + span.len) as usize * width..];
            place.iter_mut().zip(item).for_each(|(place, &id)| *place = id);
            span.len += 1;
        }
    }

    /// Takes every copy of an item out of its list.
    pub fn remove(&mut self, key: &[Id], item: &[Id]) {
        let Some(list) = self.keys.find(key) else { return };
        self.numbers = Vec::new();
        let (width, span) = (self.width, &mut self.spans[list as usize]);
        let items = &mut self.items[span.start as usize * width..];
        for position in (0..span.len as usize).rev() {
            if items[position * width..].iter().zip(item).all(|(one, other)| one == other) {
                span.len -= 1;
                items.copy_within(
                    span.len as usize * width..(span.len as usize + 1) * width,
                    position * width,
                );
            }
        }
    }

    /// Orders each list by the number at a position of its items, unless one of those is NaN.
    pub fn sort(&mut self, position: usize, numbers: &[f64]) {
        let width = self.width;
        let mut sorted = vec![0.0; self.items.len() / width];
        let (mut order, mut copy) = (Vec::new(), Vec::new());
        for span in &self.spans {
            let items = &mut self.items[span.start as usize * width..][..span.len as usize * width];
            order.clear();
            order.extend(items.chunks_exact(width).map(|item| numbers[item[position] as usize]).zip(0_u32..));
            if order.iter().any(|(number, _)| number.is_nan()) {
                return;
            }
            order.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
            copy.clear();
            copy.extend_from_slice(items);
            for (place, &(number, old)) in order.iter().enumerate() {
                items[place * width..][..width].copy_from_slice(&copy[old as usize * width..][..width]);
                sorted[span.start as usize + place] = number;
            }
        }
        self.numbers = sorted;
    }

    /// Those of a list's places whose numbers may lie between two bounds. A bound that is NaN rules nothing out.
    #[inline]
    pub fn narrow(&self, places: Range<u32>, low: f64, high: f64) -> Range<u32> {
        let Some(numbers) = self.numbers.get(places.start as usize..places.end as usize) else {
            return places;
        };
        let start = numbers.partition_point(|&number| number < low);
        let len = numbers[start..].partition_point(|&number| number <= high || high.is_nan());
        places.start + start as u32..places.start + (start + len) as u32
    }

    pub fn bytes(&self) -> usize {
        self.keys.bytes()
            + size_of_val(&self.spans[..])
            + size_of_val(&self.items[..])
            + size_of_val(&self.numbers[..])
    }
}

/// Puts rows that lie one after another in the order of their first ids, by a counting sort.
pub fn sort_rows(rows: Vec<Id>, arity: usize) -> Vec<Id> {
    let firsts = || rows.iter().step_by(arity).map(|&id| id as usize);
    let (least, end) = firsts().fold((usize::MAX, 0), |(least, end), id| (least.min(id), end.max(id + 1)));
    let count = rows.len() / arity;
    let jumps = firsts().zip(firsts().skip(1)).filter(|(one, next)| one.abs_diff(*next) > 64).count();
    if 8 * jumps <= count || end - least > 4 * count {
        return rows;
    }
    let mut next = vec![0_u32; end - least + 1];
    firsts().for_each(|id| next[id - least + 1] += 1);
    (1..next.len()).for_each(|at| next[at] += next[at - 1]);
    let mut sorted = vec![0; rows.len()];
    for row in rows.chunks_exact(arity) {
        let place = &mut next[row[0] as usize - least];
        sorted[*place as usize * arity..].iter_mut().zip(row).for_each(|(place, &id)| *place = id);
        *place += 1;
    }
    sorted
}

fn scatter<const WIDTH: usize>(items: &[Id], places: &[u32], out: &mut [Id]) {
    let out = out.as_chunks_mut::<WIDTH>().0;
    for (item, &place) in items.as_chunks::<WIDTH>().0.iter().zip(places) {
        out[place as usize] = *item;
    }
}
