//! Taking terms apart and putting them together.

use hornbase_terms::{Atom, BoxKind, Cell, Cells, Functor, Tag};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::lists::count;
use crate::machine::{Machine, Outcome, Signal, Solved, builtins};

builtins! {
    Iso Pure "functor(?Term, ?Name, ?Arity)" => functor, "Term has this name and number of arguments.";
    Iso Pure "arg(?Position, +Term, ?Argument)" => arg, "Argument is at Position in Term, counting from 1.";
    Iso Pure "=..(?Term, ?List)" => univ, "List is the name of Term and then its arguments.";
    Open Pure "compound_name_arity(?Term, ?Name, ?Arity)" => compound_name_arity, "functor/3 for compound terms only.";
    Open Pure "compound_name_arguments(?Term, ?Name, ?Arguments)" => compound_name_arguments,
        "The compound Term has this name and list of arguments.";
    Open Impure "same_term(@Term1, @Term2)" => same_term, "The terms are one variable, equal constants, or one compound term in memory.";
    Open Pure "string(@Term)" => string, "Term is a string.";
    Open Pure "term_size(@Term, -Cells)" => term_size, "A copy of Term takes this many 8-byte cells.";
    Private Pure "bucket_hash(@Term, -Hash)" => bucket_hash, "Variants have the same hash.";
}

fn functor(m: &mut Machine, [term, name, arity]: [Cell; 3]) -> Outcome {
    if !term.is_var() {
        let (found, length) =
            m.core.heap.as_callable(term).map_or((term, 0), |(name, args)| (name.into(), args.len()));
        return Ok(m.unify(name, found)? && m.unify(arity, Cell::int(length as i64))?);
    } else if name.is_var() || arity.is_var() {
        return Err(m.instantiation_error());
    } else if name.is_compound() {
        return Err(m.type_error("atomic", name));
    }
    let built = match count(m, arity)? {
        0 => name,
        arity => {
            let name = compound_name(m, name, arity)?;
            m.reserve(arity * size_of::<Cell>())?;
            m.core.heap.fresh_compound(Functor::new(name, arity))
        }
    };
    m.unify(term, built)
}

/// Checks that a compound term can have this name and arity.
fn compound_name(m: &mut Machine, name: Cell, arity: usize) -> Result<Atom, Signal> {
    match name.as_atom() {
        None => Err(m.expected("atom", name)),
        Some(_) if arity > Functor::MAX_ARITY => Err(m.representation_error("max_arity")),
        Some(name) => Ok(name),
    }
}

fn arguments(m: &Machine, term: Cell) -> &[Cell] {
    m.core.heap.as_callable(term).map_or(&[], |(_, args)| args)
}

fn arg(m: &mut Machine, [position, term, argument]: [Cell; 3]) -> Outcome {
    if position.is_var() && m.context.settings.is_iso() {
        return Err(m.instantiation_error());
    } else if !term.is_compound() {
        return Err(m.expected("compound", term));
    } else if !position.is_var() {
        let index = count(m, position)?.wrapping_sub(1);
        return arguments(m, term).get(index).copied().map_or(Ok(false), |found| m.unify(argument, found));
    }
    let mut taken = 0;
    m.generate([position, term, argument], move |m, [position, term, argument]| {
        let (found, arity) = (arguments(m, term)[taken], arguments(m, term).len());
        taken += 1;
        let matches = m.unify(argument, found)? && m.unify(position, Cell::int(taken as i64))?;
        Ok(if taken < arity { Solved::More(matches) } else { Solved::Last(matches) })
    })
}

fn univ(m: &mut Machine, [term, list]: [Cell; 2]) -> Outcome {
    if !term.is_var() {
        m.expect_partial_list(list)?;
        let name = m.core.heap.functor_of(term).map_or(term, |functor| functor.name().into());
        let args = argument_list(m, term)?;
        let parts = m.core.heap.list_with_tail([name], args);
        return m.unify(list, parts);
    }
    let built = match &m.expect_list(list)?[..] {
        [] => return Err(m.domain_error("non_empty_list", list)),
        &[name] if name.is_var() || name.is_compound() => return Err(m.expected("atomic", name)),
        &[name] => name,
        [name, args @ ..] => {
            let name = compound_name(m, *name, args.len())?;
            m.make_scratch(2 * size_of_val(args))?;
            m.core.heap.compound(name, args)
        }
    };
    m.unify(term, built)
}

fn argument_list(m: &mut Machine, term: Cell) -> Result<Cell, Signal> {
    let arity = arguments(m, term).len();
    m.reserve(2 * arity * size_of::<Cell>())?;
    Ok(m.core.heap.argument_list(term))
}

fn compound_name_arity(m: &mut Machine, [term, name, arity]: [Cell; 3]) -> Outcome {
    if term.is_var() || term.is_compound() {
        functor(m, [term, name, arity])
    } else {
        Err(m.type_error("compound", term))
    }
}

fn compound_name_arguments(m: &mut Machine, [term, name, args]: [Cell; 3]) -> Outcome {
    if term.is_var() {
        let args = m.expect_list(args)?;
        let name = compound_name(m, name, args.len())?;
        m.make_scratch(2 * size_of_val(&args[..]))?;
        let built = m.core.heap.compound(name, &args);
        return m.unify(term, built);
    }
    let Some(functor) = m.core.heap.functor_of(term).filter(|_| term.is_compound()) else {
        return Err(m.type_error("compound", term));
    };
    m.expect_partial_list(args)?;
    let list = argument_list(m, term)?;
    Ok(m.unify(name, functor.name().into())? && m.unify(args, list)?)
}

fn same_term(m: &mut Machine, [left, right]: [Cell; 2]) -> Outcome {
    if left.is_compound() && right.is_compound() {
        m.context.caching.check_replays_before_mutation()?;
    }
    Ok(left == right || left.is(Tag::Boxed) && m.core.heap.as_box(left) == m.core.heap.as_box(right))
}

fn string(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(matches!(m.core.heap.as_box(term), Some((BoxKind::String, _))))
}

fn term_size(m: &mut Machine, [term, size]: [Cell; 2]) -> Outcome {
    let cells = m.export(term)?.cells().len() - 1;
    m.unify(size, Cell::int(cells as i64))
}

/// Variants have equal flat forms. Atoms count by their text, as their numbers differ between runs.
fn bucket_hash(m: &mut Machine, [term, result]: [Cell; 2]) -> Outcome {
    let flat = m.export(term)?;
    let (mut hash, mut raw_cells) = (0, 0);
    for &cell in flat.cells() {
        let mut word = cell.bits();
        if raw_cells > 0 {
            raw_cells -= 1;
        } else if cell.is_box_header() {
            raw_cells = cell.box_cells();
        } else if let Some(atom) = cell.named_atom() {
            word = atom.stable_hash() ^ u64::from(word as u32);
        }
        hash = xxh3_64_with_seed(&word.to_le_bytes(), hash);
    }
    m.unify(result, Cell::int((hash >> 8) as i64))
}
