//! A list of plain numbers, as one string of little-endian bytes.

use bytemuck::Pod;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::borrow::Cow;

const _: () = assert!(cfg!(target_endian = "little"));

/// Borrowed when it is written, and owned when it has been read.
pub(super) struct Numbers<'a, T: Pod>(Cow<'a, [T]>);

impl<'a, T: Pod> Numbers<'a, T> {
    pub fn of(values: impl Into<Cow<'a, [T]>>) -> Self {
        Self(values.into())
    }

    pub fn into_vec(self) -> Vec<T> {
        self.0.into_owned()
    }
}

impl<T: Pod> Serialize for Numbers<'_, T> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(bytemuck::cast_slice(&self.0))
    }
}

impl<'de, T: Pod> Deserialize<'de> for Numbers<'_, T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let bytes = serde_bytes::ByteBuf::deserialize(input)?;
        let mut values = vec![T::zeroed(); bytes.len() / size_of::<T>()];
        if size_of_val(&values[..]) != bytes.len() {
            return Err(D::Error::custom("a list ends in the middle of a number"));
        }
        bytemuck::cast_slice_mut(&mut values).copy_from_slice(&bytes);
        Ok(Self(values.into()))
    }
}
