//! The one place that configures bincode.

use bincode::{BorrowDecode, Decode, Encode, config, error::DecodeError};

use crate::error::{Error, Result};

/// No length inside a stored value can make the decoder ask for more memory than this.
const LIMIT: usize = u32::MAX as usize;
/// Nor one inside a short value for more than this, which is far more than any sound one needs.
const SHORT_LIMIT: usize = 64 << 20;
const SHORT: usize = SHORT_LIMIT / 256;

/// What a decoder says of a value that needs a feature which this version lacks.
pub const OF_A_LATER_VERSION: &str = "of a later version";

pub fn encode(value: &impl Encode) -> Vec<u8> {
    bincode::encode_to_vec(value, config::standard()).expect("encoding into a vector cannot fail")
}

pub fn encode_into(value: &impl Encode, bytes: &mut Vec<u8>) {
    bincode::encode_into_std_write(value, bytes, config::standard())
        .expect("encoding into a vector cannot fail");
}

pub fn decode<T: Decode<()>>(bytes: &[u8]) -> Result<T> {
    let decoded = match bytes.len() {
        ..=SHORT => bincode::decode_from_slice(bytes, config::standard().with_limit::<SHORT_LIMIT>()),
        _ => bincode::decode_from_slice(bytes, config::standard().with_limit::<LIMIT>()),
    };
    whole(decoded, bytes)
}

/// For a value that only points into the bytes, and so takes no memory.
pub fn decode_borrowed<'a, T: BorrowDecode<'a, ()>>(bytes: &'a [u8]) -> Result<T> {
    whole(bincode::borrow_decode_from_slice(bytes, config::standard()), bytes)
}

fn whole<T>(decoded: Result<(T, usize), DecodeError>, bytes: &[u8]) -> Result<T> {
    match decoded {
        Ok((value, length)) if length == bytes.len() => Ok(value),
        Err(DecodeError::Other(OF_A_LATER_VERSION)) => Err(Error::of_a_later_version()),
        _ => Err(Error::malformed()),
    }
}

pub fn encode_bitmap(bitmap: &roaring::RoaringBitmap) -> Vec<u8> {
    let mut bytes = Vec::new();
    bitmap.serialize_into(&mut bytes).expect("writing into a vector cannot fail");
    bytes
}

pub fn decode_bitmap(bytes: &[u8]) -> Result<roaring::RoaringBitmap> {
    roaring::RoaringBitmap::deserialize_from(bytes).map_err(|_| Error::malformed())
}
