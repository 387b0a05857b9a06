//! The program with addresses. Every server is on loopback, and every key is made up.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Output, Stdio};

use serde_json::{Value, json};

use crate::server::{Reply, Server, bytes_sent_once};
use crate::support::{Folder, PROGRAM, fates, parsed};

const KEY_ID: &str = "MADEUPKEYID";
const SECRET: &str = "made/up+secret";
const STORES: &str = "../formats/tests/corpus/zarr";

/// The program with these variables, and with none of the keys, endpoints and proxies of whoever runs the tests.
fn run(folder: &Folder, line: &str, variables: &[(&str, &str)]) -> Output {
    let mut command = folder.command(PROGRAM, line);
    command
        .env_clear()
        .envs(std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "LD_LIBRARY_PATH"));
    command.envs(variables.iter().copied()).arg("--json").output().unwrap()
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

/// A bucket with a table in three formats, a folder of Parquet, a grid, and Zarr with and without consolidated metadata.
fn with_bucket() -> Folder {
    let folder = Folder::new();
    for part in ["bucket/parts/year=2023", "bucket/parts/year=2024"] {
        std::fs::create_dir_all(folder.path(part)).unwrap();
    }
    for name in ["t.csv", "t+1.parquet", "parts/year=2023/a.parquet", "parts/year=2024/a.parquet"] {
        folder.json(&format!("sample points -n 9000 -o bucket/{name}"));
    }
    folder.json("convert bucket/t.csv -o bucket/t.myria");
    folder.json("sample storm -n 8000 -o bucket/storm.nc");
    for name in ["xarray2", "xarray3_consolidated"] {
        let archive = std::fs::File::open(Path::new(STORES).join(format!("{name}.zip"))).unwrap();
        zip::ZipArchive::new(archive).unwrap().extract(folder.path(&format!("bucket/{name}.zarr"))).unwrap();
    }
    folder
}

/// Checks that each kind of data under `root` gives the numbers that it gives on a disk.
fn check_bucket(folder: &Folder, root: &str, variables: &[(&str, &str)]) {
    for line in [
        "heatmap ROOT/t.csv",
        "heatmap ROOT/t+1.parquet --where x>0",
        "heatmap ROOT/parts -x x -y y --where year==2024",
        "heatmap ROOT/t.myria -x x -y y",
        "field ROOT/storm.nc --slice time=3 --render slice",
        "field ROOT/xarray2.zarr --var packed --over time",
        "field ROOT/xarray3_consolidated.zarr --var plain --sel time=2024-02-29 --minus ROOT/xarray2.zarr",
    ] {
        let line = format!("{line} --size 40x30 --backend cpu");
        let (local, expected) = folder.raw(&line.replace("ROOT", "bucket"));
        let report =
            parsed(run(folder, &format!("{} --raw remote.npy", line.replace("ROOT", root)), variables));
        let bits = |values: ndarray::ArrayD<f64>| values.mapv(f64::to_bits);
        assert_eq!(
            (fates(&report), bits(folder.npy("remote.npy"))),
            (fates(&local), bits(expected)),
            "{line}"
        );
        assert!(report["fetched"]["bytes"].as_u64() > Some(0) && local["fetched"].is_null(), "{report}");
    }
}

#[test]
fn a_picture_is_that_of_the_same_files_on_a_disk() {
    let folder = with_bucket();
    check_bucket(&folder, &Server::of(folder.path("")).address("bucket"), &[]);
}

#[test]
fn the_report_counts_what_the_server_sent_and_a_picture_fetches_nothing_twice() {
    let folder = with_bucket();
    let server = Server::of(folder.path("bucket"));
    for (tool, name, options) in [
        ("heatmap", "t.csv", ""),
        ("pcp", "t+1.parquet", ""),
        (
            "field",
            "xarray3_consolidated.zarr",
            &format!("--var plain --minus {}", server.address("xarray2.zarr")),
        ),
        ("info", "parts", ""),
        ("field", "storm.nc", "--sel time=2:4 --over time --render slice"),
        ("field", "xarray3_consolidated.zarr", "--var plain --anomaly time --slice time=-1"),
    ] {
        let report = parsed(run(&folder, &format!("{tool} {} {options}", server.address(name)), &[]));
        let log = server.take_log();
        assert_eq!(
            report["fetched"],
            json!({"bytes": bytes_sent_once(&log) + pages(&log, &folder), "requests": log.len()})
        );
    }
}

/// The bytes of the pages of links among some answers.
fn pages(log: &[crate::server::Request], folder: &Folder) -> usize {
    let folders =
        log.iter().map(|request| folder.path("bucket").join(&request.path)).filter(|path| path.is_dir());
    folders.map(|path| crate::server::page(&path).len()).sum()
}

#[test]
fn the_parts_of_a_snapshot_are_found_beside_its_address() {
    let folder = Folder::new();
    folder.json("sample cosmology -n 512 -o run");
    let mut part = std::fs::read(folder.path("run/snapshot_007")).unwrap();
    // The header's count of files follows the record's length.
    part[4 + 124] = 2;
    let server = Server::of(folder.path(""));
    let folder = folder.with("snap.0", &part);
    let line = format!("info {}", server.address("snap.0"));
    assert!(said(&run(&folder, &line, &[])).contains("snap.1 is missing"));
    assert_eq!(parsed(run(&folder.with("snap.1", &part), &line, &[]))["rows"], 1024);
}

#[test]
fn a_spec_file_is_followed_to_a_server_only_with_the_users_word() {
    let folder = Folder::new().with("t.csv", "x,y\n1,2\n3,5\n").with("trace.csv", "0,4,0,6\n");
    let server = Server::of(folder.path(""));
    let address = server.address("t.csv");
    parsed(run(&folder, &format!("heatmap {address} --save-spec a.json"), &[]));
    let saved: Value = serde_json::from_slice(&std::fs::read(folder.path("a.json")).unwrap()).unwrap();
    assert_eq!(saved["files"], json!([address]));
    server.take_log();
    let local = json!({"myria_spec": 2, "tool": "heatmap", "files": ["t.csv"]});
    for (name, value) in
        [("files", json!([address])), ("trace", json!(address)), ("cloud_metadata", json!(true))]
    {
        let mut spec = local.clone();
        spec[name] = value;
        std::fs::write(folder.path("b.json"), spec.to_string()).unwrap();
        assert!(folder.fails("draw b.json", 2).contains("--allow-addresses"), "{name}");
        assert!(myria_engine::spec::SpecFile::open(folder.path("b.json")).is_err());
    }
    assert_eq!(folder.json("draw a.json t.csv")["rows"], 2);
    assert!(server.take_log().is_empty());
    assert_eq!(parsed(run(&folder, "draw a.json --allow-addresses", &[]))["rows"], 2);
    assert!(
        folder.fails(&format!("heatmap t.csv -o {}", server.address("a.png")), 1).contains("only be read")
    );
}

#[test]
fn a_password_or_a_signature_reaches_its_server_and_nothing_else() {
    let folder = Folder::new().with("t.csv", "x,y\n1,2\n3,5\n");
    let server = Server::of(folder.path(""));
    let signed = |name: &str| server.address(name).replace("//", "//me:hunter2@") + "?signature=hunter3";
    let mut all =
        said(&run(&folder, &format!("heatmap {} --save-spec a.json -o a.svg", signed("t.csv")), &[]));
    let request = server.take_log().remove(0);
    assert_eq!(
        (&*request.query, &*request.headers["authorization"]),
        ("signature=hunter3", "Basic bWU6aHVudGVyMg==")
    );
    for line in ["info T", "info NONE", "heatmap T -x q", "field T", "schema T", "heatmap t.csv --trace=NONE"]
    {
        all += &said(&run(
            &folder,
            &line.replace("NONE", &signed("none.csv")).replace('T', &signed("t.csv")),
            &[],
        ));
    }
    server.answer(|request| Reply::Other(403, String::new(), format!("{request:?}")));
    all += &said(&run(&folder, &format!("info {}", signed("t.csv")), &[]));
    all.extend(["a.json", "a.svg"].map(|name| std::fs::read_to_string(folder.path(name)).unwrap()));
    assert!(!all.contains("hunter") && all.contains("403") && all.contains("t.csv?***"), "{all}");
    assert!(said(&run(&folder, "draw a.json --allow-addresses", &[])).contains("give the whole address"));
}

/// One server for a store and for its cloud's metadata service, with the variables that name it as both.
fn cloud(folder: &Folder) -> (Server, Vec<(&'static str, String)>) {
    std::fs::create_dir(folder.path("bucket")).unwrap();
    std::fs::write(folder.path("bucket/t.csv"), "x,y\n1,2\n3,5\n").unwrap();
    let server = Server::of(folder.path(""));
    server.answer(|request| {
        let keys = json!({"AccessKeyId": "FROMSERVICE", "SecretAccessKey": SECRET, "Token": "t", "Expiration": "2099-01-01T00:00:00Z"});
        let body = match request.path.rsplit('/').next().unwrap() {
            _ if request.path.starts_with("bucket") => return Reply::Usual,
            "role" => keys.to_string(),
            _ if request.path.starts_with("latest") => "role".into(),
            _ => json!({"access_token": "FROMSERVICE", "expires_in": 3600}).to_string(),
        };
        Reply::Other(200, String::new(), body)
    });
    let host = format!("127.0.0.1:{}", server.port);
    let with_scheme =
        ["AWS_ENDPOINT_URL", "AWS_EC2_METADATA_SERVICE_ENDPOINT"].map(|name| (name, server.address("")));
    let hosts =
        ["STORAGE_EMULATOR_HOST", "GCE_METADATA_HOST", "GCE_METADATA_IP"].map(|name| (name, host.clone()));
    (server, with_scheme.into_iter().chain(hosts).collect())
}

#[test]
fn requests_are_unsigned_without_keys_and_a_metadata_service_is_asked_only_with_the_option() {
    let folder = Folder::new();
    let (server, endpoints) = cloud(&folder);
    let endpoints = Vec::from_iter(endpoints.iter().map(|(name, value)| (*name, value.as_str())));
    let keys = [
        ("AWS_ACCESS_KEY_ID", KEY_ID),
        ("AWS_SECRET_ACCESS_KEY", SECRET),
        ("GOOGLE_OAUTH_ACCESS_TOKEN", KEY_ID),
    ];
    for scheme in ["s3", "gs"] {
        let requests = |options: &str, keys: &[(&str, &str)]| {
            let line = format!("info {scheme}://bucket/t.csv {options}");
            assert_eq!(parsed(run(&folder, &line, &[&endpoints, keys].concat()))["rows"], 2);
            let log = server.take_log();
            (log.len(), log.last().unwrap().headers.get("authorization").cloned().unwrap_or_default())
        };
        assert_eq!(requests("", &[]), (1, String::new()));
        assert!(matches!(requests("--cloud-metadata", &keys), (1, signature) if signature.contains(KEY_ID)));
        assert!(
            matches!(requests("--cloud-metadata", &[]), (2.., signature) if signature.contains("FROMSERVICE"))
        );
    }
    let elsewhere = Server::of(folder.path(""));
    let redirect =
        Reply::Other(307, format!("Location: {}\r\n", elsewhere.address("bucket/t.csv")), String::new());
    for reply in [redirect, Reply::Other(403, String::new(), format!("<Code>Denied</Code>{KEY_ID} {SECRET}"))]
    {
        server.answer(move |_| reply.clone());
        for scheme in ["s3", "gs"] {
            let message = said(&run(
                &folder,
                &format!("info {scheme}://bucket/t.csv"),
                &[&endpoints, &keys[..]].concat(),
            ));
            assert!(
                message.contains("the server answered")
                    && !message.contains(KEY_ID)
                    && !message.contains(SECRET),
                "{message}"
            );
        }
    }
    assert!(elsewhere.take_log().is_empty());
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_ends_a_download_and_leaves_no_file() {
    use std::os::unix::process::ExitStatusExt;

    let folder = Folder::new();
    folder.json("sample storm -n 8000 -o storm.nc");
    std::fs::create_dir(folder.path("temporary")).unwrap();
    let server = Server::of(folder.path(""));
    let (tell, is_waiting) = std::sync::mpsc::channel();
    server.answer(move |request| match request.headers["range"].starts_with("bytes=0-") {
        true => Reply::Usual,
        false => tell.send(()).map_or(Reply::Dropped, |()| Reply::Silent),
    });
    // A shell starts its background jobs deaf to some signals.
    let mut command = folder.command("env", "--default-signal");
    let child = command
        .args([PROGRAM, "info", &server.address("storm.nc"), "--timeout", "120"])
        .env("TMPDIR", folder.path("temporary"))
        .env("NO_PROXY", "*")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    is_waiting.recv().unwrap();
    assert_eq!(folder.path("temporary").read_dir().unwrap().count(), 1);
    assert!(
        std::process::Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
    let output = child.wait_with_output().unwrap();
    assert!(output.status.signal() == Some(2) && said(&output).contains("downloaded"), "{output:?}");
    assert_eq!(folder.path("temporary").read_dir().unwrap().count(), 0);
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn ranks_draw_the_same_and_report_what_they_all_fetched() {
    let folder = with_bucket();
    let server = Server::of(folder.path("bucket"));
    for line in ["heatmap ROOTparts -x x -y y", "field ROOTxarray2.zarr --var plain --over time"] {
        let line = line.replace("ROOT", &server.address(""));
        folder.same_on(3, &line, 1e-12);
        server.take_log();
        let report = parsed(folder.on_ranks(3, &format!("{line} --json")));
        assert_eq!(report["fetched"]["requests"], server.take_log().len());
    }
}

/// rclone's server of a folder. `MYRIA_RCLONE` names the program.
struct Rclone {
    process: Child,
    /// With its scheme and its port.
    address: String,
}

impl Rclone {
    fn serve(folder: &Folder, options: &str) -> Self {
        let program = std::env::var("MYRIA_RCLONE").unwrap_or("rclone".into());
        let mut command =
            folder.command(&program, &format!("serve {options} . --addr 127.0.0.1:0 --config none.conf -v"));
        let mut process = command.stderr(Stdio::piped()).spawn().expect("rclone must be installed");
        let mut lines = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address_in = |line: String| {
            let start = line.find("://127.0.0.1:").and_then(|scheme| line[..scheme].rfind("http"))?;
            Some(line[start..].trim_end_matches([']', '/']).to_owned())
        };
        let address = lines.find_map(address_in).expect("rclone must tell its address");
        std::thread::spawn(move || lines.count());
        Self { process, address }
    }
}

impl Drop for Rclone {
    fn drop(&mut self) {
        drop(self.process.kill().and_then(|()| self.process.wait()));
    }
}

#[test]
#[ignore = "needs rclone"]
fn a_real_object_store_gives_the_same_pictures_with_the_right_keys_or_with_none() {
    let folder = with_bucket();
    let server = Rclone::serve(&folder, &format!("s3 --auth-key {KEY_ID},{SECRET}"));
    let mut variables = [
        ("AWS_ENDPOINT_URL", &*server.address),
        ("AWS_ACCESS_KEY_ID", KEY_ID),
        ("AWS_SECRET_ACCESS_KEY", SECRET),
    ];
    check_bucket(&folder, "s3://bucket", &variables);
    assert!(said(&run(&folder, "info s3://bucket/none.csv", &variables)).contains("nothing of that name"));
    variables[2].1 = "wrong";
    let message = said(&run(&folder, "info s3://bucket/xarray2.zarr", &variables));
    assert!(message.contains("403") && !message.contains(KEY_ID), "{message}");

    // Google's store answers these requests as S3 does.
    let public = Rclone::serve(&folder, "s3");
    check_bucket(&folder, "s3://bucket", &[("AWS_ENDPOINT_URL", &public.address)]);
    check_bucket(&folder, "gs://bucket", &[("STORAGE_EMULATOR_HOST", &public.address)]);
}

#[test]
#[ignore = "needs rclone and openssl"]
fn a_real_web_server_gives_the_same_pictures_if_its_certificate_is_trusted() {
    let folder = with_bucket();
    let line = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out own.pem -days 2 -subj /CN=loopback \
                -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    assert!(folder.command("openssl", line).output().unwrap().status.success());
    let server = Rclone::serve(&folder, "http --cert own.pem --key key.pem --user me --pass hunter2");
    let root = format!("{}/bucket", server.address.replace("https://", "https://me:hunter2@"));
    check_bucket(&folder, &root, &[("SSL_CERT_FILE", "own.pem")]);
    assert!(said(&run(&folder, &format!("info {root}/t.csv"), &[])).contains("SSL_CERT_FILE"));
}
