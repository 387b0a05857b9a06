//! One table, saved as each kind of workbook.

use myria_formats::{Error, Kind, Options, Table};

const KINDS: [&str; 4] = ["xlsx", "xlsb", "xls", "ods"];

fn open(kind: &str, options: &Options) -> Result<Table, Error> {
    options.open([format!("tests/damaged/sound/workbook/dives.{kind}")])
}

fn cells(table: &Table, name: &str) -> Vec<String> {
    let batch = table.scan().column(name).read().unwrap();
    (0..batch.len()).map(|row| batch.columns()[0].cell(row).unwrap_or_default().into()).collect()
}

#[test]
fn numbers_text_dates_and_gaps_are_read() {
    for kind in KINDS {
        let table = open(kind, &Options::default()).unwrap();
        let names = Vec::from_iter(table.fields().iter().map(|field| field.name()));
        assert_eq!(names, ["depth", "site", "day", "start"], "{kind}");
        assert_eq!(table.format(), kind);
        let depths = Vec::from_iter(cells(&table, "depth").iter().map(|cell| cell.parse::<f64>().ok()));
        assert_eq!(depths, [Some(1.5), None, Some(-2e-7)], "{kind}");
        assert_eq!(cells(&table, "site"), ["Å, \"north\"", "south", "south"], "{kind}");
        assert_eq!(table.field("day").unwrap().kind(), Kind::Time, "{kind}");
        assert_eq!(cells(&table, "day"), ["2024-03-05", "2024-03-06", "1999-12-31"], "{kind}");
        assert_eq!(cells(&table, "start"), ["34200", "61509", "43200"], "seconds of the day, in {kind}");
    }
}

#[test]
fn a_sheet_is_chosen_by_name_and_a_wrong_name_is_told_the_right_ones() {
    for kind in KINDS {
        let table = open(kind, &Options::default().sheet("other")).unwrap();
        assert_eq!(cells(&table, "y"), ["2", "4"], "{kind}");
        let error = open(kind, &Options::default().sheet("absent")).unwrap_err().to_string();
        assert!(error.contains("dives") && error.contains("other"), "{error}");
    }
}

#[test]
fn a_workbook_that_would_fill_memory_with_empty_cells_is_refused() {
    for name in ["ods-far-cell", "xls-far-cells-on-every-sheet"] {
        let error = Table::open(format!("tests/damaged/found/{name}.refused")).unwrap_err().to_string();
        assert!(error.contains("spans more than"), "{error}");
    }
}
