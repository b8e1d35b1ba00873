//! Random changes behind valid checksums. `fuzz/` drives the same functions by coverage.

use fastrand::Rng;

use super::support::rounds;
use crate::fuzzing;

fn odd_byte(random: &mut Rng) -> u8 {
    [random.u8(..), random.u8(..4), random.u8(250..)][random.usize(..3)]
}

#[test]
fn a_forged_backup_is_refused_or_gives_a_sound_database() {
    let (sound, mut random, mut accepted) = (fuzzing::sample_backup(), Rng::with_seed(10), 0);
    assert!(fuzzing::backup(&sound));
    for round in 0..rounds(600) {
        let mut stream = sound.clone();
        for _ in 0..random.usize(1..3) {
            stream[random.usize(..sound.len())] = odd_byte(&mut random);
        }
        println!("round {round}");
        accepted += usize::from(fuzzing::backup(&stream));
    }
    assert!((rounds(30)..rounds(500)).contains(&accepted), "{accepted}");
}

#[test]
fn a_forged_store_gives_errors_and_no_panic() {
    let (mut random, mut refused) = (Rng::with_seed(11), 0);
    assert!((0..3).all(|length| fuzzing::stored(&vec![0; length])));
    for _ in 0..rounds(100) {
        let mut edits = Vec::from_iter((0..random.usize(6..15)).map(|_| random.u8(..)));
        edits.iter_mut().skip(5).step_by(6).for_each(|byte| *byte = odd_byte(&mut random));
        println!("{edits:?}");
        refused += usize::from(!fuzzing::stored(&edits));
    }
    assert!((rounds(20)..rounds(95)).contains(&refused), "{refused}");
}
