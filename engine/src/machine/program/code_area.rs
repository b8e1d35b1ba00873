//! The query's own copy of the code that it runs. Blocks never move; those that nothing can return
//! to are freed, so a query that keeps asserting and retracting rules does not grow.

use std::{ops::Range, sync::Arc};

use hashbrown::HashMap;
use hornbase_storage::Clause;
use hornbase_terms::{Functor, Term};

use super::Assembled;
use crate::compiler::{Bytecode, Instruction};

/// Whatever holds the atoms that a block mentions.
pub(super) enum Owner {
    Predicate(Arc<Assembled>),
    Rule(Arc<Clause>),
}

impl Owner {
    fn identity(&self) -> usize {
        match self {
            Owner::Predicate(assembled) => identity(assembled),
            Owner::Rule(rule) => identity(rule),
        }
    }

    /// Whether only the code area still has it, as its clauses have been replaced or removed.
    fn is_obsolete(&self) -> bool {
        match self {
            Owner::Predicate(assembled) => Arc::strong_count(assembled) == 1,
            Owner::Rule(rule) => Arc::strong_count(rule) == 1,
        }
    }

    fn functor(&self) -> Option<Functor> {
        match self {
            Owner::Predicate(assembled) => assembled.clauses.first().map(|clause| clause.functor()),
            Owner::Rule(rule) => Some(rule.functor()),
        }
    }
}

/// The fewest instructions that are worth a collection.
const ROOMY: usize = 1 << 15;

struct Block {
    range: Range<usize>,
    terms: Vec<Arc<Term>>,
    owner: Owner,
}

pub(in crate::machine) struct CodeArea {
    pub(super) instructions: Vec<Instruction>,
    blocks: Vec<Option<Block>>,
    free_blocks: Vec<usize>,
    /// Where each block starts, by the address of its owner, which it keeps from being reused.
    starts: HashMap<usize, usize>,
    gaps: Vec<Range<usize>>,
    prelude: usize,
    /// Instructions in blocks, with the cells of their terms counted as two to one.
    size: usize,
    collect_at: usize,
}

fn identity<T>(owner: &Arc<T>) -> usize {
    Arc::as_ptr(owner).addr()
}

impl Block {
    fn size(&self) -> usize {
        8 + self.range.len() + self.terms.iter().map(|term| term.cells().len() / 2).sum::<usize>()
    }
}

impl CodeArea {
    pub fn new(prelude: impl Iterator<Item = Instruction>) -> CodeArea {
        let mut instructions = Vec::with_capacity(64);
        instructions.extend(prelude);
        CodeArea {
            prelude: instructions.len(),
            instructions,
            blocks: Vec::new(),
            free_blocks: Vec::new(),
            starts: HashMap::new(),
            gaps: Vec::new(),
            size: 0,
            collect_at: ROOMY,
        }
    }

    /// Where the code that `owner` has was put, if it is here.
    pub fn find<T>(&self, owner: &Arc<T>) -> Option<usize> {
        self.starts.get(&identity(owner)).copied()
    }

    /// Copies in code whose callees are these procedures, and returns where it starts.
    pub(super) fn add(&mut self, owner: Owner, code: &Bytecode, procedures: &[u32]) -> usize {
        let block = self.free_blocks.pop().unwrap_or_else(|| {
            self.blocks.push(None);
            self.blocks.len() - 1
        });
        let range = self.make_room(code.instructions.len());
        for (place, instruction) in self.instructions[range.clone()].iter_mut().zip(&code.instructions) {
            *place =
                instruction.relocated(|callee| procedures[callee as usize], |_, term| (block as u32, term));
        }
        let start = range.start;
        self.starts.insert(owner.identity(), start);
        self.size += self.blocks[block].insert(Block { range, terms: code.terms.clone(), owner }).size();
        start
    }

    fn make_room(&mut self, length: usize) -> Range<usize> {
        while self.gaps.pop_if(|gap| gap.len() < length).is_some() {}
        if let Some(gap) = self.gaps.last_mut() {
            gap.start += length;
            return gap.start - length..gap.start;
        }
        let start = self.instructions.len();
        self.instructions.resize(start + length, Instruction::Fail);
        start..start + length
    }

    pub fn term(&self, block: u32, term: u32) -> &Term {
        &self.blocks[block as usize].as_ref().expect("running code is not freed").terms[term as usize]
    }

    /// The predicate whose code is at an address.
    pub fn predicate_at(&self, address: usize) -> Option<Functor> {
        self.blocks.iter().flatten().find(|block| block.range.contains(&address))?.owner.functor()
    }

    pub fn bytes(&self) -> usize {
        self.size * size_of::<Instruction>()
    }

    pub fn is_crowded(&self) -> bool {
        self.size > self.collect_at
    }

    /// Frees every block that holds none of `addresses`, which are sorted.
    pub(super) fn keep_only(&mut self, addresses: &[usize]) {
        // A query that only runs much code would otherwise link all of it again and again.
        let has_churned = self.blocks.iter().flatten().filter(|block| block.owner.is_obsolete());
        let lasting = self.size - has_churned.map(Block::size).sum::<usize>();
        for (index, place) in self.blocks.iter_mut().enumerate() {
            let is_idle = |block: &mut Block| {
                let first = addresses.partition_point(|&address| address < block.range.start);
                addresses.get(first).is_none_or(|address| !block.range.contains(address))
            };
            if let Some(block) = place.take_if(is_idle) {
                self.starts.remove(&block.owner.identity());
                self.size -= block.size();
                self.free_blocks.push(index);
            }
        }
        let mut ranges: Vec<Range<usize>> =
            self.blocks.iter().flatten().map(|block| block.range.clone()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        let mut end = self.prelude;
        self.gaps = ranges.iter().map(|range| std::mem::replace(&mut end, range.end)..range.start).collect();
        self.instructions.truncate(end);
        self.collect_at = ROOMY + 2 * lasting.max(self.size);
    }
}
