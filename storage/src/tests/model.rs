//! Random histories against a list of clauses, for each encoding in each residency.

use std::{collections::VecDeque, sync::Arc};

use fastrand::Rng;

use super::{
    support::*,
    tree::{ANY, Tree, atom, node},
};
use crate::*;

/// What the model lists: a clause, or the place at which a source's clauses end.
#[derive(Clone)]
enum Item {
    Clause(Arc<Known>),
    EndOf(Arc<str>),
}

struct Known {
    clause: Tree,
    origin: Origin,
    /// Learned when the store first gives it.
    id: std::sync::OnceLock<ClauseId>,
}

/// A call that is under way, and the answers that it still owes.
struct Open {
    call: Call,
    goal: Tree,
    owed: VecDeque<Arc<Known>>,
}

struct World {
    random: Rng,
    site: Site,
    residency: Residency,
    encoding: Encoding,
    db: Db,
    txn: Transaction,
    items: Vec<Item>,
    committed: Vec<Item>,
    open: Vec<Open>,
    variety: i64,
    /// The chance of a variable in a head, in percent.
    variables: u8,
    /// If there is one, the first argument counts up from it.
    serial: Option<i64>,
    /// How many goals were answered without a cursor.
    lookups: usize,
}

fn most_general() -> Tree {
    node("p", [ANY, ANY, ANY])
}

impl World {
    fn new(seed: u64, residency: Residency, encoding: Encoding) -> World {
        let (mut random, mut site) = (Rng::with_seed(seed), Site::new());
        let db = default_of(&site.open(residency));
        let (variety, variables) = ([2, 12, 400][random.usize(..3)], [0, 0, 2, 20][random.usize(..4)]);
        let (serial, txn) = (random.bool().then_some(-20), db.begin());
        let (items, committed, open) = Default::default();
        let mut world = World {
            random,
            site,
            residency,
            encoding,
            db,
            txn,
            items,
            committed,
            open,
            variety,
            variables,
            serial,
            lookups: 0,
        };
        world.configure();
        world.commit();
        world
    }

    fn relation(&mut self) -> RelationId {
        define(&mut self.txn, &most_general())
    }

    fn clauses(&self) -> impl Iterator<Item = &Arc<Known>> {
        self.items.iter().filter_map(|item| if let Item::Clause(known) = item { Some(known) } else { None })
    }

    fn new_clause(&mut self) -> Tree {
        let mut args =
            [0, 1, 3].map(|depth| Tree::random(&mut self.random, depth, self.variety, self.variables));
        if let Some(serial) = &mut self.serial {
            *serial += self.random.i64(0..2);
            args[0] = Tree::Int(*serial);
        }
        let mut clause = node("p", args);
        if self.random.u8(..100) < self.variables {
            clause = node(":-", [clause, node("q", [Tree::Var(1), atom("body")])]);
        }
        Tree::of_clause(&clause.clause())
    }

    fn source(&mut self) -> Option<Arc<str>> {
        ["a", "b", "c"].get(self.random.usize(..6)).map(|&name| name.into())
    }

    fn add(&mut self, position: Position, source: Option<Arc<str>>, clauses: Vec<(Tree, u32)>) {
        let is_end = |item: &Item| matches!(item, Item::EndOf(name) if Some(name) == source.as_ref());
        let at = match position {
            Position::First => 0,
            Position::Last => self.items.iter().position(is_end).unwrap_or_else(|| {
                let end = self.items.len();
                self.items.extend(source.clone().map(Item::EndOf));
                end
            }),
        };
        let known = |(clause, line)| Known {
            clause,
            origin: Origin { source: source.clone(), line },
            id: Default::default(),
        };
        self.items.splice(at..at, clauses.into_iter().map(|clause| Item::Clause(Arc::new(known(clause)))));
    }

    fn assert(&mut self, count: usize) {
        let position = if self.random.u8(..3) == 0 { Position::First } else { Position::Last };
        let (origin, relation) =
            (Origin { source: self.source(), line: self.random.u32(..) }, self.relation());
        for _ in 0..count {
            let clause = self.new_clause();
            self.txn.assert(relation, clause.clause(), position, Some(&origin)).unwrap();
            self.add(position, origin.source.clone(), vec![(clause, origin.line)]);
        }
    }

    fn attach(&mut self, count: usize) {
        self.open.clear();
        let (source, relation) = (self.source(), self.relation());
        let clauses: Vec<Tree> = (0..count).map(|_| self.new_clause()).collect();
        let staged = stage(&self.db, &most_general(), self.txn.layout(relation), &clauses).unwrap();
        self.txn.attach(&staged, source.as_ref()).unwrap();
        self.add(Position::Last, source, clauses.into_iter().zip(1..).collect());
    }

    fn remove_source(&mut self) {
        self.open.clear();
        let (Some(source), before) = (self.source(), self.items.len()) else { return };
        self.items.retain(
            |item| !matches!(item, Item::Clause(known) if known.origin.source == Some(source.clone())),
        );
        let removed: u64 = self.txn.remove_source(&source).unwrap().iter().map(|(_, count)| count).sum();
        assert_eq!(removed, (before - self.items.len()) as u64);
    }

    fn configure(&mut self) {
        let random = &mut self.random;
        let mut sometimes = |most: u32| (random.u8(..3) == 0).then(|| random.u32(1..=most));
        let index = IndexOptions {
            encoding: self.encoding,
            width: sometimes(200),
            weight: sometimes(20),
            depth: sometimes(5),
        };
        let descriptors = sometimes(2).map(|argument| argument as usize).into_iter().collect();
        let residency = (random.u8(..4) == 0).then(|| RESIDENCIES[random.usize(..3)]);
        let relation = self.relation();
        self.txn.configure(relation, Layout { residency, index, descriptors });
    }

    fn call(&mut self) {
        let count = self.clauses().count();
        let at = self.random.usize(..count + 1 + count / 8);
        let like = self.clauses().nth(at).map(|known| known.clause.clone());
        let like = like.unwrap_or_else(|| self.new_clause());
        let openness = [0, 40, 70][self.random.usize(..3)];
        let goal = node("p", like.head().args().iter().map(|arg| arg.blur(&mut self.random, openness)));
        let owed: VecDeque<_> =
            self.clauses().filter(|known| known.clause.head().may_unify(&goal)).cloned().collect();
        self.txn.use_indexes(self.random.u8(..20) > 0);
        if let Some(found) = look_up(&mut self.txn, &goal) {
            self.lookups += 1;
            assert_eq!(
                Vec::from_iter(&found),
                Vec::from_iter(owed.iter().map(|known| &known.clause)),
                "{goal:?}"
            );
        }
        self.open.push(Open { call: Call::new(&mut self.txn, &goal), goal, owed });
    }

    /// Takes up to so many answers from the call at `at`, and retracts some, in percent.
    fn answer(&mut self, at: usize, count: usize, retracted: u8) {
        let relation = self.relation();
        for _ in 0..count {
            let Open { call, goal, owed } = &mut self.open[at];
            let mut given = std::iter::from_fn(|| call.next(&mut self.txn).unwrap());
            let (found, expected) = (given.find(|found| found.1.head().may_unify(goal)), owed.pop_front());
            assert_eq!(
                found.as_ref().map(|found| &found.1),
                expected.as_ref().map(|known| &known.clause),
                "{goal:?}"
            );
            let (Some((id, _)), Some(known)) = (found, expected) else { return drop(self.open.remove(at)) };
            assert_eq!(*known.id.get_or_init(|| id), id);
            if self.random.u8(..100) < retracted {
                self.retract(relation, id, &known);
            }
        }
    }

    fn retract(&mut self, relation: RelationId, id: ClauseId, known: &Arc<Known>) {
        let at = self
            .items
            .iter()
            .position(|item| matches!(item, Item::Clause(other) if Arc::ptr_eq(other, known)));
        let clause = self.txn.clause(relation, id).unwrap().map(|clause| Tree::of_clause(&clause));
        assert_eq!(clause.as_ref(), at.map(|_| &known.clause));
        assert_eq!(self.txn.origin(relation, id).unwrap().as_ref(), at.map(|_| &known.origin));
        assert_eq!(self.txn.retract(relation, id).unwrap(), at.map(|at| self.items.remove(at)).is_some());
    }

    fn commit(&mut self) {
        self.open.clear();
        // A transaction without net changes does not record the place that a source was given.
        if self.txn.has_changes() {
            self.committed = self.items.clone();
        }
        std::mem::replace(&mut self.txn, self.db.begin()).commit().unwrap();
        self.abort();
    }

    fn abort(&mut self) {
        self.open.clear();
        (self.txn, self.items) = (self.db.begin(), self.committed.clone());
    }

    fn restart(&mut self) {
        self.db = default_of(&self.site.reopen(self.residency, &mut self.random));
        self.abort();
    }

    /// Goes on with a copy of the database, in which the clauses have other ids.
    fn move_by_backup(&mut self) {
        let stream = backup(&self.db).unwrap();
        self.site = Site::new();
        self.db = default_of(&self.site.open(self.residency));
        restore(&self.db, &stream).unwrap();
        for item in &mut self.committed {
            if let Item::Clause(known) = item {
                let (clause, origin) = (known.clause.clone(), known.origin.clone());
                *known = Arc::new(Known { clause, origin, id: Default::default() });
            }
        }
        self.abort();
    }

    fn step(&mut self) {
        let (few, some) = (self.random.usize(1..4), self.random.usize(..60));
        match self.random.u8(..100) {
            0..14 => self.assert(few),
            14..18 => self.assert(some),
            18..21 => self.attach(if few == 1 { some * 12 } else { some }),
            21..23 => self.remove_source(),
            23 => self.configure(),
            24..34 => self.commit(),
            34 => self.abort(),
            35..37 => self.restart(),
            37..41 => self.db.checkpoint().unwrap(),
            41 => self.move_by_backup(),
            42..46 => drop(self.open.pop()),
            46..70 if !self.open.is_empty() => {
                let at = if few == 1 { self.random.usize(..self.open.len()) } else { self.open.len() - 1 };
                self.answer(at, if some < 45 { few } else { some }, [0, 50, 100][some % 3]);
            }
            46..82 => self.call(),
            _ => {
                self.call();
                self.answer(self.open.len() - 1, 300, 0);
            }
        }
    }

    fn verify(&mut self) {
        let expected: Vec<Tree> = self.clauses().map(|known| known.clause.clone()).collect();
        assert!(answers(&mut self.txn, &most_general()).unwrap() == expected);
        let rules = expected.iter().filter(|clause| !clause.clause().is_ground_fact()).count() as u64;
        let relation = self.relation();
        assert_eq!(self.txn.summary(relation), Summary { clauses: expected.len() as u64, rules });
    }
}

fn play(first_rows: usize, steps: usize, usual_rounds: usize) {
    let mut lookups = 0;
    // PostgreSQL stores the same bytes whatever their encoding, so a sample of the histories will do.
    let stride = if super::site::USES_POSTGRES.get() { 4 } else { 1 };
    for seed in (0..9 * rounds(usual_rounds) as u64).step_by(stride) {
        println!("seed {seed}");
        let mut world = World::new(seed, RESIDENCIES[seed as usize % 3], ENCODINGS[seed as usize / 3 % 3]);
        world.attach(first_rows);
        world.commit();
        (0..steps).for_each(|_| world.step());
        world.verify();
        world.commit();
        world.restart();
        world.verify();
        lookups += world.lookups;
    }
    assert!(lookups > 0 || stride > 1, "the whole set of histories must reach the lookup without a cursor");
}

#[test]
fn small_predicates_agree_with_the_model() {
    play(0, 400, 2);
}

#[test]
fn predicates_with_both_levels_of_codes_agree_with_the_model() {
    play(2300, 120, 1);
}

also_over_postgres!(
    small_predicates_agree_with_the_model,
    predicates_with_both_levels_of_codes_agree_with_the_model
);
