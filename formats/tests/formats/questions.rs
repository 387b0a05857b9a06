//! Filters, definitions and expressions.

use std::path::Path;

use myria_formats::{Batch, Column, Error, Kind, Options, Table, Text, Values, write_store, write_table};

const TRIPS: &str = "Fare,tip,paid,a-b,a,b,start
10,1,card,7,1,2,2024-02-29 23:00
0,0,cash,8,3,4,2024-03-01 00:00
20,5,card,9,5,6,2024-03-31 12:00
,2,,10,7,8,2024-04-01 00:00
";

fn trips(options: Options) -> Result<(Table, tempfile::TempDir), Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trips.csv");
    std::fs::write(&path, TRIPS).unwrap();
    Ok((options.open([path])?, folder))
}

fn cells(table: &Table, name: &str) -> Vec<String> {
    let batch = table.scan().column(name).read().unwrap();
    (0..batch.len()).map(|row| batch.columns()[0].cell(row).unwrap_or_default().into()).collect()
}

fn save(path: &Path, columns: Vec<(&str, Column)>) {
    let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    write_table::<Error>(path, &names, [Ok(columns)]).unwrap();
}

fn counts(batch: &Batch) -> (usize, u64) {
    (batch.len(), batch.filtered())
}

#[test]
fn a_row_is_kept_only_if_every_test_is_true() {
    for (tests, expected) in [
        (&["fare > 0"][..], &["1", "5"][..]),
        (&["not fare > 0"], &["3"]),
        (&["paid != 'card'"], &["3"]),
        (&["is_missing(paid)"], &["7"]),
        (&["'2024-03-01' <= start < '2024-04-01'", "share > 0.2"], &["5"]),
        (&["file == 'trips.csv' and left > 4"], &["5", "7"]),
        (&["a > 100"], &[]),
    ] {
        let options = Options::new().alias("a", "left").define("share", "tip / fare");
        let (table, _folder) = trips(tests.iter().copied().fold(options, Options::filter)).unwrap();
        assert_eq!(cells(&table, "a"), expected, "{tests:?}");
        assert_eq!(counts(&table.scan().read().unwrap()), (expected.len(), 4 - expected.len() as u64));
        assert_eq!(table.scan().unfiltered().column("a").read().unwrap().len(), 4);
    }
}

#[test]
fn a_name_is_a_column_before_it_is_an_expression() {
    let (table, _folder) = trips(Options::new().define("A", "a * 10").define("twice", "2 * A")).unwrap();
    assert_eq!(cells(&table, "a-b"), ["7", "8", "9", "10"]);
    assert_eq!(cells(&table, "(a)-b"), ["-1"; 4]);
    assert_eq!(cells(&table, "`a-b` - b"), ["5", "4", "3", "2"]);
    assert_eq!(cells(&table, "1"), ["1", "0", "5", "2"]);
    assert_eq!(cells(&table, "a"), ["1", "3", "5", "7"]);
    assert_eq!(cells(&table, "Twice"), ["20", "60", "100", "140"]);
    assert_eq!(cells(&table, "fare > 5"), ["1", "0", "1", ""]);
    let names = ["`a-b`", "Twice", "a + b"].map(|name| table.field(name).unwrap().name());
    assert_eq!(names, ["a-b", "twice", "a + b"]);
    assert_eq!(table.fields().len(), 9);
    assert_eq!(table.scan().column("twice + tip").names(), ["tip", "a"]);
}

#[test]
fn text_keeps_only_the_words_of_the_rows_that_pass() {
    let (table, _folder) = trips(Options::new().filter("a > 1")).unwrap();
    let read = table.scan().text("paid").text("a % 2 + b").read().unwrap();
    assert_eq!(read.columns()[0], Column::Text(Text::from_iter([Some("cash"), Some("card"), None])));
    assert_eq!(read.columns()[1], Column::Text(Text::from_iter(["5", "7", "9"].map(Some))));
}

#[test]
fn mistakes_are_told_with_their_causes() {
    let (table, _folder) = trips(Options::new()).unwrap();
    for name in ["fair", "the fare", "99", "-1", "a-bb", "file", ""] {
        assert!(matches!(table.field(name), Err(Error::NoColumn { .. })), "{name}");
    }
    let mistake = table.field("tip / fair").unwrap_err().to_string();
    assert!(mistake.contains("Fare") && mistake.contains("^^^^"), "{mistake}");
    assert!(table.scan().numbers("where(a > 1, paid, 'none')").kinds().is_err());
    for options in [
        Options::new().filter("paid > 3"),
        Options::new().filter("fare + 1"),
        Options::new().filter("fare >"),
        Options::new().define("tip", "1"),
        Options::new().define("", "1"),
        Options::new().define("early", "late").define("late", "1"),
    ] {
        assert!(
            matches!(trips(options.clone()), Err(Error::Expression { option: Some(_), .. })),
            "{options:?}"
        );
    }
}

#[test]
fn an_export_has_the_passing_rows_and_the_defined_columns() {
    let (table, folder) = trips(Options::new().define("sum", "a + b").filter("paid == 'card'")).unwrap();
    let endings: &[&str] = if cfg!(feature = "parquet") { &["csv", "parquet"] } else { &["csv"] };
    for ending in endings {
        let path = folder.path().join("kept").with_extension(ending);
        table.scan().export::<Error>(&path, |batch| Ok((0..batch.len()).collect())).unwrap();
        let saved = Table::open(&path).unwrap();
        assert_eq!([cells(&saved, "tip"), cells(&saved, "sum")], [["1", "5"], ["3", "11"]]);
        assert_eq!(saved.field("sum").unwrap().kind(), Kind::Integer);
    }
}

#[test]
fn bricks_are_passed_over_without_losing_a_row() {
    const ROWS: usize = 200_000;
    let folder = tempfile::tempdir().unwrap();
    let [plain, arranged] = ["plain.csv", "arranged.myria"].map(|name| folder.path().join(name));
    let x: Vec<f64> = (0..ROWS).map(|row| (row % 500) as f64).collect();
    let y: Vec<f64> = (0..ROWS).map(|row| (row / 500) as f64).collect();
    let heat = (0..ROWS).map(|row| if row == 77 { f64::INFINITY } else { y[row] }).collect();
    let id = (0..ROWS as i64).map(|row| if row % 9 == 0 { Values::MISSING } else { row }).collect();
    let columns = [Column::F64(x), Column::F64(y), Column::F64(heat), Column::Integer(id)];
    save(&plain, ["x", "y", "heat", "id"].into_iter().zip(columns).collect());
    write_store(&arranged, &Table::open(&plain).unwrap(), &["x", "y"], Vec::new()).unwrap();
    for (test, expected) in
        [("y < 10", 5000), ("heat >= 399", 501), ("id < 18", 16), ("is_missing(id)", 22_223)]
    {
        let table = Options::new().filter(test).open([&arranged]).unwrap();
        assert!(table.store().is_none());
        let shares = (0..3).map(|share| counts(&table.scan().column("x").share(share, 3).read().unwrap()));
        let all = shares.fold((0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
        assert_eq!(all, (expected, (ROWS - expected) as u64), "{test}");
    }
}

#[cfg(feature = "parquet")]
mod row_groups {
    use std::fs::File;
    use std::sync::Arc;

    use arrow_array::*;
    use parquet::arrow::ArrowWriter;
    use parquet::file::metadata::ParquetMetaData;
    use parquet::file::properties::WriterProperties;

    use super::*;

    const DAY_IN_MICROSECONDS: i64 = 86_400_000_000;

    /// Ten groups of ten rows, in which every column rises.
    fn write(path: &Path) -> ParquetMetaData {
        let rows = || 0..100_i64;
        let columns: [(&str, ArrayRef); 8] = [
            ("row", Arc::new(Int64Array::from_iter_values(rows()))),
            ("real", Arc::new(Float32Array::from_iter_values(rows().map(|row| row as f32 / 10.0)))),
            ("large", Arc::new(UInt32Array::from_iter_values(rows().map(|row| row as u32 * 40_000_000)))),
            ("day", Arc::new(Date32Array::from_iter_values(rows().map(|row| row as i32)))),
            (
                "time",
                Arc::new(TimestampMicrosecondArray::from_iter_values(
                    rows().map(|row| row * DAY_IN_MICROSECONDS),
                )),
            ),
            ("word", Arc::new(StringArray::from_iter_values(rows().map(|row| format!("w{}", row / 10))))),
            ("gappy", Arc::new(Int16Array::from_iter(rows().map(|row| (row >= 15).then_some(row as i16))))),
            (
                "nan",
                Arc::new(Float64Array::from_iter_values(
                    rows().map(|row| if row == 5 { f64::NAN } else { 1.0 }),
                )),
            ),
        ];
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let properties = WriterProperties::builder().set_max_row_group_row_count(Some(10)).build();
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut writer =
            ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), Some(properties)).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap()
    }

    #[test]
    fn times_that_were_stored_in_another_unit_keep_their_zone() {
        use arrow_schema::{DataType, Field, Schema, TimeUnit};
        use parquet::arrow::arrow_writer::ArrowWriterOptions;

        // So PyArrow stores seconds, which Parquet has no unit for.
        let written = Field::new("time", DataType::Timestamp(TimeUnit::Second, Some("+09:00".into())), false);
        let mut properties = WriterProperties::new();
        parquet::arrow::add_encoded_arrow_schema_to_metadata(&Schema::new(vec![written]), &mut properties);
        let options = ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
        let hours = TimestampMillisecondArray::from_iter_values((0..24).map(|hour| hour * 3_600_000));
        let hours: ArrayRef = Arc::new(hours.with_timezone("+00:00"));
        let batch = RecordBatch::try_from_iter([("time", hours)]).unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = ArrowWriter::try_new_with_options(file.as_file(), batch.schema(), options).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();

        let table = Options::new().filter("time == '1970-01-01'").open([file.path()]).unwrap();
        assert_eq!(table.scan().column("time").read().unwrap().len(), 15);
    }

    /// Writes the file with the chunks that `is_spoilt` names by group and column overwritten, so that reading one fails.
    fn write_spoilt(path: &Path, is_spoilt: impl Fn(usize, usize) -> bool) {
        let metadata = write(path);
        let mut bytes = std::fs::read(path).unwrap();
        for (group, chunks) in metadata.row_groups().iter().enumerate() {
            for (_, chunk) in
                chunks.columns().iter().enumerate().filter(|(column, _)| is_spoilt(group, *column))
            {
                let (start, len) = chunk.byte_range();
                bytes[start as usize..][..len as usize].fill(0xff);
            }
        }
        std::fs::write(path, bytes).unwrap();
    }

    fn kept(path: &Path, options: Options, shares: usize) -> Result<Vec<i64>, Error> {
        let table = options.open([path])?;
        let batches = (0..shares).map(|share| table.scan().column("row").share(share, shares).read());
        let all = Batch::concatenate(batches.collect::<Result<Vec<_>, _>>()?);
        assert_eq!(Some(all.len() as u64 + all.filtered()), table.rows());
        Ok(all.into_columns().remove(0).into_keys().unwrap())
    }

    #[test]
    fn those_that_statistics_rule_out_are_not_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rising.parquet");
        for (test, rows) in [
            ("29 <= row <= 40", 29..41),
            ("real <= 0.9", 0..10),
            ("real >= 8.9", 89..100),
            ("large > 3000000000", 76..100),
            ("day >= '1970-04-01'", 90..100),
            ("'1970-02-01' <= time < '1970-03-01' and nan > 0", 31..59),
            ("word == 'w4' or word == 'w5'", 40..60),
            ("gappy < 22", 15..22),
            ("row < 0", 0..0),
        ] {
            write_spoilt(&path, |group, _| rows.clone().all(|row| row as usize / 10 != group));
            assert!(kept(&path, Options::new(), 1).is_err());
            for shares in [1, 3] {
                assert_eq!(
                    kept(&path, Options::new().filter(test), shares).unwrap(),
                    Vec::from_iter(rows.clone()),
                    "{test}"
                );
            }
        }
    }

    #[test]
    fn a_test_that_holds_throughout_one_is_not_read_there() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rising.parquet");
        write_spoilt(&path, |group, column| column == 4 && group != 3 && group != 5);
        let february = Options::new().filter("'1970-02-01' <= time < '1970-03-01'");
        assert_eq!(kept(&path, february, 1).unwrap(), Vec::from_iter(31..59));
    }

    #[test]
    fn statistics_hide_no_gap_and_yield_to_options() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rising.parquet");
        write(&path);
        for (options, test, rows) in [
            (Options::new(), "gappy >= 0", 15..100),
            (Options::new(), "is_missing(gappy)", 0..15),
            (Options::new(), "is_missing(nan)", 5..6),
            (Options::new(), "nan > 0 and row >= 5", 6..100),
            (Options::new().missing("w0"), "word >= 'w'", 10..100),
            (Options::new().time_zone("+12:00"), "time < '1970-01-11'", 0..10),
            (Options::new().time_zone("+12:00"), "time <= '1970-01-11'", 0..11),
            (Options::new().column_type("gappy", myria_formats::ColumnType::Text), "gappy >= '9'", 90..100),
        ] {
            assert_eq!(kept(&path, options.filter(test), 1).unwrap(), Vec::from_iter(rows), "{test}");
        }
    }

    #[test]
    fn folders_that_a_test_rules_out_are_not_read() {
        let folder = tempfile::tempdir().unwrap();
        for (name, is_spoilt) in [
            ("year=2023/city=Oslo", true),
            ("year=2024/city=Bergen", true),
            ("year=2024/city=Oslo", false),
            ("year=2024/city=__HIVE_DEFAULT_PARTITION__", true),
        ] {
            write_spoilt(&folder.path().join(name).join("part.parquet"), |_, _| is_spoilt);
        }
        let options = Options::new().filter("year > 2023 and city != 'Bergen'");
        assert_eq!(kept(folder.path(), options, 1).unwrap(), Vec::from_iter(0..100));
    }

    #[test]
    fn coded_words_are_read_as_spelled_ones_are() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("words.parquet");
        let words = || {
            (0..5000).map(|row| [Some("oak"), None, Some(""), Some("ash"), Some("élm")][row * row % 13 % 5])
        };
        let columns: [(&str, ArrayRef); 2] = [
            ("plain", Arc::new(StringArray::from_iter(words()))),
            ("view", Arc::new(StringViewArray::from_iter(words()))),
        ];
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let mut writer = ArrowWriter::try_new(File::create(&path).unwrap(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();
        let read =
            Table::open(&path).unwrap().scan().column("plain").column("view").share(1, 2).read().unwrap();
        assert_eq!(read.columns(), vec![Column::Text(words().skip(2500).collect()); 2]);
    }
}
