//! The programs of solid noise, and the small tables of its kernels and spectra.

use crate::io::common::file;
use crate::{Error, Result};
use std::path::Path;

/// The largest table that is read, in bytes.
const MAX_TABLE_BYTES: u64 = 1 << 26;

/// A text file in UTF-8, or in what its byte-order mark says.
pub(crate) fn read_text(path: &Path, most: u64) -> Result<String> {
    Ok(encoding_rs::UTF_8.decode(&file::read_bytes(path, most)?).0.into_owned())
}

/// Rows of `N` numbers, below any lines of headings.
pub(crate) fn read_table<const N: usize>(path: &Path) -> Result<Vec<[f64; N]>> {
    parse_table(&read_text(path, MAX_TABLE_BYTES)?).map_err(|error| error.in_file(path))
}

fn parse_table<const N: usize>(text: &str) -> Result<Vec<[f64; N]>> {
    let mut rows = Vec::new();
    for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
        let line = line.split('#').next().unwrap_or_default().replace('"', " ").replace('\u{2212}', "-");
        // Between semicolons or tabs, a comma is a decimal mark.
        let line =
            line.replace(',', if line.trim().contains([';', '\t']) { "." } else { " " }).replace(';', " ");
        let cells: Vec<Option<f64>> = line.split_whitespace().map(|cell| cell.parse().ok()).collect();
        // A first row with one bad cell is no heading.
        if cells.is_empty() || (rows.is_empty() && cells[0].is_none() && cells[cells.len() - 1].is_none()) {
            continue;
        }
        let numbers: Option<Vec<f64>> =
            cells.into_iter().map(|cell| cell.filter(|x| x.is_finite())).collect();
        rows.push(numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
            Error::new(format!("expected {}", if N == 1 { "one number" } else { "two numbers" }))
                .at(format!("line {}", index + 1))
                .help("separate columns with commas, semicolons, tabs or spaces")
        })?);
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::parse_table;

    const TABLES: [&str; 4] = [
        "0,1\n0.5,-2",
        "r;h\r\n0;1\r\n\r\n0,5;-2;\r\n",
        "# kernel\n0 1\r.5 -2 # end",
        "\"r\"\t\"h\"\n\"0\"\t1\n0,5\t\u{2212}2\n",
    ];

    #[test]
    fn tables_read_the_same_in_each_dialect() {
        for text in TABLES {
            assert_eq!(parse_table(text).unwrap(), [[0.0, 1.0], [0.5, -2.0]], "{text:?}");
        }
        assert!(parse_table::<2>("0,1\n1,NaN").unwrap_err().to_string().starts_with("line 2"));
        assert!(parse_table::<2>("r,h\nn/a,1\n1,0").unwrap_err().to_string().starts_with("line 2"));
    }

    proptest::proptest! {
        #![proptest_config(crate::fuzz::seeded())]

        #[test]
        fn any_table_reads_back(rows: Vec<[f64; 2]>, dialect in 0..4_usize) {
            let (separator, mark) = [(",", "."), (" ", "."), (";", ","), ("\t", ",")][dialect];
            let line = |row: &[f64; 2]| row.map(|v| format!("{v:?}").replace('.', mark)).join(separator) + "\n";
            proptest::prop_assert_eq!(parse_table(&String::from_iter(rows.iter().map(line))).unwrap(), rows);
        }
    }

    #[test]
    fn damaged_tables_never_panic() {
        crate::fuzz::run(&TABLES, |bytes| drop(parse_table::<2>(&String::from_utf8_lossy(bytes))));
    }
}
