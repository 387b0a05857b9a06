//! Small figures of the built-in samples, against the references in `tests/pictures`.
//!
//! `MYRIA_RENEW_PICTURES=1 cargo test -p myria-cli pictures` renews them. Look at each one that changes.

use std::path::Path;

use crate::support::{Folder, read_png};

const SAMPLES: [&str; 5] = [
    "sample points -n 20000 -o stars.parquet",
    "sample cosmology -n 8000 -o run",
    "halos run/snapshot_004 run/snapshot_005 run/snapshot_006 run/snapshot_007 --link 0.3 --min 8 -o halos.csv",
    "sample ensemble -n 20000 -o ensemble.nc",
    "sample storm -n 40000 -o storm.nc",
];

const FIGURES: [(&str, &str); 31] = [
    ("heatmap", "heatmap stars.parquet"),
    ("heatmap-bins", "heatmap stars.parquet --sigma 0 --view -6,6,-4,4 --scale equalised --background black"),
    ("heatmap-mean", "heatmap stars.parquet --weight weight --statistic mean --kernel quartic --sigma 3"),
    ("heatmap-categories", "heatmap stars.parquet --category group --view -9,9,-6,6"),
    ("heatmap-log", "heatmap stars.parquet -y weight --log-y --bandwidth scott --colours magma"),
    ("heatmap-brush", "heatmap stars.parquet --brush x=0:5"),
    ("heatmap-map", "heatmap stars.parquet --geo --title Stars"),
    ("splat", "splat run/snapshot_007"),
    ("splat-speed", "splat run/snapshot_007 --mean speed --slab 0:20 --axis x"),
    ("splat-grid", "splat run/snapshot_007 --method grid --cells 24 --per pixel"),
    ("splat-discs", "splat run/snapshot_007 --method discs --mean speed --orbit 30,20 --perspective 40"),
    ("splat-sheet", "splat run/snapshot_007 --method sheet --slab 0:16"),
    ("splat-halo", "splat run/snapshot_005 run/snapshot_007 --halo 3 --catalogue halos.csv"),
    ("pcp", "pcp stars.parquet"),
    ("pcp-brush", "pcp ensemble.nc --axes temperature,humidity,u --brush humidity=6: --context --flip u"),
    ("pcp-groups", "pcp ensemble.nc --axes latitude,temperature,v --group member --member 3 --member 8"),
    ("pcp-density", "pcp stars.parquet --axes x,y,weight --log weight --shade density"),
    ("pcp-priority", "pcp ensemble.nc --axes height,temperature,u --priority temperature=280"),
    ("score", "score storm.nc --slice time=9 --block 4x4x4 --metric trilinear"),
    ("score-rankings", "score storm.nc --slice time=9 --block 4x4x4 --compare range,entropy"),
    ("field-surface", "field storm.nc --slice time=9 --iso 40"),
    ("field-shells", "field storm.nc --slice time=9 --iso 10,50 --orbit 100,10"),
    ("field-coloured", "field ensemble.nc --slice member=0 --var temperature --render iso --colour-by u"),
    ("field-volume", "field storm.nc --slice time=9 --render volume"),
    ("field-slice", "field storm.nc --slice time=9 --axis y"),
    ("field-map", "field ensemble.nc --var u"),
    ("field-reduced", "insitu storm.nc --slice time=9 --iso 40 --block 4x4x4 --reduce 96"),
    ("trees", "trees halos.csv --tree 1"),
    ("trees-density", "trees halos.csv --plot density -y particles"),
    ("trees-history", "trees halos.csv --plot history"),
    ("trees-speed", "trees halos.csv --plot speed --snapshot run/snapshot_007"),
];

/// A pixel differs if a channel does by more than this, which leaves room for another CPU's rounding.
const CHANNEL_TOLERANCE: u8 = 12;
/// A figure differs if more than this share of its pixels do.
const PIXEL_TOLERANCE: f64 = 0.002;

/// Compares two figures, and if they differ saves one that shows where, in red.
fn difference(actual: &Path, reference: &Path, marked: &Path) -> Option<String> {
    let (size, pixels) = read_png(actual);
    let (expected_size, expected) = read_png(reference);
    if size != expected_size {
        return Some(format!("it is {size:?} pixels, not {expected_size:?}"));
    }
    let differs =
        |(a, b): (&[u8; 4], &[u8; 4])| a.iter().zip(b).any(|(a, b)| a.abs_diff(*b) > CHANNEL_TOLERANCE);
    let count = pixels.iter().zip(&expected).filter(|&pair| differs(pair)).count();
    if count as f64 <= PIXEL_TOLERANCE * pixels.len() as f64 {
        return None;
    }
    let shown =
        |pair: (&[u8; 4], &[u8; 4])| if differs(pair) { [255, 0, 0] } else { [192 + pair.1[1] / 4; 3] };
    let bytes: Vec<u8> = pixels.iter().zip(&expected).flat_map(shown).collect();
    let mut encoder =
        png::Encoder::new(std::fs::File::create(marked).unwrap(), size[0] as u32, size[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header().unwrap().write_image_data(&bytes).unwrap();
    Some(format!("{count} pixels differ; see {}", marked.display()))
}

#[test]
fn each_figure_is_as_its_reference_and_its_saved_spec_draws_it_again() {
    let folder = Folder::new();
    SAMPLES.iter().for_each(|line| drop(folder.json(line)));
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let mut faults = Vec::new();
    for (name, line) in FIGURES {
        let (output, figure) = if line.starts_with("insitu") {
            ("frames", "frames/frame_00000.png")
        } else {
            ("out.png", "out.png")
        };
        folder.json(&format!("{line} --size 200x140 --text-size 10 -o {output} --save-spec spec.json"));
        folder.json("draw spec.json -o again.png");
        let figure = folder.path(figure);
        let reference = Path::new("tests/pictures").join(name).with_extension("png");
        if std::env::var_os("MYRIA_RENEW_PICTURES").is_some() {
            std::fs::copy(&figure, &reference).unwrap();
        }
        if read_png(&figure) != folder.png("again.png") {
            faults.push(format!("{name}: its spec draws something else"));
        }
        if let Some(fault) = difference(&figure, &reference, &scratch.join(format!("{name}.diff.png"))) {
            std::fs::copy(&figure, scratch.join(format!("{name}.png"))).unwrap();
            faults.push(format!("{name}: {fault}"));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_small_change_to_a_figure_is_noticed() {
    let folder = Folder::new();
    folder.json(SAMPLES[0]);
    folder.json("heatmap stars.parquet --size 200x140 --text-size 10 --sigma 1.5 -o a.png");
    folder.json("heatmap stars.parquet --size 200x140 --text-size 10 --sigma 1.3 -o b.png");
    assert!(difference(&folder.path("a.png"), &folder.path("b.png"), &folder.path("diff.png")).is_some());
}
