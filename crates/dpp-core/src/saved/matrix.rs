use std::fmt;

use faer::{MatRef, c64};
use pulp::bytemuck::Pod;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::pieces::{PIECE_BYTES, Piece, Pieces};
use crate::simd::Pages;
use crate::{PerScalar, Scalar, parallel};

/// `f32`, `f64` or [`c64`](faer::c64). Sealed.
pub trait Entry: LittleEndian {}
impl<T: LittleEndian> Entry for T {}

/// It cannot be named outside, and so seals [`Entry`].
pub trait LittleEndian: Pod {
    fn write(self, out: &mut [u8]);
    fn read(bytes: &[u8]) -> Self;
}

impl LittleEndian for f32 {
    fn write(self, out: &mut [u8]) {
        out.copy_from_slice(&self.to_le_bytes());
    }

    fn read(bytes: &[u8]) -> Self {
        Self::from_le_bytes(bytes.as_chunks().0[0])
    }
}

/// The real part, and then any imaginary one.
impl<T: Scalar> LittleEndian for T {
    fn write(self, out: &mut [u8]) {
        let c64 { re, im } = self.complex();
        let (words, _) = out.as_chunks_mut();
        for (word, part) in words.iter_mut().zip([re, im]) {
            *word = part.to_le_bytes();
        }
    }

    fn read(bytes: &[u8]) -> Self {
        struct Itself;
        impl PerScalar for Itself {
            type Of<T: Scalar> = T;
        }

        let (words, _) = bytes.as_chunks();
        let part = |place: usize| words.get(place).copied().map_or(0.0, f64::from_le_bytes);
        T::choose::<Itself>(part(0), c64::new(part(0), part(1)))
    }
}

/// A matrix in a record. It borrows its entries to be saved, and owns them once it is loaded.
pub struct Matrix<'a, T = f64>(Entries<'a, T>);

enum Entries<'a, T> {
    Borrowed(MatRef<'a, T>),
    Owned { rows: usize, columns: usize, by_columns: Pages<T> },
}

impl<'a, T> From<MatRef<'a, T>> for Matrix<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self(Entries::Borrowed(view))
    }
}

impl<T: Entry> Matrix<'_, T> {
    /// A view of it. Nothing but its shape has been checked.
    pub fn view(&self) -> MatRef<'_, T> {
        match &self.0 {
            Entries::Borrowed(view) => *view,
            Entries::Owned { rows, columns, by_columns } => {
                MatRef::from_column_major_slice(by_columns, *rows, *columns)
            }
        }
    }
}

/// The entries, column by column. Those that were loaded are not copied again.
impl<T: Entry> From<Matrix<'_, T>> for Pages<T> {
    fn from(matrix: Matrix<'_, T>) -> Self {
        match matrix.0 {
            Entries::Owned { by_columns, .. } => by_columns,
            Entries::Borrowed(view) => {
                let mut pages = Self::zeros(view.nrows() * view.ncols());
                for (place, &entry) in pages.iter_mut().zip(view.col_iter().flat_map(|column| column.iter()))
                {
                    *place = entry;
                }
                pages
            }
        }
    }
}

impl<T: Entry> fmt::Debug for Matrix<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Matrix").field(&self.view().shape()).finish()
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Matrix", deny_unknown_fields)]
struct Fields<E> {
    rows: usize,
    columns: usize,
    entries: E,
}

/// How many entries are saved. A matrix with none has zeros for the length of its other side, so that no shape can
/// claim more than its data pays for.
fn entry_count(rows: usize, columns: usize) -> usize {
    if rows.min(columns) == 0 { rows.max(columns) } else { rows.saturating_mul(columns) }
}

/// The entries, column by column, in pieces that are made as they are written.
struct ByColumns<'a, T>(MatRef<'a, T>);

impl<T: Entry> Serialize for ByColumns<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(matrix) = self;
        let mut entries = matrix.col_iter().flat_map(|column| column.iter());
        let ranges =
            parallel::ranges(entry_count(matrix.nrows(), matrix.ncols()), PIECE_BYTES / size_of::<T>());

        serializer.collect_seq(ranges.map(|range| {
            let mut bytes = vec![0; range.len() * size_of::<T>()];
            for (out, entry) in bytes.chunks_exact_mut(size_of::<T>()).zip(&mut entries) {
                entry.write(out);
            }
            Piece(bytes)
        }))
    }
}

impl<T: Entry> Serialize for Matrix<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let view = self.view();
        Fields { rows: view.nrows(), columns: view.ncols(), entries: ByColumns(view) }.serialize(serializer)
    }
}

impl<'de, T: Entry> Deserialize<'de> for Matrix<'_, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { rows, columns, entries } = Fields::<Pieces>::deserialize(deserializer)?;
        let is_whole = entries.slices().all(|bytes| bytes.len().is_multiple_of(size_of::<T>()));
        let count: usize = entries.slices().map(|bytes| bytes.len() / size_of::<T>()).sum();
        let is_padded = rows.min(columns) > 0 || entries.slices().flatten().all(|&byte| byte == 0);
        if !is_whole || !is_padded || count != entry_count(rows, columns) {
            return Err(de::Error::custom(format!(
                "these {count} entries are no matrix of {rows} × {columns}"
            )));
        }

        let mut by_columns = Pages::zeros(rows * columns);
        let mut places = by_columns.iter_mut();
        for Piece(bytes) in entries.list {
            for (bytes, place) in bytes.chunks_exact(size_of::<T>()).zip(&mut places) {
                *place = T::read(bytes);
            }
        }
        Ok(Self(Entries::Owned { rows, columns, by_columns }))
    }
}
