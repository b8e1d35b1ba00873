//! Makes [`Settings`] from the stored declarations, and keeps them up to date by reading only what changed.
//!
//! What is declared of one predicate bears on no other, so it is replaced by itself. The *general* declarations
//! (operators, flags, constraints and the like) take effect in their order, so when one of them changes they are
//! all applied again.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_storage::{Result, Transaction};
use hornbase_terms::Functor;

use super::{
    Settings,
    stored::{self, DECLARED, Stored},
};

impl Settings {
    pub fn of(txn: &mut Transaction) -> Result<Settings> {
        let Some(relation) = txn.relation(*DECLARED) else { return Ok(Settings::default()) };
        let earlier = txn
            .maintained(relation)
            .and_then(|(value, changed)| Some((value.downcast_ref::<Settings>()?.clone(), changed.to_vec())));
        let settings = match earlier {
            Some((settings, changed)) if changed.is_empty() => return Ok(settings),
            Some((mut settings, changed)) => {
                settings.refresh(txn, changed.iter().filter_map(|fact| stored::subject_of(fact)))?;
                settings
            }
            None => Settings::read_all(txn)?,
        };
        txn.maintain(relation, Arc::new(settings.clone()));
        Ok(settings)
    }

    fn read_all(txn: &mut Transaction) -> Result<Settings> {
        let mut settings = Settings::default();
        for stored in stored::declarations(txn, None)? {
            settings.apply(&stored.declaration);
            if stored.declaration.is_general() {
                let subject = stored.declaration.subject();
                let mut general = settings.general.get(&subject).cloned().unwrap_or_default();
                general.push(Arc::new(stored));
                settings.general.insert(subject, general);
            }
        }
        Ok(settings)
    }

    /// Reads again the declarations of the subjects for which some have come or gone.
    pub fn refresh(&mut self, txn: &mut Transaction, subjects: impl Iterator<Item = Functor>) -> Result<()> {
        let mut has_general_changed = false;
        for subject in subjects.collect::<HashSet<_>>() {
            let declarations = stored::declarations(txn, Some(subject))?;
            self.forget_predicate(subject);
            for stored in &declarations {
                self.apply_to_predicate(&stored.declaration);
            }
            has_general_changed |= self.keep_general(subject, declarations);
        }
        if has_general_changed {
            self.apply_general_again();
        }
        Ok(())
    }

    /// Must follow the storing of a general declaration that is applied by itself.
    pub fn note_stored(&mut self, txn: &mut Transaction, subject: Functor) -> Result<()> {
        self.keep_general(subject, stored::declarations(txn, Some(subject))?);
        Ok(())
    }

    /// Keeps the general ones among all the declarations of a subject, and says whether they have changed.
    fn keep_general(&mut self, subject: Functor, mut declarations: Vec<Stored>) -> bool {
        declarations.retain(|stored| stored.declaration.is_general());
        let known = self.general.get(&subject).into_iter().flatten().map(|stored| (stored.id, &stored.goal));
        if known.eq(declarations.iter().map(|stored| (stored.id, &stored.goal))) {
            return false;
        }
        if declarations.is_empty() {
            self.general.remove(&subject);
        } else {
            self.general.insert(subject, declarations.into_iter().map(Arc::new).collect());
        }
        true
    }

    fn apply_general_again(&mut self) {
        let mut general: Vec<Arc<Stored>> = self.general.values().flatten().cloned().collect();
        general.sort_unstable_by_key(|stored| stored.id);
        self.forget_general();
        for stored in general {
            self.apply_general(&stored.declaration);
        }
    }
}

#[cfg(test)]
mod tests {
    use hornbase_storage::{Clause, Db, Options, Position, Store};
    use hornbase_terms::Term;

    use super::*;

    fn declare_tables(db: &Db, numbers: std::ops::Range<usize>) {
        let mut txn = db.begin();
        let relation = txn.define(*DECLARED);
        for number in numbers {
            let fact: Term = format!("'$declared'(p{number}, 1, table(p{number}/1))").parse().unwrap();
            txn.assert(relation, Arc::new(Clause::new(fact)), Position::Last, None).unwrap();
        }
        txn.commit().unwrap();
    }

    /// How many tables are declared, and how many rows were read to learn that.
    fn tables_and_reads(db: &Db) -> (usize, u64) {
        let mut txn = db.begin();
        let settings = Settings::of(&mut txn).unwrap();
        (settings.tables.declared.values().count(), txn.counters().candidates)
    }

    #[test]
    fn a_commit_has_only_its_own_declarations_read() {
        let store = Store::open(Options::default()).unwrap();
        let db = store.database("default").unwrap();
        declare_tables(&db, 0..500);
        assert_eq!(tables_and_reads(&db), (500, 500));
        assert_eq!(tables_and_reads(&db), (500, 0));

        declare_tables(&db, 500..501);
        declare_tables(&db, 501..502);
        let (tables, reads) = tables_and_reads(&db);
        assert!(tables == 502 && reads < 20, "{tables} tables, {reads} reads");
    }
}
