//! Values for the variables of a query.

use std::collections::BTreeMap;

use hornbase_terms::{AtomSet, Build, Cell, Cells, Term, json};
use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;

use super::json_text;
use crate::{
    error::{self, Error, quote},
    machine::Machine,
    session::Session,
};

/// Values for variables of a goal, by name.
///
/// With `serde_json`, it is read from an object of terms in JSON form. Variables of one name are then one
/// variable in all its values.
///
/// ```
/// use hornbase_engine::{Database, Query};
///
/// let mut query = Query::new("X == Y");
/// query.params = serde_json::from_str(r#"{"X": {"var": "A"}, "Y": {"var": "A"}}"#).unwrap();
/// assert_eq!(Database::in_memory().query(query).unwrap().answers.len(), 1);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Params {
    /// A long object that has not been read. The groups come after it.
    unread: Option<Box<RawValue>>,
    /// Some names, and the list of their values.
    groups: Vec<(Vec<String>, Term)>,
}

impl Params {
    /// Gives a variable its value, in place of any that it had.
    pub fn insert(&mut self, name: impl Into<String>, value: impl Into<Term>) {
        self.groups.push((vec![name.into()], Term::list([value])));
    }

    /// Whether no variable has a value.
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty() && self.unread.is_none()
    }

    /// About how much memory they take.
    pub(super) fn bytes(&self) -> usize {
        let read = self.groups.iter().map(|(_, list)| size_of_val(list.cells()));
        read.sum::<usize>() + self.unread.as_ref().map_or(0, |json| json.get().len())
    }

    /// Puts the values on the machine's heap, and gives each to `bind`. A later one for a name replaces an earlier.
    pub(super) fn import(
        &self,
        session: &Session,
        machine: &mut Machine,
        mut bind: impl FnMut(&mut Machine, &str, Cell) -> error::Result<()>,
    ) -> error::Result<()> {
        if let Some(object) = &self.unread {
            let mut variables = json::Variables::new();
            json_text::each_part(object, |name, value| {
                let value = json_text::read_term(session, machine, value, &mut variables).map_err(
                    |mut error: Error| {
                        error.message = format!("field `params`: in {}: {}", quote(name), error.message);
                        error
                    },
                )?;
                bind(machine, name, value)
            })?;
        }
        for (names, list) in &self.groups {
            let list = machine.core.import(list);
            let values: Vec<Cell> = machine.core.heap.list_items(list).collect();
            names.iter().zip(values).try_for_each(|(name, value)| bind(machine, name, value))?;
        }
        Ok(())
    }
}

impl<N: Into<String>, V: Into<Term>> FromIterator<(N, V)> for Params {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Params {
        let mut params = Params::default();
        pairs.into_iter().for_each(|(name, value)| params.insert(name, value));
        params
    }
}

impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Params, D::Error> {
        let object = Box::<RawValue>::deserialize(deserializer)?;
        if !object.get().starts_with('{') {
            return Err(de::Error::custom("expected an object, with a member for each variable"));
        } else if json_text::is_long(&object) {
            return Ok(Params { unread: Some(object), groups: Vec::new() });
        }
        let members: BTreeMap<String, &RawValue> =
            serde_json::from_str(object.get()).map_err(de::Error::custom)?;
        let (mut heap, mut atoms, mut variables) = (Vec::new(), AtomSet::new(), json::Variables::new());
        let read = |(name, value): (&String, &RawValue)| {
            json::read(value.get(), &mut heap, &mut atoms, &mut variables)
                .map_err(|error| de::Error::custom(format!("in {}: {error}", quote(name))))
        };
        let values = members
            .iter()
            .map(|(name, value)| (name, *value))
            .map(read)
            .collect::<Result<Vec<Cell>, D::Error>>()?;
        let list = heap.list(values);
        let group = (!members.is_empty()).then(|| (members.into_keys().collect(), Term::copy(&heap, list)));
        Ok(Params { unread: None, groups: group.into_iter().collect() })
    }
}
