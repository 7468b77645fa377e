//! Data that was cut short or altered is refused, in little memory.

use proptest::prelude::*;
use proptest::sample::Index;

use super::cases::{self, Loaded};

/// MessagePack's marks for bytes, text, a list and a map whose length follows in four bytes.
const LONG_MARKERS: &[u8] = &[0xc6, 0xdb, 0xdd, 0xdf];

/// Whether the data is refused while the heap holds at most a few times its size, beside the reader's buffer.
fn is_refused(load: fn(&[u8]) -> Loaded, data: &[u8]) -> bool {
    let mut is_error = false;
    let heap = allocation_counter::measure(|| is_error = load(data).is_err());
    is_error && heap.bytes_max <= 40_000 + 8 * data.len() as u64
}

#[test]
fn every_prefix_is_refused() {
    for case in cases::all() {
        let formats = [
            (case.from_bytes, &case.bytes[..]),
            (case.from_json, case.json.as_bytes()),
            (case.from_postcard, &case.postcard),
        ];
        for (load, data) in formats {
            for len in 0..data.len() {
                assert!(is_refused(load, &data[..len]), "{} cut to {len}", case.name);
            }
        }
    }
}

#[test]
fn every_flipped_bit_is_refused() {
    for case in cases::all() {
        let mut data = case.bytes.clone();
        for bit in 0..8 * data.len().min(1000) {
            data[bit / 8] ^= 1 << (bit % 8);
            assert!(is_refused(case.from_bytes, &data), "{} with bit {bit} flipped", case.name);
            data[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

proptest! {
    #![proptest_config(crate::saving::seeded(5000))]

    /// A stretch of the data gives way to other bytes. The longest claim billions of entries.
    #[test]
    fn a_spliced_file_is_refused_or_unchanged(
        which: Index,
        place: Index,
        removed in 0..9usize,
        inserted in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..9),
            prop::sample::select(LONG_MARKERS).prop_map(|marker| vec![marker, 0xff, 0xff, 0xff, 0xff]),
        ],
        as_json: bool,
    ) {
        let case = *which.get(&Vec::from_iter(cases::all()));
        let load = if as_json { case.from_json } else { case.from_bytes };
        let whole = if as_json { case.json.as_bytes() } else { &case.bytes };
        let start = place.index(whole.len());
        let data = [&whole[..start], &inserted, &whole[whole.len().min(start + removed)..]].concat();

        // A splice may change nothing, or only the spaces of a text.
        if !is_refused(load, &data) {
            prop_assert_eq!(load(&data).unwrap().values().unwrap(), case.model.values().unwrap());
        }
    }
}
