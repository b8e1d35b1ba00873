//! Every operation of the disk fails in turn, in each way, and then the power goes.

use std::sync::{Arc, LazyLock};

use super::{
    support::*,
    tree::{ANY, atom, node},
};
use crate::{
    backend::{
        Backend,
        faulty::{Faulty, InjectedFault},
    },
    *,
};

const STEPS: usize = 15;

static BACKUP: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let store = open(&Arc::default(), Residency::Disk).unwrap();
    (0..2).for_each(|number| step(&store, number).unwrap());
    backup(&default_of(&store)).unwrap()
});

fn step(store: &Store, number: usize) -> Result<()> {
    let db = default_of(store);
    let rows = |count: i64| Vec::from_iter((0..count).map(|row| fact("big", [row * 7 % count, count])));
    match number {
        0 | 9 => commit_one(&db, &fact("small", [number as i64])).map(drop),
        1 => load(&db, &Layout::default(), &rows(40)).map(drop),
        2 | 7 | 13 => db.checkpoint(),
        3 => {
            let mut txn = writer(&db)?;
            let goal = node("big", [ANY, ANY]);
            let (id, _) = Call::new(&mut txn, &goal).next(&mut txn)?.unwrap();
            let relation = define(&mut txn, &goal);
            txn.retract(relation, id)?;
            assert_last(&mut txn, &node("long", [atom("too long for the log ".repeat(7000))]));
            txn.commit().map(drop)
        }
        12 => restore(&db, &BACKUP).map(drop),
        4 | 11 => store.create("other").map(drop),
        5 => load(&store.database("other")?, &Layout::default(), &rows(20)).map(drop),
        6 => load(&db, &Layout::default(), &rows(30)).map(drop),
        8 => store.remove("other").map(drop),
        _ => store.remove("default").map(drop),
    }
}

/// The state after each step when nothing fails, and how many operations that takes.
fn expected_states() -> (Vec<DatabaseState>, usize) {
    let disk = Arc::<Faulty>::default();
    let store = open(&disk, Residency::Disk).unwrap();
    disk.set_fault(None);
    let mut states = vec![state_of(&store).unwrap()];
    for number in 0..STEPS {
        step(&store, number).unwrap();
        states.push(state_of(&store).unwrap());
    }
    (states, disk.operations())
}

#[test]
fn no_fault_loses_an_acknowledged_commit_or_shows_part_of_one() {
    let (states, operations) = expected_states();
    let (mut random, mut failures) = (fastrand::Rng::with_seed(3), 0);
    for at in 0..operations {
        for fault in [InjectedFault::Refuse, InjectedFault::Mislead, InjectedFault::Halt, InjectedFault::Full]
        {
            let disk = Arc::<Faulty>::default();
            let store = open(&disk, Residency::Disk).unwrap();
            disk.set_fault(Some((at, fault)));
            let done = (0..STEPS).take_while(|&number| step(&store, number).is_ok()).count();
            failures += usize::from(done < STEPS);
            assert!(state_of(&store).unwrap() == states[done], "reads after {fault:?} at {at}");
            let found = state_of(&open(&disk.crash(&mut random), Residency::Memory).unwrap()).unwrap();
            assert!(states[done..].iter().take(2).any(|state| *state == found), "{fault:?} at {at}");
        }
    }
    assert!(failures > operations, "only {failures} faults in {operations} operations were felt");
}

#[test]
fn a_failed_read_fails_at_most_its_own_step() {
    let (states, mut failures) = (expected_states().0, 0);
    for at in 0.. {
        let disk = Arc::<Faulty>::default();
        let store = open(&disk, Residency::Disk).unwrap();
        disk.set_fault(Some((at, InjectedFault::Unreadable)));
        // The last step drops what was restored.
        for number in 0..STEPS - 1 {
            if step(&store, number).is_err() {
                failures += 1;
                step(&store, number).unwrap();
            }
        }
        let was_reached = disk.operations() > at;
        disk.set_fault(None);
        assert!(state_of(&store).unwrap() == states[STEPS - 1], "read {at}");
        if !was_reached {
            break;
        }
    }
    assert!(failures > 0);
}

#[test]
fn a_start_that_fails_anywhere_loses_nothing() {
    let (disk, mut random) = (Arc::<Faulty>::default(), fastrand::Rng::with_seed(5));
    let store = open(&disk, Residency::Disk).unwrap();
    // The start has a log to replay, a checkpoint to make and files to delete.
    (0..3).for_each(|number| step(&store, number).unwrap());
    store.pause_upkeep();
    (3..7).for_each(|number| step(&store, number).unwrap());
    let (expected, mut failures) = (state_of(&store).unwrap(), 0);
    for at in 0..20 {
        for fault in [
            InjectedFault::Refuse,
            InjectedFault::Mislead,
            InjectedFault::Halt,
            InjectedFault::Full,
            InjectedFault::Unreadable,
        ] {
            let disk = disk.crash(&mut random);
            disk.set_fault(Some((at, fault)));
            let started = open(&disk, Residency::Disk);
            failures += usize::from(started.and_then(|store| default_of(&store).checkpoint()).is_err());
            let found = state_of(&open(&disk.crash(&mut random), Residency::Disk).unwrap()).unwrap();
            assert!(found == expected, "{fault:?} at {at}");
        }
    }
    assert!(failures > 10, "{failures}");
}

#[test]
fn writes_work_again_once_there_is_room() {
    let (states, operations) = expected_states();
    for at in 0..operations {
        let disk = Arc::<Faulty>::default();
        let store = open(&disk, Residency::Disk).unwrap();
        disk.set_fault(Some((at, InjectedFault::Full)));
        for number in 0..STEPS {
            if let Err(error) = step(&store, number) {
                assert_eq!(error, Error::DiskFull);
                disk.set_fault(None);
                step(&store, number).unwrap();
            }
        }
        assert!(state_of(&store).unwrap() == states[STEPS]);
        drop(store);
        assert_eq!(disk.files().unwrap(), [], "files are left after a full disk at {at}");
    }
}

#[test]
fn a_failed_sync_ends_writing_but_not_reading() {
    let disk = Arc::<Faulty>::default();
    let store = open(&disk, Residency::Memory).unwrap();
    let db = default_of(&store);
    commit_one(&db, &fact("p", [1])).unwrap();
    disk.set_fault(Some((1, InjectedFault::Refuse)));
    for value in 2..4 {
        let outcome = commit_one(&db, &fact("p", [value]));
        assert!(matches!((value, outcome), (2, Err(Error::InDoubt(_))) | (3, Err(Error::Unavailable(_)))));
    }
    assert!(store.failure().is_some());
    assert_eq!(contents(&db).unwrap(), [fact("p", [1])]);
}

#[test]
fn files_of_unfinished_loads_go_when_dropped_or_at_the_next_start() {
    let disk = Arc::<Faulty>::default();
    let db = default_of(&open(&disk, Residency::Memory).unwrap());
    let staged = stage(&db, &fact("p", [1]), &Layout::default(), &[fact("p", [1])]).unwrap();
    staged.segments[0].pack.sync().unwrap();
    let after = disk.crash(&mut fastrand::Rng::with_seed(4));
    assert_eq!(after.files().unwrap().len(), 1);
    open(&after, Residency::Memory).unwrap();
    drop(staged);
    assert_eq!((disk.files().unwrap(), after.files().unwrap()), (vec![], vec![]));
}
