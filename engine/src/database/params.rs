//! Values for the variables of a query.

use std::collections::BTreeMap;

use hornbase_terms::{AtomSet, Build, Cell, Cells, Term, json};
use serde::{Deserialize, Deserializer, de};
use serde_json::value::RawValue;

use crate::{error::quote, machine::Machine};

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
        self.groups.is_empty()
    }

    /// Puts the values on the machine's heap.
    pub(super) fn import(&self, machine: &mut Machine) -> BTreeMap<&str, Cell> {
        let mut values = BTreeMap::new();
        for (names, list) in &self.groups {
            let list = machine.import(list);
            values.extend(names.iter().map(String::as_str).zip(machine.heap.list_items(list)));
        }
        values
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
        let members = BTreeMap::<String, Box<RawValue>>::deserialize(deserializer)?;
        let (mut heap, mut atoms, mut variables) = (Vec::new(), AtomSet::new(), json::Variables::new());
        let read = |(name, value): (&String, &RawValue)| {
            json::read(value.get(), &mut heap, &mut atoms, &mut variables)
                .map_err(|error| de::Error::custom(format!("in {}: {error}", quote(name))))
        };
        let values = members
            .iter()
            .map(|(name, value)| (name, &**value))
            .map(read)
            .collect::<Result<Vec<Cell>, D::Error>>()?;
        let list = heap.list(values);
        let group = (!members.is_empty()).then(|| (members.into_keys().collect(), Term::copy(&heap, list)));
        Ok(Params { groups: group.into_iter().collect() })
    }
}
