//! How the variables of a stored clause are named in text.

use hashbrown::HashMap;
use hornbase_terms::{
    Cell, Cells,
    write::{VariableNames, lettered_name},
};

/// `A`, `B` and so on from left to right, and if asked, `_` for those that occur once. `term` is finite.
pub fn letter_variables(cells: &[Cell], term: Cell, hides_singletons: bool) -> VariableNames {
    let (mut pending, mut order, mut counts) = (vec![term], Vec::new(), HashMap::new());
    while let Some(cell) = pending.pop().map(|cell| cells.resolve(cell)) {
        if cell.is_var() {
            *counts.entry(cell).or_insert_with(|| {
                order.push(cell);
                0
            }) += 1;
        } else if let Some((_, args)) = cells.as_callable(cell) {
            pending.extend(args.iter().rev());
        }
    }
    let (mut names, mut letters) = (VariableNames::new(), (0..).map(lettered_name));
    for variable in order {
        let is_hidden = hides_singletons && counts[&variable] == 1;
        let letter = if is_hidden { None } else { letters.next() };
        names.give(variable, letter.as_deref().unwrap_or("_"));
    }
    names
}
