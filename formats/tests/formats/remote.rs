//! Files at an address: the same values as on a disk, no more bytes than are needed, and every way that a server fails.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use myria_formats::{Column, Error, Options, Table, write_store, write_table};
use proptest::prelude::*;
use tempfile::TempDir;

use crate::damaged::{exercise, files};
use crate::server::{Reply, Server, bytes_sent_once};
use crate::zarr::{self, Store};

const ROWS: usize = 60_000;

fn served() -> (TempDir, Server) {
    let folder = tempfile::tempdir().unwrap();
    let server = Server::of(folder.path());
    (folder, server)
}

/// Rows that count up in `n`, with three columns that do not compress.
fn write_rows(path: &Path, rows: std::ops::Range<usize>) {
    let noise = |seed: u64| {
        let scrambled = |row: usize| (row as u64 + 1).wrapping_mul(seed).rotate_left(23).wrapping_mul(seed);
        Column::F64(rows.clone().map(|row| (scrambled(row) >> 11) as f64).collect())
    };
    let counts = Column::Integer(rows.clone().map(|row| row as i64).collect());
    let columns = vec![
        counts,
        noise(0x9e37_79b9_7f4a_7c15),
        noise(0xbf58_476d_1ce4_e5b9),
        noise(0x94d0_49bb_1331_11eb),
    ];
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    write_table(path, &["n", "x", "y", "z"], [Ok::<_, Error>(columns)]).unwrap();
}

fn read(table: &Table, name: &str) -> Result<Column, Error> {
    Ok(table.scan().column(name).read()?.into_columns().remove(0))
}

fn grid(folder: &Path, shard: Option<usize>) -> Store {
    let store = Store { shape: vec![6, 8, 8], chunk: vec![1, 4, 8], shard, gaps: None };
    store.write(&folder.join("a.zarr"));
    store
}

#[test]
fn a_file_of_any_format_reads_as_on_a_disk_however_the_server_sends_it() {
    let sound = Path::new("tests/damaged/sound");
    let server = Server::of(sound);
    for reply in [Reply::Usual, Reply::Whole, Reply::Chunked, Reply::AtMost(700)] {
        let own = reply.clone();
        server.answer(move |_| own.clone());
        for path in files(sound) {
            let address = server.address(path.strip_prefix(sound).unwrap().to_str().unwrap());
            let remote = exercise(address.as_ref()).unwrap_or_else(|error| panic!("{reply:?}: {error}"));
            assert_eq!(remote, exercise(&path).unwrap(), "{path:?} as {reply:?}");
            bytes_sent_once(&server.take_log());
        }
    }
}

#[test]
fn the_corpus_of_zarr_reads_as_on_a_disk() {
    let (folder, server) = served();
    for (number, archive) in zarr::archives().iter().enumerate() {
        std::fs::copy(archive, folder.path().join(format!("{number}.zip"))).unwrap();
        zarr::unzip(archive, &folder.path().join(format!("store {number}")));
        for name in [format!("{number}.zip"), format!("store {number}")] {
            zarr::check_listing(&Table::open(server.address(&name)).unwrap(), archive);
            bytes_sent_once(&server.take_log());
        }
    }
}

proptest! {
    #![proptest_config(zarr::cases(24))]

    #[test]
    fn a_box_of_zarr_fetches_its_own_chunks_and_no_others((store, indices) in zarr::stores_with_a_box()) {
        let (folder, server) = served();
        store.write(&folder.path().join("a.zarr"));
        let table = Table::open(server.address("a.zarr")).unwrap();
        table.read_box("v", &indices).unwrap();
        let mut log = server.take_log();
        let of_chunks = log.iter().filter(|request| request.path.contains("/v/c"));
        let index_bytes = store.shard.map_or(0, |side| 16 * side.pow(store.shape.len() as u32));
        let (indices_of_shards, chunks): (Vec<_>, Vec<_>) =
            of_chunks.partition(|request| request.headers.get("range").is_some_and(|range| range.contains("=-")));
        prop_assert!(indices_of_shards.iter().all(|request| request.sent.len() <= index_bytes));
        prop_assert_eq!(chunks.iter().map(|request| request.sent.len()).sum::<usize>(), store.bytes_under(&indices));
        store.check(&table, &indices);
        log.extend(server.take_log());
        bytes_sent_once(&log);
    }
}

#[test]
fn a_folder_of_parquet_fetches_the_columns_and_files_that_a_scan_needs() {
    let (folder, server) = served();
    for month in 0..4 {
        write_rows(
            &folder.path().join(format!("t/month={month}/a b.parquet")),
            month * ROWS..(month + 1) * ROWS,
        );
    }
    let options = Options::new().filter(format!("month > 0 and n < {}", 2 * ROWS));
    let local = options.open([folder.path().join("t")]).unwrap();
    let table = options.open([server.address("t")]).unwrap();
    let mut log = server.take_log();
    let metadata = bytes_sent_once(&log);
    assert_eq!(read(&table, "y").unwrap(), read(&local, "y").unwrap());
    assert_eq!(read(&table, "y").unwrap().len(), ROWS);
    log.extend(server.take_log());
    let fetched = bytes_sent_once(&log) - metadata;
    let file = folder.path().join("t/month=1/a b.parquet").metadata().unwrap().len() as usize;
    assert!(
        metadata < 100_000 && (6 * ROWS..file / 3).contains(&fetched),
        "{metadata} and {fetched} of {file}"
    );
}

#[test]
fn each_share_of_text_or_of_an_arranged_file_fetches_about_its_own_part() {
    let (folder, server) = served();
    write_rows(&folder.path().join("t.csv"), 0..12 * ROWS);
    let text = Table::open(folder.path().join("t.csv")).unwrap();
    write_store(folder.path().join("t.myria"), &text, &["x", "y", "z"], Vec::new()).unwrap();
    for (name, most) in [("t.csv", 0.45), ("t.myria", 0.15)] {
        let share = |table: Table| table.scan().numbers("x").share(2, 4).read().unwrap().into_columns();
        let path = folder.path().join(name);
        assert_eq!(share(Table::open(server.address(name)).unwrap()), share(Table::open(&path).unwrap()));
        let part = bytes_sent_once(&server.take_log()) as f64 / path.metadata().unwrap().len() as f64;
        assert!(part < most, "{part} of {name}");
    }
}

#[test]
fn a_format_that_must_be_whole_and_a_server_without_ranges_are_noted() {
    let server = Server::of("tests/damaged/sound");
    let notes = |name: &str| format!("{:?}", Table::open(server.address(name)).unwrap().notes());
    assert!(notes("netcdf/four.nc").contains("downloaded to a temporary file"));
    assert!(!notes("parquet/zstd.parquet").contains("download"));
    server.answer(|_| Reply::Whole);
    assert!(notes("netcdf/four.nc").contains("ignores ranges"));
}

#[test]
fn passing_failures_are_retried() {
    let (folder, server) = served();
    let store = grid(folder.path(), Some(3));
    let busy = Reply::Other(429, "Retry-After: 0\r\n".into(), String::new());
    for failure in [Reply::status(503), busy, Reply::CutShort, Reply::Dropped] {
        let seen = Mutex::new(HashSet::new());
        server.answer(move |request| {
            let is_first =
                seen.lock().unwrap().insert((request.path.clone(), request.headers.get("range").cloned()));
            if is_first { failure.clone() } else { Reply::Usual }
        });
        store.check(&Table::open(server.address("a.zarr")).unwrap(), &[0..6, 0..8, 0..8]);
    }
}

#[test]
fn a_request_that_fails_is_never_a_missing_chunk() {
    let page = Reply::Other(200, String::new(), "<html>Please sign in</html>".into());
    let failures = [
        (Reply::status(403), "403 Forbidden"),
        (Reply::status(400), "400 Bad Request"),
        (Reply::status(500), "in the last of 5 attempts"),
        (Reply::CutShort, "cut short"),
        (Reply::Dropped, "attempts"),
        (Reply::Silent, "sent nothing for 2s"),
        (Reply::Other(404, String::new(), "<Code>NoSuchBucket</Code>".into()), "NoSuchBucket"),
        (page, "is damaged at the chunk v/c.3.1.0"),
    ];
    std::thread::scope(|scope| {
        for (failure, cause) in failures {
            scope.spawn(move || {
                let (folder, server) = served();
                let store = grid(folder.path(), None);
                server.answer(
                    move |request| {
                        if request.path.ends_with("3.1.0") { failure.clone() } else { Reply::Usual }
                    },
                );
                let timeout = Duration::from_secs(if cause.contains("nothing") { 2 } else { 30 });
                let table = Options::new().timeout(timeout).open([server.address("a.zarr")]).unwrap();
                let message = table
                    .read_piece("v", &table.grid(&[]).unwrap(), &[3..4, 0..8, 0..8])
                    .unwrap_err()
                    .to_string();
                assert!(message.contains(cause) && message.contains("c.3.1.0"), "{message}");
                if !cause.contains("damaged") {
                    // Whoever went on without the chunk is told at the end, and can then try again.
                    assert!(table.check_unchanged().is_err());
                    server.answer(|_| Reply::Usual);
                    store.check(&table, &[3..4, 0..8, 0..8]);
                }
            });
        }
    });
}

fn touch(path: &Path) {
    std::fs::File::options().write(true).open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
}

#[test]
fn an_object_that_changes_or_vanishes_while_it_is_read_is_an_error() {
    let (folder, server) = served();
    let changes: [fn(&Path); 2] = [touch, |path| std::fs::remove_file(path).unwrap()];
    for change in changes {
        for name in ["t.parquet", "t.csv"] {
            write_rows(&folder.path().join(name), 0..ROWS);
            let table = Table::open(server.address(name)).unwrap();
            change(&folder.path().join(name));
            assert!(matches!(read(&table, "x"), Err(Error::Changed { .. })), "{name}");
        }
        grid(folder.path(), None);
        let table = Table::open(server.address("a.zarr")).unwrap();
        read(&table, "v").unwrap();
        change(&folder.path().join("a.zarr/zarr.json"));
        assert!(matches!(table.check_unchanged(), Err(Error::Changed { .. })));
    }
}

#[test]
fn an_address_with_no_data_says_what_is_there() {
    let (folder, server) = served();
    std::fs::write(folder.path().join("empty.csv"), "").unwrap();
    std::fs::write(folder.path().join("view.csv"), "<!DOCTYPE html>\n<p>1,2</p>").unwrap();
    zarr::unzip("tests/corpus/zarr/xarray3.zip", &folder.path().join("loose.zarr"));
    let failure = |address: String| Table::open(address).unwrap_err().to_string();
    for (name, cause) in
        [("none.csv", "nothing of that name"), ("empty.csv", "is empty"), ("view.csv", "web page")]
    {
        let message = failure(server.address(name));
        assert!(message.contains(cause), "{message}");
    }
    server.answer(|request| if request.path.ends_with('/') { Reply::status(403) } else { Reply::Usual });
    assert!(failure(server.address("loose.zarr")).contains("consolidate"));
    assert!(failure("http://127.0.0.1:port/t.csv".into()).contains("must be a number"));
    assert!(failure("ftp://127.0.0.1/t.csv".into()).contains("must start with"));
}

#[test]
fn a_store_that_refuses_the_keys_that_it_lacks_still_opens() {
    let (folder, server) = served();
    let archive = Path::new("tests/corpus/zarr/xarray2_consolidated.zip");
    zarr::unzip(archive, &folder.path().join("store"));
    let root = folder.path().to_owned();
    server.answer(
        move |request| if root.join(&request.path).is_file() { Reply::Usual } else { Reply::status(403) },
    );
    let table = Table::open(server.address("store")).unwrap();
    assert_eq!(read(&table, "packed").unwrap().len(), 60);
    // One of its chunks was never written, which this server does not tell from one that is private.
    assert!(read(&table, "plain").unwrap_err().to_string().contains("403"));
}

#[test]
fn a_part_that_is_sent_as_the_whole_is_not_taken_for_it() {
    let (folder, server) = served();
    let text = "1,2\n".repeat(2000);
    std::fs::write(folder.path().join("t.csv"), &text).unwrap();
    server.answer(move |request| match &*request.method {
        "GET" => Reply::Other(200, String::new(), text[..4096].into()),
        _ => Reply::Usual,
    });
    assert!(
        Table::open(server.address("t.csv")).unwrap_err().to_string().contains("as if it were the whole")
    );
}

#[test]
fn an_array_or_a_group_that_is_named_has_the_coordinates_of_the_groups_above() {
    let (folder, server) = served();
    let listed = Server::of(folder.path());
    server.answer(|request| if request.path.ends_with('/') { Reply::status(403) } else { Reply::Usual });
    let latitudes = Column::F64(vec![30.0, 10.0, 0.0, -10.0]);
    for name in ["xarray2", "xarray2_consolidated", "xarray3", "xarray3_consolidated"] {
        let store = folder.path().join(name);
        zarr::unzip(format!("tests/corpus/zarr/{name}.zip"), &store);
        for array in [store.join("packed").to_str().unwrap(), &server.address(&format!("{name}/packed"))] {
            let table = Table::open(array).unwrap();
            assert_eq!(read(&table, "lat").unwrap(), latitudes, "{array}");
            assert_eq!(table.fields().len(), 4, "{array}");
        }
    }
    // The array moves into a group, of which only the root's metadata tells a server that lists nothing.
    let store = folder.path().join("xarray3_consolidated");
    std::fs::create_dir(store.join("run")).unwrap();
    std::fs::write(store.join("run/zarr.json"), r#"{"zarr_format": 3, "node_type": "group"}"#).unwrap();
    std::fs::rename(store.join("packed"), store.join("run/packed")).unwrap();
    let root = std::fs::read_to_string(store.join("zarr.json")).unwrap();
    std::fs::write(store.join("zarr.json"), root.replace("\"packed\"", "\"run/packed\"")).unwrap();
    let expected = read(&Table::open(&store).unwrap(), "run/packed").unwrap();
    for server in [&server, &listed] {
        let table = Table::open(server.address("xarray3_consolidated/run")).unwrap();
        assert_eq!(read(&table, "lat").unwrap(), latitudes);
        assert_eq!(format!("{:?}", read(&table, "packed").unwrap()), format!("{expected:?}"));
    }
}

#[test]
fn metadata_that_a_listed_folder_lacks_is_noted() {
    let (folder, server) = served();
    zarr::unzip("tests/corpus/zarr/xarray2.zip", &folder.path().join("a.zarr"));
    for (lost, note) in [("packed/.zattrs", "no attributes"), ("lat/.zarray", "left out")] {
        server.answer(
            move |request| if request.path.ends_with(lost) { Reply::status(404) } else { Reply::Usual },
        );
        let notes = Table::open(server.address("a.zarr")).unwrap().notes();
        assert!(notes.len() == 1 && notes[0].text.contains(note), "{notes:?}");
    }
}

#[test]
fn an_answer_may_be_encoded_with_gzip_and_one_with_no_stated_end_is_noted() {
    let (folder, server) = served();
    let store = grid(folder.path(), None);
    server.answer(|_| Reply::Gzip);
    store.check(&Table::open(server.address("a.zarr")).unwrap(), &[0..6, 0..8, 0..8]);
    write_rows(&folder.path().join("t.csv"), 0..10);
    server.answer(|_| Reply::OpenEnded);
    let table = Table::open(server.address("t.csv")).unwrap();
    assert!(read(&table, "n").unwrap().len() == 10 && table.notes()[0].text.contains("states no length"));
}

#[test]
fn a_store_that_is_written_again_with_the_same_metadata_has_changed() {
    let (folder, server) = served();
    grid(folder.path(), None);
    let root = std::fs::read_to_string(folder.path().join("a.zarr/zarr.json")).unwrap();
    let written_on = |day: u8| {
        let headers = format!("ETag: \"same\"\r\nLast-Modified: {day} Jan 2024 00:00:00 GMT\r\n");
        let reply = Reply::Other(200, headers, root.clone());
        server.answer(
            move |request| if request.path.ends_with("zarr.json") { reply.clone() } else { Reply::Usual },
        );
    };
    written_on(1);
    let table = Table::open(server.address("a.zarr")).unwrap();
    table.read_box("v", &[0..1, 0..8, 0..8]).unwrap();
    table.check_unchanged().unwrap();
    written_on(2);
    read(&table, "v").unwrap();
    assert!(matches!(table.check_unchanged(), Err(Error::Changed { .. })));
}
