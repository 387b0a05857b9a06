//! Text as people save it.

use std::io::Write;

use myria_formats::{
    Batch, Categories, Column, DateOrder, Decimal, Error, Kind, Options, Setting, Table, Text, write_table,
};
use proptest::prelude::*;

fn saved(bytes: impl AsRef<[u8]>) -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

fn read_with(options: Options, bytes: impl AsRef<[u8]>, names: &[&str]) -> Result<Batch, Error> {
    let file = saved(bytes);
    let table = options.open([file.path()])?;
    names.iter().fold(table.scan(), |scan, name| scan.column(name)).read()
}

fn read(bytes: impl AsRef<[u8]>, names: &[&str]) -> Result<Batch, Error> {
    read_with(Options::new(), bytes, names)
}

/// The rows as `a|b;a|b`, with `_` for what is missing.
fn cells(batch: &Batch) -> String {
    let row = |row| {
        batch
            .columns()
            .iter()
            .map(|column| column.cell(row).unwrap_or("_".into()))
            .collect::<Vec<_>>()
            .join("|")
    };
    (0..batch.len()).map(row).collect::<Vec<_>>().join(";")
}

const CLEAN: &str = "x,y,name\n1.5,-2,Zürich\n1234.25,,\"a, b\"\n0.125,7,c\n";
const CELLS: &str = "1.5|-2|Zürich;1234.25|_|a, b;0.125|7|c";

#[test]
fn saved_variants_equal_the_clean_file() {
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(CLEAN.as_bytes()).unwrap();
    let variants: [Vec<u8>; _] = [
        CLEAN.into(),
        format!("\u{feff}{CLEAN}").into(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        gzip.finish().unwrap(),
        zstd::encode_all(CLEAN.as_bytes(), 0).unwrap(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\n\n,,\n").into(),
        CLEAN.replace('\n', ",\n").into(),
        CLEAN.trim_end().into(),
        format!("```csv\n{CLEAN}```\n").into(),
        format!("My survey, 2024\n\n{CLEAN}").into(),
        format!("My survey,,\nYear,2024,\n{CLEAN}").into(),
        format!("# made \"by hand\n# on Monday\n{CLEAN}# the end\n").into(),
        format!("# a title\n# {CLEAN}").into(),
        CLEAN.replace("x,y,name", " X , Y ,NAME").into(),
        CLEAN.replace("name\n", "name\n(m),(s),\n").into(),
        "x;y;name\n1,5;-2;Zürich\n1.234,25;NA;a, b\n0,125;7;c\n".into(),
        "sep=|\nx|y|name\n1.5|−2|Zürich\n1234.25|?|a, b\n.125|+7|c\n".into(),
        "x\ty\tname\n1.5\t-2\tZürich\n1,234.25\tnull\ta, b\n1.25e-1\t7\tc\n".into(),
        "  x    y name\n 1.5  -2  Zürich \n1234.25 nan \"a, b\"\n 0.125\t 7 c\n".into(),
        r#"[{"x":1.5,"y":-2,"name":"Z\u00fcrich"},{"name":"a, b","x":1234.25},{"x":0.125,"y":7,"name":"c","z":[{}]}]"#.into(),
        "{\"x\":1.5,\"y\":-2,\"name\":\"Zürich\"}\n{\"x\":\"1234.25\",\"y\":NaN,\"name\":\"a, b\"}\n{\"x\":0.125,\"y\":7,\"name\":\"c\"}".into(),
    ];
    for variant in variants {
        let batch = read(&variant, &["x", "y", "name"])
            .unwrap_or_else(|error| panic!("{error}: {}", variant.escape_ascii()));
        assert_eq!((&*cells(&batch), batch.flaws()), (CELLS, &[][..]), "{}", variant.escape_ascii());
    }
}

#[test]
fn without_a_header_columns_go_by_position() {
    assert_eq!(cells(&read(CLEAN.replace("x,y,name\n", ""), &["c0", "1", "c2"]).unwrap()), CELLS);
    assert_eq!(cells(&read("1,5;2,5\n3,5;4\n", &["c1"]).unwrap()), "2.5;4");
    assert_eq!(cells(&read_with(Options::new().header(true), "2019,2020\n1,2\n", &["2020"]).unwrap()), "2");
}

#[test]
fn what_cannot_be_read_is_reported_with_its_line() {
    let batch = read("x,y\n1,2\n3,oops\n4,5,6\n7\n8,9\n10,11\n12", &["x", "y"]).unwrap();
    assert_eq!(cells(&batch), "1|2;3|_;_|_;7|_;8|9;10|11;_|_");
    let [ragged, word] = batch.flaws() else { panic!("{:?}", batch.flaws()) };
    assert!(ragged.count == 3 && ragged.first.starts_with("\"4,5,6\" at line 4 of"));
    assert!(word.count == 1 && word.first.starts_with("\"oops\" at line 3 of"));
}

#[test]
fn a_last_row_of_totals_is_no_point() {
    let batch = read("who,n\na,1\nb,2\nTotal,3\n", &["n"]).unwrap();
    assert_eq!((&*cells(&batch), batch.flaws().len()), ("1;2;_", 1));
}

#[test]
fn ambiguity_names_the_option_that_settles_it() {
    let dates = "day,n\n01/02/2024,1\n03/04/2024,2\n";
    assert!(matches!(read(dates, &["day"]), Err(Error::Ambiguous { setting: Setting::DateOrder, .. })));
    assert_eq!(cells(&read(dates, &["n"]).unwrap()), "1;2");
    assert_eq!(
        cells(&read_with(Options::new().date_order(DateOrder::MonthFirst), dates, &["day"]).unwrap()),
        "2024-01-02;2024-03-04"
    );
    let numbers = "a\tb\n1,234\t5\n";
    assert!(matches!(read(numbers, &["a"]), Err(Error::Ambiguous { setting: Setting::Decimal, .. })));
    assert_eq!(cells(&read_with(Options::new().decimal(Decimal::Comma), numbers, &["a"]).unwrap()), "1.234");
}

#[test]
fn evidence_far_down_a_file_still_counts() {
    let text = format!("day,late,n\n{}13/01/2024,word,0.5\n", "01/02/2024,,1\n".repeat(300_000));
    let batch = read(text, &["day", "late", "n"]).unwrap();
    assert_eq!(
        batch.columns().iter().map(Column::kind).collect::<Vec<_>>(),
        [Kind::Time, Kind::Text, Kind::F64]
    );
    let cell = |column: usize, row| batch.columns()[column].cell(row).unwrap();
    assert_eq!([cell(0, 0), cell(1, 300_000), cell(2, 300_000)], ["2024-02-01", "word", "0.5"]);
}

#[test]
fn bad_files_say_what_and_where() {
    let message = |bytes: &[u8], name| read(bytes, &[name]).unwrap_err().to_string();
    assert!(message(b"Longitude,Latitude\n1,2\n", "latitud").contains("the nearest are \"Latitude\""));
    assert!(message(b"x,y\n1,2\n3,4\n5,\"6\n7,8\n", "x").contains("at line 4: a quote opens"));
    assert!(message(b"[{\"x\":1},\n{\"x\":2},\n{\"x\"", "x").contains("at line 3"));
    assert!(message(b"[{\"x\":1},\n{\"x\":2}", "x").contains("never closed"));
    assert!(message(b" \n", "x").contains("empty"));
    assert!(message(b"PK\x03\x04....", "x").contains("zip"));
    let packed = zstd::encode_all(CLEAN.as_bytes(), 0).unwrap();
    assert!(message(&packed[..packed.len() - 9], "x").contains("damaged at byte"));
    let long = format!("x,y\n{}1,{}", "1,2\n".repeat(100_000), "9".repeat(30 << 20));
    assert!(message(long.as_bytes(), "x").contains("line 100002 is longer than 16 MiB"));
}

#[test]
fn several_files_are_one_table() {
    let files = [saved("x,y\n1,2\n"), saved("x,y\n"), saved("Y;X\n4,5;3\n"), saved("x\n9\n")];
    let table = Options::new().open(files[..3].iter().map(|file| file.path())).unwrap();
    assert_eq!(
        cells(&table.scan().numbers("x").numbers("y").text("x").numbers("x").read().unwrap()),
        "1|2|1|1;3|4.5|3|3"
    );
    let table = Options::new().open(files.iter().map(|file| file.path())).unwrap();
    assert!(
        matches!(table.scan().numbers("y").read(), Err(Error::NoColumn { path, .. }) if path == files[3].path())
    );
}

#[test]
fn readers_that_meet_categories_in_different_orders_agree() {
    let ranked = |names: [&str; 2]| {
        let mut categories = Categories::new();
        categories.add(&names.into_iter().map(Some).chain([None]).collect()).unwrap();
        format!("{:?}", categories.ranked())
    };
    assert_eq!([ranked(["a", "b"]), ranked(["b", "a"])], [r#"[("a", 1), ("b", 1)]"#; 2]);
}

#[test]
fn saved_formulas_stay_text_and_numbers_stay_numbers() {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    let text = Column::Text(["=1+1", "-3", "@a,b"].into_iter().map(Some).collect());
    write_table::<Error>(
        file.path(),
        &["+name", "n"],
        [Ok(vec![text, Column::F64(vec![-1.5, f64::NAN, 1e300])])],
    )
    .unwrap();
    assert_eq!(std::fs::read_to_string(file.path()).unwrap(), "'+name,n\n'=1+1,-1.5\n-3,\n\"'@a,b\",1e300\n");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::with_cases(48)
    })]

    #[test]
    fn shares_of_a_saved_table_hold_every_row_once(
        rows in prop::collection::vec((-1e9..1e9_f64, "[a-z][a-z ,;\"\n#]{0,30}[xyz]"), 2..400),
        shares in 1..6_usize,
        ending in prop::sample::select(vec![".csv", ".tsv"]),
    ) {
        let file = tempfile::Builder::new().suffix(ending).tempfile().unwrap();
        let columns = vec![
            Column::Integer((0..rows.len() as i64).collect()),
            Column::F64(rows.iter().map(|row| row.0).collect()),
            Column::Text(rows.iter().map(|row| Some(&row.1)).collect::<Text>()),
        ];
        write_table::<Error>(file.path(), &["row", "x", "note"], [Ok(columns.clone())]).unwrap();
        let table = Table::open(file.path()).unwrap();
        let share = |index| table.scan().column("row").column("x").column("note").share(index, shares).read().unwrap();
        let all = Batch::concatenate((0..shares).map(share));
        let mut order: Vec<usize> = (0..all.len()).collect();
        order.sort_by_key(|&row| all.columns()[0].values().get(row) as usize);
        prop_assert_eq!(all.columns().iter().map(|column| column.take(order.iter().copied())).collect::<Vec<_>>(), columns);
    }

    #[test]
    fn noise_gives_whole_columns_or_an_error(texts in prop::collection::vec("[-0-9a,;. \t\"\n\r#{}:\\[\\]/é]{0,60}", 20)) {
        for text in texts {
            let file = saved(text);
            let Ok(table) = Table::open(file.path()) else { continue };
            if let Ok(batch) = table.fields().iter().fold(table.scan(), |scan, field| scan.column(field.name())).read() {
                prop_assert!(batch.columns().iter().all(|column| column.len() == batch.len()));
            }
        }
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    /// Quoted cells are made to look like rows, and like the ends of other cells.
    #[test]
    fn shares_that_start_anywhere_hold_every_row_once(
        cells in proptest::collection::vec("[a1,\n\"]{0,9}|(7,b\n){1,30}", 1..90),
        count in 2..24_usize,
        ending in "\n|\r\n",
        mark in "\u{feff}?",
    ) {
        let line = |(row, cell): (usize, &String)| format!("{row},\"{}\"{ending}", cell.replace('"', "\"\""));
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.csv");
        let plain: String = (0..30).map(|row| format!("-{},a{ending}", 30 - row)).collect();
        std::fs::write(&path, format!("{mark}row,note{ending}{plain}{}", String::from_iter(cells.iter().enumerate().map(line)))).unwrap();
        let table = Table::open(path).unwrap();
        let share = |index: usize| table.scan().numbers("row").share(index, count).read().unwrap().into_columns().remove(0).into_keys().unwrap();
        assert_eq!(Vec::from_iter((0..count).flat_map(share)), Vec::from_iter(-30..cells.len() as i64));
    }
}
