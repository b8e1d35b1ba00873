//! Matches the columns of a table or of JSON records with the arguments of their predicate.

use hornbase_terms::{Functor, Term};

use super::{options::Load, target::Target};
use crate::{
    catalog::{declaration::ColumnType, stored},
    error::{Error, Result, quote},
};

/// What is known of a column's type before its cells are seen.
#[derive(Clone, Copy)]
pub enum KnownType {
    Nothing,
    Stated(ColumnType),
    /// From an earlier load into the same predicate.
    Remembered(ColumnType),
}

/// The predicate, and for each of its arguments the position of its column.
pub fn arrange(
    target: &mut Target,
    names: &[String],
    options: &Load,
) -> Result<(Functor, Vec<(usize, KnownType)>)> {
    let positions = pick(names, options)?;
    let functor = target.predicate(predicate(options)?, positions.len())?;
    let stated = |index: usize| {
        options.types.as_ref().map_or(KnownType::Nothing, |types| KnownType::Stated(types[index]))
    };
    let mut picked: Vec<_> =
        positions.iter().enumerate().map(|(index, &position)| (position, stated(index))).collect();
    let Some(earlier) = stored::columns(&mut target.machine.context.txn, functor)? else {
        return Ok((functor, picked));
    };
    let order: Vec<usize> = earlier.iter().filter_map(|(name, _)| find(names, name)).collect();
    let is_named = |position: usize| names[position].parse::<usize>().is_err() && order.contains(&position);
    if options.columns.is_none() && (0..names.len()).all(is_named) && order != positions {
        let message =
            "the columns were put in the order that earlier loads gave them; `columns` sets another";
        target.report.warn(None, message);
        picked = order.into_iter().map(|position| picked[position]).collect();
    }
    for ((_, known), (_, kind)) in picked.iter_mut().zip(earlier) {
        if let (KnownType::Nothing, Some(kind)) = (*known, kind) {
            *known = KnownType::Remembered(kind);
        }
    }
    Ok((functor, picked))
}

/// Keeps the columns of the reply for later loads. What this load does not know stays as it was.
pub fn remember(target: &mut Target, functor: Functor, has_names: bool) -> Result<()> {
    let earlier = stored::columns(&mut target.machine.context.txn, functor)?;
    let Some(names) = target.reply.columns.as_ref().filter(|_| target.reply.loaded > 0) else {
        return Ok(());
    };
    let column = |(index, name): (usize, &String)| {
        let earlier = earlier.as_ref().map(|columns| &columns[index]);
        let name = Term::atom(earlier.filter(|_| !has_names).map_or(name, |(name, _)| name));
        match target.reply.types.as_ref().map(|types| types[index]).or(earlier.and_then(|(_, kind)| *kind)) {
            Some(kind) => Term::compound("-", [name, Term::atom(kind.as_str())]),
            None => name,
        }
    };
    let columns = Term::list(names.iter().enumerate().map(column));
    let indicator = Term::compound("/", [Term::atom(&functor.name().text()), Term::from(functor.arity())]);
    target.declare(Term::compound("table_columns", [indicator, columns]))
}

/// The name that the facts get.
pub fn predicate(options: &Load) -> Result<&str> {
    options.predicate.as_deref().ok_or_else(|| {
        Error::bad_request(format!("a {} load needs `predicate`, the name of its facts", options.format))
    })
}

fn find(names: &[String], wanted: &str) -> Option<usize> {
    let exactly = names.iter().position(|name| name == wanted);
    exactly.or_else(|| names.iter().position(|name| name.to_lowercase() == wanted.to_lowercase()))
}

/// The positions of the columns that the user picked, by name or by number.
fn pick(names: &[String], options: &Load) -> Result<Vec<usize>> {
    let position = |wanted: &String| {
        let by_number =
            || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&position| position < names.len());
        find(names, wanted).or_else(by_number).ok_or_else(|| {
            let known: Vec<_> = names.iter().take(40).map(|name| quote(name)).collect();
            Error::bad_request(format!("`columns` names {}, which the table does not have", quote(wanted)))
                .with_hint(format!("its columns are {}", known.join(", ")))
        })
    };
    let picked: Vec<usize> = match &options.columns {
        Some(picked) => picked.iter().map(position).collect::<Result<_>>()?,
        None => (0..names.len()).collect(),
    };
    match options.types.as_ref().map(Vec::len) {
        Some(count) if count != picked.len() => Err(Error::bad_request(format!(
            "`types` must list one type for each of the {} columns, and it lists {count}",
            picked.len()
        ))),
        _ => Ok(picked),
    }
}
