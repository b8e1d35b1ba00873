//! Work that must not grow with what lies beside it, measured by counts.

use hornbase_terms::{AtomSet, Functor};

use super::{
    support::*,
    tree::{ANY, Tree, atom, list, node, set},
};
use crate::*;

/// Takes a queue's first job after the `stuck` ones, and says how many steps went on dead rows.
fn take(txn: &mut Transaction, goal: &Tree, stuck: usize) -> (Tree, u32) {
    let mut call = Call::new(txn, goal);
    let (id, job) = (0..=stuck).map(|_| call.next(txn).unwrap().unwrap()).last().unwrap();
    let relation = define(txn, goal);
    assert!(txn.retract(relation, id).unwrap());
    (job, call.cursor.dead_passed())
}

#[test]
fn a_take_passes_few_dead_rows_though_each_is_a_commit() {
    let keys: [fn(i64) -> Tree; 3] =
        [Tree::Int, atom, |queue| node("queue", [list(vec![atom("a"), Tree::Int(queue)])])];
    for (residency, key) in RESIDENCIES.into_iter().flat_map(|residency| keys.map(|key| (residency, key))) {
        for (queues, stuck) in [(1, 0), (2, 0), (2, 1)] {
            let db = fresh(residency);
            let job = |number: i64| node("job", [key(number % queues), Tree::Int(number)]);
            load(&db, &Layout::default(), &Vec::from_iter((0..1000).map(job))).unwrap();
            for number in stuck..200 {
                let mut txn = writer(&db).unwrap();
                let (found, steps) = take(&mut txn, &node("job", [key(0), ANY]), stuck as usize);
                assert_eq!(found, job(number * queues));
                assert!(steps < 30, "{steps} steps for {found:?} in {residency:?}");
                txn.commit().unwrap();
            }
        }
    }
}

#[test]
fn a_gap_hides_no_row_from_those_for_whom_it_is_alive() {
    for residency in RESIDENCIES {
        let db = fresh(residency);
        let jobs = Vec::from_iter((0..600).map(|job| fact("job", [job % 2, job])));
        load(&db, &Layout::default(), &jobs).unwrap();
        let (goal, other) = (node("job", [Tree::Int(0), ANY]), node("job", [Tree::Int(1), ANY]));
        let left = |taken: usize| Vec::from_iter(jobs.iter().step_by(2).skip(taken).cloned());
        let take_fifty = |txn: &mut Transaction| (0..50).for_each(|_| _ = take(txn, &goal, 0));
        let mut txn = writer(&db).unwrap();
        take_fifty(&mut txn);
        txn.commit().unwrap();

        let (mut earlier, mut abandoned) = (db.begin(), db.begin());
        let open = Call::new(&mut abandoned, &goal);
        take_fifty(&mut abandoned);
        assert_eq!(open.rest(&mut abandoned).unwrap(), left(50));
        assert_eq!(answers(&mut db.begin(), &goal).unwrap(), left(50));

        let mut txn = writer(&db).unwrap();
        take_fifty(&mut txn);
        txn.commit().unwrap();
        assert_eq!(answers(&mut db.begin(), &goal).unwrap(), left(100));
        assert_eq!(answers(&mut earlier, &goal).unwrap(), left(50));
        assert_eq!(answers(&mut db.begin(), &other).unwrap().len(), 300);
    }
}

fn seen(last: Tree) -> Tree {
    node("seen", [list(vec![atom("a"), atom("b"), atom("c"), atom("d"), last])])
}

#[test]
fn a_key_on_disk_may_differ_from_the_others_at_any_depth() {
    // Blocks without a compound value come before, between and after those with some.
    let row = |key: i64| if (key / 300) % 2 == 0 { node("seen", [atom(key)]) } else { seen(Tree::Int(key)) };
    let (db, rows) = (fresh(Residency::Disk), Vec::from_iter((0..2700).map(row)));
    load(&db, &Layout::default(), &rows).unwrap();
    let mut txn = db.begin();
    for row in &rows {
        assert_eq!(answers(&mut txn, row).unwrap(), std::slice::from_ref(row));
    }
    assert!(txn.counters().false_drops < 100, "{:?}", txn.counters());
    assert_eq!(answers(&mut txn, &seen(ANY)).unwrap().len(), 1200);
}

#[test]
fn a_deep_variable_and_a_very_long_key_are_found_on_disk() {
    let long = |key: i64| seen(list((0..600).map(|_| atom("x")).chain([Tree::Int(key)]).collect()));
    for odd in [seen(ANY), long(1)] {
        let rows = Vec::from_iter((0..600).map(|key| seen(Tree::Int(key))).chain([odd, long(2)]));
        let db = fresh(Residency::Index);
        // A segment with a variable and few rows would be kept in memory.
        load(&db, &Layout::default(), &[&rows[..], &rows[..]].concat()).unwrap();
        for goal in [seen(Tree::Int(7)), long(1), long(2)] {
            let matches = rows.iter().filter(|row| row.may_unify(&goal)).count();
            assert_eq!(answers(&mut db.begin(), &goal).unwrap().len(), 2 * matches);
        }
    }
}

#[test]
fn a_set_test_on_a_transactions_own_clauses_finds_those_of_its_time() {
    let mut txn = fresh(Residency::Memory).begin();
    let doc = |id: i64| node("doc", [Tree::Int(id), set(vec![atom("all"), Tree::Int(id % 100)])]);
    let with_seven = |txn: &mut Transaction| {
        let filter = |elements| vec![SetFilter::ContainsAll { argument: 1, elements }];
        Call::filtered(txn, &node("doc", [ANY, ANY]), &[atom("all"), Tree::Int(7)], filter)
    };
    (0..300).for_each(|id| _ = assert_last(&mut txn, &doc(id)));
    let earlier = with_seven(&mut txn);

    let relation = define(&mut txn, &doc(0));
    retract_first(&mut txn, &doc(107)).unwrap();
    assert_last(&mut txn, &doc(307));
    txn.assert(relation, doc(407).clause(), Position::First, None).unwrap();
    assert_eq!(with_seven(&mut txn).rest(&mut txn).unwrap(), [407, 7, 207, 307].map(doc));
    assert_eq!(earlier.rest(&mut txn).unwrap(), [7, 107, 207].map(doc));

    // The slots of rows that are freed go to new ones.
    retract_first(&mut txn, &doc(7)).unwrap();
    (408..411).for_each(|id| _ = assert_last(&mut txn, &doc(id)));
    assert_eq!(with_seven(&mut txn).rest(&mut txn).unwrap(), [407, 207, 307].map(doc));

    let open = node("doc", [atom("open"), ANY]);
    assert_last(&mut txn, &open);
    assert!(with_seven(&mut txn).rest(&mut txn).unwrap().iter().any(|row| row.args()[0] == atom("open")));
}

#[test]
fn rules_are_found_without_reading_the_facts() {
    for residency in RESIDENCIES {
        let (db, open) = (fresh(residency), |key| node("e", [Tree::Int(key), ANY]));
        let facts = (0..3000).map(|key| fact("e", [key, key]));
        load(&db, &Layout::default(), &Vec::from_iter(facts.chain([open(-1), open(-2)]))).unwrap();
        commit_one(&db, &open(-3)).unwrap();
        let mut txn = db.begin();
        assert_last(&mut txn, &open(-4));
        retract_first(&mut txn, &open(-1)).unwrap();
        let (relation, before) = (define(&mut txn, &open(0)), txn.counters().candidates);
        let ids = txn.rules(relation).unwrap();
        let rules = ids.iter().map(|&id| Tree::of_clause(&txn.clause(relation, id).unwrap().unwrap()));
        assert!(rules.zip([-2, -3, -4]).all(|(rule, key)| rule.args()[0] == Tree::Int(key)));
        assert_eq!((ids.len(), txn.counters().candidates - before), (3, 3));
    }
}

#[test]
fn predicates_are_found_by_name_in_order_of_creation() {
    let (db, mut atoms) = (fresh(Residency::Memory), AtomSet::new());
    for clause in [fact("p", [1, 2]), fact("P", [1]), fact("pa", [1]), fact("p", [1])] {
        commit_one(&db, &clause).unwrap();
    }
    let (mut txn, name) = (db.begin(), atoms.intern("p"));
    assert_eq!(txn.predicates_named(name), [2, 1].map(|arity| Functor::new(name, arity)));
    txn.define(Functor::new(name, 0));
    assert_eq!(txn.predicates_named(name), [2, 1, 0].map(|arity| Functor::new(name, arity)));
    assert_eq!(db.begin().predicates_named(name).len(), 2);
}
