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
use myria_engine::explore::Sources;
use myria_engine::spec::Backend;
use myria_engine::{Context, Error, Reading};
use myria_viewer::Viewer;
use serde_json::{Map, Value, json};

/// Each view's questions and options.
const VIEWS: [(&str, &str, &str); 7] = [
    (
        "heatmap",
        "draw probe export download summary selected range",
        "-x=@ -y=@ --view=#,#,#,# --weight=@ --statistic=count|sum|mean|min|max --category=@ --geo --log-x --log-y --kernel=stamp|quartic|epanechnikov --sigma=# --brush=@=#:# --lasso=@,@=#,#,#,#,#,# --line-by=@ --bandwidth=#|#,#|scott --max-categories=# --share --cells",
    ),
    (
        "pcp",
        "draw rows histograms export describe",
        "--axes=@,@,@ --range=@=#:# --log=@ --flip=@ --bins=# --brush=@=#:# --context --group=@ --member=arms|disc,red|disc,red,# --member-brush=disc:@=#:# --priority=@=# --shade=saturation|density --alpha=# --curves --lasso=@,@=#,#,#,#,#,# --rare=#",
    ),
    (
        "splat",
        "draw probe pick export summary selected",
        "--type=# --mean=@|speed|variance --method=grid|discs|sheet --opacity=#|#,#,# --halo=# --select=#,#,#,#,#,# --centre=#,#,# --orbit=#,# --magnify=# --perspective=# --square --view=#,#,#,# --kernel=point|cubic|gaussian --per=area|pixel --axis=x|y --mass=@ --slab=#:# --eye=#,#,#",
    ),
    (
        "trees",
        "draw probe halo check export selected",
        "-x=@ -y=@ --plot=density|history|speed --linear --view=#,#,#,# --halo=# --select=#,#,#,# --tree=# --all --heavy-birth=# --mass-gap=# --disruption=# --id=@ --descendant=@ --time=@ --mass=@",
    ),
    (
        "score",
        "draw export",
        "--var=@ --block=#x#x# --metric=range|trilinear|entropy|local-entropy|bytewise|predictive|zfp|lz --range=#:# --slice=z=#|time=#|y=#:#",
    ),
    (
        "field",
        "draw probe export",
        "--var=@ --render=slice|volume|iso --iso=#|#,# --at=# --axis=x|y|z|@ --colour-by=@ --treat-as=classes|directions --view=#,#,#,# --opacity=#|#,#,# --orbit=#,# --magnify=# --slice=z=#|time=#|y=#:#",
    ),
    (
        "insitu",
        "draw export",
        "--var=@ --render=slice|volume --iso=# --at=# --reduce=# --block=#x#x# --opacity=#,#,# --orbit=#,# --magnify=# --range=#:# --slice=z=#|time=#|y=#:#",
    ),
];
const SUBJECTS: &str = "table particles halos field";
const STYLE: &str = "--size=1x1|1x30|30x1 --text-size=# --background=transparent --colour-range=#:# --scale=log|sqrt|asinh|equalised|power:#";

/// A few of `options`, as a page sends them: by their names, with text for their values.
fn spec(bytes: &mut Unstructured<'_>, options: &str) -> Result<Map<String, Value>> {
    let mut spec = Map::new();
    spec.insert("size".into(), "24x16".into());
    for _ in 0..bytes.int_in_range(0..=4)? {
        let options = if bytes.ratio(1, 5)? { STYLE } else { options };
        let word = option(bytes, options)?;
        let (flag, value) = match word.split_once('=') {
            Some((flag, text)) => (flag, json!(text)),
            None => (word.as_str(), json!(true)),
        };
        spec.insert(flag.trim_start_matches('-').replace('-', "_"), value);
    }
    Ok(spec)
}

fn numbers(bytes: &mut Unstructured<'_>, count: usize) -> Result<Vec<f64>> {
    (0..count).map(|_| Ok(one(bytes, NUMBERS, ' ')?.parse().unwrap())).collect()
}

/// One of some `patterns`, which have `|` between them, with a column for each `@` and a number for each `#`.
fn filled(bytes: &mut Unstructured<'_>, patterns: &str) -> Result<String> {
    Ok(option(bytes, &format!("={patterns}"))?.split_off(1))
}

fn column(bytes: &mut Unstructured<'_>) -> Result<String> {
    filled(bytes, "@")
}

fn clause(bytes: &mut Unstructured<'_>) -> Result<Value> {
    let of = one(bytes, SUBJECTS, ' ')?;
    let scale = one(bytes, "linear log time longitude", ' ')?;
    let pairs = [numbers(bytes, 2)?, numbers(bytes, 2)?, numbers(bytes, 2)?];
    let [first, second] = [column(bytes)?, column(bytes)?];
    Ok(match bytes.int_in_range(0..=6)? {
        0 => json!({"kind": "test", "of": of, "text": filled(bytes, "@>#")?}),
        1 => json!({"kind": "range", "of": of, "column": first, "scale": scale, "spans": pairs}),
        2 => {
            json!({"kind": "range", "of": of, "column": first, "words": [["arms", "disc"]], "group": [second, "disc"]})
        }
        3 => {
            json!({"kind": "lasso", "of": of, "columns": [first, second], "scales": [scale, "log"], "corners": pairs})
        }
        4 => json!({"kind": "box", "ends": pairs, "period": numbers(bytes, 3)?}),
        5 => json!({"kind": "halo", "id": one(bytes, NUMBERS, ' ')?}),
        _ => json!({"kind": "type", "number": bytes.int_in_range(0..=7)?}),
    })
}

fn inquiry(bytes: &mut Unstructured<'_>) -> Result<Value> {
    let mut clauses = |most: usize| -> Result<Vec<Value>> {
        (0..bytes.int_in_range(0..=most)?).map(|_| clause(bytes)).collect()
    };
    let selection = clauses(2)?;
    let filters = clauses(1)?;
    let definition =
        json!({"of": one(bytes, SUBJECTS, ' ')?, "name": "made", "expression": filled(bytes, "@*#")?});
    let definitions = Vec::from_iter(bytes.ratio(1, 4)?.then_some(definition));
    Ok(json!({"selection": selection, "filters": filters, "definitions": definitions}))
}

fn message(bytes: &mut Unstructured<'_>) -> Result<Value> {
    let &(command, asks, options) = bytes.choose(&VIEWS)?;
    let spec = spec(bytes, options)?;
    let ask = one(bytes, asks, ' ')?;
    let file = bytes.choose(&[Some(0), Some(1), None, Some(9)])?;
    let [moving, dragging, compare, down]: [bool; 4] = bytes.arbitrary()?;
    let mut message = json!({
        "ask": ask, "command": command, "spec": spec, "file": file, "moving": moving, "compare": compare,
        "dragging": dragging, "inquiry": inquiry(bytes)?, "columns": [column(bytes)?, column(bytes)?],
    });
    match ask {
        "probe" => {
            message["at"] = json!(numbers(bytes, 2)?);
            message["of"] = json!(bytes.int_in_range(0..=1)?);
        }
        "pick" => {
            message["sight"] = json!({
                "target": numbers(bytes, 3)?,
                "axes": [numbers(bytes, 3)?, [0, 1, 0], [0, 0, 1]],
                "offset": numbers(bytes, 2)?,
                "reach": numbers(bytes, 1)?[0],
            });
        }
        "rows" => {
            let [count, sort]: [Option<u8>; 2] = bytes.arbitrary()?;
            message["listing"] = json!({"count": count, "sort": sort, "down": down});
        }
        "histograms" => message["log"] = json!([column(bytes)?]),
        "summary" => message["subjects"] = json!([one(bytes, SUBJECTS, ' ')?]),
        "selected" => message["subject"] = json!(one(bytes, SUBJECTS, ' ')?),
        "range" => {
            message["column"] = json!(column(bytes)?);
            message["text"] = json!(filled(bytes, "#:#|>=#|#-#|#..#|#%")?);
        }
        _ => {}
    }
    Ok(message)
}

fn messages(bytes: &[u8]) -> Vec<Value> {
    if let Ok(message) = serde_json::from_slice(bytes) {
        return vec![message];
    }
    let mut rest = Unstructured::new(bytes);
    (0..3).map_while(|_| if rest.is_empty() { None } else { message(&mut rest).ok() }).collect()
}

/// Answers the messages as one viewer would. Any may be refused, but none for a bug.
fn answer(messages: &[Value]) {
    let is_of_a_grid =
        |message: &Value| matches!(message["command"].as_str(), Some("field" | "score" | "insitu"));
    let table = if messages.iter().any(is_of_a_grid) { "storm.nc" } else { "points.parquet" };
    let files = [table, "snapshot_006", "snapshot_007", "halos.parquet"].map(choices::file);
    let sources =
        Sources::open(&files, files.last().cloned(), &Reading::default()).expect("the files are sound");
    let context = Context::default().backend(Backend::Cpu);
    let mut viewer = Viewer::new(context, sources).expect("the CPU can draw");
    for message in messages {
        let outcome = viewer.answer(message, None);
        assert!(!matches!(outcome, Err(Error::Bug(_))), "{outcome:?}");
    }
}

libfuzzer_sys::fuzz_target!(
    init: rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap(),
    |bytes: &[u8]| {
        let messages = messages(bytes);
        if std::env::var_os("MYRIA_SHOW").is_some() {
            eprintln!("{}", Value::from(&messages[..]));
        }
        answer(&messages);
    }
);
