//! Zarr stores: the corpus that zarr-python and xarray wrote, stores of any shape, and damaged ones.

use std::ops::Range;
use std::path::{Path, PathBuf};

use myria_formats::{Column, Error, Kind, Options, Table};
use ndarray::{ArrayD, Dimension, IxDyn, Slice};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::corpus;

const FILL: f64 = -5.0;

/// Each store of the corpus.
pub(crate) fn archives() -> Vec<PathBuf> {
    let all = Path::new("tests/corpus/zarr").read_dir().unwrap().map(|entry| entry.unwrap().path());
    all.filter(|path| path.extension().is_some_and(|ending| ending == "zip")).collect()
}

pub(crate) fn unzip(archive: impl AsRef<Path>, folder: &Path) {
    zip::ZipArchive::new(std::fs::File::open(archive).unwrap()).unwrap().extract(folder).unwrap();
}

/// Checks every value of a store against the listing beside its `archive`, and gives the number of variables.
pub(crate) fn check_listing(table: &Table, archive: &Path) -> usize {
    let listing = std::fs::read_to_string(archive.with_extension("zip.txt")).unwrap();
    assert_eq!(table.format(), "zarr");
    for (name, line) in listing.lines().map(|line| line.split_once('\t').unwrap()) {
        let expected = Vec::from_iter(line.split(' '));
        let column = || table.scan().column(name).read().unwrap().into_columns().remove(0);
        let cells: Vec<String> = match table.field(name).unwrap().kind() {
            Kind::Text => {
                let words = column();
                (0..words.len()).map(|row| format!("\"{}\"", words.cell(row).unwrap_or_default())).collect()
            }
            Kind::Time => {
                let Column::Time(times) = column() else { panic!("{name} holds no times") };
                times
                    .iter()
                    .map(|&time| if time == i64::MIN { "nan".into() } else { time.to_string() })
                    .collect()
            }
            _ => {
                corpus::fault(table, name, &expected)
                    .unwrap_or_else(|fault| panic!("{archive:?}, {name}: {fault}"));
                continue;
            }
        };
        assert_eq!(cells, expected, "{archive:?}, {name}");
    }
    listing.lines().count()
}

#[test]
fn every_type_codec_and_layout_reads_as_its_library_reads_it_zipped_or_not() {
    let mut variables = 0;
    for archive in archives() {
        let folder = tempfile::tempdir().unwrap();
        unzip(&archive, folder.path());
        check_listing(&Table::open(folder.path()).unwrap(), &archive);
        variables += check_listing(&Table::open(&archive).unwrap(), &archive);
    }
    assert!(variables > 150, "{variables}");
}

#[test]
fn dimensions_and_units_are_those_that_xarray_wrote() {
    for name in ["xarray2", "xarray3_consolidated"] {
        let table =
            Options::new().slice("lat", 1..3).open([format!("tests/corpus/zarr/{name}.zip")]).unwrap();
        let packed = table.field("packed").unwrap();
        assert_eq!(packed.dimensions(), [("time".into(), 3), ("lat".into(), 2), ("lon".into(), 5)]);
        assert_eq!(packed.unit(), Some("K"));
    }
}

/// An array of version 3, whose values are their own places.
#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub(crate) shape: Vec<usize>,
    pub(crate) chunk: Vec<usize>,
    /// The chunks of a shard along each axis, if there are shards.
    pub(crate) shard: Option<usize>,
    /// Each chunk whose places add up to a multiple of this is left out.
    pub(crate) gaps: Option<usize>,
}

impl Store {
    fn is_absent(&self, place: &[usize]) -> bool {
        self.gaps.is_some_and(|gaps| place.iter().sum::<usize>() % gaps == 0)
    }

    pub(crate) fn values(&self) -> ArrayD<f64> {
        let places = (0..self.shape.iter().product()).map(|place: usize| place as f64).collect();
        let mut values = ArrayD::from_shape_vec(&self.shape[..], places).unwrap();
        for (index, value) in values.indexed_iter_mut() {
            let place =
                Vec::from_iter(index.slice().iter().zip(&self.chunk).map(|(index, side)| index / side));
            *value = if self.is_absent(&place) { FILL } else { *value };
        }
        values
    }

    fn chunk_bytes(&self, values: &ArrayD<f64>, place: &[usize]) -> Option<Vec<u8>> {
        let value = |own: IxDyn| {
            let index =
                Vec::from_iter((0..place.len()).map(|axis| place[axis] * self.chunk[axis] + own[axis]));
            values.get(&index[..]).copied().unwrap_or(f64::MAX).to_le_bytes()
        };
        (!self.is_absent(place))
            .then(|| ndarray::indices(&self.chunk[..]).into_iter().flat_map(value).collect())
    }

    fn shard_bytes(&self, values: &ArrayD<f64>, place: &[usize], side: usize) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut index = Vec::new();
        for own in ndarray::indices(vec![side; place.len()]) {
            let place = Vec::from_iter((0..place.len()).map(|axis| place[axis] * side + own[axis]));
            let chunk = self.chunk_bytes(values, &place);
            index.extend(
                chunk.as_ref().map_or([u64::MAX; 2], |chunk| [bytes.len() as u64, chunk.len() as u64]),
            );
            bytes.extend(chunk.unwrap_or_default());
        }
        (!bytes.is_empty()).then(|| [bytes, index.into_iter().flat_map(u64::to_le_bytes).collect()].concat())
    }

    /// Writes a group with consolidated metadata, and the array `v` along the last of time, z, y and x.
    pub(crate) fn write(&self, folder: &Path) {
        let outer = Vec::from_iter(self.chunk.iter().map(|side| side * self.shard.unwrap_or(1)));
        let plain = json!([{"name": "bytes", "configuration": {"endian": "little"}}]);
        let sharding = json!({"chunk_shape": self.chunk, "codecs": plain, "index_codecs": plain});
        let sharded = json!([{"name": "sharding_indexed", "configuration": sharding}]);
        let array = json!({
            "zarr_format": 3, "node_type": "array", "shape": self.shape, "data_type": "float64", "fill_value": FILL,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": outer}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "codecs": if self.shard.is_some() { sharded } else { plain },
            "dimension_names": (["time", "z", "y", "x"][4 - self.shape.len()..]),
        });
        let all = json!({"kind": "inline", "must_understand": false, "metadata": {"v": array}});
        let root = json!({"zarr_format": 3, "node_type": "group", "consolidated_metadata": all});
        std::fs::create_dir_all(folder.join("v")).unwrap();
        std::fs::write(folder.join("zarr.json"), root.to_string()).unwrap();
        std::fs::write(folder.join("v/zarr.json"), array.to_string()).unwrap();
        let values = self.values();
        let counts = Vec::from_iter(self.shape.iter().zip(&outer).map(|(len, side)| len.div_ceil(*side)));
        for place in ndarray::indices(counts) {
            let place = place.slice();
            let key = String::from_iter(place.iter().map(|index| format!(".{index}")));
            let bytes = match self.shard {
                Some(side) => self.shard_bytes(&values, place, side),
                None => self.chunk_bytes(&values, place),
            };
            bytes
                .into_iter()
                .for_each(|bytes| std::fs::write(folder.join(format!("v/c{key}")), bytes).unwrap());
        }
    }

    /// The bytes of the chunks that a box touches.
    #[cfg_attr(not(feature = "http"), allow(dead_code, reason = "only a server counts them"))]
    pub(crate) fn bytes_under(&self, indices: &[Range<u64>]) -> usize {
        let counts =
            Vec::from_iter(self.shape.iter().zip(&self.chunk).map(|(len, side)| len.div_ceil(*side)));
        let is_touched = |place: &IxDyn| {
            let overlaps = |axis: usize| {
                let start = (place[axis] * self.chunk[axis]) as u64;
                start < indices[axis].end && indices[axis].start < start + self.chunk[axis] as u64
            };
            !self.is_absent(place.slice()) && (0..indices.len()).all(overlaps)
        };
        ndarray::indices(counts).into_iter().filter(is_touched).count()
            * 8
            * self.chunk.iter().product::<usize>()
    }

    /// Checks a box, and the shares of a scan.
    pub(crate) fn check(&self, table: &Table, indices: &[Range<u64>]) {
        let values = self.values();
        let along = |axis: usize| Slice::from(indices[axis].start as usize..indices[axis].end as usize);
        let expected = values.slice_each_axis(|axis| along(axis.axis.index()));
        assert_eq!(table.read_box("v", indices).unwrap(), Column::F64(expected.iter().copied().collect()));
        let shares = (0..3).map(|share| table.scan().numbers("v").share(share, 3).read().unwrap());
        let all = shares.flat_map(|share| {
            Vec::from_iter((0..share.len()).map(|row| share.columns()[0].values().get(row)))
        });
        assert!(all.eq(values.iter().copied()));
    }
}

pub(crate) fn stores_with_a_box() -> impl Strategy<Value = (Store, Vec<Range<u64>>)> {
    let axes = prop::collection::vec((1..8_usize, 1..6_usize, 0..8_usize, 0..8_usize), 1..4);
    (axes, prop::option::of(1..4_usize), prop::option::of(1..4_usize)).prop_map(|(axes, shard, gaps)| {
        let range = |&(len, _, one, other): &(usize, usize, usize, usize)| {
            (one % len).min(other % len) as u64..(one % len).max(other % len) as u64 + 1
        };
        let (shape, chunk) = axes.iter().map(|axis| (axis.0, axis.1)).unzip();
        (Store { shape, chunk, shard, gaps }, axes.iter().map(range).collect())
    })
}

pub(crate) fn cases(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(cases(64))]

    #[test]
    fn any_box_has_its_values_and_the_fill_value_where_a_chunk_is_missing((store, indices) in stores_with_a_box()) {
        let folder = tempfile::tempdir().unwrap();
        store.write(folder.path());
        store.check(&Table::open(folder.path()).unwrap(), &indices);
    }
}

fn read(table: &Table, name: &str) -> Result<Vec<Column>, Error> {
    Ok(table.scan().column(name).read()?.into_columns())
}

#[test]
fn a_chunk_or_a_shard_that_is_cut_short_is_an_error_whatever_its_codec() {
    for name in ["zarr2", "zarr3"] {
        let folder = tempfile::tempdir().unwrap();
        unzip(format!("tests/corpus/zarr/{name}.zip"), folder.path());
        let table = Table::open(folder.path()).unwrap();
        let mut damaged = 0;
        for field in table.fields() {
            let keys = ["0.0", "c/0/0"].map(|key| folder.path().join(field.name()).join(key));
            let Some(chunk) = keys.iter().find(|key| key.is_file()) else { continue };
            let bytes = std::fs::read(chunk).unwrap();
            for len in [0, bytes.len() / 2, bytes.len() - 1] {
                std::fs::write(chunk, &bytes[..len]).unwrap();
                let outcome = read(&table, field.name());
                assert!(matches!(outcome, Err(Error::Damaged { .. })), "{chunk:?} cut at {len}: {outcome:?}");
            }
            damaged += 1;
        }
        assert!(damaged > 45, "{damaged}");
    }
}

#[test]
fn an_array_that_cannot_be_read_is_named_and_leaves_the_others() {
    let faults = [
        ("/codecs/1/name", json!("numcodecs.lzma"), "numcodecs.lzma"),
        ("/data_type", json!("complex64"), "complex64"),
        ("/chunk_grid/configuration/chunk_shape", json!([0, 5]), "do not fit"),
        ("/chunk_grid/configuration/chunk_shape", json!([1_u64 << 40, 1_u64 << 40]), "smaller"),
        ("/chunk_grid/name", json!("rectilinear"), "rectilinear"),
        ("/fill_value", json!("some"), "fill value"),
    ];
    let folder = tempfile::tempdir().unwrap();
    unzip("tests/corpus/zarr/zarr3.zip", folder.path());
    let document = folder.path().join("type_f4/zarr.json");
    let sound: Value = serde_json::from_slice(&std::fs::read(&document).unwrap()).unwrap();
    for (place, value, cause) in faults {
        let mut changed = sound.clone();
        *changed.pointer_mut(place).unwrap() = value;
        std::fs::write(&document, changed.to_string()).unwrap();
        let table = Table::open(folder.path()).unwrap();
        let [note] = &table.notes()[..] else { panic!("{:?}", table.notes()) };
        assert!(note.text.contains("type_f4") && note.text.contains(cause), "{}", note.text);
        assert!(read(&table, "type_f4").is_err() && read(&table, "type_f8").is_ok());
    }
}

#[test]
fn a_store_that_is_removed_does_not_read_as_fill_values() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.zarr");
    Store { shape: vec![4, 4], chunk: vec![2, 2], shard: None, gaps: None }.write(&path);
    let table = Table::open(&path).unwrap();
    std::fs::remove_dir_all(&path).unwrap();
    assert!(matches!(read(&table, "v"), Err(Error::Changed { .. })));
}

#[test]
fn metadata_cannot_lead_out_of_its_store() {
    let folder = tempfile::tempdir().unwrap();
    Store { shape: vec![4], chunk: vec![2], shard: None, gaps: None }.write(folder.path());
    let root = folder.path().join("zarr.json");
    let sound = std::fs::read_to_string(&root).unwrap();
    for path in ["\"../v\"", "\"/v\""] {
        std::fs::write(&root, sound.replace("\"v\"", path)).unwrap();
        assert!(Table::open(folder.path()).unwrap_err().to_string().contains("no path of an array"));
    }
}

#[test]
fn a_group_or_an_array_opens_by_itself_and_groups_keep_their_dimensions_apart() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("zarr.json"), r#"{"zarr_format": 3, "node_type": "group"}"#).unwrap();
    for (group, len) in [("coarse", 2), ("fine", 4)] {
        Store { shape: vec![len], chunk: vec![2], shard: None, gaps: None }.write(&folder.path().join(group));
    }
    let dimensions = |path: &str, name: &str| {
        Table::open(folder.path().join(path)).unwrap().field(name).unwrap().dimensions().to_vec()
    };
    assert_eq!(dimensions("", "coarse/v"), [("x".into(), 2)]);
    assert_eq!(dimensions("", "fine/v"), [("fine/x".into(), 4)]);
    assert_eq!(dimensions("fine", "v"), [("x".into(), 4)]);
    assert_eq!(dimensions("fine/v", "v"), [("x".into(), 4)]);
}

#[test]
fn an_npy_file_of_three_dimensions_is_a_table_and_a_grid() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cube.npy");
    let store = Store { shape: vec![3, 4, 5], chunk: vec![1; 3], shard: None, gaps: None };
    myria_formats::write_npy(&path, store.values().view()).unwrap();
    assert_eq!(Table::open(&path).unwrap().fields().len(), 20);
    let grid = Options::new().as_grid(true).open([&path]).unwrap();
    assert_eq!(
        grid.read_box("values", &[1..3, 2..3, 3..5]).unwrap(),
        Column::F64(vec![33.0, 34.0, 53.0, 54.0])
    );

    // The same bytes in Fortran's order are the transposed array.
    let mut bytes = std::fs::read(&path).unwrap();
    let header = format!("{:117}\n", "{'descr': '<f8', 'fortran_order': True, 'shape': (5, 4, 3), }");
    bytes[10..128].copy_from_slice(header.as_bytes());
    std::fs::write(&path, bytes).unwrap();
    let line = Options::new().slice("z", 4..5).slice("y", 1..2).open([&path]).unwrap();
    assert_eq!(read(&line, "values").unwrap(), [Column::F64(vec![9.0, 29.0, 49.0])]);
}
