//! The standard order of terms: variables, numbers, strings, atoms, then compound terms.

use std::{cmp::Ordering, ops::Range};

use hornbase_terms::{Atom, Cell, Cells, Number, Tag, View};

use super::{Core, Machine, Signal, unify::Meetings};

/// The most arguments of one term that wait in `pairs`.
const PAIRED_AT_ONCE: usize = if cfg!(debug_assertions) { 4 } else { 1024 };

/// The further arguments of two wide terms.
struct Wide {
    left: Range<usize>,
    right: usize,
    /// They come next when `pairs` is back to this length.
    after: usize,
}

fn compare_atoms(left: Atom, right: Atom, meetings: &mut Meetings) -> Ordering {
    if left == right {
        return Ordering::Equal;
    }
    let (left, right) = (left.text(), right.text());
    meetings.atom_bytes += left.len().min(right.len());
    left.cmp(&right)
}

fn rank(view: &View) -> u8 {
    match view {
        View::Var(_) => 0,
        View::Number(_) => 1,
        View::String(_) => 2,
        View::Atom(_) => 3,
        View::Compound(..) => 4,
    }
}

impl Core {
    /// The order of two short records or lists, if they first differ in two small integers or two
    /// short atoms. Most keys that are sorted do.
    fn order_quickly(&self, mut left: Cell, mut right: Cell) -> Option<Ordering> {
        const MAX_LENGTH: usize = 8;
        for _ in 0..MAX_LENGTH {
            let (from_left, from_right) = (left.address(), right.address());
            let positions = match (left.tag(), right.tag()) {
                (Tag::Int, Tag::Int) => return Some(left.as_int().cmp(&right.as_int())),
                (Tag::Atom, Tag::Atom) => {
                    let (left, right) = (left.as_atom()?.text(), right.as_atom()?.text());
                    return (left.len() <= 256).then(|| left.cmp(&right));
                }
                (Tag::List, Tag::List) => 0..2,
                (Tag::Struct, Tag::Struct) if self.heap[from_left] == self.heap[from_right] => {
                    1..1 + self.heap[from_left].functor().arity().min(MAX_LENGTH)
                }
                _ => return None,
            };
            // Two different cells may still be equal terms. The descent then ends in None.
            (left, right) = positions
                .map(|at| (self.value(self.heap[from_left + at]), self.value(self.heap[from_right + at])))
                .find(|(left, right)| left != right)?;
        }
        None
    }

    #[cold]
    fn pair_some(
        &self,
        Wide { left, right, after }: Wide,
        pairs: &mut Vec<(Cell, Cell)>,
        wide: &mut Vec<Wide>,
    ) {
        let count = left.len().min(PAIRED_AT_ONCE);
        pairs.extend((0..count).rev().map(|at| (self.heap[left.start + at], self.heap[right + at])));
        if count < left.len() {
            wide.push(Wide { left: left.start + count..left.end, right: right + count, after });
        }
    }
}

impl Machine {
    pub fn compare(&mut self, left: Cell, right: Cell) -> Result<Ordering, Signal> {
        let order = self.order(left, right);
        self.tick(1)?;
        Ok(order)
    }

    /// As [`compare`](Self::compare), without looking at the clock. It ends on cyclic terms.
    #[inline]
    pub fn order(&mut self, left: Cell, right: Cell) -> Ordering {
        let (left, right) = (self.core.value(left), self.core.value(right));
        match (left.as_int(), right.as_int()) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => self.core.order_quickly(left, right).unwrap_or_else(|| {
                let (order, is_by_age) = self.order_terms(left, right);
                // A variant of the goal may have its variables in another order.
                if is_by_age {
                    self.context.caching.mark_uncacheable();
                }
                order
            }),
        }
    }

    pub fn is_identical(&mut self, left: Cell, right: Cell) -> bool {
        self.order_terms(self.core.value(left), self.core.value(right)).0.is_eq()
    }

    /// Also tells whether two variables decided it.
    fn order_terms(&mut self, mut left: Cell, mut right: Cell) -> (Ordering, bool) {
        let mut pairs = std::mem::take(&mut self.core.buffers.pairs);
        pairs.clear();
        let (mut meetings, mut wide) = (Meetings::new(&self.core.heap), Vec::new());
        let mut order = self.order_tops(left, right, &mut pairs, &mut wide, &mut meetings);
        while order.is_eq() {
            if let Some(rest) = wide.pop_if(|rest| rest.after == pairs.len()) {
                self.core.pair_some(rest, &mut pairs, &mut wide);
            }
            let Some(next) = pairs.pop() else { break };
            (left, right) = (self.core.value(next.0), self.core.value(next.1));
            order = self.order_tops(left, right, &mut pairs, &mut wide, &mut meetings);
        }
        self.core.buffers.pairs = pairs;
        self.core.meter.count_walk(meetings.walked(&self.core.heap));
        (order, order.is_ne() && left.is_var() && right.is_var())
    }

    /// If both are compound with one functor, they are equal so far and their arguments go in `pairs`.
    #[inline(always)]
    fn order_tops(
        &self,
        left: Cell,
        right: Cell,
        pairs: &mut Vec<(Cell, Cell)>,
        wide: &mut Vec<Wide>,
        meetings: &mut Meetings,
    ) -> Ordering {
        if left == right {
            return Ordering::Equal;
        } else if let (Some(left), Some(right)) = (left.as_int(), right.as_int()) {
            return left.cmp(&right);
        }
        meetings.count_box(&self.core.heap, left);
        meetings.count_box(&self.core.heap, right);
        if left.is(Tag::Boxed) && !meetings.is_first(left, right) {
            return Ordering::Equal;
        }
        match (self.core.heap.view(left), self.core.heap.view(right)) {
            (View::Var(left), View::Var(right)) => left.cmp(&right),
            (View::Number(left), View::Number(right)) => self.order_numbers(&left, &right),
            (View::String(left), View::String(right)) => left.cmp(right),
            (View::Atom(left), View::Atom(right)) => compare_atoms(left, right, meetings),
            (View::Compound(name, args), View::Compound(other_name, other_args)) => {
                let order =
                    args.len().cmp(&other_args.len()).then_with(|| compare_atoms(name, other_name, meetings));
                if order.is_ne() || !meetings.is_first(left, right) {
                    return order;
                } else if args.len() > PAIRED_AT_ONCE {
                    let first = left.address() + 1;
                    wide.push(Wide {
                        left: first..first + args.len(),
                        right: right.address() + 1,
                        after: pairs.len(),
                    });
                } else {
                    pairs.extend(args.iter().copied().zip(other_args.iter().copied()).rev());
                }
                order
            }
            (left, right) => rank(&left).cmp(&rank(&right)),
        }
    }

    fn order_numbers(&self, left: &Number, right: &Number) -> Ordering {
        order_numbers(left, right, self.context.settings.is_iso(), self.program.system.compare_numbers)
    }
}

/// By value, with a float before an equal integer and NaN before all. ISO puts every float first.
pub(crate) fn order_numbers(
    left: &Number,
    right: &Number,
    is_iso: bool,
    by_value: fn(&Number, &Number) -> Option<Ordering>,
) -> Ordering {
    let class = |number: &Number| match number {
        Number::Float(value) if value.is_nan() => 0,
        Number::Float(value) if value.is_sign_negative() => 1,
        Number::Float(_) => 2,
        _ => 3,
    };
    let by_class = class(left).cmp(&class(right));
    if is_iso && by_class.is_ne() {
        return by_class;
    }
    by_value(left, right).unwrap_or(Ordering::Equal).then(by_class)
}
