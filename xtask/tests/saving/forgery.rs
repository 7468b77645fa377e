//! Records that were altered and then given the right checksum, so that only validation stands in their way.
//!
//! They are opened and sealed as docs/saving.md describes, without the code under test.

use std::panic::catch_unwind;

use rmpv::Value;

use super::cases::{BUILT, Case, STORED};

/// Of a long list, only this many entries at each end are altered.
const ENDS: usize = 3;

fn decode(bytes: &[u8]) -> Value {
    rmpv::decode::read_value(&mut &*bytes).unwrap()
}

fn encode(value: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    rmpv::encode::write_value(&mut bytes, value).unwrap();
    bytes
}

/// The kind and the record, if the value is an envelope.
fn open(value: &Value) -> Option<(&str, Value)> {
    let (_, pieces) = value["data"].as_array()?.split_last()?;
    let record: Vec<u8> = pieces.iter().flat_map(|piece| piece.as_slice().unwrap()).copied().collect();
    Some((value["kind"].as_str()?, decode(&record)))
}

fn seal(kind: &str, record: &Value) -> Value {
    let record = encode(record);
    let checksum = crc32fast::hash(&[&2u32.to_le_bytes(), kind.as_bytes(), &record].concat());
    let data = vec![Value::Binary(record), Value::Binary(checksum.to_le_bytes().to_vec())];
    Value::Map(vec![
        ("version".into(), 2.into()),
        ("kind".into(), kind.into()),
        ("data".into(), Value::Array(data)),
    ])
}

/// A value with one change somewhere within.
struct Forgery {
    place: String,
    value: Value,
    /// No valid model has it.
    is_nan: bool,
}

fn other_numbers(number: f64) -> [f64; 7] {
    [f64::NAN, 0.0, -number, 1.5 * number, 1e300, 1e-300, f64::INFINITY]
}

fn forgeries(value: &Value) -> Vec<Forgery> {
    let here = |value: Value| {
        let is_nan = value.as_f64().is_some_and(f64::is_nan);
        Forgery { place: format!(" = {value}"), value, is_nan }
    };
    let within = |name: String, inner: &Value, rebuild: &dyn Fn(Value) -> Value| -> Vec<Forgery> {
        let wrap = |forgery: Forgery| Forgery {
            place: format!("/{name}{}", forgery.place),
            value: rebuild(forgery.value),
            ..forgery
        };
        forgeries(inner).into_iter().map(wrap).collect()
    };
    if let Some((kind, record)) = open(value) {
        return within(kind.to_owned(), &record, &|record| seal(kind, &record));
    }

    let mut all = vec![here(Value::Nil)];
    match value {
        Value::F64(number) => all.extend(other_numbers(*number).map(|other| here(other.into()))),
        Value::Boolean(flag) => all.push(here((!flag).into())),
        Value::Integer(count) => {
            let count = count.as_u64().unwrap_or_default();
            all.extend(
                [0, count.saturating_sub(1), count + 1, 1 << 35, u64::MAX].map(|other| here(other.into())),
            );
        }
        Value::Binary(bytes) if bytes.len() >= 8 => {
            for other in other_numbers(f64::from_le_bytes(bytes.as_chunks().0[0])) {
                let value = Value::Binary([&other.to_le_bytes(), &bytes[8..]].concat());
                all.push(Forgery { place: format!("[0] = {other}"), value, is_nan: other.is_nan() });
            }
        }
        Value::Array(list) if !list.is_empty() => {
            for resized in [Vec::new(), list[1..].to_vec(), [list, &list[..1]].concat()] {
                all.push(Forgery {
                    place: format!(" of {}", resized.len()),
                    value: resized.into(),
                    is_nan: false,
                });
            }
            for i in (0..list.len()).filter(|&i| i < ENDS || list.len() - i <= ENDS) {
                all.extend(within(i.to_string(), &list[i], &|entry| {
                    [&list[..i], &[entry], &list[i + 1..]].concat().into()
                }));
            }
        }
        Value::Map(fields) => {
            all.extend(reshaped(value));
            for (i, (key, field)) in fields.iter().enumerate() {
                let rebuild =
                    |field| Value::Map([&fields[..i], &[(key.clone(), field)], &fields[i + 1..]].concat());
                all.extend(within(key.as_str().unwrap().to_owned(), field, &rebuild));
            }
        }
        _ => {}
    }
    all
}

/// A matrix in other shapes that agree with its entries: turned, in one column, and empty but long.
fn reshaped(matrix: &Value) -> Vec<Forgery> {
    let (Some(rows), Some(columns)) = (matrix["rows"].as_u64(), matrix["columns"].as_u64()) else {
        return Vec::new();
    };
    let shaped = |(rows, columns): (u64, u64)| {
        let padding = vec![0; 8 * rows.max(columns).min(100) as usize];
        let entries =
            if rows * columns == 0 { vec![Value::Binary(padding)].into() } else { matrix["entries"].clone() };
        let fields = vec![
            ("rows".into(), rows.into()),
            ("columns".into(), columns.into()),
            ("entries".into(), entries),
        ];
        Forgery { place: format!(" as {rows} × {columns}"), value: Value::Map(fields), is_nan: false }
    };
    [(columns, rows), (rows * columns, 1), (0, 0), (0, columns), (rows, 0), (0, 1 << 30), (1 << 30, 0)]
        .map(shaped)
        .into()
}

/// Loads every forgery of a model and uses those that pass. `most_bytes` bounds the heap, for data of a length.
fn faults(case: &Case, most_bytes: fn(usize) -> u64) -> Vec<String> {
    let whole = decode(&case.bytes);
    let (kind, record) = open(&whole).unwrap();
    assert_eq!(encode(&seal(kind, &record)), case.bytes, "the format is not as described");

    let mut faults = Vec::new();
    for Forgery { place, value, is_nan } in forgeries(&whole) {
        let data = encode(&value);
        let load = case.from_bytes;
        let fault = catch_unwind(|| {
            let mut loaded = None;
            let heap = allocation_counter::measure(|| loaded = load(&data).ok());
            match loaded {
                _ if heap.bytes_max > most_bytes(data.len()) => Some("takes too much memory"),
                Some(_) if is_nan => Some("is accepted"),
                Some(model) => {
                    let _ = model.draws();
                    model.values().ok()?.iter().any(|value| value.is_nan()).then_some("gives NaN")
                }
                None => None,
            }
        });
        faults.extend(fault.unwrap_or(Some("panics")).map(|fault| format!("{}{place} {fault}", case.name)));
    }
    faults
}

#[test]
fn a_forged_record_is_refused_or_is_a_working_model() {
    let faults: Vec<String> =
        STORED.iter().flat_map(|case| faults(case, |len| 200_000 + 32 * len as u64)).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

/// Their constructors' own limits bound the memory.
#[test]
fn forged_arguments_meet_the_checks_of_their_constructor() {
    let faults: Vec<String> = BUILT.iter().flat_map(|case| faults(case, |_| 1 << 30)).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}
