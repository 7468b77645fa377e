use std::cell::Cell;
use std::fmt;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer, ser};

use super::Error;
use super::pack::{self, Level};
use super::pieces::{Piece, Pieces};

/// The version of the format that this release writes. It reads every version up to this one.
pub const VERSION: u32 = 2;

/// The fields of an envelope, which are the same in every version.
#[derive(Serialize, Deserialize)]
#[serde(rename = "SavedModel")]
struct Fields<D> {
    version: u32,
    kind: String,
    /// The record, and then its checksum as a piece of its own.
    data: D,
}

/// A saved model that has not been opened. Deserialise one where the kind of model is not known in advance.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Envelope(Fields<Pieces>);

impl fmt::Debug for Envelope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Envelope").field("version", &self.0.version).field("kind", &self.0.kind).finish()
    }
}

impl Envelope {
    /// The name of the model's type, such as `"KDpp"`. Data that is altered or from a later release is an error.
    pub fn kind(&self) -> Result<&str, Error> {
        let Fields { version, kind, data } = &self.0;
        if *version > VERSION {
            return Err(Error::Load(format!(
                "it has format version {version}, and this release reads up to {VERSION}; upgrade the library"
            )));
        }

        let record = data.slices().take(data.list.len().saturating_sub(1));
        if *version == 0 || data.slices().last() != Some(&checksum(*version, kind, record)) {
            return Err(Error::Load(
                "its checksum does not match; the data was altered or cut short".to_owned(),
            ));
        }
        Ok(kind)
    }

    /// The model, as if it had been deserialised in place of the envelope.
    pub fn load<M: DeserializeOwned>(self) -> Result<M, Error> {
        let Fields { version, kind, data } = self.0;
        let mut packed = Pieces::default();
        pack::encode(&Fields { version, kind, data: Drained(Cell::new(Some(data))) }, &mut packed)?;
        pack::decode(packed)
    }

    pub(super) fn open<R: DeserializeOwned>(mut self, kind: &str) -> Result<R, Error> {
        let found = self.kind()?;
        if found != kind {
            return Err(Error::Load(format!(
                "the data is of the kind {found:.40}, and {kind} was asked for"
            )));
        }

        let _level = Level::enter().map_err(Error::Load)?;
        self.0.data.list.pop_back();
        pack::decode(self.0.data)
    }
}

/// The CRC-32 of the version, the kind and the record. Both numbers are little-endian.
fn checksum<'a>(version: u32, kind: &str, record: impl Iterator<Item = &'a [u8]>) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&version.to_le_bytes());
    hasher.update(kind.as_bytes());
    for bytes in record {
        hasher.update(bytes);
    }
    hasher.finalize().to_le_bytes()
}

pub(super) fn seal<S: Serializer>(
    kind: &str,
    record: &impl Serialize,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let _level = Level::enter().map_err(|reason| ser::Error::custom(Error::Save(reason)))?;
    let mut data = Pieces::default();
    pack::encode(record, &mut data).map_err(ser::Error::custom)?;

    data.list.push_back(Piece(checksum(VERSION, kind, data.slices()).to_vec()));
    Fields { version: VERSION, kind: kind.to_owned(), data: Drained(Cell::new(Some(data))) }
        .serialize(serializer)
}

/// Pieces that are freed as they are written, which can be done once.
struct Drained(Cell<Option<Pieces>>);

impl Serialize for Drained {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let repeated = || ser::Error::custom(Error::Save("the format asked for a field twice".to_owned()));
        serializer.collect_seq(self.0.take().ok_or_else(repeated)?.list)
    }
}
