//! Work that would rather be given up than wait, because its thread has other duties.
//!
//! Whatever may block or take long asks [`give_up`] first. In haste it then fails in any way that it
//! likes, for the outcome of the work is thrown away. It must only leave nothing wrong behind for others.

use std::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Off,
    On,
    GivenUp,
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Off) };
}

/// Ends the haste, even if the work panics.
struct Ending;

impl Drop for Ending {
    fn drop(&mut self) {
        STATE.set(State::Off);
    }
}

/// Runs `work` in haste. None if it was given up.
pub fn run<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    STATE.set(State::On);
    let _ending = Ending;
    work().filter(|_| STATE.get() == State::On)
}

#[inline]
pub fn is_on() -> bool {
    STATE.get() != State::Off
}

#[inline]
pub fn is_given_up() -> bool {
    STATE.get() == State::GivenUp
}

/// Gives the work up if it is done in haste, and says whether it is.
pub fn give_up() -> bool {
    if is_on() {
        STATE.set(State::GivenUp);
    }
    is_on()
}
