use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ndarray::ArrayD;
use serde_json::Value;

/// A scratch folder that the program runs in.
pub(crate) struct Folder(tempfile::TempDir);

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_myria");

pub(crate) fn real_files() -> PathBuf {
    let folder =
        std::env::var_os("MYRIA_TEST_DATA").expect("MYRIA_TEST_DATA must name the folder of real files");
    Path::new(&folder).canonicalize().expect("MYRIA_TEST_DATA must exist")
}

pub(crate) fn parsed(output: Output) -> Value {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    /// Adds what a folder of `tests/faults` holds.
    pub(crate) fn with_faults(self, kind: &str) -> Self {
        copy_folder(&Path::new("tests/faults").join(kind), self.0.path());
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// A word that starts with `@` is a real file.
    pub(crate) fn command(&self, program: &str, line: &str) -> Command {
        let mut command = Command::new(program);
        let word = |word: &str| word.strip_prefix('@').map_or(word.into(), |name| real_files().join(name));
        command.current_dir(self.0.path()).args(line.split_whitespace().map(word));
        command
    }

    #[cfg(feature = "mpi")]
    pub(crate) fn on_ranks(&self, ranks: usize, line: &str) -> Output {
        self.launch(&[(ranks, line)]).output().unwrap()
    }

    /// One job, in which so many ranks have each line.
    #[cfg(feature = "mpi")]
    pub(crate) fn launch(&self, lines: &[(usize, &str)]) -> Command {
        let mut job = self.command(&std::env::var("MYRIA_MPIRUN").unwrap_or("mpirun".into()), "");
        job.envs(
            ["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"]
                .map(|name| (name, "1")),
        );
        job.envs([
            ("MPIEXEC_TIMEOUT", "200"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ]);
        for (at, (ranks, line)) in lines.iter().enumerate() {
            job.args((at > 0).then_some(":"))
                .args(["-n", &ranks.to_string(), PROGRAM])
                .args(self.command(PROGRAM, line).get_args());
        }
        job
    }

    /// Checks that these ranks give the report and the raw grid of one.
    #[cfg(feature = "mpi")]
    pub(crate) fn same_on(&self, ranks: usize, line: &str, tolerance: f64) {
        let (expected, one) = self.raw(line);
        std::fs::remove_file(self.path("raw.npy")).unwrap();
        let (report, many) = (
            parsed(self.on_ranks(ranks, &format!("{line} --raw raw.npy --json"))),
            self.npy::<f64>("raw.npy"),
        );
        assert_eq!((fates(&report), &report["ranks"]), (fates(&expected), &ranks.into()), "{line}");
        assert!(
            ["view", "categories", "selected"].iter().all(|key| report[key] == expected[key]),
            "{line}: {report} {expected}"
        );
        assert!(
            report["threads"].as_u64().unwrap()
                <= (expected["threads"].as_u64().unwrap() / ranks as u64).max(1),
            "{report}"
        );
        let [many, one] =
            [many, one].map(|grid| grid.mapv(|value| if value.is_nan() { -1.0 } else { value }));

        assert_close(&many, &one, tolerance);
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        parsed(self.command(PROGRAM, line).arg("--json").output().unwrap())
    }

    /// The notes and warnings of a run.
    pub(crate) fn notes(&self, line: &str) -> String {
        String::from_utf8(self.command(PROGRAM, line).arg("--json").output().unwrap().stderr).unwrap()
    }

    /// The message of a run that must end with `code`.
    pub(crate) fn fails(&self, line: &str, code: i32) -> String {
        let output = self.command(PROGRAM, line).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(code) && output.stdout.is_empty() && !message.contains("bug"),
            "{line}: {message}"
        );
        message
    }

    /// The report and the raw grid.
    pub(crate) fn raw(&self, line: &str) -> (Value, ArrayD<f64>) {
        (self.json(&format!("{line} --raw raw.npy")), self.npy("raw.npy"))
    }

    pub(crate) fn npy<T: npyz::Deserialize>(&self, name: &str) -> ArrayD<T> {
        let bytes = std::fs::read(self.path(name)).unwrap();
        let file = npyz::NpyFile::new(&bytes[..]).unwrap();
        let shape: Vec<usize> = file.shape().iter().map(|&len| len as usize).collect();
        ArrayD::from_shape_vec(shape, file.into_vec().unwrap()).unwrap()
    }

    pub(crate) fn png(&self, name: &str) -> ([usize; 2], Vec<[u8; 4]>) {
        read_png(&self.path(name))
    }
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let to = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to)
        } else {
            std::fs::copy(entry.path(), to).unwrap();
        }
    }
}

pub(crate) fn read_png(path: &Path) -> ([usize; 2], Vec<[u8; 4]>) {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(path).unwrap()));
    decoder.set_transformations(png::Transformations::ALPHA);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    ([frame.width as usize, frame.height as usize], bytes.as_chunks().0.to_vec())
}

pub(crate) fn fates(report: &Value) -> [u64; 5] {
    ["rows", "drawn", "outside", "skipped", "filtered"].map(|key| report[key].as_u64().unwrap())
}

/// Checks that the grids differ by at most `tolerance` of the second's total magnitude.
pub(crate) fn assert_close(actual: &ArrayD<f64>, expected: &ArrayD<f64>, tolerance: f64) {
    let difference = (actual - expected).abs().sum() / expected.abs().sum();
    assert!(difference <= tolerance, "the grids differ by {difference}");
}
