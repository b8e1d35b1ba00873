//! "Did you mean", for a predicate that does not exist.

use hornbase_terms::{Functor, write::write_atom};

/// No one mistypes a longer name, and comparing takes time that grows with its square.
const LONGEST_NAME: usize = 100;

/// `name/arity`.
pub fn indicator(functor: Functor) -> String {
    let mut text = String::new();
    write_atom(&mut text, &functor.name().text());
    format!("{text}/{}", functor.arity())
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
