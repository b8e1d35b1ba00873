//! Facts as rows of CSV, and clauses as lines of JSON.

use std::borrow::Cow;

use hornbase_storage::Transaction;
use hornbase_terms::{
    Cell, Cells, Functor, Number, Operators, TooLarge, View, atom, json,
    write::{Options, VariableNames, indicator, write, write_number},
};

use super::MAX_BYTES;
use crate::{
    catalog::stored,
    error::{Error, Result},
};

/// Text that a spreadsheet will show as it is. One that it would run as a formula gets a `'` first.
pub fn neutralise(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula { format!("'{text}").into() } else { text.into() }
}

/// Checks that `predicates` make one table, and gives the names of its columns.
pub fn column_names(txn: &mut Transaction, predicates: &[Functor]) -> Result<Vec<String>> {
    let &[functor] = predicates else {
        let names: Vec<_> = predicates.iter().take(10).map(|&functor| indicator(functor)).collect();
        return Err(Error::bad_request("a CSV export needs `predicate`, and it must name exactly one")
            .with_hint(format!("the choices include {}", names.join(", "))));
    };
    if txn.relation(functor).is_some_and(|relation| txn.summary(relation).rules > 0) {
        return Err(Error::bad_request(format!(
            "{} has rules or variables, which CSV cannot hold",
            indicator(functor)
        ))
        .with_hint("export it as prolog or jsonl, or use `hornbase query --output csv` for its answers"));
    }
    let declared = stored::columns(txn, functor)?.unwrap_or_default();
    // A column that goes by its number would read as data.
    let known = |at: usize| {
        declared.get(at).map(|(name, _)| name.clone()).filter(|name| name.parse::<usize>().is_err())
    };
    Ok((0..functor.arity()).map(|at| known(at).unwrap_or_else(|| format!("arg{}", at + 1))).collect())
}

pub fn write_header(out: &mut String, names: &[String], is_raw: bool) {
    for (position, name) in names.iter().enumerate() {
        out.push_str(if position == 0 { "" } else { "," });
        write_text(out, name, is_raw);
    }
    out.push('\n');
}

pub fn write_row(
    out: &mut String,
    cells: &[Cell],
    fact: Cell,
    operators: &Operators,
    is_raw: bool,
) -> Result<(), TooLarge> {
    let args = cells.as_callable(fact).map_or(&[][..], |(_, args)| args);
    for (position, &arg) in args.iter().enumerate() {
        out.push_str(if position == 0 { "" } else { "," });
        match cells.view(arg) {
            // A row with nothing in it would be passed over.
            View::Atom(atom::NULL) if args.iter().any(|&other| other != arg) => {}
            View::Atom(name) => write_text(out, &name.text(), is_raw),
            View::String(text) => write_text(out, text, is_raw),
            View::Number(Number::Float(value)) if !value.is_finite() => {
                write_text(out, &value.to_string(), is_raw)
            }
            View::Number(number) => write_number(out, &number),
            _ => {
                let mut text = String::new();
                write(&mut text, cells, arg, operators, &Options { limit: MAX_BYTES, ..Options::QUOTED })?;
                write_text(out, &text, is_raw);
            }
        }
    }
    Ok(())
}

fn write_text(out: &mut String, text: &str, is_raw: bool) {
    let text = if is_raw { text.into() } else { neutralise(text) };
    // Where a spreadsheet splits at semicolons or tabs, what follows one must not start a cell.
    if text.is_empty()
        || text.contains([',', '"', '\n', '\r', ';', '\t', '|'])
        || text.trim_ascii().len() < text.len()
    {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(&text);
    }
}

pub fn write_record(out: &mut String, cells: &[Cell], clause: Cell, as_array: bool) -> Result<(), TooLarge> {
    let names = &mut VariableNames::new();
    let is_fact = cells.args_of::<2>(clause, atom::NECK).is_none();
    match cells.as_callable(clause) {
        Some((_, args)) if as_array && is_fact => {
            out.push('[');
            for (position, &arg) in args.iter().enumerate() {
                out.push_str(if position == 0 { "" } else { "," });
                json::write(out, cells, arg, names, &|bytes| bytes < MAX_BYTES)?;
            }
            out.push(']');
        }
        // As a string, it would load as the argument of a fact.
        Some((name, [])) => {
            out.push_str("{\"functor\":");
            json::write_string(out, &name.text());
            out.push_str(",\"args\":[]}");
        }
        _ => json::write(out, cells, clause, names, &|bytes| bytes < MAX_BYTES)?,
    }
    Ok(())
}
