//! What clients saw, and the check that one serial order explains all of it.
//!
//! The database has a few registers. A transaction reads two, sets one to its own id, and appends what it did to
//! `done/5`. In the end those clauses give the order of the commits, in which a model replays them.

use std::{collections::HashMap, time::Instant};

pub const REGISTERS: usize = 4;

/// A clause of `done/5`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    pub id: u64,
    /// The register that it reads and sets, and the other that it reads.
    pub keys: [usize; 2],
    pub read: [u64; 2],
}

#[derive(Clone, Debug)]
pub enum Event {
    Committed {
        step: Step,
        generation: u64,
    },
    /// The server said that nothing was changed.
    Refused {
        id: u64,
    },
    /// No reply came, or one that was in doubt.
    Unknown {
        id: u64,
    },
    Read {
        least: u64,
        generation: u64,
        registers: Vec<u64>,
        loads: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Call {
    pub began: Instant,
    pub ended: Instant,
    pub event: Event,
}

/// Transactions with such an id are loads, which also add rows.
pub fn is_load(id: u64) -> bool {
    id.is_multiple_of(61)
}

/// `log[0]` made the generation after `base`.
pub fn check(calls: &[Call], log: &[Step], base: u64) -> Result<(), String> {
    let states = replay(log)?;
    let generations: HashMap<u64, u64> = log.iter().map(|step| step.id).zip(base + 1..).collect();
    require(generations.len() == log.len(), "a transaction was applied twice", &())?;
    let mut commits = Vec::new();
    for call in calls {
        match &call.event {
            Event::Committed { step, generation } => {
                let logged = log.get((generation - base - 1) as usize);
                require(logged == Some(step), "an acknowledged commit is lost", call)?;
                commits.push((*generation, call));
            }
            Event::Refused { id } => {
                require(!generations.contains_key(id), "a refused write was applied", call)?
            }
            Event::Unknown { id } => {
                commits.extend(generations.get(id).map(|&generation| (generation, call)))
            }
            Event::Read { least, generation, registers, loads } => {
                let state = states.get((generation - base) as usize);
                let is_true = state.is_some_and(|state| (&state.0, &state.1) == (registers, loads));
                require(is_true && generation >= least, "a read saw a state that never was", call)?;
            }
        }
    }
    require(commits.len() == log.len(), "a commit came from nowhere", &())?;
    check_real_time(commits)
}

/// The registers and the number of loads, before the log and after each step.
fn replay(log: &[Step]) -> Result<Vec<(Vec<u64>, usize)>, String> {
    let mut states = vec![(vec![0; REGISTERS], 0)];
    for step in log {
        let (mut registers, loads) = states[states.len() - 1].clone();
        require(step.keys.map(|key| registers[key]) == step.read, "a commit read stale values", step)?;
        registers[step.keys[0]] = step.id;
        states.push((registers, loads + usize::from(is_load(step.id))));
    }
    Ok(states)
}

/// No commit comes before one that had been acknowledged when it began.
fn check_real_time(mut commits: Vec<(u64, &Call)>) -> Result<(), String> {
    commits.sort_by_key(|(generation, _)| *generation);
    let mut latest_start = None;
    for (_, call) in commits {
        let is_early = matches!(call.event, Event::Committed { .. }) && Some(call.ended) < latest_start;
        require(!is_early, "commits are out of order", call)?;
        latest_start = latest_start.max(Some(call.began));
    }
    Ok(())
}

fn require(holds: bool, fault: &str, witness: &impl std::fmt::Debug) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| format!("{fault}: {witness:?}"))
}

#[test]
fn the_check_finds_each_kind_of_fault() {
    let start = Instant::now();
    let call = |at, event| {
        let began = start + std::time::Duration::from_secs(at);
        Call { began, ended: began, event }
    };
    let (first, second) =
        (Step { id: 1, keys: [0, 1], read: [0, 0] }, Step { id: 2, keys: [1, 0], read: [0, 1] });
    let committed = |at, step, generation| call(at, Event::Committed { step, generation });
    let read = |registers| call(3, Event::Read { least: 0, generation: 1, registers, loads: 0 });
    let sound = [committed(1, first, 1), committed(2, second, 2), read(vec![1, 0, 0, 0])];
    assert_eq!(check(&sound, &[first, second], 0), Ok(()));
    for (calls, log, fault) in [
        (&sound[..], &[first][..], "is lost"),
        (&sound, &[first, Step { read: [0, 0], ..second }], "stale"),
        (&sound, &[first, Step { read: [1, 0], ..first }], "twice"),
        (&sound[..1], &[first, second], "nowhere"),
        (&[call(1, Event::Refused { id: 1 })], &[first], "refused"),
        (&[committed(1, first, 1), read(vec![0; 4])], &[first], "never was"),
        (&[committed(2, first, 1), committed(1, second, 2)], &[first, second], "out of order"),
    ] {
        assert!(check(calls, log, 0).unwrap_err().contains(fault), "{fault}");
    }
}
