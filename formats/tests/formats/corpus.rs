//! Every value of files that h5py and netCDF4 wrote, against what they read back. `make.py` writes both.

use std::path::Path;

use myria_formats::{Column, Table};

fn is_equal(column: &Column, row: usize, expected: &str) -> bool {
    let value = column.values().get(row);
    match expected.parse::<f64>().unwrap() {
        _ if expected == "nan" => value.is_nan(),
        _ if expected.parse::<i128>().is_ok() => {
            column.cell(row).is_some_and(|cell| cell.trim_end_matches(".0") == expected)
        }
        number => value == number,
    }
}

/// What is wrong with a variable, read whole and as a box from its middle.
pub(crate) fn fault(table: &Table, name: &str, expected: &[&str]) -> Result<(), Box<dyn std::error::Error>> {
    let whole = table.scan().numbers(name).read()?.into_columns().remove(0);
    if whole.len() != expected.len() {
        return Err(format!("{} values", whole.len()).into());
    } else if let Some(row) = (0..expected.len()).find(|&row| !is_equal(&whole, row, expected[row])) {
        return Err(format!("{:?} at {row}, not {}", whole.cell(row), expected[row]).into());
    }
    if let [(_, 3..), (_, columns)] = *table.field(name)?.dimensions() {
        let part = table.read_box(name, &[1..3, 1..columns])?;
        let rows = (1..3).flat_map(|row| (1..columns).map(move |column| (row * columns + column) as usize));
        if !rows.enumerate().all(|(at, row)| is_equal(&part, at, expected[row])) {
            return Err("its box differs".into());
        }
    }
    Ok(())
}

#[test]
fn every_layout_filter_and_number_type_reads_as_its_library_reads_it() {
    let mut variables = 0;
    let mut faults = Vec::new();
    for entry in Path::new("tests/corpus").read_dir().unwrap() {
        let listing = entry.unwrap().path();
        if listing.extension().is_none_or(|ending| ending != "txt") {
            continue;
        }
        let table = Table::open(listing.with_extension("")).unwrap();
        for line in std::fs::read_to_string(&listing).unwrap().lines() {
            let (name, values) = line.split_once('\t').unwrap();
            variables += 1;
            if let Err(fault) = fault(&table, name, &values.split(' ').collect::<Vec<_>>()) {
                faults.push(format!("{}, {name}: {fault}", listing.display()));
            }
        }
    }
    assert!(faults.is_empty() && variables > 200, "of {variables}:\n{}", faults.join("\n"));
}
