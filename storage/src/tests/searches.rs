//! The indexes find all that they must, and little else.

use fastrand::Rng;
use hornbase_terms::{AtomSet, Build, Cell, Functor};

use super::{
    support::*,
    tree::{ANY, Tree, atom, list, node, set},
};
use crate::*;

fn layout(encoding: Encoding, descriptors: &[usize]) -> Layout {
    let index = IndexOptions { encoding, ..IndexOptions::default() };
    Layout { residency: None, index, descriptors: descriptors.into() }
}

/// Each encoding once, each in another residency.
fn each_loaded(clauses: &[Tree], descriptors: &[usize]) -> impl Iterator<Item = Transaction> {
    ENCODINGS.into_iter().zip(RESIDENCIES.into_iter().rev()).map(move |(encoding, residency)| {
        let db = fresh(residency);
        load(&db, &layout(encoding, descriptors), clauses).unwrap();
        db.begin()
    })
}

/// Runs goals, compares their answers with a plain search, and returns the false drops of each.
fn false_drops(txn: &mut Transaction, clauses: &[Tree], goals: &[Tree]) -> u64 {
    for goal in goals {
        let expected = Vec::from_iter(clauses.iter().filter(|clause| clause.may_unify(goal)).cloned());
        assert_eq!(answers(txn, goal).unwrap(), expected);
    }
    txn.counters().false_drops / goals.len() as u64
}

#[test]
fn a_key_on_disk_costs_a_page_or_two_in_each_segment() {
    let store = Site::new().open(Residency::Disk);
    let row =
        |row: i64| node("p", [Tree::Int(row), atom(format!("k{}", row * 7919 % 20_011)), Tree::Int(row % 3)]);
    let (db, rows) = (default_of(&store), Vec::from_iter((0..20_000).map(row)));
    load(&db, &Layout::default(), &rows).unwrap();
    let mut txn = db.begin();
    let relation = define(&mut txn, &rows[0]);
    assert_eq!(txn.info(relation).unwrap().segments, 2);
    for (column, most_pages) in [(0, 3), (1, 4)] {
        for row in rows.iter().step_by(97) {
            let before = txn.counters().pages_read;
            let goal = node("p", (0..3).map(|at| if at == column { row.args()[at].clone() } else { ANY }));
            let mut call = Call::new(&mut txn, &goal);
            assert_eq!(call.next(&mut txn).unwrap().unwrap().1, *row);
            assert!(call.cursor.is_done() && txn.counters().pages_read - before <= most_pages);
        }
    }
    assert!((CACHE_BYTES / 2..=CACHE_BYTES).contains(&store.page_cache_bytes()));
    let mut call = Call::new(&mut txn, &node("p", [ANY, ANY, Tree::Int(2)]));
    let before = txn.counters().candidates;
    assert_eq!(call.next(&mut txn).unwrap().unwrap().1, rows[2]);
    assert!(txn.counters().candidates - before <= 2, "the first answer costs only itself");
}

#[test]
fn inner_arguments_are_indexed() {
    let mut random = Rng::with_seed(6);
    let mut part = || node("base", [atom(random.u32(..500)), node("trim", [atom(random.u32(..500))])]);
    let rows = Vec::from_iter((0..4096).map(|_| node("stock", [part(), part()])));
    let goal = |row: &Tree| node("stock", [ANY, node("base", [row.args()[1].args()[0].clone(), ANY])]);
    let goals = Vec::from_iter(rows.iter().take(20).map(goal));
    let drops = Vec::from_iter(each_loaded(&rows, &[]).map(|mut txn| false_drops(&mut txn, &rows, &goals)));
    // `nu` does not tell positions apart, so it passes the rows that have the value elsewhere.
    assert!(drops[0] <= 4 && drops[1] <= 100 && drops[2] <= 4, "{drops:?}");
}

#[test]
fn variables_in_heads_are_indexed() {
    let mut random = Rng::with_seed(7);
    let values = [atom("alpha"), atom("omega"), ANY];
    let mut row = |kinds: usize| node("table", (0..10).map(|_| values[random.usize(..kinds)].clone()));
    let rows = Vec::from_iter((0..4096).map(|_| row(3)));
    let goals = Vec::from_iter((0..10).map(|_| row(2)));
    let drops = Vec::from_iter(each_loaded(&rows, &[]).map(|mut txn| false_drops(&mut txn, &rows, &goals)));
    // Without positions, every row of this table has both values.
    assert!(drops[0] == 0 && drops[2] <= 4, "{drops:?}");
}

#[test]
fn set_filters_keep_every_match_and_few_others() {
    let mut random = Rng::with_seed(8);
    let word = |random: &mut Rng| match random.u32(..600) {
        0..40 => atom("common"),
        number @ 40..80 => node("f", [Tree::Int(number.into())]),
        number => atom(number),
    };
    let sets =
        Vec::from_iter((0..2500).map(|_| Vec::from_iter((0..random.usize(..8)).map(|_| word(&mut random)))));
    let row = |(at, words): (usize, &Vec<Tree>)| node("doc", [atom(at), [set, list][at % 2](words.clone())]);
    let rows = Vec::from_iter(sets.iter().enumerate().map(row));
    for mut txn in each_loaded(&rows, &[1]) {
        let (goal, mut others) = (node("doc", [ANY, ANY]), 0);
        for (at, words) in sets.iter().enumerate().filter(|(_, words)| words.len() > 3).take(24) {
            let (words, count) = (&words[..4], 1 + at % 4);
            let filter = |elements| match count {
                4 => vec![SetFilter::ContainsAll { argument: 1, elements }],
                _ => vec![SetFilter::AtLeast { argument: 1, count, elements }],
            };
            let found = Call::filtered(&mut txn, &goal, words, filter).rest(&mut txn).unwrap();
            let is_match = |at: &usize| words.iter().filter(|word| sets[*at].contains(word)).count() >= count;
            let (matches, mut given) = (Vec::from_iter((0..sets.len()).filter(is_match)), found.iter());
            assert!(matches.iter().all(|&at| given.any(|row| *row == rows[at])));
            others += found.len() - matches.len();
            let one_of = |values| vec![SetFilter::OneOf { argument: 0, values }];
            let found =
                Call::filtered(&mut txn, &goal, &[atom(2400), atom(at)], one_of).rest(&mut txn).unwrap();
            assert!(found.contains(&rows[at]) && found.contains(&rows[2400]) && found.len() < 20);
        }
        assert!(others < 24 * 25, "{others}");
    }
}

#[test]
fn a_changed_layout_is_rebuilt_while_old_snapshots_read_on() {
    let db = fresh(Residency::Index);
    let rows = Vec::from_iter((0..500).map(|row| fact("p", [row % 50, row % 7])));
    load(&db, &Layout::default(), &rows).unwrap();
    let (mut old, mut txn) = (db.begin(), db.begin());
    let index = IndexOptions { encoding: Encoding::Nu, width: Some(72), weight: Some(5), depth: Some(2) };
    let relation = define(&mut txn, &rows[0]);
    txn.configure(relation, Layout { residency: Some(Residency::Disk), index, descriptors: Vec::new() });
    txn.commit().unwrap();
    db.checkpoint().unwrap();
    let mut new = db.begin();
    let relation = define(&mut new, &rows[0]);
    let info = new.info(relation).unwrap();
    assert_eq!(info.index, Some(IndexInfo { encoding: Encoding::Nu, width: 72, weight: 5, depth: 2 }));
    assert_eq!(info.residency, Residency::Disk);
    assert_eq!(answers(&mut old, &rows[9]).unwrap(), answers(&mut new, &rows[9]).unwrap());
}

#[test]
fn values_given_one_by_one_are_stored_as_the_heap_would_have_them() {
    let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
    let args = [
        Cell::atom(atoms.intern("é")),
        heap.int(i64::MIN),
        heap.int(-5),
        heap.float(-f64::NAN),
        heap.string("s"),
    ];
    let functor = Functor::new(atoms.intern("row"), args.len());
    let head = heap.compound(functor.name(), &args);
    let mut batch = Batch::new(args.len());
    batch.atom("forgotten");
    batch.cancel_row();
    batch.atom("é");
    batch.int(i64::MIN);
    batch.int(-5);
    batch.float(-f64::NAN);
    batch.string("s");
    batch.end_row(7);
    let [(clause, 7)] = &batch.clauses(functor).unwrap()[..] else { panic!("there is one row, at line 7") };
    assert_eq!(Tree::of_clause(clause), Tree::read(&heap, head, &mut Vec::new()));
}

also_over_postgres!(
    a_key_on_disk_costs_a_page_or_two_in_each_segment,
    inner_arguments_are_indexed,
    variables_in_heads_are_indexed,
    set_filters_keep_every_match_and_few_others,
    a_changed_layout_is_rebuilt_while_old_snapshots_read_on,
    values_given_one_by_one_are_stored_as_the_heap_would_have_them
);
