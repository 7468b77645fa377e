//! A file with one set on each line.

use std::collections::HashMap;

use csv::{ReaderBuilder, StringRecord, Trim};

/// The separators that may part the items, those that are rarer within a name first. Spaces do only if none of these does.
const SEPARATORS: [u8; 3] = *b"\t;,";

/// Sets of numbered items, and the name that the file gives each item.
#[derive(Debug, Default)]
pub(crate) struct Baskets {
    pub(crate) sets: Vec<Vec<usize>>,
    pub(crate) names: Vec<String>,
    pub(crate) separator: u8,
}

impl Baskets {
    /// Any text names an item, so ids need not start at 0 or be numbers. The separator is the one that parts the most
    /// lines, and double quotes keep a name whole. Blank lines and a spreadsheet's `sep=` line are skipped, and an
    /// item that a line repeats counts once.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
        if is_malformed || text.contains('\0') {
            return Err("the file is not UTF-8 or UTF-16 text; save it as UTF-8".into());
        }

        let mut baskets = Self { separator: b' ', ..Self::default() };
        let mut most_parted = 0;
        for separator in SEPARATORS {
            let parted = records(&text, separator)?.iter().filter(|record| names(record).count() > 1).count();
            if parted > most_parted {
                most_parted = parted;
                baskets.separator = separator;
            }
        }

        let mut numbers = HashMap::new();
        let lines = records(&text, baskets.separator)?;
        for record in lines.iter().skip_while(|line| line.as_slice().starts_with("sep=")) {
            let mut set = Vec::new();
            for name in names(record) {
                if name.starts_with('"') || name.contains(['\n', '\r']) {
                    let start = name.lines().next().unwrap_or(name);
                    return Err(format!(
                        "the quote at {start:?} is not closed on its line, or follows a space"
                    ));
                }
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

fn records(text: &str, separator: u8) -> Result<Vec<StringRecord>, String> {
    let mut reader = ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(Trim::All).delimiter(separator);
    reader.from_reader(text.as_bytes()).records().collect::<Result<_, _>>().map_err(|error| error.to_string())
}

/// Files that were joined have a byte-order mark at the start of a line.
fn names(record: &StringRecord) -> impl Iterator<Item = &str> {
    record.iter().map(|name| name.trim_start_matches('\u{FEFF}')).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_a_file_gives_the_same_sets() -> Result<(), String> {
        let wide: Vec<u8> =
            "\u{FEFF}whole milk\tbread\r\nbread\tthé".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for file in [
            "whole milk,bread\nbread,thé\n".as_bytes(),
            "\u{FEFF}whole milk,bread,,\r\n\r\n,,,\r\nbread, thé".as_bytes(),
            "\rwhole milk;bread;whole milk\r \r\"bread\";\"thé\"\r".as_bytes(),
            "\"whole milk\" bread \t\nbread  thé".as_bytes(),
            "sep=;\r\nwhole milk;bread\r\nbread;thé".as_bytes(),
            &wide,
        ] {
            let Baskets { sets, names, .. } = Baskets::parse(file)?;
            assert_eq!(sets, [[0, 1], [1, 2]]);
            assert_eq!(names, ["whole milk", "bread", "thé"]);
        }
        Ok(())
    }

    #[test]
    fn a_name_keeps_the_commas_that_are_no_separators() -> Result<(), String> {
        for file in ["milk 1,5%;bread\nbread;milk 1,5%", "\"milk 1,5%\",bread\nbread"] {
            assert_eq!(Baskets::parse(file.as_bytes())?.names, ["milk 1,5%", "bread"]);
        }
        Ok(())
    }

    #[test]
    fn a_file_that_cannot_be_read_says_why() {
        assert!(
            Baskets::parse(b"1,2\r\n\"3,4\n5,6").is_err_and(|error| error.contains("\"3,4\" is not closed"))
        );
        assert!(Baskets::parse(b"th\xE9").is_err_and(|error| error.contains("UTF-8")));
    }
}
