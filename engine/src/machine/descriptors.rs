//! Unordered sets of ground terms, and the predicates whose arguments hold them.
//!
//! A set is written `{a, b}` or `[a, b]`. Its stored form has braces, and its elements in standard
//! order with no duplicates, so two stored sets unify exactly if they are equal.

use std::cmp::Ordering;

use hornbase_storage::{Found, Position, RelationId};
use hornbase_terms::{Cell, Cells, Functor, Tag, atom};

use super::{Context, Core, Heap, Machine, Signal, Writes};

/// Which elements of two sets to keep: those only in the first, those in both, those only in the second.
#[derive(Clone, Copy)]
pub(crate) struct Keep(bool, bool, bool);

impl Keep {
    const UNION: Keep = Keep(true, true, true);
    pub const INTERSECTION: Keep = Keep(false, true, false);
    pub const DIFFERENCE: Keep = Keep(true, false, false);
}

enum SetTask {
    Evaluate(Cell),
    Merge(Keep),
}

impl Context {
    /// The positions, from 0, of the arguments that hold sets.
    pub fn descriptors(&mut self, functor: Functor) -> Vec<usize> {
        self.txn
            .relation(functor)
            .map_or_else(Vec::new, |relation| self.txn.layout(relation).descriptors.clone())
    }

    #[inline]
    pub fn has_descriptors(&self, relation: RelationId) -> bool {
        !self.txn.layout(relation).descriptors.is_empty()
    }
}

impl Heap {
    fn set_operation(&self, term: Cell) -> Option<(Keep, [Cell; 2])> {
        let (name, &[left, right]) = self.as_callable(term)? else { return None };
        let keep = match &*name.text() {
            "union" => Keep::UNION,
            "intersect" => Keep::INTERSECTION,
            "difference" => Keep::DIFFERENCE,
            _ => return None,
        };
        Some((keep, [left, right]))
    }

    /// Whether `is/2` gives this term a set for its value.
    pub fn is_set_expression(&self, term: Cell) -> bool {
        matches!(self.as_callable(term), Some((atom::CURLY, [] | [_]))) || self.set_operation(term).is_some()
    }

    pub fn is_set(&self, term: Cell) -> bool {
        let term = self.resolve(term);
        term == Cell::NIL || term.is(Tag::List) || self.is_set_expression(term)
    }
}

impl Core {
    /// The stored form of elements that are in order.
    pub fn build_set(&mut self, elements: &[Cell]) -> Cell {
        let joined = elements
            .iter()
            .copied()
            .rev()
            .reduce(|rest, first| self.heap.compound(atom::COMMA, &[first, rest]));
        self.meter.charge(elements.len());
        self.heap.compound(atom::CURLY, joined.as_slice())
    }
}

impl Machine {
    /// The elements, in order, of a set or of an expression over sets.
    pub fn set_elements(&mut self, expression: Cell) -> Result<Vec<Cell>, Signal> {
        if self.core.heap.set_operation(expression).is_none() {
            return self.written_elements(expression);
        }
        let (mut tasks, mut values) = (vec![SetTask::Evaluate(expression)], Vec::<Vec<Cell>>::new());
        while let Some(task) = tasks.pop() {
            match task {
                // A path from the root is no longer than the heap, unless it goes round a cycle.
                _ if tasks.len() > self.core.heap.len() => return Err(self.type_error("set", expression)),
                SetTask::Evaluate(term) => match self.core.heap.set_operation(term) {
                    Some((keep, [left, right])) => tasks.extend([
                        SetTask::Merge(keep),
                        SetTask::Evaluate(right),
                        SetTask::Evaluate(left),
                    ]),
                    None => {
                        let elements = self.written_elements(term)?;
                        self.reserve(size_of_val(&elements[..]) * (values.len() + 1))?;
                        values.push(elements);
                    }
                },
                SetTask::Merge(keep) => {
                    let operands = values.split_off(values.len() - 2);
                    values.push(self.merge_sets(&operands[0], &operands[1], keep)?);
                }
            }
        }
        Ok(values.swap_remove(0))
    }

    fn written_elements(&mut self, set: Cell) -> Result<Vec<Cell>, Signal> {
        let mut walk = self.core.heap.list_items(set);
        let mut elements: Vec<Cell> = walk.by_ref().collect();
        match (self.core.heap.as_callable(set), walk.rest()) {
            (Some((atom::CURLY, [])), _) | (_, Cell::NIL) => {}
            (Some((atom::CURLY, &[mut rest])), _) => {
                while let Some([first, next]) = self
                    .core
                    .heap
                    .args_of(rest, atom::COMMA)
                    .filter(|_| elements.len() < self.core.heap.len())
                {
                    elements.push(self.core.heap.resolve(first));
                    rest = next;
                }
                elements.push(self.core.heap.resolve(rest));
            }
            (_, rest) => return Err(self.expected("set", if rest.is_var() { rest } else { set })),
        }
        for &element in &elements {
            // Between braces, a pair in parentheses could not be told from two elements.
            if self.core.heap.args_of::<2>(element, atom::COMMA).is_some() {
                return Err(self.type_error("set_element", element));
            } else if element.is_var() || element.is_compound() && !self.export(element)?.is_ground() {
                return Err(self.instantiation_error());
            }
        }
        self.tick(elements.len() + 1)?;
        if !elements.windows(2).all(|pair| self.order(pair[0], pair[1]).is_lt()) {
            elements.sort_by(|&left, &right| self.order(left, right));
            elements.dedup_by(|left, right| self.order(*left, *right).is_eq());
        }
        Ok(elements)
    }

    pub fn merge_sets(
        &mut self,
        mut left: &[Cell],
        mut right: &[Cell],
        keep: Keep,
    ) -> Result<Vec<Cell>, Signal> {
        let mut merged = Vec::new();
        while let (Some(&one), Some(&other)) = (left.first(), right.first()) {
            let order = self.compare(one, other)?;
            merged.extend(match order {
                Ordering::Less => keep.0.then_some(one),
                Ordering::Equal => keep.1.then_some(one),
                Ordering::Greater => keep.2.then_some(other),
            });
            (left, right) = (&left[usize::from(order.is_le())..], &right[usize::from(order.is_ge())..]);
        }
        merged.extend(left.iter().filter(|_| keep.0).chain(right.iter().filter(|_| keep.2)));
        Ok(merged)
    }

    /// The stored form of a set, or of the value of an expression over sets.
    pub fn evaluate_set(&mut self, expression: Cell) -> Result<Cell, Signal> {
        self.set_elements(expression).map(|elements| self.core.build_set(&elements))
    }

    /// For `is/2` once arithmetic has raised `signal`, so that numbers pay nothing for sets.
    #[cold]
    pub fn set_instead(&mut self, expression: Cell, signal: Signal) -> Result<Cell, Signal> {
        if self.core.heap.is_set_expression(expression) { self.evaluate_set(expression) } else { Err(signal) }
    }

    /// A head with the sets at these positions in their stored form.
    pub(super) fn sort_sets(&mut self, head: Cell, positions: &[usize]) -> Result<Cell, Signal> {
        let Some((name, args)) = self.core.heap.as_callable(head).filter(|_| !positions.is_empty()) else {
            return Ok(head);
        };
        let mut args = args.to_vec();
        for &position in positions {
            args[position] = self.evaluate_set(args[position])?;
        }
        Ok(self.core.heap.compound(name, &args))
    }

    #[cold]
    fn hidden_clauses_error(&mut self, functor: Functor) -> Signal {
        let formal = [self.atom("modify"), self.atom("procedure"), self.core.indicator(functor)];
        let cure = "`deny` or set_mode/2 hides some of its clauses: declare this in a request of its own";
        let context =
            [self.core.indicator(self.program.procedures.functor(self.core.procedure())), self.atom(cure)];
        let parts = [self.compound("permission_error", &formal), self.compound("context", &context)];
        Signal::Throw(self.core.heap.compound(atom::ERROR, &parts))
    }

    /// Puts in stored form the sets of a predicate that had clauses before it had descriptors. To keep
    /// their order, every clause from the first that changes is stored again.
    pub fn sort_stored_sets(&mut self, functor: Functor, positions: &[usize]) -> Result<(), Signal> {
        let relation = self.define(functor)?;
        if self.context.txn.layout(relation).descriptors == positions {
            return Ok(());
        }
        // The commit would keep the hidden clauses as they are, with their sets unsorted.
        let may_commit = self.context.writes == Writes::Commit || self.context.settings.loading.is_some();
        if may_commit && self.context.txn.hides_clauses(relation) {
            return Err(self.hidden_clauses_error(functor));
        }
        let mut cursor = self.context.txn.scan(relation, &self.core.heap, &[])?;
        let mark = self.core.heap.mark();
        let mut is_moving = false;
        while let Some((found, [head, body])) = self.next_clause(relation, &mut cursor)? {
            let sorted = self.sort_sets(head, positions)?;
            is_moving |= self.compare(head, sorted)?.is_ne();
            if is_moving {
                let (Found::Row(id) | Found::Clause(id, _)) = found;
                let origin = self.context.txn.origin(relation, id)?;
                let term = self.core.heap.compound(atom::NECK, &[sorted, body]);
                let clause = self.prepare_clause(term)?;
                let is_supposed = self.context.txn.is_supposed(relation, id);
                self.remove_clause(relation, &found)?;
                let moved = self.writer().assert(clause, Position::Last, origin.as_ref())?;
                // What was assumed, or made by `set_mode/2`, must not be committed under its new id.
                if is_supposed {
                    self.context.txn.suppose_clause(relation, moved);
                    self.context.consultation.renumber(functor, id, moved);
                }
            }
            self.core.heap.free_since(mark);
        }
        Ok(())
    }
}
