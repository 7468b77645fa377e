//! Memory laid out for the processor: scratch on cache lines, and large tables on huge pages.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};

use pulp::bytemuck::{Pod, cast_slice_mut};

/// The bytes of a cache line.
const LINE: usize = align_of::<Aligned<()>>();

/// A value that starts on a cache line, so that no register's worth of it straddles two.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Aligned<V>(pub V);

/// Lends `len` values, unspecified, that start on a cache line. Once a thread is warm this does not allocate,
/// unless nested.
pub fn with_scratch<V: Pod, R>(len: usize, body: impl FnOnce(&mut [V]) -> R) -> R {
    thread_local!(static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

    let bytes = len * size_of::<V>();
    let mut buffer = SCRATCH.take();
    if buffer.len() < bytes + LINE {
        buffer.resize(bytes + LINE, 0);
    }

    let skipped = buffer.as_ptr().addr().wrapping_neg() % LINE;
    let result = body(cast_slice_mut(&mut buffer[skipped..][..bytes]));
    SCRATCH.set(buffer);
    result
}

/// An array of fixed length that is read at scattered places.
///
/// On small pages nearly every such read also misses the address cache, and filling the array takes a fault for
/// every 4 KiB. Linux is therefore asked for huge pages; elsewhere, or if it declines, this is a plain vector.
pub struct Pages<V>(Backing<V>);

enum Backing<V> {
    Heap(Vec<V>),
    #[cfg(target_os = "linux")]
    Mapped {
        map: memmap2::MmapMut,
        bytes: usize,
    },
}

impl<V: Pod> Pages<V> {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Self {
        #[cfg(target_os = "linux")]
        {
            const HUGE_PAGE: usize = 2 << 20;
            let bytes = len * size_of::<V>();
            if bytes >= HUGE_PAGE
                && let Ok(map) = memmap2::MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE))
                && map.advise(memmap2::Advice::HugePage).is_ok()
            {
                return Self(Backing::Mapped { map, bytes });
            }
        }
        Self(Backing::Heap(vec![V::zeroed(); len]))
    }
}

impl<V: Pod> Deref for Pages<V> {
    type Target = [V];

    fn deref(&self) -> &[V] {
        match &self.0 {
            Backing::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Backing::Mapped { map, bytes } => pulp::bytemuck::cast_slice(&map[..*bytes]),
        }
    }
}

impl<V: Pod> DerefMut for Pages<V> {
    fn deref_mut(&mut self) -> &mut [V] {
        match &mut self.0 {
            Backing::Heap(values) => values,
            #[cfg(target_os = "linux")]
            Backing::Mapped { map, bytes } => cast_slice_mut(&mut map[..*bytes]),
        }
    }
}

impl<V: Pod> Clone for Pages<V> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl<V> fmt::Debug for Pages<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pages").finish_non_exhaustive()
    }
}

/// Asks for the cache lines of `values` without waiting for them, where the processor has a way.
#[inline]
pub fn prefetch<V>(values: &[V]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in 0..size_of_val(values).div_ceil(LINE) {
            let address = values.as_ptr().wrapping_byte_add(line * LINE);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
        }
    }
    let _ = values;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_of_any_size_start_as_zeros_and_clone() {
        for len in [0, 5, 300_001] {
            let mut pages = Pages::<u64>::zeros(len);
            for (value, i) in pages.iter_mut().zip(0..) {
                *value += i;
            }
            assert!(pages.clone().iter().copied().eq(0..len as u64));
        }
    }
}
