//! NetCDF grids, and packed tables.

use myria_columns::Storage;
use myria_formats::{Column, Scan, Stored, Table, write_packed};

fn numbers(scan: Scan<'_>) -> Vec<Vec<f64>> {
    let wide = |column: Column| {
        (0..column.len())
            .map(|row| column.values().get(row))
            .map(|value| if value.is_nan() { -99.0 } else { value })
            .collect()
    };
    scan.read().unwrap().into_columns().into_iter().map(wide).collect()
}

#[test]
fn a_packed_table_of_version_1_opens_whole() {
    let table =
        Table::open(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/damaged/sound/myria/version-1-packed.myria"))
            .unwrap();
    let columns = ["level", "day", "name"]
        .iter()
        .fold(table.scan(), |scan, name| scan.column(name))
        .read()
        .unwrap()
        .into_columns();
    let cells = |row: usize| {
        Vec::from_iter(columns.iter().map(|column| column.cell(row).unwrap_or_default())).join(",")
    };
    assert_eq!([0, 1, 2].map(cells), ["2.4992,2024-03-05,b", ",,a", "0.5,1970-01-01,"]);
}

#[test]
fn packed_columns_come_back_and_damage_is_found() {
    let folder = tempfile::tempdir().unwrap();
    let (text, path) = (folder.path().join("t.csv"), folder.path().join("t.myria"));
    std::fs::write(&text, "a,b,c,d\n0.1,0.1,0.1,0.1\n").unwrap();
    let (fields, wave) = (
        Table::open(&text).unwrap().fields().to_vec(),
        Vec::from_iter((0..40_000).map(|row| (f64::from(row) / 99.0).sin())),
    );
    let mut stored = Vec::from(
        [Storage::F16, Storage::U16, Storage::Compressed(0.01)]
            .map(|storage| Stored::new(&wave, storage).unwrap()),
    );
    stored.push(Stored::new(&wave[..200], Storage::Exact).unwrap().extruded(&[200, 200], &[0]).unwrap());
    write_packed(
        &path,
        &Vec::from_iter(
            fields.iter().zip(&stored).map(|(field, stored)| (field.clone(), stored.clone(), Vec::new())),
        ),
    )
    .unwrap();
    let table = Table::open(&path).unwrap();
    assert!(
        fields
            .iter()
            .zip(&stored)
            .all(|(field, stored)| table.stored(field.name()).unwrap().unwrap().0 == *stored)
    );
    assert_eq!(numbers(table.scan().column("d").share(1, 2))[0][200], wave[101]);
    let bytes = std::fs::read(&path).unwrap();
    for at in (12..bytes.len()).step_by(997) {
        let flipped = [&bytes[..at], &[!bytes[at]], &bytes[at + 1..]].concat();
        for damaged in [&bytes[..at], &flipped] {
            std::fs::write(&path, damaged).unwrap();
            assert!(
                Table::open(&path)
                    .and_then(|table| fields
                        .iter()
                        .fold(table.scan(), |scan, field| scan.column(field.name()))
                        .read())
                    .is_err(),
                "{at}"
            );
        }
    }
}

#[cfg(feature = "netcdf")]
mod netcdf {
    use myria_formats::{Kind, Options, parse_time, write_netcdf};

    use super::*;

    const BYTE: u32 = 1;
    const TEXT: u32 = 2;
    const SHORT: u32 = 3;
    const FLOAT: u32 = 5;
    const DOUBLE: u32 = 6;

    /// A classic file with one variable `v`, whose attributes are a name, a type and values.
    fn one(stored: u32, values: &[f64], attributes: &[(&str, u32, &str)]) -> (tempfile::TempPath, Table) {
        let padded = |bytes: Vec<u8>| [&bytes[..], &[0; 3][..bytes.len().wrapping_neg() % 4]].concat();
        let words = |numbers: &[usize]| {
            Vec::from_iter(numbers.iter().flat_map(|&number| (number as u32).to_be_bytes()))
        };
        let name = |name: &str| [words(&[name.len()]), padded(name.into())].concat();
        let encoded = |stored: u32, values: &[f64]| {
            let bytes = |&value: &f64| match stored {
                BYTE => vec![value as i64 as u8],
                SHORT => (value as i16).to_be_bytes().into(),
                FLOAT => (value as f32).to_be_bytes().into(),
                _ => value.to_be_bytes().into(),
            };
            padded(values.iter().flat_map(bytes).collect())
        };
        let mut file = [
            b"CDF\x01".into(),
            words(&[0, 10, 1]),
            name("n"),
            words(&[values.len(), 0, 0, 11, 1]),
            name("v"),
            words(&[1, 0, if attributes.is_empty() { 0 } else { 12 }, attributes.len()]),
        ]
        .concat();
        for &(key, stored, text) in attributes {
            let numbers: Vec<f64> = text.split(' ').filter_map(|word| word.parse().ok()).collect();
            file.extend(
                [
                    name(key),
                    words(&[stored as usize]),
                    if stored == TEXT {
                        name(text)
                    } else {
                        [words(&[numbers.len()]), encoded(stored, &numbers)].concat()
                    },
                ]
                .concat(),
            );
        }
        file.extend(
            [
                words(&[stored as usize, encoded(stored, values).len(), file.len() + 12]),
                encoded(stored, values),
            ]
            .concat(),
        );
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        std::fs::write(&path, file).unwrap();
        let table = Table::open(&path).unwrap();
        (path, table)
    }

    fn read(stored: u32, values: &[f64], attributes: &[(&str, u32, &str)]) -> Vec<f64> {
        numbers(one(stored, values, attributes).1.scan().column("v")).remove(0)
    }

    #[test]
    fn only_what_the_conventions_call_missing_is_masked() {
        assert_eq!(read(FLOAT, &[1.0, 2.0, 9.969209968386869e36], &[]), [1.0, 2.0, -99.0]);
        assert_eq!(
            read(SHORT, &[-2.0, -1.0, 0.0, -32767.0], &[("_FillValue", SHORT, "0")]),
            [-2.0, -1.0, -99.0, -32767.0]
        );
        assert_eq!(read(BYTE, &[255.0, 129.0, 1.0], &[("_Unsigned", TEXT, "true")]), [255.0, 129.0, 1.0]);
        assert_eq!(
            read(
                BYTE,
                &[255.0, 200.0, 9.0],
                &[("_Unsigned", TEXT, "true"), ("_FillValue", BYTE, "255"), ("valid_min", BYTE, "10")]
            ),
            [-99.0, 200.0, -99.0]
        );
        assert_eq!(
            read(
                FLOAT,
                &[0.1, 5.0, 7.0, 9.0],
                &[("missing_value", DOUBLE, "0.1 5"), ("valid_range", FLOAT, "0 7")]
            ),
            [-99.0, -99.0, 7.0, -99.0]
        );
    }

    #[test]
    fn packed_numbers_are_scaled_after_masking() {
        let packing = [("scale_factor", DOUBLE, "-0.5"), ("add_offset", DOUBLE, "10")];
        assert_eq!(
            read(SHORT, &[0.0, 4.0], &[packing[0], packing[1], ("_FillValue", DOUBLE, "NaN")]),
            [10.0, 8.0]
        );
        assert_eq!(
            read(SHORT, &[0.0, 4.0], &[packing[0], packing[1], ("valid_max", SHORT, "3")]),
            [10.0, -99.0]
        );
        assert_eq!(
            read(SHORT, &[0.0, 4.0], &[packing[0], packing[1], ("valid_max", FLOAT, "9")]),
            [-99.0, 8.0]
        );
    }

    #[test]
    fn times_are_decoded_where_they_can_be() {
        let units = ("units", TEXT, "hours since 2000-01-01");
        let (path, table) = one(DOUBLE, &[36.5], &[units]);
        assert_eq!(
            table.scan().column("v").read().unwrap().columns(),
            [Column::Time(vec![parse_time("2000-01-02T12:30").unwrap()])]
        );
        let others = [
            Options::new().raw_times(true).open([&path]).unwrap(),
            one(DOUBLE, &[1e8], &[units]).1,
            one(DOUBLE, &[1.0], &[units, ("calendar", TEXT, "noleap")]).1,
        ];
        assert!(
            others
                .iter()
                .all(|table| table.fields()[0].kind() == Kind::F64
                    && table.fields()[0].unit() == Some(units.2))
        );
    }

    #[test]
    fn a_grid_is_a_table_in_any_shares_and_slices() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let variables: [(&str, &str, &[usize]); 4] =
            [("whole", "K", &[0, 1, 2]), ("flat", "", &[2, 0]), ("y", "m", &[1]), ("apart", "", &[3])];
        write_netcdf(&path, &[("t", 3), ("y", 301), ("x", 500), ("other", 2)], &variables, |number| {
            std::iter::once(Vec::from_iter((0..[451_500, 1500, 301, 2][number]).map(|cell| cell as f32)))
        })
        .unwrap();
        let whole = Table::open(&path).unwrap();
        let sliced = Options::new().slice("t", 1..9).slice("x", 7..9).open([&path]).unwrap();
        for (table, shares, rows) in [(&whole, 1, 451_500), (&whole, 7, 451_500), (&sliced, 2, 1204)] {
            let scan =
                ["t", "y", "x", "whole", "flat"].iter().fold(table.scan(), |scan, name| scan.column(name));
            let parts = Vec::from_iter((0..shares).map(|share| numbers(scan.clone().share(share, shares))));
            let [t, y, x, whole, flat] = [0, 1, 2, 3, 4]
                .map(|column| Vec::from_iter(parts.iter().flat_map(|part| part[column].clone())));
            assert!(t.len() == rows && table.rows() == Some(rows as u64) && whole.is_sorted_by(|a, b| a < b));
            assert!((0..rows).all(|row| whole[row] == (t[row] * 301.0 + y[row]) * 500.0 + x[row]
                && flat[row] == x[row] * 3.0 + t[row]));
        }
        assert_eq!(
            [whole.scan().column("x").column("t"), whole.scan().column("y").beside("flat")]
                .map(|scan| scan.read().unwrap().len()),
            [1500, 451_500]
        );
        assert!(
            whole
                .scan()
                .column("flat")
                .column("apart")
                .read()
                .unwrap_err()
                .to_string()
                .contains("flat(x, t), apart(other)")
        );
        assert!(
            [("z", 0..1), ("t", 3..4)]
                .into_iter()
                .all(|(name, indices)| Options::new().slice(name, indices).open([&path]).is_err())
        );
        let bytes = std::fs::read(&path).unwrap();
        for len in (4..300).chain([bytes.len() / 2]) {
            std::fs::write(&path, &bytes[..len]).unwrap();
            assert!(
                Table::open(&path).and_then(|table| table.scan().column("whole").read()).is_err(),
                "{len}"
            );
        }
    }
}
