//! Backups that are whole, cut, damaged and forged. `model` checks what a restore keeps.

use fastrand::Rng;

use super::{
    support::*,
    tree::{Tree, atom, node},
};
use crate::*;

/// Segments with dead rows, rules in the log, two sources and an empty predicate.
fn sample(rows: usize) -> Db {
    let (db, mut random) = (fresh(Residency::Disk), Rng::with_seed(5));
    let mut row = |variables| node("p", [0, 2].map(|depth| Tree::random(&mut random, depth, 9, variables)));
    let layout = Layout { descriptors: vec![1], ..Layout::default() };
    load(&db, &layout, &Vec::from_iter((0..rows).map(|_| row(0)))).unwrap();
    let mut txn = writer(&db).unwrap();
    assert_last(&mut txn, &node(":-", [row(50), node("q", [Tree::Var(1)])]));
    retract_first(&mut txn, &node("p", [Tree::Var(0), Tree::Var(1)]));
    define(&mut txn, &atom("empty"));
    txn.commit().unwrap();
    db
}

fn refusal(stream: &[u8]) -> String {
    let db = fresh(Residency::Disk);
    let Err(Error::BadBackup(message)) = restore(&db, stream) else { panic!("{stream:?} was not refused") };
    assert_eq!((db.generation(), db.begin().predicates()), (0, vec![]));
    message
}

#[test]
fn a_backup_fills_an_empty_database_and_no_other() {
    let (db, copy) = (sample(20_000), fresh(Residency::Index));
    let stream = backup(&db).unwrap();
    assert_eq!(restore(&copy, &stream), Ok(1));
    assert!(contents(&copy).unwrap() == contents(&db).unwrap());
    assert_eq!(restore(&copy, &stream), Err(Error::Conflict));
    assert_eq!(backup(&copy).unwrap().len(), stream.len());
}

#[test]
fn a_backup_is_of_one_snapshot_and_comes_in_bounded_chunks() {
    let db = sample(60_000);
    let (whole, mut chunks) = (backup(&db).unwrap(), Backup::new(db.begin()).unwrap());
    let first = chunks.next().unwrap();
    load(&db, &Layout::default(), &[fact("p", [1, 2])]).unwrap();
    db.checkpoint().unwrap();
    let chunks: Vec<_> = [first].into_iter().chain(chunks).map(Result::unwrap).collect();
    assert!(chunks.len() > 2 && chunks.iter().all(|chunk| chunk.len() < 600 << 10));
    assert!(chunks.concat() == whole);
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused_with_its_place() {
    let stream = backup(&sample(8)).unwrap();
    let line = "hornbase backup 1\n".len();
    for at in 0..stream.len() {
        assert!(refusal(&stream[..at]).contains(&format!("cut short at byte {at}")) || at < line);
        let mut damaged = stream.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(refusal(&damaged).contains("frame at") || at < line);
    }
    assert!(refusal(&[&stream[..], b"\n"].concat()).contains(&format!("at byte {}", stream.len())));
    assert!(refusal(b"").contains("empty"));
    assert!(refusal(b"parent(ada, byron).\n").contains("not a backup"));
    assert!(refusal(b"hornbase backup 12\nanything").contains("format 12"));
}

#[test]
fn terms_in_a_form_that_we_never_write_are_refused() {
    let db = fresh(Residency::Memory);
    commit_one(&db, &node("p", [atom("0123456789")])).unwrap();
    let stream = backup(&db).unwrap();
    let at = stream.windows(10).position(|window| window == b"0123456789").unwrap() - 1;
    let forge = |term: &[u8]| {
        // The term is wrapped in `f/2`, with an atom that brings it to the same length.
        let padding = 7 - term.len();
        let row = [&[1 << 3 | 2, b'f', 2], term, &[(padding as u8) << 3], &b"0123456"[..padding]].concat();
        reseal(&[&stream[..at], &row, &stream[at + 11..]].concat())
    };
    assert_eq!(restore(&fresh(Residency::Memory), &forge(&[13 << 3 | 7, 1, 0, 0, 0, 1, 3])), Ok(1));
    let terms: [(&str, &[u8]); 10] = [
        ("1r0", &[13 << 3 | 7, 1, 0, 0, 0, 1, 0]),
        ("2r4", &[13 << 3 | 7, 1, 0, 0, 0, 2, 4]),
        ("1r-3", &[13 << 3 | 7, 1, 0, 0, 0, 1, 0xfd]),
        ("a numerator past the end", &[13 << 3 | 7, 9, 0, 0, 0, 1, 3]),
        ("a small integer in a box", &[2 << 3 | 7, 5]),
        ("text that is not UTF-8", &[1 << 3, 0xff]),
        ("a variable out of turn", &[1 << 3 | 4]),
        ("a compound term with no arguments", &[1 << 3 | 2, b'g', 0]),
        ("a list cell as a functor", &[1 << 3 | 2, b'.', 2, 1, 1]),
        ("a name by number", &[2 << 3 | 3]),
    ];
    for (what, term) in terms {
        assert!(refusal(&forge(term)).contains("malformed"), "{what}");
    }
}

#[test]
fn a_backup_that_needs_too_much_memory_is_refused() {
    let db = fresh(Residency::Memory);
    let mut txn = writer(&db).unwrap();
    (0..1000).for_each(|number| _ = define(&mut txn, &atom(number)));
    txn.commit().unwrap();
    let vetting = Vetting { memory: 100 << 10, ..VETTING };
    let outcome = Restoration::read(&backup(&db).unwrap()[..], &db.stage(), &vetting);
    assert!(matches!(outcome, Err(Error::Limit(_))));
}

also_over_postgres!(
    a_backup_fills_an_empty_database_and_no_other,
    a_backup_is_of_one_snapshot_and_comes_in_bounded_chunks
);
