//! Messages to the viewer, about the small files that `run` writes in `work/data`.
//!
//! An input is a JSON message, or else the choices that make a few. `MYRIA_SHOW=1` prints them.

#![no_main]

#[allow(dead_code, reason = "only its allocator is wanted")]
#[path = "../formats/tests/damaged/exercise.rs"]
mod exercise;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use serde_json::{Value, json};

/// Each view's questions and options. `#` is a number, `@` a column, and `|` parts choices.
const VIEWS: [(&str, &str, &str); 6] = [
    (
        "heatmap",
        "draw probe export",
        "-x=@ -y=@ --view=#,#,#,# --weight=@ --statistic=count|sum|mean|min|max --category=@ --geo --log-x --log-y --kernel=stamp|quartic|epanechnikov --sigma=# --brush=@=#:#",
    ),
    (
        "pcp",
        "draw rows export",
        "--axes=@,@,@ --range=@=#:# --log=@ --flip=@ --bins=# --brush=@=#:# --context --group=@ --member=arms|disc,red|disc,red,# --member-brush=disc:@=#:# --priority=@=# --shade=saturation|density --alpha=#",
    ),
    (
        "splat",
        "draw export",
        "--type=# --mean=@|speed|variance --method=grid|discs|sheet --opacity=#|#,#,# --halo=# --select=#,#,#,#,#,# --centre=#,#,# --orbit=#,# --magnify=# --perspective=# --square --view=#,#,#,# --kernel=point|cubic|gaussian",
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
        "insitu",
        "draw export",
        "--var=@ --render=slice|volume --iso=# --at=# --reduce=# --block=#x#x# --opacity=#,#,# --orbit=#,# --magnify=# --range=#:# --slice=z=#|time=#|y=#:#",
    ),
];
const STYLE: &str = "--size=1x1|1x30|30x1 --text-size=# --background=transparent --colour-range=#:# --scale=log|sqrt|asinh|equalised|power:#";
const NUMBERS: &str = "0 1 2 3 5 20 45 90 180 1000 0.5 0.01 -1 -30 1e-9 1e9 1e-300 5e-324 1e300 -1e300 1.7e308 -1.7e308 nan inf 4294967296 9223372036854775807 -9223372036854775808";
const COLUMNS: &str = "x y z weight group mass id snapshot vx dbz 0 3 file none";

fn one<'a>(bytes: &mut Unstructured<'_>, words: &'a str, between: char) -> Result<&'a str> {
    bytes.choose(&Vec::from_iter(words.split(between))).copied()
}

fn option(bytes: &mut Unstructured<'_>, options: &str) -> Result<String> {
    let option = one(bytes, options, ' ')?;
    let Some((flag, values)) = option.split_once('=') else { return Ok(option.into()) };
    one(bytes, values, '|')?.chars().try_fold(format!("{flag}="), |word, letter| match letter {
        '#' => Ok(word + one(bytes, NUMBERS, ' ')?),
        '@' => Ok(word + one(bytes, COLUMNS, ' ')?),
        _ => Ok(format!("{word}{letter}")),
    })
}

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
    let [moving, compare]: [bool; 2] = bytes.arbitrary()?;
    Ok(
        json!({"ask": ask, "command": command, "words": words, "file": file, "at": at, "box": area, "time": area[0], "moving": moving, "compare": compare}),
    )
}

libfuzzer_sys::fuzz_target!(
    init: rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap(),
    |bytes: &[u8]| {
        let mut rest = Unstructured::new(bytes);
        let messages = match serde_json::from_slice(bytes) {
            Ok(message) => vec![message],
            Err(_) => (0..3).map_while(|_| (!rest.is_empty()).then(|| message(&mut rest).ok())?).collect(),
        };
        let gridded = messages.iter().any(|message| message["command"] == "score" || message["command"] == "insitu");
        let names = [if gridded { "storm.nc" } else { "points.parquet" }, "snapshot_006", "snapshot_007", "halos.parquet"];
        let files = names.map(|name| format!("{}/work/data/{name}", env!("CARGO_MANIFEST_DIR")).into());
        if std::env::var_os("MYRIA_SHOW").is_some() {
            eprintln!("{}", Value::from(&messages[..]));
        }
        myria_cli::rehearse(&files, &messages);
    }
);
