//! A model pickles as the bytes that Rust saves, so a pickle opens in later releases too.

use std::io::{self, BufWriter, Write};

use dpp_core::saved;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::Serialize;

use crate::error::Result;
use crate::running::{attached, raise, release};

/// The bytes go to Python this many at a time.
const PIECE: usize = 1 << 20;

/// What `__reduce__` returns: a function, and its arguments.
pub(crate) type Reduced<'py> = Result<(Bound<'py, PyAny>, (Bound<'py, PyAny>,))>;

pub(crate) fn reduce<'py>(py: Python<'py>, model: &(impl Serialize + Sync)) -> Reduced<'py> {
    let buffer = BytesIo(py.import("io")?.call_method0("BytesIO")?.unbind());
    release(py, || Ok(saved::write(model, BufWriter::with_capacity(PIECE, &buffer))?))?;

    let bytes = buffer.0.bind(py).call_method0("getvalue")?;
    Ok((py.import("kernel_sampling._native")?.getattr("from_bytes")?, (bytes,)))
}

/// Unlike a `Vec`, it raises an exception where memory runs out, and becomes `bytes` with no copy.
struct BytesIo(Py<PyAny>);

impl Write for &BytesIo {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE)];
        let write = |py: Python<'_>| {
            py.check_signals()?;
            let copy = PyBytes::new_with(py, piece.len(), |copy| {
                copy.copy_from_slice(piece);
                Ok(())
            })?;
            self.0.call_method1(py, "write", (copy,)).map(|_| piece.len())
        };
        // A buffer that is dropped by the first exception writes once more.
        attached(write).map_err(|error| if std::thread::panicking() { error.into() } else { raise(error) })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
