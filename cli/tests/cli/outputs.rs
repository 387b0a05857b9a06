//! Writing that goes wrong.

#[cfg(unix)]
use std::process::Stdio;

use crate::support::{Folder, PROGRAM};

#[cfg(unix)]
fn only_the_earlier(folder: &Folder, name: &str) {
    assert_eq!(std::fs::read(folder.path(name)).unwrap(), b"earlier");
    let names = folder.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(names.filter(|other| other != name && other != "in.csv").count(), 0);
}

/// A limit on the size of files fails a write part of the way through, as a full disk does. Unless its signal is
/// ignored, it also kills the process at that moment, as an interrupt would.
#[cfg(unix)]
#[test]
fn a_full_disk_or_an_interrupt_leaves_the_earlier_output() {
    for (line, name) in [
        ("heatmap in.csv -o", "out.png"),
        ("heatmap in.csv --raw", "out.npy"),
        ("convert in.csv -o", "out.myria"),
        ("pcp in.csv --export", "out.csv"),
        ("sample points -n 999 -o", "out.parquet"),
        ("sample storm -n 999 -o", "out.nc"),
    ] {
        let folder = Folder::new().with(name, "earlier");
        folder.json("sample points -n 999 -o in.csv");
        for (trap, code) in [("trap '' XFSZ", Some(1)), (":", None)] {
            let script = format!("{trap}; ulimit -c 0; ulimit -f 2; exec \"$0\" {line} {name}");
            let output = folder.command("sh", "-c").args([&script, PROGRAM]).output().unwrap();
            let message = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), code, "{line}: {message}");
            assert!(code.is_none() || message.contains(&format!("cannot write {name}")), "{line}: {message}");
            only_the_earlier(&folder, name);
        }
    }
}

#[test]
fn converting_to_another_ending_warns_that_the_format_stays() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    for (name, warns) in [("out.parquet", true), ("out.myria", false), ("out", false)] {
        let output = folder.command(PROGRAM, &format!("convert in.csv -o {name}")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{message}");
        assert_eq!(message.contains("is written as a .myria file"), warns, "{name}: {message}");
    }
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    std::os::unix::fs::symlink("/dev/stdout", folder.path("pipe.png")).unwrap();
    std::os::unix::fs::symlink("/dev/stdout", folder.path("pipe.csv")).unwrap();
    for line in [
        "--help",
        "info in.csv",
        "completions zsh",
        "heatmap in.csv -x x -y y -o pipe.png",
        "sample points -n 9 -o pipe.csv",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(PROGRAM, line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}: {output:?}");
    }
}

#[test]
fn any_output_that_is_named_as_another_format_gets_a_warning() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    folder.json("sample storm -n 999 -o storm.nc");
    for (line, wrong, right, warning) in [
        ("heatmap in.csv --raw", "a.csv", "a.NPY", "a.csv is written as a .npy file"),
        ("pcp in.csv --raw", "a.csv", "a", "a.csv is written as a .npy file"),
        ("pcp in.csv --counts", "a.parquet", "a.npy", "a.parquet is written as a .npy file"),
        ("heatmap in.csv --save-spec", "a.yaml", "a.json", "a.yaml is written as a .json file"),
        ("sample storm -n 999 -o", "a.parquet", "a.nc", "a.parquet is written as a .nc file"),
        ("sample cosmology -n 8 -o", "run.hdf5", "run", "run.hdf5 is written as a folder"),
        ("insitu storm.nc --steps 1 --size 20x20 -o", "a.png", "frames", "a.png is written as a folder"),
    ] {
        assert!(folder.notes(&format!("{line} {wrong}")).contains(warning), "{line}");
        assert!(!folder.notes(&format!("{line} {right}")).contains("despite"), "{line}");
    }
}

fn with_samples() -> Folder {
    let folder = Folder::new().with_faults("grids");
    for line in [
        "sample points -n 2000 -o points.csv",
        "sample storm -n 4000 -o storm.nc",
        "sample cosmology -n 4096 -o run",
        "halos run/snapshot_005 run/snapshot_006 run/snapshot_007 -o halos.csv",
    ] {
        folder.json(line);
    }
    folder
}

/// Each kind of picture that gets its colours or its labels in a way of its own.
const PICTURES: [&str; 20] = [
    "heatmap points.csv -x x -y y",
    "heatmap points.csv -x x -y y --bare",
    "heatmap points.csv -x x -y y --category group",
    "splat run/snapshot_007",
    "splat run/snapshot_007 --method discs",
    "splat run/snapshot_007 --method discs --mean vx",
    "pcp points.csv",
    "pcp points.csv --shade density",
    "pcp points.csv --priority x=0",
    "field storm.nc --render slice",
    "field classes.nc",
    "field north_wind.nc",
    "field storm.nc --render iso",
    "field storm.nc --render iso --colour-by dbz",
    "field storm.nc --render volume",
    "score storm.nc",
    "score storm.nc --compare variance,range",
    "trees halos.csv",
    "trees halos.csv --plot density",
    "trees halos.csv --plot history",
];

#[test]
fn each_option_of_style_changes_the_figure_or_is_said_not_to() {
    let values = [
        ("scale", "power:0.3"),
        ("colours", "turbo"),
        ("colour_range", "2:3"),
        ("colour_quantiles", "30%:60%"),
        ("levels", "0,2,3,50"),
        ("background", "#102030"),
        ("text_size", "30"),
        ("width_mm", "75"),
        ("font_size", "11"),
        ("title", "T"),
        ("x_label", "X"),
        ("y_label", "Y"),
        ("value_label", "V"),
    ];
    let style = serde_json::to_value(myria_engine::spec::Style::default()).unwrap();
    let fields = style.as_object().unwrap().keys().filter(|field| *field != "bare");
    assert!(fields.eq(values.iter().map(|(field, _)| field)), "a field of the style is not tried");

    let folder = with_samples();
    let mut faults = Vec::new();
    for picture in PICTURES {
        let draw = |option: &str| {
            let _ = std::fs::remove_file(folder.path("a.png"));
            let said = folder.notes(&format!("{picture} --size 60x50 -o a.png {option}"));
            (std::fs::read(folder.path("a.png")).ok(), said)
        };
        let (plain, said) = draw("");
        assert!(plain.is_some() && !said.contains("no effect"), "{picture}: {said}");
        for (field, value) in values {
            let option = format!("--{}", field.replace('_', "-"));
            let (figure, said) = draw(&format!("{option} {value}"));
            let is_right = match figure {
                None => said.contains(&option),
                Some(_) => (figure == plain) == said.contains(&format!("{option} has no effect")),
            };
            faults.extend((!is_right).then(|| format!("{picture} {option}: {said}")));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_range_of_colours_that_misses_every_value_gets_a_note() {
    let folder = with_samples().with("in.csv", "x,y,w\n1,2,5\n3,4,70\n");
    let line = "heatmap in.csv -x x -y y --weight w --sigma 0 -o a.png --colour-range";
    assert!(
        folder.notes(&format!("{line} 100:200")).contains("holds none of the values, which run from 5 to 70")
    );
    let bands = line.replace("--colour-range", "--levels 100:200:50");
    assert!(folder.notes(&bands).contains("--levels 100 to 200 holds none of the values"));
    assert!(folder.notes(&format!("{line} -1:1")).contains("from 5 to 70"));
    assert!(!folder.notes(&format!("{line} 60:200")).contains("--colour-range"));
    for picture in PICTURES {
        let said = folder.notes(&format!("{picture} --size 60x50 -o a.png --colour-range 1e30:1e31"));
        let has_no_values = picture.ends_with("discs");
        let is_told =
            said.contains("holds none of the values") || said.contains("--colour-range has no effect");
        assert!(is_told || has_no_values, "{picture}: {said}");
    }
}

#[test]
fn options_of_the_program_that_have_no_effect_get_a_warning() {
    let folder = Folder::new().with("in.csv", "x,y\n1,2\n3,4\n");
    assert_eq!(folder.notes("pcp in.csv --axes x,y --save-spec a.json --title T"), "");
    for (line, warning) in [
        ("heatmap in.csv --raw a.npy --title T --colours magma", "none shows --colours, --title"),
        ("heatmap in.csv --backend cpu --adapter 0", "--adapter has no effect"),
        ("heatmap in.csv --composite binary", "--composite has no effect"),
        ("info in.csv --backend gpu", "--backend gpu has no effect"),
        ("convert in.csv -o a.myria --adapter 0", "--adapter has no effect"),
        ("sample points -n 9 --backend gpu", "--backend gpu has no effect"),
        ("draw a.json --frames frames", "nothing is written in frames"),
    ] {
        assert!(folder.notes(line).contains(warning), "{line}: {}", folder.notes(line));
    }
}
