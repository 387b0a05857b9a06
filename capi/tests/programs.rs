//! Programs in C and Fortran, built against an installed library and run.

#![cfg(target_os = "linux")]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use myria_formats::Table;

const HERE: &str = env!("CARGO_MANIFEST_DIR");
const C_FLAGS: &str = "-std=c11 -O1 -Wall -Wextra -Wpedantic -Werror";
/// gfortran 12 takes the length of a string in a `bind(c)` procedure to be uninitialised.
const FORTRAN_FLAGS: &str = "-std=f2018 -Wall -Wextra -Werror -Wno-uninitialized -fcheck=bounds,pointer -ffpe-trap=invalid,zero,overflow";

/// Where the library is installed. Cargo builds none of its kind for a test, so it is asked to here, with the
/// features that the workspace's tests have.
static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let built = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--workspace", "--exclude", "myria-python", "--lib", "--target-dir"])
        .arg(built.parent().unwrap());
    cargo
        .args(cfg!(feature = "mpi").then_some("--all-features"))
        .args(built.ends_with("release").then_some("--release"));
    // Build scripts watch some of the variables that Cargo gives a test.
    for (name, _) in std::env::vars().filter(|(name, _)| {
        name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST") || name == "OUT_DIR"
    }) {
        cargo.env_remove(name);
    }
    succeed(&mut cargo);
    let prefix = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libmyria");
    succeed(Command::new(format!("{HERE}/install")).arg(&prefix).env("MYRIA_BUILT", built));
    prefix
});

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}\n{}{said}", String::from_utf8_lossy(&output.stdout));
    said.into()
}

/// Runs a line of the shell, in which `$HERE` is this crate and `$PREFIX` has the library. Gives its standard error.
fn shell(folder: &Path, line: &str) -> String {
    let mut shell = Command::new("sh");
    shell.args(["-c", line]).current_dir(folder).env("HERE", HERE).env("PREFIX", &*PREFIX);
    shell.env("PKG_CONFIG_PATH", PREFIX.join("lib/pkgconfig")).env_remove("LD_LIBRARY_PATH");
    succeed(shell.envs(["OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM"].map(|name| (name, "1"))))
}

/// The numbers of a `.npy` file of `f64`.
fn numbers(path: PathBuf) -> Vec<f64> {
    let bytes = std::fs::read(path).unwrap();
    let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
    bytes[start..].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

fn assert_close(actual: &[f64], expected: impl IntoIterator<Item = f64>, tolerance: f64) {
    let expected: Vec<f64> = expected.into_iter().collect();
    let reach = expected.iter().fold(0.0, |reach, value| value.abs().max(reach));
    let gap = actual.iter().zip(&expected).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap();
    assert!(actual.len() == expected.len() && reach > 0.0 && gap <= tolerance * reach, "{gap} of {reach}");
}

#[test]
fn nothing_takes_a_program_down_and_any_layout_gives_the_same_picture() {
    let folder = tempfile::tempdir().unwrap();
    let link = r#"-I"$PREFIX/include" -L"$PREFIX/lib" -Wl,-rpath,"$PREFIX/lib" -lmyria -lm"#;
    assert_eq!(
        shell(folder.path(), &format!(r#"cc {C_FLAGS} "$HERE/tests/alone.c" {link} -o alone && ./alone"#)),
        ""
    );
    for step in 1..=3 {
        let ramp =
            (0..15).map(|pixel| 100.0 + 10.0 * (2.5 - f64::from(pixel / 5)) + f64::from(pixel % 5) + 0.5);
        assert_close(&numbers(folder.path().join(format!("{step:05}.npy"))), ramp, 1e-12);
    }
    let mut frames: Vec<_> =
        folder.path().join("disk").read_dir().unwrap().map(|file| file.unwrap().file_name()).collect();
    frames.sort();
    assert_eq!(frames, ["00000.png", "00002.png"]);
}

#[test]
#[ignore = "needs gfortran and pkg-config"]
fn fortran_lends_sections_and_members() {
    for integers in ["", "-fdefault-integer-8"] {
        let folder = tempfile::tempdir().unwrap();
        let sources = r#""$(pkg-config --variable=fortran_module myria)" "$HERE/tests/calls.f90""#;
        shell(
            folder.path(),
            &format!(
                "gfortran {FORTRAN_FLAGS} {integers} {sources} $(pkg-config --libs myria) -o calls && ./calls"
            ),
        );
        let ramp =
            (0..12).map(|pixel| 100.0 * (1.5 + f64::from(pixel / 4)) + 2.0 * f64::from(pixel % 4) + 2.0);
        assert_close(&numbers(folder.path().join("sheet.npy")), ramp, 1e-12);
        assert_close(&numbers(folder.path().join("cells.npy")), [0.03, 0.04], 1e-6);
        let members = Table::open(folder.path().join("halos_00003.members.parquet")).unwrap();
        let mut ids =
            members.scan().numbers("id").read().unwrap().into_columns().remove(0).into_keys().unwrap();
        ids.sort_unstable();
        assert_eq!(ids, (101..=140).collect::<Vec<_>>());
    }
}

#[cfg(feature = "mpi")]
mod under_mpi {
    use myria_engine::spec::{Direction, from_fields};
    use myria_engine::{Context, Dataset, HalosSpec, Simulation, Spec, Step};
    use ndarray::Array3;
    use serde_json::{Value, json};

    use super::*;

    const MPIRUN: &str =
        "mpirun --oversubscribe --timeout 200 --mca btl self,vader --mca oob_tcp_if_include lo -n";

    /// Pictures of a solver's last step, in a folder.
    fn pictures(folder: &Path, every: u64, levels: [f64; 2]) -> Value {
        let mut entries = json!([
            {"tool": "field", "axis": "y"},
            {"tool": "field", "iso": levels},
            {"tool": "field", "render": "volume"},
            {"tool": "insitu", "iso": [levels[0]], "reduce": 40, "block": [8, 8, 8]},
        ]);
        for (number, entry) in entries.as_array_mut().unwrap().iter_mut().enumerate() {
            entry["every"] = every.into();
            entry["size"] = json!([150, 110]);
            entry["output"] = json!(folder.join(format!("{number}.png")));
            entry["raw"] = json!(folder.join(format!("{number}.npy")));
        }
        entries
    }

    fn pixels(path: PathBuf) -> Vec<f64> {
        let mut reader =
            png::Decoder::new(std::io::Cursor::new(std::fs::read(path).unwrap())).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut bytes).unwrap();
        bytes.into_iter().map(f64::from).collect()
    }

    /// Draws from Rust what a solver saved as its last state.
    fn draw_state(solver: &str, state: &[u8], spec: &Value) {
        let mut simulation = Simulation::new(Context::default(), &spec.to_string()).unwrap();
        if solver == "heat" {
            let values = state.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
            let heat = Array3::from_shape_vec([48, 40, 32], values)
                .unwrap()
                .reversed_axes()
                .as_standard_layout()
                .into_owned();
            return simulation.step(&Step::new(100).time(1.0).field("heat", heat.view(), [0; 3])).unwrap();
        }
        for (axis, len) in [(Direction::X, 48), (Direction::Y, 40), (Direction::Z, 32)] {
            let places: Vec<f64> = (0..len).map(|at| 0.5 * f64::from(at)).collect();
            simulation.set_axis(axis, &axis.to_string(), Some("m"), &places).unwrap();
        }
        let values = state.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let pressure = Array3::from_shape_vec([32, 40, 48], values).unwrap();
        simulation.step(&Step::new(60).time(12.0).field("pressure", pressure.view(), [0; 3])).unwrap();
    }

    #[test]
    #[ignore = "needs Open MPI, gfortran and CMake"]
    fn the_solvers_draw_what_rust_does_on_one_rank_and_on_four() {
        let scratch = tempfile::tempdir().unwrap();
        let flags = format!("-DCMAKE_C_FLAGS='{C_FLAGS}' -DCMAKE_Fortran_FLAGS='-O1 {FORTRAN_FLAGS}'");
        shell(
            scratch.path(),
            &format!(r#"cmake -S "$HERE/examples" -DCMAKE_PREFIX_PATH="$PREFIX" {flags} && cmake --build ."#),
        );
        for (solver, steps, levels) in [("heat", 100, [10.0, 60.0]), ("wave", 60, [0.01, -0.01])] {
            for ranks in [1, 4] {
                let folder = scratch.path().join(format!("{solver}-{ranks}"));
                let reference = folder.join("rust");
                std::fs::create_dir(&folder).unwrap();
                std::fs::write(folder.join("spec.json"), pictures(&folder, steps, levels).to_string())
                    .unwrap();
                let said = shell(&folder, &format!("{MPIRUN} {ranks} ../{solver} spec.json"));
                let state =
                    (0..ranks).flat_map(|rank| std::fs::read(folder.join(format!("state.{rank}"))).unwrap());
                draw_state(solver, &state.collect::<Vec<_>>(), &pictures(&reference, steps, levels));
                assert!(folder.join("3.png").exists(), "{said}");
                for number in 0..4 {
                    let [raw, figure] = ["npy", "png"].map(|ending| format!("{number}.{ending}"));
                    assert_close(&numbers(folder.join(&raw)), numbers(reference.join(raw)), 1e-4);
                    assert_close(&pixels(folder.join(&figure)), pixels(reference.join(figure)), 0.005);
                }
            }
        }
    }

    #[test]
    #[ignore = "needs Open MPI, gfortran and pkg-config"]
    fn the_manuals_fortran_runs_with_default_integers_of_64_bits() {
        let folder = tempfile::tempdir().unwrap();
        let sources = r#""$PREFIX/include/myria.f90" "$HERE/tests/long.f90" $(pkg-config --libs myria)"#;
        shell(
            folder.path(),
            &format!("mpif90 {FORTRAN_FLAGS} -fdefault-integer-8 {sources} -o long && {MPIRUN} 2 ./long"),
        );
        assert_close(&numbers(folder.path().join("section.npy")), [2.5, 1.5, 0.5], 1e-6);
    }

    #[test]
    #[ignore = "needs Open MPI and pkg-config"]
    fn a_thread_that_may_not_call_mpi_gets_a_status() {
        let folder = tempfile::tempdir().unwrap();
        let sources = r#""$HERE/tests/funneled.c" $(pkg-config --cflags --libs myria)"#;
        shell(
            folder.path(),
            &format!("mpicc {C_FLAGS} -pthread {sources} -o funneled && {MPIRUN} 2 ./funneled"),
        );
        assert!(folder.path().join("field_00001.png").exists());
    }

    /// The particles of `ranks.c`.
    fn particles() -> [Vec<f32>; 3] {
        let mut state = 1_u32;
        let mut columns = [const { Vec::new() }; 3];
        for id in 0..3000 {
            for column in &mut columns {
                state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                let chance = (state >> 8) as f32 / 16_777_216.0;
                column.push(if id % 3 > 0 {
                    chance
                } else {
                    0.125 * (1 + 2 * (id % 4)) as f32 + chance / 64.0
                });
            }
        }
        columns
    }

    #[test]
    #[ignore = "needs Open MPI and pkg-config"]
    fn particles_give_the_splat_and_the_halos_of_the_whole() {
        let folder = tempfile::tempdir().unwrap();
        let splat = json!({"tool": "splat", "box": 1, "size": [64, 64]});
        let mut spec = json!([splat, {"tool": "halos", "box": 1}]);
        spec[0]["raw"] = "splat.npy".into();
        std::fs::write(folder.path().join("spec.json"), spec.to_string()).unwrap();
        shell(
            folder.path(),
            &format!(r#"mpicc {C_FLAGS} "$HERE/tests/ranks.c" $(pkg-config --cflags --libs myria) -o ranks"#),
        );

        let columns = particles();
        let data = Dataset::from_columns(["x", "y", "z"].into_iter().zip(&columns)).unwrap();
        let picture = Context::default().render(&data, Spec::from_json(&splat.to_string()).unwrap()).unwrap();
        let halos: HalosSpec = from_fields(json!({"box": 1}).as_object().unwrap().clone()).unwrap();
        let halos = Context::default().halos(&data, &halos).unwrap();
        for ranks in [1, 4] {
            shell(folder.path(), &format!("rm -f splat.npy halos_*; {MPIRUN} {ranks} ./ranks spec.json"));
            assert_close(&numbers(folder.path().join("splat.npy")), picture.values().unwrap(), 1e-5);
            let catalogue = Table::open(folder.path().join("halos_00001.csv")).unwrap();
            let sizes = catalogue.scan().numbers("particles").read().unwrap().into_columns();
            assert_eq!(sizes.first(), halos.catalogue().column("particles"));
        }
    }
}
