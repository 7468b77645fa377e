//! Saving and loading models, with the `serde` feature.
//!
//! A model works with any serde format, and [`write`](write()) and [`read`] offer one that needs no other crate. In
//! each, a model is an [`Envelope`] around a *record* of its mathematics. So its numbers keep every bit in JSON too, and
//! data that is cut short, altered or from a later release is refused before the record is read.
//!
//! # Example
//! A model of your own needs a record, and a way back from it.
//! ```
//! use dpp_core::{check, saved};
//!
//! #[derive(Debug, PartialEq)]
//! struct Poisson(f64);
//!
//! saved::by_record!(Poisson, "Poisson", |law| law.0, |rate| check::positive("the rate", rate).map(Self));
//!
//! let mut bytes = Vec::new();
//! saved::write(&Poisson(0.1), &mut bytes)?;
//! assert_eq!(saved::read::<Poisson>(&bytes[..])?, Poisson(0.1));
//! assert!(saved::read::<Poisson>(&bytes[..20]).is_err());
//! # Ok::<(), saved::Error>(())
//! ```

mod envelope;
mod error;
mod matrix;
mod pack;
mod pieces;

use std::fmt::Display;
use std::io::{BufReader, BufWriter, Read, Write};

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

pub use self::envelope::{Envelope, VERSION};
pub use self::error::Error;
pub use self::matrix::{Entry, Matrix};
use crate::Scalar;
pub use crate::by_record;

/// Implements serde's two traits for a type, given its kind, its record, and a function that builds it from that.
///
/// No blanket implementation could, since the traits are another crate's. A generic type calls [`serialize`] and
/// [`deserialize`] itself.
#[macro_export]
macro_rules! by_record {
    ($type:ty, $kind:literal, |$model:ident| $record:expr, $build:expr $(,)?) => {
        impl ::serde::Serialize for $type {
            fn serialize<S: ::serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $model = self;
                $crate::saved::serialize($kind, &$record, serializer)
            }
        }

        impl<'de> ::serde::Deserialize<'de> for $type {
            fn deserialize<D: ::serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $crate::saved::deserialize($kind, deserializer, $build)
            }
        }
    };
}

/// Writes a model as MessagePack, through a buffer of its own.
pub fn write(model: &(impl Serialize + ?Sized), writer: impl Write) -> Result<(), Error> {
    let mut writer = BufWriter::new(writer);
    pack::encode(model, &mut writer)?;
    Ok(writer.flush()?)
}

/// Reads what [`write`](write()) wrote, through a buffer of its own. Nothing may follow it.
pub fn read<M: DeserializeOwned>(reader: impl Read) -> Result<M, Error> {
    pack::decode(BufReader::new(reader))
}

/// Serialises a model's record in an [`Envelope`]. `kind` names the model, and can never change.
pub fn serialize<S: Serializer>(
    kind: &str,
    record: &impl Serialize,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    envelope::seal(kind, record, serializer)
}

/// Takes the record out of an [`Envelope`] of this kind, and has `build` check it and make the model.
pub fn deserialize<'de, D: Deserializer<'de>, R: DeserializeOwned, M, E: Display>(
    kind: &str,
    deserializer: D,
    build: impl FnOnce(R) -> Result<M, E>,
) -> Result<M, D::Error> {
    let record = Envelope::deserialize(deserializer)?.open(kind).map_err(de::Error::custom)?;
    build(record)
        .map_err(|error| de::Error::custom(Error::Load(format!("this {kind} is not valid: {error}"))))
}

/// The error of a model that holds code. `what` names that, as in `"a closure as its mean"`.
pub fn refusal<E: ser::Error>(what: &str) -> E {
    E::custom(Error::Save(format!(
        "it holds {what}, and code cannot be saved; save its inputs and build it again"
    )))
}

/// The kind of a model over the scalar `T`: `name` itself for `f64`, and with `Complex` in front for `c64`.
pub fn kind_over<T: Scalar>(name: &str) -> String {
    if size_of::<T>() == size_of::<f64>() { name.to_owned() } else { format!("Complex{name}") }
}
