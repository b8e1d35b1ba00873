//! Merges neighbouring instructions, as dispatch costs more than most of them do.

use super::Instruction::{self, *};

/// An instruction that does the work of the last few of `before` and of `next`, and how many of
/// `before` it replaces.
pub(super) fn merge(before: &[Instruction], next: Instruction) -> Option<(usize, Instruction)> {
    merge_list(before, next)
        .map(|merged| (2, merged))
        .or_else(|| Some((1, merge_pair(*before.last()?, next)?)))
}

fn merge_list(before: &[Instruction], next: Instruction) -> Option<Instruction> {
    let &[start, first] = before.last_chunk()?;
    Some(match (start, first, next) {
        (GetList { from }, ArgVars { to: head }, ArgVars { to: tail }) => {
            ListVarVar { from, head: head.only()?, tail: tail.only()? }
        }
        (GetList { from }, ArgValues { from: head }, ArgVars { to: tail }) => {
            ListValueVar { from, head: head.only()?, tail: tail.only()? }
        }
        (PutList { to }, ArgValues { from: head }, ArgValues { from: tail }) => {
            Cons { to, head: head.only()?, tail: tail.only()? }
        }
        _ => return None,
    })
}

fn merge_pair(first: Instruction, second: Instruction) -> Option<Instruction> {
    Some(match (first, second) {
        (ArgVars { to }, ArgVars { to: more }) => ArgVars { to: to.join(more)? },
        (ArgValues { from }, ArgValues { from: more }) => ArgValues { from: from.join(more)? },
        (ArgVoid { count }, ArgVoid { count: more }) => ArgVoid { count: count + more },
        (Move { to, from }, Move { to: then_to, from: then_from }) => Move2 { to, from, then_to, then_from },
        (Allocate { size, saves }, Save { saves: more }) => Allocate { size, saves: saves.join(more)? },
        (Save { saves }, Save { saves: more }) => Save { saves: saves.join(more)? },
        (Load { loads }, Load { loads: more }) => Load { loads: loads.join(more)? },
        (Load { loads }, Call { callee, loads: more }) => Call { callee, loads: loads.join(more)? },
        (Load { loads }, LastCall { callee, loads: more }) => LastCall { callee, loads: loads.join(more)? },
        _ => return None,
    })
}
