//! Numbers constants, so that rows are small and sets of them are dense.
//!
//! A compound term is numbered by its functor and the ids of its arguments. So equal terms have one id, and a rule
//! builds a term or takes it apart without touching any cell.

use std::{hash::BuildHasher, ops::Deref, sync::Arc};

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use hornbase_terms::{Build, Cell, Cells, Functor, Tag, Term};

use super::{ABSENT, Dictionary, Id, Keys, NumberOrder};

/// The most cells in one constant. A cyclic term has more.
const MAX_CELLS: u32 = 1 << 22;

pub struct Values {
    /// Answers may share it, and it is then copied before it grows.
    dictionary: Arc<Dictionary>,
    /// The ids of the least natural numbers, and of the atoms with the least numbers. They are found there with no
    /// hashing. One that came before its table had grown so far is in `simple`.
    direct: [Vec<Id>; 2],
    simple: HashMap<Cell, Id>,
    /// Each with a part of its hash.
    boxes: HashTable<(u32, Id)>,
    /// For each functor, the arguments of its terms, and their ids in the same order.
    compounds: HashMap<Functor, (Keys, Vec<Id>)>,
    hasher: DefaultHashBuilder,
}

impl Deref for Values {
    type Target = Dictionary;

    #[inline]
    fn deref(&self) -> &Dictionary {
        &self.dictionary
    }
}

/// Which of the direct tables an atom or a small integer would be in, and where.
#[inline(always)]
fn direct_place(cell: Cell) -> (usize, usize) {
    match cell.as_atom() {
        Some(atom) => (1, atom.number() as usize),
        None => (0, cell.as_int().map_or(usize::MAX, |value| value as usize)),
    }
}

/// The table takes some bits from each end.
fn widen(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Values {
    pub fn new(number_order: NumberOrder) -> Values {
        let mut values = Values {
            dictionary: Arc::new(Dictionary::new(number_order)),
            direct: Default::default(),
            simple: HashMap::new(),
            boxes: HashTable::new(),
            compounds: HashMap::new(),
            hasher: DefaultHashBuilder::default(),
        };
        values.simple(Cell::NIL);
        values
    }

    pub fn dictionary(&self) -> &Arc<Dictionary> {
        &self.dictionary
    }

    /// None unless the term is ground and of a sane size.
    #[inline]
    pub fn intern(&mut self, heap: &[Cell], term: Cell) -> Option<Id> {
        let term = heap.resolve(term);
        if term.is_pointer() { self.intern_pointer(heap, term) } else { Some(self.simple(term)) }
    }

    /// `cell` is an atom or a small integer.
    #[inline(always)]
    pub fn find_simple(&self, cell: Cell) -> Option<Id> {
        let (table, place) = direct_place(cell);
        match self.direct[table].get(place) {
            Some(&id) if id != ABSENT => Some(id),
            _ => self.simple.get(&cell).copied(),
        }
    }

    /// `cell` is an atom or a small integer.
    #[inline(always)]
    pub fn simple(&mut self, cell: Cell) -> Id {
        let (table, place) = direct_place(cell);
        match self.direct[table].get(place) {
            Some(&id) if id != ABSENT => id,
            _ => self.simple_slowly(cell),
        }
    }

    fn simple_slowly(&mut self, cell: Cell) -> Id {
        let (table, place) = direct_place(cell);
        let direct = &mut self.direct[table];
        if place >= direct.len() && place < 4 * self.dictionary.len() {
            direct.resize(place + place / 2 + 1, ABSENT);
        }
        let mut add = || Arc::make_mut(&mut self.dictionary).push_simple(cell);
        let Some(slot) = direct.get_mut(place) else { return *self.simple.entry(cell).or_insert_with(add) };
        *slot = self.simple.get(&cell).copied().unwrap_or_else(&mut add);
        *slot
    }

    /// Numbers the natural numbers below `room` among some cells in ascending order. Things that are near each other in
    /// a graph or a program mostly have numbers that are too, and sets of them then have ids that are.
    pub fn number_in_order(&mut self, cells: impl Iterator<Item = Cell> + Clone, room: usize) {
        let naturals =
            cells.filter_map(|cell| cell.as_int()).map(|value| value as usize).filter(|&value| value < room);
        let (least, end) =
            naturals.clone().fold((room, 0), |(least, end), value| (least.min(value), end.max(value + 1)));
        let mut is_present = vec![false; end.saturating_sub(least)];
        naturals.for_each(|value| is_present[value - least] = true);
        // The gaps in a crowded range are likely to be filled by other facts.
        let is_crowded = 4 * is_present.iter().filter(|&&is_present| is_present).count() >= is_present.len();
        if self.direct[0].len() < end {
            self.direct[0].resize(end, ABSENT);
        }
        let dictionary = Arc::make_mut(&mut self.dictionary);
        for (value, _) in (least..).zip(is_present).filter(|&(_, is_present)| is_present || is_crowded) {
            if self.direct[0][value] == ABSENT {
                let cell = Cell::int(value as i64);
                self.direct[0][value] =
                    self.simple.get(&cell).copied().unwrap_or_else(|| dictionary.push_simple(cell));
            }
        }
    }

    /// `value` is below [`EXACT`](super::EXACT).
    #[inline]
    pub fn number(&mut self, value: f64, is_float: bool) -> Id {
        if !is_float {
            return self.simple(Cell::int(value as i64));
        }
        let mut heap = Vec::new();
        let float = heap.float(value);
        self.boxed(&heap, float)
    }

    fn boxed(&mut self, heap: &[Cell], cell: Cell) -> Id {
        let content = heap.as_box(cell);
        let hash = self.hasher.hash_one(content) as u32;
        let is_it = |id| self.as_box(id).is_some_and(|term| term.cells().as_box(term.root()) == content);
        if let Some(&(_, id)) = self.boxes.find(widen(hash), |&(other, id)| other == hash && is_it(id)) {
            return id;
        }
        let id = Arc::make_mut(&mut self.dictionary).push_box(Term::copy(heap, cell));
        self.boxes.insert_unique(widen(hash), (hash, id), |&(hash, _)| widen(hash));
        id
    }

    /// Puts in `ids` those of the terms whose arguments lie one after another, or [`ABSENT`].
    pub fn find_compounds(&self, functor: Functor, args: &[Id], ids: &mut Vec<Id>) {
        let count = args.len() / functor.arity();
        let Some((known, known_ids)) = self.compounds.get(&functor) else { return ids.resize(count, ABSENT) };
        known.find_all(args, count, ids);
        ids.iter_mut().for_each(|id| *id = known_ids.get(*id as usize).copied().unwrap_or(ABSENT));
    }

    /// Fills in the ids that are [`ABSENT`], but for those of terms that would be very large.
    pub fn add_compounds(&mut self, functor: Functor, args: &[Id], ids: &mut [Id]) {
        let dictionary = Arc::make_mut(&mut self.dictionary);
        let (known, known_ids) =
            self.compounds.entry(functor).or_insert_with(|| (Keys::new(functor.arity()), Vec::new()));
        for (id, args) in
            ids.iter_mut().zip(args.chunks_exact(functor.arity())).filter(|(id, _)| **id == ABSENT)
        {
            let (number, is_new) = known.add(args);
            if is_new {
                known_ids.push(dictionary.push_compound(functor, args, MAX_CELLS).unwrap_or(ABSENT));
            }
            *id = known_ids[number as usize];
        }
    }

    /// None if the term would be very large.
    pub fn compound(&mut self, functor: Functor, args: &[Id]) -> Option<Id> {
        let known =
            self.compounds.get(&functor).and_then(|(known, ids)| Some(ids[known.find(args)? as usize]));
        let mut ids = [known.unwrap_or(ABSENT)];
        if known.is_none() {
            self.add_compounds(functor, args, &mut ids);
        }
        Some(ids[0]).filter(|&id| id != ABSENT)
    }

    /// Goes through the term from its leaves up, with stacks of its own.
    fn intern_pointer(&mut self, heap: &[Cell], term: Cell) -> Option<Id> {
        // Each compound term that has been begun, and how many of its arguments have.
        let mut open: smallvec::SmallVec<[(Cell, usize); 4]> = smallvec::SmallVec::new();
        let mut ids = super::Tuple::new();
        let mut next = term;
        for _ in 0..MAX_CELLS {
            match next.tag() {
                Tag::Struct | Tag::List => open.push((next, 0)),
                Tag::Boxed => ids.push(self.boxed(heap, next)),
                Tag::Atom | Tag::Int => ids.push(self.simple(next)),
                _ => return None,
            }
            loop {
                let Some((compound, begun)) = open.last_mut() else { return ids.pop() };
                let (name, args) = heap.as_callable(*compound)?;
                if let Some(&arg) = args.get(*begun) {
                    *begun += 1;
                    next = heap.resolve(arg);
                    break;
                }
                let first = ids.len() - args.len();
                let id = self.compound(Functor::new(name, args.len()), &ids[first..])?;
                ids.truncate(first);
                ids.push(id);
                open.pop();
            }
        }
        None
    }

    /// The id here of a value of another dictionary. `copied` has those of the terms that have been copied so far.
    pub fn copy_from(&mut self, other: &Dictionary, id: Id, copied: &mut HashMap<Id, Id>) -> Id {
        if let Some(cell) = other.as_simple(id) {
            return self.simple(cell);
        }
        // A term is copied when it comes to the top again, after its arguments have been.
        let mut pending = vec![id];
        while let Some(&next) = pending.last() {
            let (count, compound) = (pending.len(), other.as_compound(next));
            let args = compound.map_or(&[][..], |(_, args)| args);
            pending.extend(
                args.iter().filter(|&&arg| other.as_simple(arg).is_none() && !copied.contains_key(&arg)),
            );
            if pending.len() > count {
                continue;
            }
            let args: super::Tuple = args
                .iter()
                .map(|arg| other.as_simple(*arg).map_or_else(|| copied[arg], |cell| self.simple(cell)))
                .collect();
            let copy = match (compound, other.as_box(next)) {
                (Some((functor, _)), _) => self.compound(functor, &args),
                (_, term) => term.map(|term| self.boxed(term.cells(), term.root())),
            };
            copied.insert(next, copy.expect("it is no larger than it was there"));
            pending.pop();
        }
        copied[&id]
    }

    pub fn bytes(&self) -> usize {
        let direct: usize = self.direct.iter().map(|table| size_of_val(&table[..])).sum();
        let compounds: usize =
            self.compounds.values().map(|(args, ids)| args.bytes() + size_of_val(&ids[..])).sum();
        self.dictionary.bytes()
            + direct
            + self.simple.allocation_size()
            + self.boxes.allocation_size()
            + compounds
    }
}
