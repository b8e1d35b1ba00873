//! Merges neighbouring instructions, as dispatch costs more than most of them do.

use super::{
    Argument::{Fresh, Known},
    Instruction::{self, *},
};

/// An instruction that does the work of the last few of `before` and of `next`, and how many of
/// `before` it replaces.
pub(super) fn merge(before: &[Instruction], next: Instruction) -> Option<(usize, Instruction)> {
    merge_list(before, next)
        .map(|merged| (2, merged))
        .or_else(|| Some((1, merge_pair(*before.last()?, next)?)))
}

fn merge_list(before: &[Instruction], next: Instruction) -> Option<Instruction> {
    let (&[start, Args { args: head }], Args { args: tail }) = (before.last_chunk()?, next) else {
        return None;
    };
    Some(match (start, head.only()?, tail.only()?) {
        (GetList { from }, Fresh(head), Fresh(tail)) => ListVarVar { from, head, tail },
        (GetList { from }, Known(head), Fresh(tail)) => ListValueVar { from, head, tail },
        (PutList { to }, Known(head), Known(tail)) => Cons { to, head, tail },
        _ => return None,
    })
}

fn merge_pair(first: Instruction, second: Instruction) -> Option<Instruction> {
    Some(match (first, second) {
        (Args { args }, Args { args: more }) => Args { args: args.join(more)? },
        (ArgConstant { constant, args }, Args { args: more }) => {
            ArgConstant { constant, args: args.join(more)? }
        }
        (GetStruct { from, functor, args }, Args { args: more }) => {
            GetStruct { from, functor, args: args.join(more)? }
        }
        (PutStruct { to, functor, args }, Args { args: more }) => {
            PutStruct { to, functor, args: args.join(more)? }
        }
        (Move { to, from }, Move { to: then_to, from: then_from }) => Move2 { to, from, then_to, then_from },
        (Allocate { size, saves }, Save { saves: more }) => Allocate { size, saves: saves.join(more)? },
        (Save { saves }, Save { saves: more }) => Save { saves: saves.join(more)? },
        (Load { loads }, Load { loads: more }) => Load { loads: loads.join(more)? },
        (Load { loads }, Call { callee, loads: more }) => Call { callee, loads: loads.join(more)? },
        (Load { loads }, LastCall { callee, loads: more }) => LastCall { callee, loads: loads.join(more)? },
        _ => return None,
    })
}
