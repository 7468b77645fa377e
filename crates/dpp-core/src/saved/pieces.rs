//! Bytes in short pieces. They grow without being moved and are freed as they are read, so passing them on takes no
//! further memory.

use std::collections::VecDeque;
use std::{fmt, io};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::check;

/// The most bytes that are written to a piece. It is a multiple of the size of every number.
pub(super) const PIECE_BYTES: usize = 1 << 16;
/// Memory is asked for in advance for this many pieces at a time.
const PIECES_PER_CHECK: usize = 128;

/// Bytes in a binary format, and Base64 in a text.
pub(super) struct Piece(pub(super) Vec<u8>);

impl Serialize for Piece {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.serialize_str(&STANDARD.encode(&self.0))
        } else {
            serializer.serialize_bytes(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Piece {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            deserializer.deserialize_str(PieceVisitor)
        } else {
            deserializer.deserialize_byte_buf(PieceVisitor)
        }
    }
}

struct PieceVisitor;

impl Visitor<'_> for PieceVisitor {
    type Value = Piece;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bytes, or their Base64")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Piece, E> {
        Ok(Piece(bytes.to_vec()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Piece, E> {
        STANDARD.decode(text).map(Piece).map_err(|error| E::custom(format!("its Base64 is damaged: {error}")))
    }
}

#[derive(Default)]
pub(super) struct Pieces {
    pub(super) list: VecDeque<Piece>,
    /// The bytes of the first piece that have been read.
    spent: usize,
}

impl Pieces {
    pub(super) fn slices(&self) -> impl Iterator<Item = &[u8]> {
        self.list.iter().map(|Piece(bytes)| &bytes[..])
    }
}

impl io::Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_full = self.list.back().is_some_and(|Piece(last)| last.len() == PIECE_BYTES);
        if is_full && self.list.len().is_multiple_of(PIECES_PER_CHECK) {
            check::fits::<u8>("the next part of the record", PIECE_BYTES, PIECES_PER_CHECK)
                .map_err(io::Error::other)?;
        }

        let count = match self.list.back_mut() {
            Some(Piece(last)) if last.len() < PIECE_BYTES => {
                let count = bytes.len().min(PIECE_BYTES - last.len());
                last.reserve_exact((last.len() + count).next_power_of_two() - last.len());
                last.extend_from_slice(&bytes[..count]);
                count
            }
            _ => {
                let count = bytes.len().min(PIECE_BYTES);
                self.list.push_back(Piece(bytes[..count].to_vec()));
                count
            }
        };
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl io::Read for Pieces {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(Piece(first)) = self.list.front() {
            if self.spent < first.len() {
                let count = (&first[self.spent..]).read(out)?;
                self.spent += count;
                return Ok(count);
            }
            self.list.pop_front();
            self.spent = 0;
        }
        Ok(0)
    }
}

impl<'de> Deserialize<'de> for Pieces {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

/// Unlike a `Vec`, it reserves nothing for the length that the data claims.
impl<'de> Visitor<'de> for Pieces {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of pieces of bytes")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut pieces: A) -> Result<Self, A::Error> {
        while let Some(piece) = pieces.next_element()? {
            self.list.push_back(piece);
        }
        Ok(self)
    }
}
