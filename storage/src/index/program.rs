//! A query as a formula over the slices of one level.
//!
//! Colomb's rule: a head matches the goal's term at a place if it has a variable there, or has the
//! same top and matches in each argument. For `f(a, b)` that is `V + F & (V1 + A) & (V2 + B)`. The
//! test for a variable is left out wherever the segment has none.

use super::{
    attribute::{Attribute, AttributeValue, HeadPlace},
    query::{Filter, Query},
    scheme::{Coder, Level},
    simd::{self, Lane, Op, Slice},
};
use crate::layout::Encoding;

/// Counting costs the product of its two numbers in each block. Past this, it asks for any one.
const MAX_COUNTING: usize = 1 << 14;

#[derive(Default)]
pub struct Program {
    ops: Vec<Op>,
    names: Vec<u32>,
}

/// Each method leaves one more lane on the stack and says true, or else passes every row.
struct Compiler<'a> {
    coder: &'a Coder,
    level: Level,
    has_variable: &'a dyn Fn(u64) -> bool,
    query: &'a Query,
    program: Program,
}

impl Program {
    /// None if the codes cannot rule out anything. `has_variable` is asked about places.
    pub fn compile(
        query: &Query,
        coder: &Coder,
        level: Level,
        has_variable: &dyn Fn(u64) -> bool,
    ) -> Option<Program> {
        let mut compiler = Compiler { coder, level, has_variable, query, program: Program::default() };
        let mut is_test = false;
        for (index, step) in query.columns().enumerate() {
            if !coder.scheme.descriptors.contains(&(step.position as usize)) {
                let added = compiler.step(index, HeadPlace::HEAD);
                compiler.require(&mut is_test, added);
            }
        }
        for filter in query.filters() {
            if filter.is_of_elements == coder.scheme.descriptors.contains(&filter.argument) {
                let added = compiler.filter(filter);
                compiler.require(&mut is_test, added);
            }
        }
        is_test.then_some(compiler.program)
    }

    /// Returns the slices that the program reads, and from then on expects a matrix of only those.
    pub fn gather(&mut self) -> Vec<u32> {
        let mut wanted = self.names.clone();
        wanted.sort_unstable();
        wanted.dedup();
        self.names.iter_mut().for_each(|name| *name = wanted.partition_point(|other| other < name) as u32);
        wanted
    }

    /// About what one run costs, in tests of a row.
    pub fn cost(&self) -> i32 {
        1 + self.names.len() as i32 / 8
    }

    /// Asks early for the slices that a run reads first.
    pub fn prefetch(&self, matrix: &[Slice]) {
        self.names
            .iter()
            .take(48)
            .filter_map(|&name| matrix.get(name as usize))
            .for_each(crate::prefetch::prefetch);
    }

    pub fn run(&self, matrix: &[Slice], stack: &mut Vec<Lane>) -> Lane {
        simd::run(&self.ops, &self.names, matrix, stack)
    }
}

impl Compiler<'_> {
    /// Joins what was just added, if anything, to a conjunction.
    fn and(&mut self, is_test: &mut bool, added: bool) {
        if *is_test && added {
            self.program.ops.push(Op::And);
        }
        *is_test |= added;
    }

    /// As `and`, for the outermost conjunction, which may end early.
    fn require(&mut self, is_test: &mut bool, added: bool) {
        self.and(is_test, added);
        self.program.ops.extend(added.then_some(Op::Guard));
    }

    fn attribute(&mut self, place: HeadPlace, value: AttributeValue) -> bool {
        let Program { ops, names } = &mut self.program;
        let start = names.len();
        self.coder.code(&Attribute { place, value }, |level, bit| {
            names.extend((level == self.level).then_some(bit))
        });
        ops.extend((names.len() > start).then_some(Op::Slices(start as u32, names.len() as u32)));
        names.len() > start
    }

    /// Compiles `test`, widened to the rows with a variable at `place`.
    fn or_variable(&mut self, place: HeadPlace, test: impl FnOnce(&mut Self) -> bool) -> bool {
        // A variable fills its field and those below, so that every test of them passes by itself.
        let is_implied = self.level == Level::Rows && self.coder.scheme.encoding == Encoding::Field;
        let is_needed = !is_implied && (self.has_variable)(place.name);
        let (ops, names) = (self.program.ops.len(), self.program.names.len());
        if test(self) && (!is_needed || self.attribute(place, AttributeValue::Variable)) {
            self.program.ops.extend(is_needed.then_some(Op::Or));
            return true;
        }
        self.program.ops.truncate(ops);
        self.program.names.truncate(names);
        false
    }

    /// Recurses no deeper than the scheme's depth.
    fn step(&mut self, index: usize, parent: HeadPlace) -> bool {
        let steps = self.query.steps();
        let place = parent.argument(steps[index].position as usize);
        place.depth <= self.coder.scheme.depth
            && self.or_variable(place, |compiler| {
                let mut is_test = compiler.attribute(place, AttributeValue::Top(steps[index].stable_hash()));
                for child in (index..steps.len()).filter(|&child| steps[child].parent() == Some(index)) {
                    let added = compiler.step(child, place);
                    compiler.and(&mut is_test, added);
                }
                is_test
            })
    }

    fn filter(&mut self, filter: &Filter) -> bool {
        let place = HeadPlace::HEAD.argument(filter.argument);
        let value = if filter.is_of_elements { AttributeValue::Element } else { AttributeValue::Top };
        self.or_variable(place, |compiler| {
            // A value that has no test may be in any row, and so counts for all of them.
            let of = filter.hashes.iter().filter(|&&hash| compiler.attribute(place, value(hash))).count();
            let count = filter.count.saturating_sub(filter.hashes.len() - of).min(of);
            let ops = &mut compiler.program.ops;
            match count {
                0 => return false,
                _ if count == of => ops.extend(std::iter::repeat_n(Op::And, of - 1)),
                _ if count == 1 || count * of > MAX_COUNTING => {
                    ops.extend(std::iter::repeat_n(Op::Or, of - 1))
                }
                _ => ops.push(Op::AtLeast { count: count as u32, of: of as u32 }),
            }
            true
        })
    }
}
