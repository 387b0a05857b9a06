//! Each variant of the particle formats, from small writers.

use std::path::{Path, PathBuf};

use myria_formats::{Batch, Bounds, Column, Error, Table, write_store};

/// Bytes in either order.
#[derive(Clone)]
struct Out(Vec<u8>, bool);

impl Out {
    fn put<const N: usize>(&mut self, numbers: impl IntoIterator<Item = [u8; N]>) -> &mut Self {
        for mut bytes in numbers {
            if self.1 {
                bytes.reverse();
            }
            self.0.extend(bytes);
        }
        self
    }

    fn words(&mut self, words: &[u64]) -> &mut Self {
        self.put(words.iter().map(|word| word.to_le_bytes()))
    }

    fn floats(&mut self, floats: &[f64], wide: bool) -> &mut Self {
        if wide {
            self.put(floats.iter().map(|float| float.to_le_bytes()))
        } else {
            self.put(floats.iter().map(|&float| (float as f32).to_le_bytes()))
        }
    }

    fn padded(&mut self, text: &str, len: usize) -> &mut Self {
        self.0.extend(text.bytes().chain(std::iter::repeat(0)).take(len));
        self
    }
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn save(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
        self.0.path().join(name)
    }
}

fn cells(batch: &Batch) -> String {
    let column = |column: &Column| {
        (0..batch.len()).map(|row| column.cell(row).unwrap_or("_".into())).collect::<Vec<_>>().join(",")
    };
    batch.columns().iter().map(column).collect::<Vec<_>>().join(" ")
}

fn read(path: &Path, names: &str) -> Result<String, Error> {
    let table = Table::open(path)?;
    Ok(cells(&names.split(' ').fold(table.scan(), |scan, name| scan.column(name)).read()?))
}

fn message(path: &Path) -> String {
    read(path, "x").unwrap_err().to_string()
}

/// One gas particle with its own mass, and one of type 2 with its mass in the table.
fn gadget(big: bool, labelled: bool, wide: bool, files: u32) -> Vec<u8> {
    let new = || Out(Vec::new(), big);
    let mut header = new();
    header
        .put([1_u32, 0, 1, 0, 0, 0].map(u32::to_le_bytes))
        .floats(&[0.0, 0.0, 5.0, 0.0, 0.0, 0.0, 0.5, 1.0], true);
    header.padded("", 36).put([files.to_le_bytes()]).floats(&[10.0], true).padded("", 120);
    let floats = |floats: &[f64]| new().floats(floats, wide).0.clone();
    let ids =
        if wide { new().words(&[7, 8]).0.clone() } else { new().put([7, 8].map(u32::to_le_bytes)).0.clone() };
    let mut blocks = vec![
        ("HEAD", header.0),
        ("POS ", floats(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])),
        ("VEL ", floats(&[0.0; 6])),
        ("ID  ", ids),
        ("MASS", floats(&[2.5])),
    ];
    blocks.extend(labelled.then(|| ("NE  ", floats(&[0.0]))).into_iter().chain([("U   ", floats(&[9.0]))]));
    let mut out = new();
    for (label, bytes) in blocks {
        let len = bytes.len() as u32;
        if labelled {
            out.put([8_u32.to_le_bytes()]).padded(label, 4).put([len + 8, 8].map(u32::to_le_bytes));
        }
        out.put([len.to_le_bytes()]).0.extend(bytes);
        out.put([len.to_le_bytes()]);
    }
    out.0
}

#[test]
fn gadget_in_every_variant() {
    let folder = Folder::new();
    for variant in 0..8 {
        let bytes = gadget(variant & 1 > 0, variant & 2 > 0, variant & 4 > 0, 1);
        let path = folder.save("snap", &bytes);
        assert_eq!(read(&path, "z x id mass type internal_energy").unwrap(), "3,6 1,4 7,8 2.5,5 0,2 9,_");
        assert_eq!(Table::open(&path).unwrap().snapshot().unwrap().periodic_box, Some(Bounds::cube(10.0)));
        assert!(message(&folder.save("snap", &bytes[..310])).contains("truncated"));
    }
    let mut huge = gadget(false, false, false, 1);
    huge[4..8].fill(0xee);
    assert!(message(&folder.save("snap", huge)).contains("the header's counts"));
}

#[test]
fn any_part_opens_its_set_once() {
    let (folder, part) = (Folder::new(), gadget(false, false, false, 2));
    let second = folder.save("snap.1", &part);
    assert!(message(&second).contains("snap.0 is missing"));
    let first = folder.save("snap.0", &part);
    assert_eq!(read(&second, "x").unwrap(), "1,4,1,4");
    assert_eq!(myria_formats::Options::new().open([first, second]).unwrap().rows(), Some(4));
}

#[test]
fn cosmo_in_both_sizes_and_orders() {
    let folder = Folder::new();
    for (big, wide) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut out = Out(Vec::new(), big);
        // 72 records fit both sizes.
        for id in 1..=72 {
            out.floats(&[1.1, -2.0, 3.3, 0.0, 5.5, 6.0, 1.0], false);
            if wide {
                out.words(&[id])
            } else {
                out.put([(id as u32).to_le_bytes()])
            };
        }
        let text = read(&folder.save("data", &out.0), "y id").unwrap();
        assert!(text.starts_with("3.3,3.3") && text.ends_with(",71,72"), "{text}");
        assert!(message(&folder.save("data", &out.0[..out.0.len() - 3])).contains("truncated"));
    }
}

fn crc(bytes: &[u8]) -> u64 {
    !bytes.iter().fold(u64::MAX, |crc, &byte| {
        (0..8).fold(crc ^ u64::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0xC96C_5795_D787_0F42))
    })
}

/// A box of 2 on a grid of 1x2x1 ranks. Each rank has its place on y, and a list for each variable.
fn genericio(
    big: bool,
    filter: &str,
    variables: &[(&str, usize)],
    ranks: &[(u64, Vec<Vec<f64>>)],
) -> Vec<u8> {
    let (count, sealed) =
        (variables.len() as u64, |bytes: &[u8]| [bytes, &(!crc(bytes)).to_le_bytes()].concat());
    let (rank_table, new) = (168 + 280 * count, || Out(Vec::new(), big));
    let block_table = rank_table + 48 * ranks.len() as u64;
    let len = block_table + if filter.is_empty() { 0 } else { 48 * count * ranks.len() as u64 };
    let (mut header, mut blocks, mut data) = (new(), new(), Vec::new());
    header.padded(if big { "HACC01B" } else { "HACC01L" }, 8).words(&[
        len,
        0,
        1,
        2,
        1,
        count,
        280,
        168,
        ranks.len() as u64,
        48,
        rank_table,
        168,
    ]);
    header.floats(&[0.0, 0.0, 0.0, 2.0, 2.0, 2.0], true).words(&if filter.is_empty() {
        [0, 0]
    } else {
        [48, block_table]
    });
    for &(name, width) in variables {
        header.padded(name, 256).words(&[3, 4 * width as u64, 4]);
    }
    for (y, columns) in ranks {
        header.words(&[
            0,
            *y,
            0,
            (columns[0].len() / variables[0].1) as u64,
            len + 8 + data.len() as u64,
            *y,
        ]);
        for column in columns {
            let mut stored = new().floats(column, false).0.clone();
            if !filter.is_empty() {
                // A Blosc frame that holds its bytes as they are.
                let sizes =
                    [stored.len(), stored.len(), stored.len() + 16].map(|size| (size as u32).to_le_bytes());
                stored = [&new().words(&[crc(&stored)]).0[..], &[2, 1, 2, 4], sizes.as_flattened(), &stored]
                    .concat();
                blocks.padded(filter, 32).words(&[len + 8 + data.len() as u64, stored.len() as u64]);
            }
            data.extend(sealed(&stored));
        }
    }
    [sealed(&[header.0, blocks.0].concat()), data].concat()
}

#[test]
fn genericio_in_either_order_with_checksums_and_regions() {
    let (folder, variables) = (Folder::new(), [("x", 1), ("y", 1), ("z", 1), ("pair", 2)]);
    let rank = |y: u64| (y, vec![vec![1.0], vec![y as f64 + 0.5], vec![1.0], vec![7.0, y as f64]]);
    for big in [false, true] {
        let mut bytes = genericio(big, "", &variables, &[rank(0), (1, vec![Vec::new(); 4]), rank(1)]);
        let path = folder.save("data", &bytes);
        assert_eq!(read(&path, "y pair[1] mass").unwrap(), "0.5,1.5 0,1 1,1");
        assert_eq!(
            cells(
                &Table::open(&path)
                    .unwrap()
                    .scan()
                    .column("y")
                    .within([1.0, 1.9, 1.0].into())
                    .read()
                    .unwrap()
            ),
            "1.5"
        );
        assert!(message(&folder.save("data", &bytes[..bytes.len() - 1])).contains("truncated"));
        let last_x = bytes.len() - 50;
        bytes[last_x] ^= 1;
        assert!(
            message(&folder.save("data", &bytes)).contains("the checksum of the block of \"x\" of rank 2")
        );
        #[cfg(feature = "blosc")]
        assert_eq!(
            read(&folder.save("data", genericio(big, "BLOSC", &variables, &[rank(1)])), "y").unwrap(),
            "1.5"
        );
    }
    assert!(
        message(&folder.save("data", genericio(false, "SZ", &variables, &[rank(0)])))
            .contains("the filter SZ")
    );

    let map = folder.save("set", genericio(false, "", &[("$partition", 1)], &[(0, vec![vec![7.0, 3.0]])]));
    let part = folder.save("set#3", genericio(false, "", &variables, &[rank(0)]));
    assert!(message(&map).contains("set#7 is missing"));
    folder.save("set#7", genericio(false, "", &variables, &[rank(1)]));
    assert_eq!([read(&map, "y").unwrap(), read(&part, "y").unwrap()], ["0.5,1.5"; 2]);
}

/// Just enough HDF5: groups with attributes and links, and contiguous datasets of f64.
#[cfg(feature = "hdf5")]
struct Hdf5(Out);

#[cfg(feature = "hdf5")]
impl Hdf5 {
    const DOUBLE: [u8; 24] =
        [0x11, 0x20, 63, 0, 8, 0, 0, 0, 0, 0, 64, 0, 52, 11, 0, 52, 0xff, 3, 0, 0, 0, 0, 0, 0];

    fn space(shape: &[u64]) -> Vec<u8> {
        Out(vec![1, shape.len() as u8, 0, 0, 0, 0, 0, 0], false).words(shape).0.clone()
    }

    fn object(&mut self, messages: Vec<(u16, Vec<u8>)>) -> u64 {
        let (address, mut body) = (self.0.0.len() as u64, Out(Vec::new(), false));
        for (kind, mut bytes) in messages.iter().cloned() {
            bytes.resize(bytes.len().next_multiple_of(8), 0);
            body.put([kind, bytes.len() as u16, 0, 0].map(u16::to_le_bytes)).0.extend(bytes);
        }
        self.0
            .put([1, messages.len() as u16].map(u16::to_le_bytes))
            .put([1, body.0.len() as u32, 0].map(u32::to_le_bytes))
            .0
            .extend(body.0);
        address
    }

    fn dataset(&mut self, shape: &[u64], values: &[f64]) -> u64 {
        let layout =
            Out(vec![3, 1], false).words(&[self.0.0.len() as u64, 8 * values.len() as u64]).0.clone();
        self.0.floats(values, true);
        self.object(vec![(1, Self::space(shape)), (3, Self::DOUBLE.into()), (8, layout)])
    }

    fn group(&mut self, attributes: &[(&str, &[f64])], links: &[(&str, u64)]) -> u64 {
        let attribute = |&(name, values): &(&str, &[f64])| {
            let mut out = Out(Vec::new(), false);
            out.put([1, name.len() as u16 + 1, 20, 16].map(u16::to_le_bytes))
                .padded(name, (name.len() + 1).next_multiple_of(8));
            out.0.extend(Self::DOUBLE.into_iter().chain(Self::space(&[values.len() as u64])));
            (12, out.floats(values, true).0.clone())
        };
        let link = |&(name, address): &(&str, u64)| {
            (6, [&[1, 0, name.len() as u8], name.as_bytes(), &address.to_le_bytes()].concat())
        };
        let info = (2, [&[0, 0][..], &[0xff; 16]].concat());
        self.object(
            [info, (10, vec![0, 0])]
                .into_iter()
                .chain(attributes.iter().map(attribute))
                .chain(links.iter().map(link))
                .collect(),
        )
    }

    fn finish(mut self, links: &[(&str, u64)]) -> Vec<u8> {
        let root = self.group(&[], links);
        let mut start = Out(b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0\x04\0\x10\0\0\0\0\0".to_vec(), false);
        start.words(&[0, u64::MAX, self.0.0.len() as u64, u64::MAX, 0, root, 0, 0, 0]);
        self.0.0[..96].copy_from_slice(&start.0);
        self.0.0
    }
}

#[cfg(feature = "hdf5")]
#[test]
fn swift_has_plural_names_aliases_cells_and_a_wider_support() {
    let mut file = Hdf5(Out(vec![0; 96], false));
    let header = file
        .group(&[("BoxSize", &[10.0; 3]), ("MassTable", &[0.0, 4.0]), ("NumFilesPerSnapshot", &[1.0])], &[]);
    let hydro = file.group(&[("Kernel gamma", &[1.825742]), ("Hydrogen mass fraction", &[0.752])], &[]);
    let places = file.dataset(&[2, 3], &[2.5, 2.5, 2.5, 7.5, 7.5, 7.5]);
    let [masses, lengths, counts, offsets] =
        [[1.0, 2.0], [0.1, 0.2], [1.0, 1.0], [0.0, 1.0]].map(|values| file.dataset(&[2], &values));
    let gas = file.group(&[], &[("Coordinates", places), ("Masses", masses), ("SmoothingLengths", lengths)]);
    let dark = file.group(&[], &[("Coordinates", places)]);
    let [counts, offsets] =
        [counts, offsets].map(|list| file.group(&[], &[("PartType0", list), ("PartType1", list)]));
    let about = file.group(&[("size", &[1.0; 3])], &[]);
    let index = file.group(
        &[],
        &[("Centres", places), ("Counts", counts), ("OffsetsInFile", offsets), ("Meta-data", about)],
    );
    let bytes = file.finish(&[
        ("Header", header),
        ("HydroScheme", hydro),
        ("Cells", index),
        ("PartType0", gas),
        ("GasParticles", gas),
        ("PartType1", dark),
    ]);
    let folder = Folder::new();
    let path = folder.save("snap.hdf5", &bytes);
    assert_eq!(
        read(&path, "y mass smoothing_length type").unwrap(),
        "2.5,7.5,2.5,7.5 1,2,4,4 0.1,0.2,_,_ 0,0,1,1"
    );
    let table = Table::open(&path).unwrap();
    assert_eq!(table.snapshot().unwrap().support, Some(1.825742));
    let weighed = myria_formats::Options::new()
        .alias("mass", "density")
        .unit("density", "g/cm^3:")
        .open([&path])
        .unwrap();
    let atoms = weighed.scan().column("n_H").read().unwrap().columns()[0].values().get(0);
    assert!((atoms * 1.672_622e-24 / 0.752 - 1.0).abs() < 1e-6, "{atoms}");
    assert_eq!(cells(&table.scan().column("x").within([8.0; 3].into()).read().unwrap()), "7.5,7.5");
    // The two cells of each type are read together, and apart from those of the other.
    let batches = table.scan().column("x").batches().unwrap().map(|batch| batch.unwrap().len());
    assert_eq!(Vec::from_iter(batches), [2, 2]);
    assert!(message(&folder.save("cut.hdf5", &bytes[..bytes.len() - 9])).contains("cut.hdf5 is damaged"));
}

const TABLE: &str = "x,y,z,n,day,name\n2.5,0,0,1,2024-03-05,b\n,1,1,2,,a\n0.5,0,0,,1970-01-01,\n";
const STORED: &str = "0.5,2.5,_ 0,0,1 _,1,2 1970-01-01,2024-03-05,_ _,b,a";

#[test]
fn every_version_of_the_myria_format_opens_whole() {
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/damaged/sound/myria/version-1.myria");
    assert_eq!(read(&kept, "x z n day name").unwrap(), STORED);
    let table = Table::open(&kept).unwrap();
    let layout = table.store().unwrap().layout(1.0).unwrap().unwrap();
    assert_eq!((layout.len(), layout.skipped(), layout.bounds().high), (2, 1, [2.5, 0.0, 0.0]));
}

#[test]
fn a_myria_file_notices_damage_and_newer_versions() {
    let folder = Folder::new();
    let path = folder.save("out.myria", "");
    write_store(&path, &Table::open(folder.save("in.csv", TABLE)).unwrap(), &["x", "y", "z"], Vec::new())
        .unwrap();
    assert_eq!(read(&path, "x z n day name").unwrap(), STORED);
    let bytes = std::fs::read(&path).unwrap();
    for (at, expected) in
        [(8, "from a newer Myria"), (66, "a checksum of column \"x\""), (bytes.len() - 30, "its index")]
    {
        let mut bytes = bytes.clone();
        bytes[at] ^= 2;
        assert!(message(&folder.save("bad.myria", bytes)).contains(expected));
    }
    assert!(
        (8..bytes.len())
            .step_by(13)
            .all(|len| message(&folder.save("cut.myria", &bytes[..len])).contains("truncated"))
    );
}
