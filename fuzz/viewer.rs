//! Messages to the viewer.
//!
//! An input is a JSON message, or else the choices that make a few. `MYRIA_SHOW=1` prints them.

#![no_main]

mod choices;
#[allow(dead_code, reason = "only its allocator is wanted")]
#[path = "../formats/tests/damaged/exercise.rs"]
mod exercise;

use choices::{NUMBERS, one, option};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use serde_json::{Value, json};

/// Each view's questions and options.
const VIEWS: [(&str, &str, &str); 7] = [
    (
        "heatmap",
        "draw probe export",
        "-x=@ -y=@ --view=#,#,#,# --weight=@ --statistic=count|sum|mean|min|max --category=@ --geo --log-x --log-y --kernel=stamp|quartic|epanechnikov --sigma=# --brush=@=#:# --lasso=@,@=#,#,#,#,#,# --line-by=@",
    ),
    (
        "pcp",
        "draw rows histograms export",
        "--axes=@,@,@ --range=@=#:# --log=@ --flip=@ --bins=# --brush=@=#:# --context --group=@ --member=arms|disc,red|disc,red,# --member-brush=disc:@=#:# --priority=@=# --shade=saturation|density --alpha=# --curves --lasso=@,@=#,#,#,#,#,#",
    ),
    (
        "splat",
        "draw probe pick export",
        "--type=# --mean=@|speed|variance --method=grid|discs|sheet --opacity=#|#,#,# --halo=# --select=#,#,#,#,#,# --centre=#,#,# --orbit=#,# --magnify=# --perspective=# --square --view=#,#,#,# --kernel=point|cubic|gaussian --per=area|pixel --axis=x|y",
    ),
    (
        "trees",
        "draw probe halo within export",
        "-x=@ -y=@ --plot=density|history|speed --linear --view=#,#,#,# --halo=# --select=#,#,#,# --tree=# --all --heavy-birth=# --mass-gap=# --disruption=#",
    ),
    (
        "score",
        "draw export",
        "--var=@ --block=#x#x# --metric=range|trilinear|entropy|local-entropy|bytewise|predictive|zfp|lz --range=#:# --slice=z=#|time=#|y=#:#",
    ),
    (
        "field",
        "draw probe export",
        "--var=@ --render=slice|volume|iso --iso=#|#,# --at=# --axis=x|y|z|@ --view=#,#,#,# --opacity=#|#,#,# --orbit=#,# --magnify=# --slice=z=#|time=#|y=#:#",
    ),
    (
        "insitu",
        "draw export",
        "--var=@ --render=slice|volume --iso=# --at=# --reduce=# --block=#x#x# --opacity=#,#,# --orbit=#,# --magnify=# --range=#:# --slice=z=#|time=#|y=#:#",
    ),
];
const STYLE: &str = "--size=1x1|1x30|30x1 --text-size=# --background=transparent --colour-range=#:# --scale=log|sqrt|asinh|equalised|power:#";

fn message(bytes: &mut Unstructured<'_>) -> Result<Value> {
    let &(command, asks, options) = bytes.choose(&VIEWS)?;
    let mut words = Vec::new();
    for _ in 0..bytes.int_in_range(0..=4)? {
        let options = if bytes.ratio(1, 5)? { STYLE } else { options };
        words.push(option(bytes, options)?);
    }
    if !words.iter().any(|word| word.starts_with("--size")) {
        words.push("--size=24x16".into());
    }
    let (ask, file) =
        (one(bytes, asks, ' ')?, [json!(0), json!(1), Value::Null, json!(9)][bytes.choose_index(4)?].clone());
    let mut numbers = |count| {
        (0..count).map(|_| Ok(one(bytes, NUMBERS, ' ')?.parse().unwrap())).collect::<Result<Vec<f64>>>()
    };
    let (at, area) = (numbers(2)?, numbers(if ask == "within" { 6 } else { 1 })?);
    let (target, along) = (numbers(3)?, numbers(3)?);
    let sight =
        json!({"target": target, "axes": [along, [0, 1, 0], [0, 0, 1]], "offset": at, "reach": area[0]});
    let [moving, compare, down]: [bool; 3] = bytes.arbitrary()?;
    let [count, sort]: [Option<u8>; 2] = bytes.arbitrary()?;
    let listing = count.map(|count| json!({"count": count, "sort": sort, "down": down}));
    Ok(json!({
        "ask": ask, "command": command, "words": words, "file": file, "at": at, "box": area, "time": area[0],
        "moving": moving, "compare": compare, "sight": sight, "listing": listing,
    }))
}

libfuzzer_sys::fuzz_target!(
    init: rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap(),
    |bytes: &[u8]| {
        let mut rest = Unstructured::new(bytes);
        let messages = match serde_json::from_slice(bytes) {
            Ok(message) => vec![message],
            Err(_) => (0..3).map_while(|_| (!rest.is_empty()).then(|| message(&mut rest).ok())?).collect(),
        };
        let gridded = messages.iter().any(|message| matches!(message["command"].as_str(), Some("field" | "score" | "insitu")));
        let names = [if gridded { "storm.nc" } else { "points.parquet" }, "snapshot_006", "snapshot_007", "halos.parquet"];
        if std::env::var_os("MYRIA_SHOW").is_some() {
            eprintln!("{}", Value::from(&messages[..]));
        }
        myria_cli::rehearse(&names.map(choices::file), &messages);
    }
);
