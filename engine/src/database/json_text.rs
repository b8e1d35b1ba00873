//! Long parts of a JSON request, which stay text until a machine reads them within its limits.
//!
//! Reading JSON into terms can take ten times its size, and seconds for a huge number. Whoever deserializes a
//! request has no limits to go by, so only short parts are read then.

use std::fmt;

use hornbase_terms::{Cell, STRIDE, json};
use serde::{Deserializer, de};
use serde_json::value::RawValue;

use crate::{
    error::{Error, Result},
    machine::Machine,
    session::Session,
};

pub(super) fn is_long(json: &RawValue) -> bool {
    json.get().len() > STRIDE
}

/// Builds a term on the machine's heap.
pub(super) fn read_term(
    session: &Session,
    m: &mut Machine,
    json: &RawValue,
    variables: &mut json::Variables,
) -> Result<Cell> {
    let pace = m.json_pace(json.get());
    let term = m.core.read_json(json.get(), variables, pace).map_err(|error| {
        if error.is_stop() {
            session.diagnose(m, m.context.refusal())
        } else {
            Error::bad_request(error.to_string())
        }
    })?;
    m.tick(1 + json.get().len() / 8).map_err(|signal| session.diagnose(m, signal))?;
    Ok(term)
}

/// Visits the members of an object, or the items of an array with no names, and makes no list of them.
pub(super) fn each_part(json: &RawValue, visit: impl FnMut(&str, &RawValue) -> Result<()>) -> Result<()> {
    let mut parts = Parts { visit, refusal: None };
    let outcome = serde_json::Deserializer::from_str(json.get()).deserialize_any(&mut parts);
    outcome.map_err(|error| parts.refusal.unwrap_or_else(|| Error::bad_request(error.to_string())))
}

struct Parts<F> {
    visit: F,
    /// What `visit` refused a part with, which serde's own error cannot carry.
    refusal: Option<Error>,
}

impl<F: FnMut(&str, &RawValue) -> Result<()>> Parts<F> {
    fn give<E: de::Error>(&mut self, name: &str, part: &RawValue) -> Result<(), E> {
        self.refusal = (self.visit)(name, part).err();
        if self.refusal.is_some() { Err(E::custom("a part was refused")) } else { Ok(()) }
    }
}

impl<'de, F: FnMut(&str, &RawValue) -> Result<()>> de::Visitor<'de> for &mut Parts<F> {
    type Value = ();

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("an array or an object")
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while let Some(item) = items.next_element()? {
            self.give("", item)?;
        }
        Ok(())
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some((name, value)) = members.next_entry::<String, _>()? {
            self.give(&name, value)?;
        }
        Ok(())
    }
}
