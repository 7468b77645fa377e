//! A file with one set on each line.

use std::collections::HashMap;

/// Sets of numbered items, and the name that the file gives each item.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Baskets {
    pub(crate) sets: Vec<Vec<usize>>,
    pub(crate) names: Vec<String>,
}

impl Baskets {
    /// Any word names an item, so ids need not start at 0 or be numbers. Commas, semicolons or white space part them, and
    /// double quotes keep a name whole. Blank lines are skipped, and an item that a line repeats counts once.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let text = decode(bytes).ok_or("the file is not UTF-8 or UTF-16 text; save it as UTF-8")?;
        let mut baskets = Self::default();
        let mut numbers = HashMap::new();

        for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
            let mut set = Vec::new();
            for name in names(line).ok_or(format!("line {} has a quote that is not closed", index + 1))? {
                set.push(*numbers.entry(name.to_owned()).or_insert_with(|| {
                    baskets.names.push(name.to_owned());
                    baskets.names.len() - 1
                }));
            }

            set.sort_unstable();
            set.dedup();
            if !set.is_empty() {
                baskets.sets.push(set);
            }
        }
        Ok(baskets)
    }
}

/// The text, in the encoding that its byte-order mark names, or else in UTF-8.
fn decode(bytes: &[u8]) -> Option<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok().filter(|_| odd.is_empty())
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => wide(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => wide(rest, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).ok()?,
    };

    // Files that were joined have a mark in the middle.
    (!text.contains('\0')).then(|| text.replace('\u{FEFF}', ""))
}

/// The names on a line, unless a quote is left open.
fn names(line: &str) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    let mut is_quoted = true;
    for piece in line.split('"') {
        is_quoted = !is_quoted;
        if is_quoted {
            names.push(piece.trim());
        } else {
            names.extend(piece.split(|c: char| c == ',' || c == ';' || c.is_whitespace()));
        }
    }
    names.retain(|name| !name.is_empty());
    (!is_quoted).then_some(names)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_a_file_gives_the_same_sets() {
        let expected = Baskets {
            sets: vec![vec![0, 1], vec![1, 2]],
            names: ["7", "900", "thé"].map(String::from).to_vec(),
        };
        let wide: Vec<u8> = "\u{FEFF}7 900\r\n900 thé".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [
            "7 900\n900 thé\n".as_bytes(),
            "\u{FEFF}7,900,,\r\n\r\n,,,\r\n900, thé".as_bytes(),
            "\r7\t900 7\r \r\"900\";\"thé\"\r".as_bytes(),
            &wide,
        ] {
            assert_eq!(Baskets::parse(file).as_ref(), Ok(&expected));
        }
    }

    #[test]
    fn a_file_that_cannot_be_read_says_why() {
        assert!(Baskets::parse(b"1 2\r\n\"3 4").is_err_and(|error| error.contains("line 2")));
        assert!(Baskets::parse(b"th\xE9").is_err_and(|error| error.contains("UTF-8")));
    }
}
