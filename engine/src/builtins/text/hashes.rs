//! Hashes of terms. Programs store them, so they depend on nothing but the term, and never change.

use hornbase_terms::{Cell, Cells, View};

use super::Form;
use crate::machine::{Machine, Outcome, builtins};

builtins! {
    Open Pure "term_hash(+Term, -Hash)" => term_hash, "A 24-bit hash of Term. It stays unbound unless Term is ground.";
    Open Pure "term_hash(+Term, +Depth, +Range, -Hash)" => term_hash_to_depth,
        "As term_hash/2 for the top Depth levels, with a Hash below Range.";
    Open Pure "variant_hash(+Term, -Hash)" => variant_hash, "A 24-bit hash that is the same for variants of Term.";
    Open Pure "variant_sha1(+Term, -Hash)" => variant_sha1, "A SHA-1 in hexadecimal that is the same for variants of Term.";
}

const DEFAULT_RANGE: u64 = 1 << 24;

/// Spells the top levels of a term as bytes, and says whether they are ground.
fn encode(m: &mut Machine, term: Cell, levels: usize, mut feed: impl FnMut(&[u8])) -> Outcome {
    let term = m.export(term)?;
    let (cells, mut is_ground) = (term.cells(), true);
    // The arguments that are still to come at each level.
    let mut pending = vec![(&cells[..1], levels)];
    let mut part = |kind: u8, number: usize, bytes: &[u8]| {
        feed(&[kind]);
        feed(&(number as u64).to_le_bytes());
        feed(&(bytes.len() as u64).to_le_bytes());
        feed(bytes);
        m.tick(1 + bytes.len() / 64)
    };
    while let Some((siblings, levels)) = pending.pop() {
        let Some((&cell, rest)) = siblings.split_first() else { continue };
        pending.extend((!rest.is_empty()).then_some((rest, levels)));
        if levels == 0 {
            continue;
        } else if let Some(value) = cell.as_int() {
            part(b'i', 0, &value.to_le_bytes())?;
        } else if let Some((kind, bytes)) = cells.as_box(cell) {
            part(b'b', kind as usize, bytes)?;
        } else if let Some((name, args)) = cells.as_callable(cell) {
            part(b'c', args.len(), name.text().as_bytes())?;
            pending.push((args, levels - 1));
        } else if let View::Var(address) = cells.view(cell) {
            // In a flat term, a variable's address is the same in every variant.
            part(b'v', address, &[])?;
            is_ground = false;
        }
    }
    Ok(is_ground)
}

fn unify_hash(
    m: &mut Machine,
    [term, hash]: [Cell; 2],
    levels: usize,
    range: u64,
    needs_ground: bool,
) -> Outcome {
    let mut bytes = Vec::new();
    let mut folded = 0;
    let is_ground = encode(m, term, levels, |part| {
        bytes.extend_from_slice(part);
        if bytes.len() > 4096 {
            folded = xxhash_rust::xxh3::xxh3_64_with_seed(&bytes, folded);
            bytes.clear();
        }
    })?;
    let value = xxhash_rust::xxh3::xxh3_64_with_seed(&bytes, folded) % range;
    Ok(needs_ground && !is_ground || m.unify(hash, Cell::int(value as i64))?)
}

fn term_hash(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    unify_hash(m, args, usize::MAX, DEFAULT_RANGE, true)
}

fn term_hash_to_depth(m: &mut Machine, [term, depth, range, hash]: [Cell; 4]) -> Outcome {
    let levels = if depth.as_int().is_some_and(i64::is_negative) { usize::MAX } else { m.count(depth)? };
    match m.count(range)? {
        0 => Err(m.domain_error("not_less_than_one", range)),
        range => unify_hash(m, [term, hash], levels, range.min(Cell::MAX_INT as usize) as u64, true),
    }
}

fn variant_hash(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    unify_hash(m, args, usize::MAX, DEFAULT_RANGE, false)
}

fn variant_sha1(m: &mut Machine, [term, hash]: [Cell; 2]) -> Outcome {
    let mut hasher = sha1_smol::Sha1::new();
    encode(m, term, usize::MAX, |part| hasher.update(part))?;
    m.unify_text(hash, Form::Atom, &hasher.digest().to_string())
}
