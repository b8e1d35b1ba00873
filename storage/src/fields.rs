//! Tagged, optional fields, which let a stored value gain a part without a new format.
//!
//! A record, a manifest and a segment's directory each end in [`Fields`]: pairs of a tag and some bytes, up to
//! the end of the value. No fields take no bytes, so a value of format 1 is one of format 2 that has none.
//! What belongs to one predicate or clause goes in one field of the whole value, as a list by position or id.
//!
//! A reader skips a field with an even tag that it does not know. It refuses the value if the tag is odd, so a
//! field that changes the meaning of the rest, as a predicate's module would, must have an odd one.

use bincode::{
    Decode, Encode,
    de::{Decoder, read::Reader},
    enc::Encoder,
    error::{DecodeError, EncodeError},
};

use crate::{codec, error::Result};

/// A number is never used again for another meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct FieldTag(u32);

impl FieldTag {
    /// In a record or a manifest: when the commit was made, in microseconds since 1970.
    pub const TIME: FieldTag = FieldTag(2);
    /// In a segment's directory: its exact indexes on whole compound arguments.
    pub const WHOLE_INDEXES: FieldTag = FieldTag(20);

    const KNOWN: &[FieldTag] = &[FieldTag::WHOLE_INDEXES, FieldTag::TIME];

    fn is_required(self) -> bool {
        self.0 % 2 == 1
    }
}

/// Must be the last part of a stored value.
#[derive(Clone, Default)]
pub struct Fields(Vec<(FieldTag, Vec<u8>)>);

impl Fields {
    pub fn with(mut self, tag: FieldTag, value: &impl Encode) -> Fields {
        self.0.push((tag, codec::encode(value)));
        self
    }

    pub fn get<T: Decode<()>>(&self, tag: FieldTag) -> Result<Option<T>> {
        self.0.iter().find(|(found, _)| *found == tag).map(|(_, bytes)| codec::decode(bytes)).transpose()
    }
}

impl Encode for Fields {
    fn encode<E: Encoder>(&self, encoder: &mut E) -> Result<(), EncodeError> {
        self.0.iter().try_for_each(|field| field.encode(encoder))
    }
}

impl<Context> Decode<Context> for Fields {
    fn decode<D: Decoder<Context = Context>>(decoder: &mut D) -> Result<Fields, DecodeError> {
        let mut fields = Vec::new();
        // A reader of a slice, which is the only kind in use, has a byte to show until the slice ends.
        while decoder.reader().peek_read(1).is_some() {
            let (tag, bytes) = <(FieldTag, Vec<u8>)>::decode(decoder)?;
            if FieldTag::KNOWN.contains(&tag) {
                fields.push((tag, bytes));
            } else if tag.is_required() {
                return Err(DecodeError::Other(codec::OF_A_LATER_VERSION));
            }
        }
        Ok(Fields(fields))
    }
}

bincode::impl_borrow_decode!(Fields);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    fn read(fields: Fields) -> Result<Option<u64>> {
        let (rest, fields): (String, Fields) = codec::decode(&codec::encode(&("rest", fields)))?;
        assert_eq!(rest, "rest");
        fields.get(FieldTag::TIME)
    }

    #[test]
    fn a_value_without_fields_has_the_bytes_of_format_1() {
        assert_eq!(codec::encode(&("rest", Fields::default())), codec::encode(&"rest"));
        assert_eq!(read(Fields::default()), Ok(None));
    }

    #[test]
    fn an_unknown_field_is_skipped_unless_it_is_required() {
        let with = |tag| Fields::default().with(FieldTag(tag), &"new").with(FieldTag::TIME, &7u64);
        assert_eq!(read(with(1000)), Ok(Some(7)));
        assert_eq!(read(with(1001)), Err(Error::of_a_later_version()));
    }
}
