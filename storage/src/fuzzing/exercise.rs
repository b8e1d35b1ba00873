//! Using a database in every way that reads what is stored.

use std::sync::Arc;

use hornbase_terms::{AtomSet, Build, Cell, atom};

use crate::{
    Backup, Clause, ClauseId, Db, Found, Options, Origin, Position, RelationId, Residency, Restoration,
    Result, Store, Transaction, Vetting, backend::faulty::Faulty,
};

/// Only so many clauses of a predicate are searched for and retracted.
const PICKS: usize = 4;
/// Only what storage itself relies on.
pub const VETTING: Vetting = Vetting {
    memory: 64 << 20,
    admits_predicate: |functor| functor.arity() <= 1024 && functor.name() != atom::NECK,
    admits_rule: |_| true,
};

pub fn open(disk: &Arc<Faulty>, residency: Residency) -> Result<Db> {
    Store::on(disk.clone(), &Options { residency, ..Options::default() })?.database("default")
}

pub fn backup_of(db: &Db) -> Result<Vec<u8>> {
    Ok(Backup::new(db.begin())?.collect::<Result<Vec<_>>>()?.concat())
}

pub fn restore(db: &Db, stream: &[u8]) -> Result<u64> {
    let mut txn = db.begin();
    Restoration::read(stream, &db.stage(), &VETTING)?.install(&mut txn)?;
    txn.commit()
}

pub fn exercise(db: &Db) -> Result<()> {
    // A commit then lists what it changes.
    db.subscribe(|_| {});
    let mut txn = db.begin();
    for functor in txn.predicates() {
        let relation = txn.define(functor);
        txn.info(relation)?;
        let ids = search(&mut txn, relation, &[], &[])?;
        for &id in ids.iter().rev().step_by(ids.len() / PICKS + 1) {
            if let Some((clause, origin)) = txn.clause(relation, id)?.zip(txn.origin(relation, id)?) {
                search_for(&mut txn, relation, &clause)?;
                txn.retract(relation, id)?;
                for position in [Position::First, Position::Last] {
                    txn.assert(
                        relation,
                        clause.clone(),
                        position,
                        Some(&Origin { line: 1, ..origin.clone() }),
                    )?;
                }
            }
        }
    }
    txn.remove_source("b")?;
    txn.commit()?;
    backup_of(db)?;
    db.checkpoint()
}

/// By each of its first few arguments, and by all together.
fn search_for(txn: &mut Transaction, relation: RelationId, clause: &Clause) -> Result<()> {
    let mut heap = clause.term().cells().to_vec();
    let open = Vec::from_iter(clause.args().iter().map(|_| heap.var()));
    for (position, &bound) in clause.args().iter().enumerate().take(PICKS) {
        let mut args = open.clone();
        args[position] = bound;
        search(txn, relation, &heap, &args)?;
    }
    search(txn, relation, &heap, clause.args()).map(drop)
}

fn search(
    txn: &mut Transaction,
    relation: RelationId,
    goal: &[Cell],
    args: &[Cell],
) -> Result<Vec<ClauseId>> {
    let (mut cursor, mut ids) = (txn.scan(relation, goal, args)?, Vec::new());
    let (mut heap, mut atoms, mut row) =
        (Vec::new(), AtomSet::new(), vec![Cell::NIL; txn.functor(relation).arity()]);
    while let Some(Found::Row(id) | Found::Clause(id, _)) =
        txn.next(&mut cursor, &mut heap, &mut atoms, &mut row)?
    {
        ids.push(id);
        heap.clear();
    }
    Ok(ids)
}
