//! Space and work stay bounded. Nothing here looks at a clock.

use std::sync::Arc;

use super::{
    support::*,
    tree::{ANY, Tree, atom, node},
};
use crate::{
    backend::{Backend, faulty::Faulty},
    *,
};

#[test]
fn a_counter_runs_in_constant_space_even_under_an_open_cursor() {
    let mut txn = fresh(Residency::Memory).begin();
    (0..20).for_each(|key| _ = assert_last(&mut txn, &fact("count", [key, 0])));
    let outer = Call::new(&mut txn, &node("count", [ANY, ANY]));
    let (before, goal) = (txn.bytes(), node("count", [Tree::Int(3), ANY]));
    let relation = define(&mut txn, &goal);
    for value in 1..2000 {
        let mut call = Call::new(&mut txn, &goal);
        let (id, _) = call.next(&mut txn).unwrap().unwrap();
        assert!(call.cursor.is_done());
        txn.retract(relation, id).unwrap();
        assert_last(&mut txn, &fact("count", [3, value]));
    }
    assert!(txn.bytes() < before * 5 / 4);
    assert_eq!(outer.rest(&mut txn).unwrap(), Vec::from_iter((0..20).map(|key| fact("count", [key, 0]))));
}

#[test]
fn taking_the_first_of_a_queue_does_not_pass_the_dead_again() {
    for residency in RESIDENCIES {
        let db = fresh(residency);
        let jobs = Vec::from_iter((0..3000).map(|job| fact("queue", [job % 2, job])));
        load(&db, &Layout::default(), &jobs).unwrap();
        let (mut txn, goal) = (db.begin(), node("queue", [Tree::Int(1), ANY]));
        let relation = define(&mut txn, &goal);
        for job in jobs.iter().skip(1).step_by(2) {
            let mut call = Call::new(&mut txn, &goal);
            let (id, found) = call.next(&mut txn).unwrap().unwrap();
            assert_eq!(found, *job);
            assert!(call.cursor.dead_passed() < 40);
            txn.retract(relation, id).unwrap();
        }
    }
}

#[test]
fn churn_leaves_few_segments_and_few_files() {
    let disk = Arc::<Faulty>::default();
    let db = default_of(&open(&disk, Residency::Disk).unwrap());
    for round in 0..60 {
        let mut txn = db.begin();
        (0..50).for_each(|row| _ = assert_last(&mut txn, &fact("log", [round, row])));
        while retract_first(&mut txn, &node("log", [Tree::Int(round - 30), ANY])).is_some() {}
        assert_last(&mut txn, &fact(&format!("once{round}"), [round]));
        txn.commit().unwrap();
        db.checkpoint().unwrap();
    }
    let mut txn = db.begin();
    let relation = define(&mut txn, &fact("log", [0, 0]));
    let (info, files) = (txn.info(relation).unwrap(), disk.files().unwrap());
    assert!(info.clauses == 1500 && info.segments <= 3, "{info:?}");
    assert!(
        files.len() <= 10 && files.iter().map(|file| file.1).sum::<u64>() < 100 * info.clauses,
        "{files:?}"
    );
    assert!(disk.logs().unwrap()[0].records.is_empty());
}

#[test]
fn terms_of_any_depth_are_stored_without_recursion() {
    use hornbase_terms::{
        Build, Cell, Term,
        atom::{MINUS, PLUS},
    };
    let mut heap = Vec::new();
    let deep = (0..100_000).fold(Cell::NIL, |inner, _| heap.compound(MINUS, &[inner, Cell::int(1)]));
    let head = heap.compound(PLUS, &[deep]);
    let (db, clause) = (fresh(Residency::Disk), Arc::new(Clause::new(Term::copy(&heap, head))));
    let mut txn = db.begin();
    let relation = txn.define(clause.functor());
    let id = txn.assert(relation, clause.clone(), Position::Last, None).unwrap();
    txn.commit().unwrap();
    db.checkpoint().unwrap();
    let mut txn = db.begin();
    let relation = txn.define(clause.functor());
    assert!(txn.clause(relation, id).unwrap().unwrap().term() == clause.term());
}

#[test]
fn five_columns_with_their_indexes_take_under_sixty_bytes_a_row() {
    let (db, mut random, count) = (fresh(Residency::Disk), fastrand::Rng::with_seed(9), 16_384);
    let ticket = |_| {
        let [id, parent] = [(); 2].map(|()| Tree::Int(random.i64(0..1_000_000)));
        let customer = atom(format!("customer{:06}", random.u32(..100_000)));
        let product = atom(format!("p{:06}", random.u32(..2500)));
        node("ticket", [id, customer, product, atom(format!("status{}", random.u8(..6))), parent])
    };
    let tickets = Vec::from_iter((0..count).map(ticket));
    load(&db, &Layout::default(), &tickets).unwrap();
    let mut txn = db.begin();
    let relation = define(&mut txn, &tickets[0]);
    let info = txn.info(relation).unwrap();
    assert!(info.data_bytes + info.index_bytes < 60 * count, "{info:?}");
}

also_over_postgres!(
    terms_of_any_depth_are_stored_without_recursion,
    five_columns_with_their_indexes_take_under_sixty_bytes_a_row
);

#[test]
fn a_load_of_very_long_rows_does_not_wait_for_a_whole_block() {
    let db = default_of(&Store::in_memory());
    let functor = hornbase_terms::Functor::new(hornbase_terms::atom::TRUE, 2);
    let mut builder = db.stage().within(1 << 20).builder(functor, &Layout::default());
    for row in 0..9 {
        let mut batch = Batch::new(2);
        batch.int(row);
        batch.string(&"x".repeat(40_000));
        batch.end_row(1);
        builder.push(batch).unwrap();
    }
    let staged = builder.finish().unwrap();
    assert_eq!(Vec::from_iter(staged.segments.iter().map(|segment| segment.locator.rows)), [2, 2, 2, 2, 1]);
    let mut txn = writer(&db).unwrap();
    txn.attach(&staged, None).unwrap();
    txn.commit().unwrap();
    let firsts = Vec::from_iter(contents(&db).unwrap().iter().map(|row| row.args()[0].clone()));
    assert_eq!(firsts, Vec::from_iter((0..9).map(Tree::Int)));
}
