//! Turns a term into a body, as the standard does for `assert` and `call`.

use hornbase_terms::{Atom, Build, Cell, Cells, atom};
use smallvec::{SmallVec, smallvec};

#[derive(Debug)]
pub(crate) enum BodyFault {
    /// A number or a string stands where a goal should.
    NotCallable,
    /// The control constructs form a cycle.
    Endless,
}

/// The two goals of a conjunction, disjunction or if-then.
#[inline]
pub(crate) fn connective(cells: &[Cell], goal: Cell) -> Option<(Atom, [Cell; 2])> {
    match cells.as_callable(goal)? {
        (name @ (atom::COMMA | atom::SEMICOLON | atom::ARROW | atom::SOFT_ARROW), &[left, right]) => {
            Some((name, [left, right]))
        }
        (atom::BAR, &[left, right]) => Some((atom::SEMICOLON, [left, right])),
        _ => None,
    }
}

/// The goal in `Module:Goal`, if the module is given. A cut in it cuts as it would without the module.
#[inline]
pub(crate) fn in_module(cells: &[Cell], goal: Cell) -> Option<Cell> {
    let [module, inner] = cells.args_of(goal, atom::COLON)?;
    cells.resolve(module).as_atom().map(|_| inner)
}

/// Whether a binding could still give this goal a cut, which must then be local to it.
fn is_open(cells: &[Cell], goal: Cell) -> bool {
    let Some([module, inner]) = cells.args_of(goal, atom::COLON) else { return cells.resolve(goal).is_var() };
    let may_cut = || {
        let is_control =
            connective(cells, inner).is_some() || cells.args_of::<2>(inner, atom::COLON).is_some();
        is_control || cells.resolve(inner) == Cell::atom(atom::CUT)
    };
    cells.resolve(inner).is_var() || cells.resolve(module).is_var() && may_cut()
}

/// The most that [`wrap_open_goals`] takes for a goal or a connective, in cells.
const WRAPPED_CELLS: usize = 3;

/// Checks that every goal in `body` is callable. If some are variables, it must go through [`wrap_open_goals`],
/// and this gives the most bytes that the copy takes.
pub(crate) fn check(heap: &[Cell], body: Cell) -> Result<Option<usize>, BodyFault> {
    let (mut has_open_goal, mut goals) = (false, 0);
    // Shared subgoals are visited each time, so allow for more steps than the heap has cells.
    let mut allowance = heap.len() + (1 << 20);
    // With each goal, whether it is inside a module, where only calling it shows that it is not callable.
    let mut pending: SmallVec<[(Cell, bool); 8]> = smallvec![(body, false)];
    while let Some((goal, is_in_module)) = pending.pop() {
        allowance = allowance.checked_sub(1).ok_or(BodyFault::Endless)?;
        goals += 1;
        if let Some((_, [left, right])) = connective(heap, goal) {
            pending.extend([(right, is_in_module), (left, is_in_module)]);
        } else if is_open(heap, goal) {
            has_open_goal = true;
        } else if let Some(inner) = in_module(heap, goal) {
            pending.push((inner, true));
        } else if !is_in_module && heap.as_callable(goal).is_none() {
            return Err(BodyFault::NotCallable);
        }
    }
    Ok(has_open_goal.then_some(goals * WRAPPED_CELLS * size_of::<Cell>()))
}

/// A copy of a checked body, with `call/1` around each goal that is a variable.
pub(crate) fn wrap_open_goals(heap: &mut Vec<Cell>, body: Cell) -> Cell {
    let root = heap.len();
    heap.push(body);
    // Each of these places holds a goal that has yet to be replaced by its copy.
    let mut places = vec![root];
    while let Some(place) = places.pop() {
        let goal = heap.resolve(heap[place]);
        if let Some((name, parts)) = connective(heap, goal) {
            let copy = heap.compound(name, &parts);
            heap[place] = copy;
            places.extend([copy.address() + 1, copy.address() + 2]);
        } else if is_open(heap, goal) {
            heap[place] = heap.compound(atom::CALL, &[goal]);
        } else if let Some(inner) = in_module(heap, goal) {
            let module = heap[goal.address() + 1];
            let copy = heap.compound(atom::COLON, &[module, inner]);
            heap[place] = copy;
            places.push(copy.address() + 2);
        }
    }
    heap[root]
}
