//! "Did you mean", for a predicate that does not exist.

use hornbase_storage::Transaction;
use hornbase_terms::{Functor, write::indicator};

/// No one mistypes a longer name, and comparing takes time that grows with its square.
const MAX_NAME_LENGTH: usize = 100;

/// Predicates of SWI-Prolog that are left out, by the start of their names, with what to do instead.
const LEFT_OUT: &[(&str, &str)] = &[
    ("snapshot", "to try changes without keeping them, set `commit` to false"),
    (
        "current_table",
        "tables are kept and dropped unseen; `predicate_property(Head, tabled)` says which predicates have them",
    ),
    (
        "thread_ mutex_ message_queue_ engine_",
        "there are no threads or engines: send queries side by side instead",
    ),
    ("csv_read read_file_to_ exists_file exists_directory", "a query opens no files: load them instead"),
    ("get_dict put_dict dict_", "there are no dicts: use pairs or `assoc`"),
    ("labeling all_different all_distinct", "there is no CLP(FD)"),
];

/// What to do in place of a predicate that SWI-Prolog has.
pub fn instead_of(unknown: Functor) -> Option<String> {
    let name = unknown.name().text();
    let found = LEFT_OUT.iter().find(|(starts, _)| starts.split(' ').any(|start| name.starts_with(start)));
    found.map(|(_, advice)| advice.to_string())
}

/// Up to three predicates that look like `unknown`. One of the system's loses a tie with one of the program's.
pub fn did_you_mean(
    unknown: Functor,
    txn: &mut Transaction,
    system: impl Iterator<Item = Functor>,
) -> Option<String> {
    let wanted = Some(unknown.name().text().to_lowercase()).filter(|name| name.len() <= MAX_NAME_LENGTH)?;
    let allowed = match wanted.chars().count() {
        0..=2 => 0,
        3..=6 => 1,
        _ => 2,
    };
    let rank = |functor: Functor, is_system: bool| {
        let name = functor.name().text();
        (name.len().abs_diff(wanted.len()) <= 4 && !name.starts_with('$')).then_some(())?;
        let distance = strsim::osa_distance(&wanted, &name.to_lowercase());
        let cost = distance + usize::from(functor.arity() != unknown.arity());
        (distance == 0 || cost <= allowed).then(|| (cost, is_system, indicator(functor)))
    };
    let mut near: Vec<_> = system.filter_map(|functor| rank(functor, true)).collect();
    // Far more names are within two edits than within one, so those are looked for only if they could be best.
    for edits in allowed.min(1)..=allowed {
        near.extend(candidates(txn, &wanted, edits).into_iter().filter_map(|functor| rank(functor, false)));
        if near.iter().any(|(cost, ..)| *cost <= edits) {
            break;
        }
    }
    near.sort();
    near.dedup();
    let (cost, is_system, _) = *near.first()?;
    let best = near.into_iter().take_while(|found| (found.0, found.1) == (cost, is_system)).take(3);
    Some(format!("did you mean {}?", best.map(|(.., name)| name).collect::<Vec<_>>().join(" or ")))
}

/// The program's predicates whose names may be within some edits of one. It goes through the names in their
/// order, and passes at once over all those that start with what is already too far.
fn candidates(txn: &mut Transaction, wanted: &str, edits: usize) -> Vec<Functor> {
    let wanted: Vec<char> = wanted.chars().collect();
    let (mut found, mut next) = (Vec::new(), Some(String::new()));
    while let Some(start) = next.take() {
        for (name, functor) in txn.predicates_from(start) {
            let name: Vec<char> = name.chars().collect();
            if let Some(at) = first_too_far(&name, &wanted, edits) {
                // Only a character that `wanted` has near that place could do better there.
                let near = wanted.iter().take(at + edits + 1).skip(at.saturating_sub(edits));
                next = match near.filter(|&&other| other > name[at]).min() {
                    Some(other) => Some(name[..at].iter().chain([other]).collect()),
                    None => text_after(&name[..at]),
                };
                break;
            }
            found.push(functor);
        }
    }
    found
}

/// The first character of a name after which no ending could bring it within some edits of `wanted`. An edit
/// adds, drops or changes a character, or swaps two.
fn first_too_far(name: &[char], wanted: &[char], edits: usize) -> Option<usize> {
    // A row has the distances from one start of the name to each start of `wanted`.
    let mut last: Vec<usize> = (0..=wanted.len()).collect();
    let (mut before_last, mut row) = (last.clone(), last.clone());
    for (at, &character) in name.iter().enumerate() {
        // Starts whose lengths differ by more than the edits are too far apart, whatever they hold.
        row.fill(edits + 1);
        row[0] = at + 1;
        let mut least = row[0];
        for column in at.saturating_sub(edits)..wanted.len().min(at + edits + 1) {
            let other = wanted[column];
            let changed = last[column] + usize::from(character != other);
            let mut distance = changed.min(last[column + 1] + 1).min(row[column] + 1);
            if at > 0 && column > 0 && character == wanted[column - 1] && name[at - 1] == other {
                distance = distance.min(before_last[column - 1] + 1);
            }
            row[column + 1] = distance;
            least = least.min(distance);
        }
        if least > edits {
            return Some(at);
        }
        std::mem::swap(&mut before_last, &mut last);
        std::mem::swap(&mut last, &mut row);
    }
    None
}

/// The least text that comes after all those with this start.
fn text_after(start: &[char]) -> Option<String> {
    let last = start.iter().rposition(|&character| character != char::MAX)?;
    let following = (start[last]..=char::MAX).nth(1)?;
    Some(start[..last].iter().chain([&following]).collect())
}

#[cfg(test)]
mod tests {
    use hornbase_storage::{Options, Store};
    use hornbase_terms::AtomSet;

    use super::*;

    #[test]
    fn the_search_misses_no_near_name_and_looks_at_few_others() {
        let store = Store::open(Options::default()).unwrap();
        let (mut txn, mut atoms) = (store.database("default").unwrap().begin(), AtomSet::new());
        let mut random = fastrand::Rng::with_seed(1);
        let mut name =
            || String::from_iter((0..7).map(|_| random.choice(['a', 'b', 'é', 'z', char::MAX]).unwrap()));
        let names = Vec::from_iter((0..1000).map(|_| name()));
        for name in &names {
            txn.define(Functor::new(atoms.intern(name), 0));
        }
        for wanted in (0..20).map(|_| name()) {
            let found = candidates(&mut txn, &wanted, 2);
            for near in names.iter().filter(|name| strsim::osa_distance(&wanted, name) <= 2) {
                assert!(found.contains(&Functor::new(atoms.intern(near), 0)), "{near} for {wanted}");
            }
            assert!(found.len() < names.len() / 10, "{} for {wanted}", found.len());
        }
    }
}
