//! One answer to a query.

use std::{fmt, ops::Index};

use hornbase_terms::Term;
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, Visitor},
};
use serde_json::value::RawValue;

/// The values of a query's variables, in the order in which the query names them.
///
/// Each value is a term of its own. The answer serializes as the server sent it, which also shows the
/// unbound variables that two values share.
#[derive(Clone, Debug)]
pub struct Answer {
    json: Box<RawValue>,
    bindings: Vec<(String, Term)>,
    undefined: bool,
}

impl Answer {
    /// The value of a variable.
    pub fn get(&self, variable: &str) -> Option<&Term> {
        self.iter().find_map(|(name, value)| (name == variable).then_some(value))
    }

    /// Each variable with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Term)> {
        self.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Whether the answer is neither true nor false under the well-founded semantics.
    pub fn is_undefined(&self) -> bool {
        self.undefined
    }

    pub(crate) fn json(&self) -> &str {
        self.json.get()
    }
}

/// Panics if the answer has no such variable.
impl Index<&str> for Answer {
    type Output = Term;

    fn index(&self, variable: &str) -> &Term {
        self.get(variable).unwrap_or_else(|| panic!("the answer has no variable {variable}"))
    }
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Answer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Answer, D::Error> {
        let json = Box::<RawValue>::deserialize(deserializer)?;
        let fields = serde_json::Deserializer::from_str(json.get()).deserialize_map(InOrder);
        let mut bindings = fields.map_err(de::Error::custom)?;
        let undefined = bindings.extract_if(.., |(name, _)| name == "$undefined").count() > 0;
        Ok(Answer { json, bindings, undefined })
    }
}

struct InOrder;

impl<'de> Visitor<'de> for InOrder {
    type Value = Vec<(String, Term)>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object of variables and their values")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
