//! MessagePack, with structs as maps.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};

use rmp_serde::{Deserializer, decode, encode};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Error;

/// Models hold others, as a sum holds its kernels. Up to this depth they fit on a thread's stack.
const DEEPEST_MODEL: usize = 256;
/// The depth of lists and maps within one record.
const DEEPEST_VALUE: usize = 64;

thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });

/// Counts one level of models within models, for as long as it lives.
pub(super) struct Level(());

impl Level {
    pub(super) fn enter() -> Result<Self, String> {
        if DEPTH.get() == DEEPEST_MODEL {
            return Err(format!(
                "its parts are nested more than {DEEPEST_MODEL} deep; add or multiply them in groups"
            ));
        }
        DEPTH.set(DEPTH.get() + 1);
        Ok(Self(()))
    }
}

impl Drop for Level {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
    }
}

pub(super) fn encode(value: &(impl Serialize + ?Sized), writer: &mut impl Write) -> Result<(), Error> {
    encode::write_named(writer, value).map_err(|error| match error {
        encode::Error::InvalidValueWrite(error) => Error::Io(error.into()),
        other => Error::saving(&other.to_string()),
    })
}

/// Reads one value, which must be all that there is.
pub(super) fn decode<V: DeserializeOwned>(reader: impl Read) -> Result<V, Error> {
    let mut deserializer = Deserializer::new(reader);
    deserializer.set_max_depth(DEEPEST_VALUE);
    let value = V::deserialize(&mut deserializer).map_err(|error| match error {
        decode::Error::InvalidMarkerRead(error) | decode::Error::InvalidDataRead(error) => unread(error),
        other => Error::loading(&other.to_string()),
    })?;

    match deserializer.into_inner().take(1).read_to_end(&mut Vec::new())? {
        0 => Ok(value),
        _ => Err(Error::Load("other data follows it".to_owned())),
    }
}

fn unread(error: io::Error) -> Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => {
            Error::Load("the data ends early; it was cut short or damaged".to_owned())
        }
        _ => Error::Io(error),
    }
}
