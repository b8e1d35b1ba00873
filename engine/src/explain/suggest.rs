//! "Did you mean", for a predicate that does not exist.

use hornbase_terms::Functor;

use crate::naming::indicator;

/// No one mistypes a longer name, and comparing takes time that grows with its square.
const LONGEST_NAME: usize = 100;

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

/// Up to three predicates that look like `unknown`. Each says whether it is the system's, which loses a tie.
pub fn did_you_mean(unknown: Functor, known: impl Iterator<Item = (Functor, bool)>) -> Option<String> {
    let wanted = Some(unknown.name().text().to_lowercase()).filter(|name| name.len() <= LONGEST_NAME)?;
    let allowed = match wanted.chars().count() {
        0..=2 => 0,
        3..=6 => 1,
        _ => 2,
    };
    let rank = |(functor, is_system): (Functor, bool)| {
        let name = functor.name().text();
        (name.len().abs_diff(wanted.len()) <= 4 && !name.starts_with('$')).then_some(())?;
        let distance = strsim::osa_distance(&wanted, &name.to_lowercase());
        let cost = distance + usize::from(functor.arity() != unknown.arity());
        (distance == 0 || cost <= allowed).then(|| (cost, is_system, indicator(functor)))
    };
    let mut near: Vec<_> = known.filter_map(rank).collect();
    near.sort();
    let (cost, is_system, _) = *near.first()?;
    let best = near.into_iter().take_while(|found| (found.0, found.1) == (cost, is_system)).take(3);
    Some(format!("did you mean {}?", best.map(|(.., name)| name).collect::<Vec<_>>().join(" or ")))
}
