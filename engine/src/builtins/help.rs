//! Looking up the reference from a query.

use hornbase_terms::Cell;

use crate::machine::{Machine, Outcome, builtins};

builtins! {
    Private Pure "described_predicates(-Entries)" => described_predicates,
        "An entry(Name, Arity, Signature, Summary, Family) for each public predicate, in no order.";
}

fn described_predicates(m: &mut Machine, [list]: [Cell; 1]) -> Outcome {
    let mut entries = Vec::new();
    for (functor, definition) in m.program.system.predicates.iter().filter(|(_, found)| found.is_described())
    {
        let [signature, summary, family] = [definition.signature, definition.summary, definition.family]
            .map(|text| m.core.heap.string(text));
        let arity = Cell::int(functor.arity() as i64);
        entries.push(m.compound("entry", &[functor.name().into(), arity, signature, summary, family]));
    }
    let entries = m.core.heap.list(entries);
    m.unify(list, entries)
}
