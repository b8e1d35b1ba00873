//! The garbage collector.
//!
//! It marks the cells that can be reached in a bitmap, and slides them down in order, so that
//! variables keep their ages and each choice still divides the heap into older and newer. A cell's
//! new address is the number of marks before it, which a table of counts gives at once.

use std::ops::Range;

use hashbrown::HashSet;
use hornbase_terms::{Atom, Cell, Tag};

use super::{
    Core, Machine, Routine,
    choices::unlink,
    meter::{ATOM_NURSERY, NURSERY},
    wake::RESUME_AT,
};
use crate::compiler::{Instruction, Set};

const MARKED_AT_ONCE: usize = if cfg!(debug_assertions) { 4 } else { 1024 };

struct Bitmap(Vec<u64>);

impl Bitmap {
    fn new(length: usize) -> Bitmap {
        Bitmap(vec![0; length / 64 + 1])
    }

    #[inline]
    fn contains(&self, position: usize) -> bool {
        self.0[position / 64] >> (position % 64) & 1 != 0
    }

    /// Whether it was not there yet.
    #[inline]
    fn insert(&mut self, position: usize) -> bool {
        let is_new = !self.contains(position);
        self.0[position / 64] |= 1 << (position % 64);
        is_new
    }

    fn remove(&mut self, position: usize) {
        self.0[position / 64] &= !(1 << (position % 64));
    }

    fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            std::iter::successors((word != 0).then_some(word), |&word| {
                Some(word & (word - 1)).filter(|&rest| rest != 0)
            })
            .map(move |word| 64 * index + word.trailing_zeros() as usize)
        })
    }
}

struct Marker<'a> {
    heap: &'a [Cell],
    marks: Bitmap,
    pending: Vec<Cell>,
    /// The arguments of wide terms that have yet to be marked. They go to `pending` a few at a time.
    wide: Vec<Range<usize>>,
}

impl Marker<'_> {
    fn mark(&mut self, root: Cell) {
        if root.is_pointer() {
            self.pending.push(root);
        }
        self.mark_pending();
        while let Some(cells) = self.wide.pop() {
            let first = self.postpone_most(cells);
            self.mark_cells(first);
            self.mark_pending();
        }
    }

    #[cold]
    fn postpone_most(&mut self, cells: Range<usize>) -> Range<usize> {
        let end = cells.end.min(cells.start + MARKED_AT_ONCE);
        if end < cells.end {
            self.wide.push(end..cells.end);
        }
        cells.start..end
    }

    #[inline]
    fn mark_pending(&mut self) {
        while let Some(pointer) = self.pending.pop() {
            let start = pointer.address();
            let cells = match pointer.tag() {
                Tag::Var => start..start + 1,
                Tag::Attributed | Tag::List => start..start + 2,
                _ if !self.marks.insert(start) => continue,
                Tag::Struct => {
                    let cells = start + 1..start + 1 + self.heap[start].functor().arity();
                    if cells.len() > MARKED_AT_ONCE { self.postpone_most(cells) } else { cells }
                }
                _ => {
                    for address in start + 1..=start + self.heap[start].box_cells() {
                        self.marks.insert(address);
                    }
                    continue;
                }
            };
            self.mark_cells(cells);
        }
    }

    #[inline(always)]
    fn mark_cells(&mut self, cells: Range<usize>) {
        // Last arguments wait, so a long list keeps `pending` short.
        for address in cells.rev() {
            if self.marks.insert(address) && self.heap[address].is_pointer() {
                self.pending.push(self.heap[address]);
            }
        }
    }
}

/// Where each marked cell goes.
struct Forwarding {
    marks: Bitmap,
    /// The marks before each word of the bitmap.
    before: Vec<usize>,
}

impl Forwarding {
    fn new(marks: Bitmap) -> Forwarding {
        let running = |total: &mut usize, word: &u64| {
            Some(std::mem::replace(total, *total + word.count_ones() as usize))
        };
        Forwarding { before: marks.0.iter().scan(0, running).collect(), marks }
    }

    #[inline]
    fn address(&self, old: usize) -> usize {
        self.before[old / 64] + (self.marks.0[old / 64] & ((1 << (old % 64)) - 1)).count_ones() as usize
    }

    #[inline]
    fn cell(&self, cell: Cell) -> Cell {
        if cell.is_pointer() {
            cell.shifted(self.address(cell.address()).wrapping_sub(cell.address()))
        } else {
            cell
        }
    }

    fn slide(&self, heap: &mut Vec<Cell>) {
        let mut to = 0;
        // How many cells of a box are still to come. They are bytes, which may look like pointers.
        let mut raw = 0;
        self.marks.iter().for_each(|from| {
            let cell = heap[from];
            if raw > 0 {
                heap[to] = cell;
                raw -= 1;
            } else {
                heap[to] = self.cell(cell);
                if cell.is_box_header() {
                    raw = cell.box_cells();
                }
            }
            to += 1;
        });
        heap.truncate(to);
    }
}

impl Core {
    /// The positions on the stack that hold terms. Also notes the code that may still be run.
    fn live_stack(&self, code: &[Instruction], mut addresses: Option<&mut Vec<usize>>) -> Bitmap {
        let mut slots = Bitmap::new(self.stack.len());
        let mut walked = Bitmap::new(self.stack.len());
        let mut note = |address: usize| {
            if let Some(addresses) = &mut addresses {
                addresses.push(address);
            }
        };
        let from_choices =
            self.choices.iter().map(|choice| (choice.frame as usize, choice.continuation as usize));
        for (mut frame, mut continuation) in from_choices.chain([(self.frame, self.continuation)]) {
            while frame != 0 {
                let Instruction::Live { slots: live, .. } = code[continuation - 1] else {
                    unreachable!("every continuation says what is live");
                };
                // The other slots may point at cells that backtracking has given back, and must not be
                // followed.
                for slot in Set::from(live).iter() {
                    slots.insert(frame - slot as usize);
                }
                note(if continuation == Routine::Resume.address() {
                    self.stack[frame - RESUME_AT].address()
                } else {
                    continuation
                });
                // Each way into a frame has its own live slots, so they were added first. Its callers are the
                // same for all.
                if !walked.insert(frame) {
                    break;
                }
                (frame, continuation) = unlink(self.stack[frame - 1]);
            }
        }
        for choice in &self.choices {
            note(choice.alternative as usize);
            for position in choice.arguments() {
                slots.insert(position);
            }
        }
        slots
    }

    fn each_root(&mut self, arity: usize, slots: &Bitmap, mut visit: impl FnMut(&mut Cell)) {
        slots.iter().for_each(|position| visit(&mut self.stack[position]));
        let others =
            self.registers[..arity].iter_mut().chain(&mut self.pending).chain(&mut self.trail.old_values);
        others.chain(self.globals.values_mut()).chain([&mut self.delimiters.delays]).for_each(&mut visit);
        self.texts.roots().for_each(&mut visit);
        // An overwritten cell is kept, so that its entry and its old value stay in step.
        for entry in self.trail.entries.iter_mut().filter(|entry| !entry.is_var()) {
            let mut cell = Cell::var(entry.address());
            visit(&mut cell);
            *entry = Cell::int(cell.address() as i64);
        }
    }

    fn forward_trail(&mut self, forwarding: &Forwarding) {
        for entry in self.trail.entries.iter_mut().filter(|entry| entry.is_var()) {
            *entry = forwarding.cell(*entry);
        }
    }

    /// Drops the entries that cuts have left behind: those for cells newer than the choice that would
    /// undo them, and all but the first overwriting of a cell since that choice.
    fn filter_trail_by_age(&mut self) {
        let marks: Vec<usize> = self.choices.iter().map(|choice| choice.heap.max(self.heap.frozen)).collect();
        let mut is_overwritten =
            Bitmap::new(if self.trail.old_values.is_empty() { 0 } else { self.heap.len() });
        // The cells that have been overwritten since the choice at `since`.
        let mut overwritten = Vec::new();
        let mut since = 0;
        self.filter_trail(|choice, entry| {
            // Backtracking gives a newer cell back, so its old value does not matter.
            let is_older = entry.address() < marks[choice];
            if !is_older || entry.is_var() {
                return is_older;
            } else if choice != since {
                overwritten.drain(..).for_each(|address| is_overwritten.remove(address));
                since = choice;
            }
            // The trail is undone backwards, so the first entry has the last word.
            let is_first = is_overwritten.insert(entry.address());
            if is_first {
                overwritten.push(entry.address());
            }
            is_first
        });
    }

    /// `keep` gets each entry with the position of the choice that it follows.
    fn filter_trail(&mut self, mut keep: impl FnMut(usize, Cell) -> bool) {
        let mut kept = 0;
        // Only overwritten cells have old values, so those are counted apart.
        let mut old_value = 0;
        let mut kept_values = 0;
        for choice in 0..self.choices.len() {
            let end =
                self.choices.get(choice + 1).map_or(self.trail.entries.len(), |next| next.trail as usize);
            let start = std::mem::replace(&mut self.choices[choice].trail, kept as u32) as usize;
            for position in start..end {
                let entry = self.trail.entries[position];
                if keep(choice, entry) {
                    self.trail.entries[kept] = entry;
                    kept += 1;
                    if !entry.is_var() {
                        self.trail.old_values[kept_values] = self.trail.old_values[old_value];
                        kept_values += 1;
                    }
                }
                old_value += usize::from(!entry.is_var());
            }
        }
        self.trail.entries.truncate(kept);
        self.trail.old_values.truncate(kept_values);
    }
}

impl Machine {
    /// Collects the heap, and atoms and code if they are due. The first `arity` registers are live.
    pub(super) fn collect(&mut self, arity: usize) {
        let mut addresses = self.is_code_due().then(Vec::new);
        let slots = self.core.live_stack(self.program.instructions(), addresses.as_mut());
        self.core.filter_trail_by_age();

        let heap = std::mem::take(&mut self.core.heap.cells);
        let mut marker =
            Marker { marks: Bitmap::new(heap.len()), heap: &heap, pending: Vec::new(), wide: Vec::new() };
        self.core.each_root(arity, &slots, |root| marker.mark(*root));
        let forwarding = Forwarding::new(marker.marks);
        self.core.heap.cells = heap;

        // A variable that nothing reaches has no new address, and nothing would see it unbound again.
        self.core.filter_trail(|_, entry| !entry.is_var() || forwarding.marks.contains(entry.address()));
        self.core.each_root(arity, &slots, |root| *root = forwarding.cell(*root));
        self.core.forward_trail(&forwarding);
        // Cells keep their order, so each of these still has the same live cells below it.
        for choice in &mut self.core.choices {
            choice.heap = forwarding.address(choice.heap);
        }
        self.core.heap.frozen = forwarding.address(self.core.heap.frozen);
        self.core.heap.boundary = forwarding.address(self.core.heap.boundary);
        forwarding.slide(&mut self.core.heap.cells);

        if let Some(mut addresses) = addresses {
            addresses.sort_unstable();
            self.program.free_code_except(&addresses);
        }
        if self.core.atoms.bytes() > self.core.meter.sweep_at {
            self.sweep_atoms(arity, &slots);
        }
        self.plan_collection();
    }

    /// Continuations that wait for a table's answers may lead into any code.
    pub(super) fn is_code_due(&self) -> bool {
        self.program.code.is_crowded() && self.core.delimiters.markers == 0
    }

    /// Lets the heap grow in proportion to the work that a collection takes, as far as memory allows.
    fn plan_collection(&mut self) {
        let top = self.core.frame.max(self.core.protected);
        // No frame or choice reaches above `top`, so the stack stays long enough for unchecked indexing.
        if self.core.stack.len() > 2 * top + NURSERY {
            self.core.stack.truncate(top + NURSERY);
            self.core.stack.shrink_to_fit();
        }
        let work = self.core.heap.len() + top + 4 * self.core.choices.len();
        let room = (2 * work).min(self.spare_bytes() / size_of::<Cell>() / 2).max(work / 8);
        self.core.meter.collect_at = self.core.heap.len() + room.max(NURSERY.min(self.spare_bytes() / 32));
        self.core.heap.cells.shrink_to(2 * self.core.meter.collect_at);
    }

    fn sweep_atoms(&mut self, arity: usize, slots: &Bitmap) {
        let mut used: HashSet<Atom> =
            self.program.procedures.names().chain(self.core.globals.keys().copied()).collect();
        self.core.each_root(arity, slots, |root| used.extend(root.named_atom()));
        // The bytes of a box may look like an atom, which only keeps that atom a little longer.
        let mut count = 0;
        let mut visit = |cells: &[Cell]| {
            count += cells.len();
            used.extend(cells.iter().filter_map(|cell| cell.named_atom()));
        };
        visit(&self.core.heap);
        self.core.bags.iter().for_each(|bag| visit(&bag.cells));
        if let Some(tables) = &self.context.tables {
            // See `waiting_calls_and_answers_outlive_the_collectors`.
            tables.each_block(&mut visit);
        }
        self.core.atoms.sweep(|atom| used.contains(&atom));
        // A program can see when the heap is collected, and the set keeps unused atoms that other databases
        // hold. So the time of the next sweep must not give the set's exact size away.
        let room = ATOM_NURSERY + fastrand::usize(..=ATOM_NURSERY);
        self.core.meter.sweep_at = 2 * self.core.atoms.bytes() + count * size_of::<Cell>() + room;
    }
}
