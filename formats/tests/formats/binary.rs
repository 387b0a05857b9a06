//! .npy, Parquet and Arrow, from files made here.

use myria_formats::{Batch, Column, Error, Table, write_npy};

fn read(bytes: &[u8]) -> Result<(Vec<String>, Batch), Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let table = Table::open(&file)?;
    let names: Vec<String> = table.fields().iter().map(|field| field.name().into()).collect();
    let batch = names.iter().fold(table.scan(), |scan, name| scan.column(name)).read()?;
    Ok((names, batch))
}

fn npy(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn every_truncation_is_an_error(bytes: &[u8]) {
    for len in (8..bytes.len() - 1).step_by(bytes.len() / 150 + 1) {
        assert!(matches!(read(&bytes[..len]), Err(Error::Damaged { .. })), "{len}");
    }
}

#[test]
fn npy_in_either_order() {
    let expected = [Column::Integer(vec![1, 4]), Column::Integer(vec![2, 5]), Column::Integer(vec![3, -6])];
    assert_eq!(read(&npy("'|i1'", "False", "(2, 3)", &[1, 2, 3, 4, 5, 250])).unwrap().1.columns(), expected);
    let fortran = npy("'>i2'", "True", "(2, 3)", &[0, 1, 0, 4, 0, 2, 0, 5, 0, 3, 255, 250]);
    assert_eq!(read(&fortran).unwrap().1.columns(), expected);
    every_truncation_is_an_error(&fortran);
}

#[test]
fn structured_npy() {
    let record = [
        &1.5_f32.to_le_bytes()[..],
        &(-2_f32).to_le_bytes(),
        &[0; 2],
        &19_787_i64.to_le_bytes(),
        b"\xe9\0\0\0\0\0\0\0",
    ]
    .concat();
    let descr = "[('pos', '<f4', (2,)), ('', '|V2'), ('day', '<M8[D]'), ('name', '<U2')]";
    let (names, batch) = read(&npy(descr, "False", "(1,)", &record)).unwrap();
    assert_eq!(names, ["pos[0]", "pos[1]", "day", "name"]);
    assert_eq!(
        batch.columns().iter().map(|column| column.cell(0).unwrap()).collect::<Vec<_>>(),
        ["1.5", "-2", "2024-03-05", "é"]
    );
}

#[test]
fn pickled_objects_and_impossible_shapes_are_refused() {
    assert!(read(&npy("'|O'", "False", "(2,)", b"\x80\x04")).unwrap_err().to_string().contains("pickled"));
    assert!(
        read(&npy("'<f8'", "False", "(1000000000000, 2)", &[]))
            .unwrap_err()
            .to_string()
            .contains("truncated")
    );
}

#[test]
fn a_saved_array_reads_back_with_plain_zeros() {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_npy(&file, ndarray::array![[1.0, 2.0], [-0.0, 4.0_f64]].t()).unwrap();
    let bytes = std::fs::read(&file).unwrap();
    let array = npyz::NpyFile::new(&bytes[..]).unwrap();
    assert_eq!(array.shape(), [2, 2]);
    assert!(
        array
            .into_vec::<f64>()
            .unwrap()
            .into_iter()
            .map(f64::to_bits)
            .eq([1.0, 0.0, 2.0, 4.0].map(f64::to_bits))
    );
}

#[cfg(feature = "parquet")]
#[test]
fn parquet_in_shares_and_damaged() {
    let columns = |rows: i64| {
        vec![
            Column::Integer((0..rows).collect()),
            Column::F32((0..rows).map(|row| row as f32 / 4.0).collect()),
            Column::Time(
                (0..rows).map(|row| if row == 3 { myria_formats::Values::MISSING } else { row }).collect(),
            ),
            Column::Text((0..rows).map(|row| ["a", "b"].get(row as usize % 3)).collect()),
        ]
    };
    let file = tempfile::Builder::new().suffix(".parquet").tempfile().unwrap();
    let save = |rows| {
        myria_formats::write_table::<Error>(&file, &["i", "f", "t", "s"], [Ok(columns(rows))]).unwrap()
    };
    save(1_100_000);
    let table = Table::open(&file).unwrap();
    let shares = (0..3).map(|index| {
        table.scan().column("i").column("f").column("t").column("s").share(index, 3).read().unwrap()
    });
    assert!(Batch::concatenate(shares).columns() == columns(1_100_000));

    save(50);
    let mut bytes = std::fs::read(&file).unwrap();
    every_truncation_is_an_error(&bytes);
    bytes[4..40].fill(0xff);
    let message = read(&bytes).unwrap_err().to_string();
    assert!(message.contains("row group 0, column \"i\""), "{message}");
}

#[cfg(feature = "parquet")]
#[test]
fn wide_parquet_comes_in_shorter_batches() {
    let names: Vec<String> = (0..100).map(|column| format!("n{column}")).collect();
    let column = |column: i64| Column::Integer((0..70_000).map(|row| row % 251 + column).collect());
    let columns: Vec<Column> = (0..100).map(column).collect();
    let file = tempfile::Builder::new().suffix(".parquet").tempfile().unwrap();
    myria_formats::write_table::<Error>(&file, &names, [Ok(columns.clone())]).unwrap();
    let table = Table::open(&file).unwrap();
    let scan = names.iter().fold(table.scan(), |scan, name| scan.column(name));
    let batches: Vec<Batch> = scan.batches().unwrap().map(Result::unwrap).collect();
    assert!(batches.len() > 1);
    assert!(Batch::concatenate(batches).columns() == columns);
}

#[cfg(feature = "arrow")]
#[test]
fn arrow_files_and_streams() {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Date32Array, DictionaryArray, RecordBatch, UInt64Array, types::Int8Type};
    use arrow_ipc::writer::{FileWriter, StreamWriter};

    let batch = RecordBatch::try_from_iter([
        ("id", Arc::new(UInt64Array::from(vec![Some(7), None])) as ArrayRef),
        ("day", Arc::new(Date32Array::from(vec![19_787, -1]))),
        ("kind", Arc::new([None, Some("b")].into_iter().collect::<DictionaryArray<Int8Type>>())),
    ])
    .unwrap();
    let mut file = FileWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    let mut stream = StreamWriter::try_new(Vec::new(), &batch.schema()).unwrap();
    file.write(&batch).and_then(|()| file.finish()).unwrap();
    stream.write(&batch).and_then(|()| stream.finish()).unwrap();
    for bytes in [file.get_ref(), stream.get_ref()] {
        let batch = read(bytes).unwrap().1;
        let cells =
            batch.columns().iter().flat_map(|column| [0, 1].map(|row| column.cell(row).unwrap_or_default()));
        assert_eq!(cells.collect::<Vec<_>>(), ["7", "", "2024-03-05", "1969-12-31", "", "b"]);
    }
    every_truncation_is_an_error(file.get_ref());
}
