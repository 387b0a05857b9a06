//! Spec files.
//!
//! An input that starts as JSON is opened, and must come back the same once saved. Any other is the choices that make a
//! spec, which is drawn too, unless the run has seeds. `MYRIA_SHOW=1` prints that.

#![no_main]

mod choices;
#[allow(dead_code, reason = "only its allocator is wanted")]
#[path = "../formats/tests/damaged/exercise.rs"]
mod exercise;

use std::sync::LazyLock;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use myria_engine::spec::SpecFile;
use myria_engine::{Context, Error, Simulation};
use serde_json::{Value, json};

/// Each tool's file and fields. None has a number of frames, as any time is then honest.
const TOOLS: [(&str, &str, &str); 11] = [
    (
        "heatmap",
        "points.parquet",
        r##"x="@" y="@" weight="@" category="@" max_categories=# line_by="@" geo=true log_x=true log_y=true statistic="sum"|"mean"|"min" view=[#,#,#,#]|["#","2020",#,#] cell_size=[#,#] kernel="stamp"|"quartic" sigma=# bandwidth=#|[#,#]|"scott" brush=["@=#:#"] lasso=["@,@=#,#,#,#,#,#"] preview=true column_type=["@=text"]|["@=time"] order=["@=@,#"] missing=["#"]"##,
    ),
    (
        "splat",
        "snapshot_007",
        r##"type=[#] mass="@" mean="@"|"speed"|"variance" select=[#,#,#,#,#,#] box=#|[#,#,#] method="grid"|"discs"|"sheet" cells=# kernel="point"|"cubic"|"gaussian" radius=# radius_column="@" neighbours=# lod=# widen=true per="area"|"pixel" opacity=[#]|[#,#,#] axis="x" view=[#,#,#,#] square=true centre=[#,#,#] slab=[#,#] orbit=[#,#] eye=[#,#,#] perspective=# magnify=#"##,
    ),
    (
        "heatmap",
        "points.parquet",
        r##"projection="robinson:#"|"orthographic:#,#"|"north-polar:#,#"|"lambert:#,#"|"mercator" sky=true per="area" facet="@"|"group" contour="density"|"share" contour_levels=[#,#]|"#:#:#"|"#%" trend="median" selection=["@>#"] share=true cells=true statistic="std" weight="@" line_by="group" great_circles=true view=[#,#,#,#] sigma=#"##,
    ),
    (
        "splat",
        "galaxy.myria",
        r##"type=["gas"]|["stars"] mean="temperature"|"v_los"|"age" std="v_los"|"@" selection=["@>#"] plane=# centre="densest"|[#,#,#] width=#|"#kpc" face_on=true edge_on=true frame_radius=# frame_where=["@>#"] pan=[#,#,#] vectors=["vx","vy"]|["@","@"] facet="type"|"@" scale_bar=true unit=["length=#kpc"]|["value=Msun/pc^#"]|["h=#"]"##,
    ),
    ("field", "globe.nc", OF_MAPS),
    ("field", "mesh.nc", OF_MAPS),
    (
        "pcp",
        "points.parquet",
        r##"axes=["@","@","@"] range=["@=#:#"] log=["@"] flip=["@"] curves=true bins=# storage="f16"|"u16"|"compressed" max_error=# brush=["@=#:#"] lasso=["@,@=#,#,#,#,#,#"] context=true group="@" priority="@=#" shade="saturation"|"density" alpha=# rare=#"##,
    ),
    (
        "field",
        "storm.nc",
        r##"var="@" x="@" y="@" render="slice"|"volume"|"iso" axis="@" at=# view=[#,#,#,#] iso=[#]|[#,#] colour_by="@" opacity=[#]|[#,#,#] unlit=true antialias=# orbit=[#,#] magnify=# mesh=true slice=["@=#"]|["@=#:#"]|["time=#"]"##,
    ),
    (
        "insitu",
        "storm.nc",
        r##"render="slice"|"volume"|"iso" at=# iso=[#] budget=# reduce=# max_reduce=# controller="secant" balance="random" block=[#,#,#] metric="entropy"|"zfp" range=[#,#] seed=# magnify=#"##,
    ),
    (
        "score",
        "storm.nc",
        r##"var=["@"] block=[#,#,#] metric="trilinear"|"local-entropy"|"lz" range=[#,#] compare=["range","bytewise"] slice=["@=#:#"]"##,
    ),
    (
        "trees",
        "halos.parquet",
        r##"id="@" descendant="@" time="@" mass="@" plot="density"|"history" x="@" y="@" linear=true view=[#,#,#,#] halo=[#] select=[#,#,#,#] tree=# all=true heavy_birth=# mass_gap=# disruption=# density=true"##,
    ),
];
const OF_MAPS: &str = r##"projection="robinson:#"|"orthographic:#,#"|"south-polar:#,#"|"lambert:#,#"|"equal-earth" view=[#,#,#,#] sel=["lat=#:#"]|["lon=#:#"]|["time=#"]|["lon=#"] over=["lon"]|["time"]|["lat","lon"] statistic="std"|"max"|"count" anomaly="lon"|"time" where="lat>#" var="temperature*#"|"temperature>#" facet="season"|"time" contour="pressure" contour_levels=[#,#]|"#:#:#" vectors=["u","v"] vector_speed=# streamlines=["u","v"] log_y=true treat_as="classes"|"directions" unit=["temperature=#K"]"##;
const STYLE: &str = r##"size=[1,1]|[1,30]|[30,1] levels=[#,#,#]|"#:#:#" colour_quantiles="#%:#%" width_mm=# font_size=# bare=true scale="log"|"asinh"|"equalised"|"power:#" colour_range=[#,#] background="transparent" text_size=# title="<@>" where="@>#"|"#<@<=#" define=["none=@*#"]"##;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

fn chosen(bytes: &mut Unstructured<'_>) -> Result<Value> {
    let &(tool, file, fields) = bytes.choose(&TOOLS)?;
    let mut spec = json!({"myria_spec": 1, "tool": tool, "files": [choices::file(file)], "size": [24, 16]});
    for _ in 0..bytes.int_in_range(0..=5)? {
        let fields = if bytes.ratio(1, 6)? { STYLE } else { fields };
        if let Some((name, value)) = choices::option(bytes, fields)?.split_once('=') {
            spec[name] = serde_json::from_str(value).unwrap_or_default();
        }
    }
    Ok(spec)
}

fn opened(text: &[u8]) -> myria_engine::Result<SpecFile> {
    let path = FOLDER.path().join("spec.json");
    std::fs::write(&path, text).unwrap();
    SpecFile::open(path)
}

fn draw(spec: &Value) -> myria_engine::Result<()> {
    let file = opened(spec.to_string().as_bytes())?;
    let context = Context::default();
    let picture = context.render(&context.open(&file.files, &file.reading)?, file.spec)?;
    picture.figure().draw().map(drop)
}

libfuzzer_sys::fuzz_target!(
    init: rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap(),
    |bytes: &[u8]| {
        if bytes.starts_with(b"{") {
            let _ = Simulation::new(Context::default(), &String::from_utf8_lossy(bytes));
            if let Ok(file) = opened(bytes) {
                let again = FOLDER.path().join("again.json");
                file.save(&again).unwrap();
                assert_eq!(SpecFile::open(again).unwrap(), file);
            }
        } else if std::env::var("MYRIA_SEEDS").unwrap_or_default().is_empty()
            && let Ok(spec) = chosen(&mut Unstructured::new(bytes))
        {
            if std::env::var_os("MYRIA_SHOW").is_some() {
                eprintln!("{spec}");
            }
            let outcome = draw(&spec);
            assert!(!matches!(outcome, Err(Error::Bug(_))), "{outcome:?}");
        }
    }
);
