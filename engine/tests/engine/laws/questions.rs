//! A filter gives the picture of the file that has only those rows, and an expression that of a column of its values.

use std::path::{Path, PathBuf};

use myria_composite::Ranks;
use myria_engine::spec::{Backend, ConvertSpec, SpecFile, from_fields};
use myria_engine::{Context, Dataset, Halos, PcpSpec, Picture, Reading, Simulation, Spec, Step, explore};
use myria_formats::{Column, Table, write_table};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;
use proptest::prelude::*;
use serde_json::{Value, json};

use super::support::{Notes, cases, draw, with};

const HOUR: i64 = 3_600_000_000_000;

#[derive(Clone, Copy, Debug)]
struct Row {
    id: i64,
    place: [f64; 3],
    mass: f64,
    /// Some have none.
    heat: f64,
    kind: Option<&'static str>,
}

/// Clumps in the unit cube, and some rows far beyond it that would move any default.
fn rows(count: usize, seed: u64) -> Vec<Row> {
    let mut state = seed;
    let mut next = move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        ((state ^ state >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1_u64 << 53) as f64
    };
    let row = |id: usize| {
        let is_far = id % 50 == 7;
        let spread = if is_far { 40.0 } else { 0.3 * next() };
        Row {
            id: id as i64,
            place: [3, 2, 5].map(|clumps| (id % clumps) as f64 / clumps as f64 + spread * next()),
            mass: if is_far { 100.0 } else { 0.5 + next() },
            heat: if id % 11 == 3 { f64::NAN } else { 10.0 * next() },
            kind: if is_far {
                Some("far")
            } else {
                [Some("ash"), Some("elm"), None, Some("oak"), Some("oak")][id / 3 % 5]
            },
        }
    };
    (0..count).map(row).collect()
}

/// A test, and the same in Rust.
type Filter = (&'static str, fn(&Row) -> bool);

fn filters() -> impl Strategy<Value = Filter> {
    let all: [Filter; 4] = [
        ("mass < 2 and heat > 2", |row| row.mass < 2.0 && row.heat > 2.0),
        ("kind in ('ash', 'oak')", |row| matches!(row.kind, Some("ash" | "oak"))),
        ("'1970-01-06' <= when < '1970-01-20' and kind != 'far'", |row| {
            (120..456).contains(&row.id) && row.kind.is_some_and(|kind| kind != "far")
        }),
        ("not (load > 9 or x > 0.9)", |row| row.mass * row.heat <= 9.0 && row.place[0] <= 0.9),
    ];
    prop::sample::select(all.to_vec())
}

fn question(test: &str) -> Reading {
    Reading::default().r#where([test]).define(["load=mass * heat".parse().unwrap()])
}

/// The columns of some rows. With `is_answered`, what the tests compute is among them.
fn columns(rows: &[Row], is_answered: bool) -> Vec<(&'static str, Column)> {
    let real = |of: fn(&Row) -> f64| Column::F64(rows.iter().map(of).collect());
    let mut columns = vec![
        ("x", real(|row| row.place[0])),
        ("y", real(|row| row.place[1])),
        ("z", real(|row| row.place[2])),
        ("mass", real(|row| row.mass)),
        ("heat", real(|row| row.heat)),
        ("id", Column::Integer(rows.iter().map(|row| row.id).collect())),
        ("when", Column::Time(rows.iter().map(|row| row.id * HOUR).collect())),
        ("kind", Column::Text(rows.iter().map(|row| row.kind).collect())),
    ];
    if is_answered {
        columns.push(("load", real(|row| row.mass * row.heat)));
        columns.push(("max(x,y) + z", real(|row| row.place[0].max(row.place[1]) + row.place[2])));
    }
    columns
}

fn save(path: &Path, columns: Vec<(&str, Column)>) {
    let (names, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    write_table::<myria_formats::Error>(path, &names, [Ok(columns)]).unwrap();
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    Text,
    RowGroups,
    Packed,
    /// With its rows in another order, and with the radii of them all.
    Arranged,
}

fn layouts() -> impl Strategy<Value = Layout> {
    prop::sample::select(vec![Layout::Text, Layout::RowGroups, Layout::Packed, Layout::Arranged])
}

/// All the rows in some layout, and the file of those that pass.
struct Files {
    all: PathBuf,
    only: Dataset<'static>,
    filtered: u64,
    folder: tempfile::TempDir,
}

impl Files {
    fn new(rows: &[Row], passes: fn(&Row) -> bool, layout: Layout) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let [text, all, only] = ["all.csv", "all.myria", "only.parquet"].map(|name| folder.path().join(name));
        let kept = Vec::from_iter(rows.iter().copied().filter(passes));
        save(&only, columns(&kept, true));
        save(&text, columns(rows, false));
        let convert = |fields: Value| {
            let spec: ConvertSpec = serde_json::from_value(fields).unwrap();
            Context::default().convert(&Dataset::open(&text).unwrap(), &spec, &all).unwrap();
        };
        match layout {
            Layout::Text => drop(std::fs::copy(&text, &all).unwrap()),
            Layout::RowGroups => save_in_groups(&all, columns(rows, false)),
            Layout::Packed => convert(json!({"storage": "exact"})),
            Layout::Arranged => convert(json!({})),
        }
        Self { all, only: Dataset::open(only).unwrap(), filtered: (rows.len() - kept.len()) as u64, folder }
    }

    fn asked(&self, test: &str) -> Dataset<'static> {
        Dataset::open_all([&self.all], &question(test)).unwrap()
    }
}

fn save_in_groups(path: &Path, columns: Vec<(&str, Column)>) {
    let arrays = columns.into_iter().map(|(name, column)| (name, myria_formats::foreign::to_arrow(column)));
    let batch = arrow_array::RecordBatch::try_from_iter(arrays).unwrap();
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(64)).build();
    let file = std::fs::File::create(path).unwrap();
    let mut writer = ArrowWriter::try_new(file, batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
}

/// What the leader of so many ranks gets.
fn on<T: Send>(count: usize, keeps: bool, work: impl Fn(&Context) -> T + Sync) -> T {
    let context = |ranks: &Ranks| Context::default().backend(Backend::Cpu).keep_prepared(keeps).ranks(ranks);
    Ranks::on_threads(count, |ranks| work(&context(&ranks))).remove(0)
}

#[track_caller]
fn assert_same(found: &Picture, expected: &Picture, filtered: u64, spec: &Value) {
    let mut tally = expected.tally();
    tally.filtered += filtered;
    assert_eq!((found.tally(), found.report().rows()), (tally, Some(tally.rows())), "{spec}");
    for key in ["categories", "axes", "selected", "skipped_by"] {
        assert_eq!(found.report().get(key), expected.report().get(key), "{key} of {spec}");
    }
    let numbers =
        |picture: &Picture| picture.values().unwrap().mapv(|value| if value.is_nan() { 0.0 } else { value });
    let [found, expected] = [found, expected].map(numbers);
    assert_eq!(found.shape(), expected.shape(), "{spec}");
    assert!((found - &expected).abs().sum() < 1e-5 * expected.abs().sum(), "{spec}");
}

fn specs(layout: Layout) -> Vec<Value> {
    let mut all = vec![
        json!({"tool": "heatmap"}),
        json!({"tool": "heatmap", "x": "when", "y": "max(x,y) + z", "weight": "load", "statistic": "mean"}),
        json!({"tool": "heatmap", "category": "kind", "bandwidth": "scott"}),
        json!({"tool": "heatmap", "view": [0, 0.7, 0, 1], "brush": ["load=2:6"]}),
        json!({"tool": "pcp", "bins": 16, "axes": ["kind", "max(x,y) + z", "load"], "brush": ["x=0:0.5"]}),
        json!({"tool": "pcp", "bins": 16, "axes": ["x", "mass"], "group": "kind", "range": ["x=0:1"]}),
        json!({"tool": "splat"}),
        json!({"tool": "splat", "radius": 0.05, "mass": "max(x,y) + z", "mean": "load"}),
    ];
    if layout != Layout::Arranged {
        all.push(json!({"tool": "heatmap", "line_by": "kind"}));
    }
    all.into_iter().map(|spec| with(&json!({"size": [32, 24]}), spec)).collect()
}

fn find_halos(context: &Context, data: &Dataset<'_>) -> Halos {
    context.halos(data, &serde_json::from_value(json!({"min": 3, "link": 0.4})).unwrap()).unwrap()
}

/// The second column of the members of all the ranks, in ascending order.
fn members(count: usize, data: &Dataset<'_>) -> Vec<i64> {
    let own = |ranks| find_halos(&Context::default().ranks(&ranks), data).members().columns()[1].clone();
    let mut all =
        Vec::from_iter(Ranks::on_threads(count, own).into_iter().flat_map(|keys| keys.into_keys().unwrap()));
    all.sort_unstable();
    all
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn a_filter_gives_the_picture_of_the_rows_that_pass(seed: u64, (test, passes) in filters(), layout in layouts(), ranks in 1..4_usize, keeps: bool) {
        let files = Files::new(&rows(600, seed), passes, layout);
        let data = files.asked(test);
        for fields in specs(layout) {
            let spec = Spec::from_json(&fields.to_string()).unwrap();
            let expected = on(1, keeps, |context| context.render(&files.only, spec.clone()).unwrap());
            // What a context keeps must have the counts too, and must not serve another question.
            let found = on(ranks, keeps, |context| {
                if keeps {
                    context.render(&files.asked("id >= 0"), spec.clone()).unwrap();
                    context.render(&data, spec.clone()).unwrap();
                }
                context.render(&data, spec.clone()).unwrap()
            });
            assert_same(&found, &expected, files.filtered, &fields);
        }
    }

    #[test]
    fn a_filter_gives_the_halos_and_the_description_of_the_rows_that_pass(seed: u64, (test, passes) in filters(), layout in layouts(), ranks in 1..4_usize) {
        let files = Files::new(&rows(600, seed), passes, layout);
        let data = files.asked(test);
        let expected = members(1, &files.only);
        prop_assert!(!expected.is_empty());
        prop_assert_eq!(members(ranks, &data), expected);
        let tally = on(ranks, false, |context| find_halos(context, &data).report().tally().unwrap());
        prop_assert_eq!((tally.rows(), tally.filtered), (600, files.filtered));

        let [found, expected] = [&data, &files.only].map(|data| Context::default().info(data).unwrap());
        prop_assert_eq!((found.rows(), found.value("filtered")), (expected.rows(), Some(files.filtered)));
        for column in found.get("columns").as_array().unwrap().iter().filter(|column| column["name"] != "neighbour_radius") {
            let theirs = expected.get("columns").as_array().unwrap().iter().find(|theirs| theirs["name"] == column["name"]);
            prop_assert!(["valid", "missing", "min", "max"].iter().all(|key| column[key] == theirs.unwrap()[key]), "{column}");
        }
    }

    #[test]
    fn a_conversion_saves_the_rows_that_pass(seed: u64, (test, passes) in filters(), layout in layouts(), ranks in 1..3_usize, is_packed: bool) {
        let files = Files::new(&rows(600, seed), passes, layout);
        let spec: ConvertSpec = serde_json::from_value(json!({"storage": is_packed.then_some("exact")})).unwrap();
        let path = files.folder.path().join("kept.myria");
        let report = on(ranks, false, |context| context.convert(&files.asked(test), &spec, &path).unwrap());
        prop_assert_eq!((report.rows(), report.value("filtered")), (Some(600 - files.filtered), Some(files.filtered)));
        for fields in [json!({"tool": "splat"}), json!({"tool": "heatmap", "weight": "load"})] {
            let fields = with(&fields, json!({"size": [32, 24]}));
            assert_same(&draw(&Dataset::open(&path).unwrap(), &fields), &draw(&files.only, &fields), 0, &fields);
        }
    }

    #[test]
    fn rows_are_known_by_their_numbers_in_the_file(seed: u64, (test, passes) in filters(), ranks in 1..4_usize) {
        let rows = rows(600, seed);
        let files = Files::new(&rows, passes, Layout::RowGroups);
        let spec = PcpSpec::default().axes(["x", "y"]).brush(["x=0:0.5".parse().unwrap()]);
        let expected = rows.iter().filter(|row| passes(row) && row.place[0] <= 0.5).map(|row| row.id);
        let expected = Vec::from_iter(expected);
        let context = Context::default();
        let data = files.asked(test);
        let selected = explore::selected_indices(&context, &data, &spec).unwrap();
        prop_assert_eq!(&Vec::from_iter(selected.into_iter().map(|row| row as i64)), &expected);
        let path = files.folder.path().join("selected.parquet");
        context.export(&data, &context.render(&data, spec.size([20, 20])).unwrap(), &path).unwrap();
        let exported = Table::open(&path).unwrap().scan().column("id").read().unwrap().into_columns();
        prop_assert_eq!(exported, [Column::Integer(expected)]);

        save_in_groups(&files.all, columns(&rows, false).into_iter().filter(|(name, _)| *name != "id").collect());
        prop_assert_eq!(members(ranks, &files.asked(test)), members(1, &files.only));
    }
}

#[test]
fn a_filter_gives_the_trees_of_the_halos_that_pass() {
    let folder = tempfile::tempdir().unwrap();
    let [all, only] = ["all.csv", "only.csv"].map(|name| folder.path().join(name));
    let heavy = "id,desc_id,scale,mass\n1,3,0.5,40\n2,3,0.5,30\n3,-1,1.0,80\n";
    std::fs::write(&only, heavy).unwrap();
    std::fs::write(&all, format!("{heavy}4,3,0.25,2\n5,-1,1.0,1\n")).unwrap();
    let reading = Reading::default().r#where(["half > 5"]).define(["half=mass / 2".parse().unwrap()]);
    let fields = json!({"tool": "trees", "density": true, "size": [30, 20]});
    let found = draw(
        &Dataset::open_all([&all], &reading).unwrap(),
        &with(&fields, json!({"y": "half", "compare": all})),
    );
    let expected =
        draw(&Dataset::open(&only).unwrap(), &with(&fields, json!({"y": "mass / 2", "compare": only})));
    assert_same(&found, &expected, 2, &fields);
    assert_eq!(found.report().value("compared"), Some(3));
}

#[test]
fn a_filter_that_leaves_a_lattice_gives_its_sheet() {
    let site = |id: i64| {
        [id / 16 % 4, id / 4 % 4, id % 4].map(|at| (at as f64 + 0.4 + 0.02 * (id % 7) as f64) / 4.0)
    };
    let row = |id: i64| Row { id, place: site(id), mass: 1.0, heat: (id / 64) as f64, kind: None };
    let files = Files::new(&Vec::from_iter((0..128).map(row)), |row| row.heat > 0.0, Layout::RowGroups);
    let fields = json!({"tool": "splat", "method": "sheet", "box": 1, "size": [12, 12]});
    let expected = draw(&files.only, &fields);
    for lattice in [None, Some(&files.all)] {
        let found = draw(&files.asked("load > 0"), &with(&fields, json!({"lattice": lattice})));
        assert_same(&found, &expected, 64, &fields);
    }
}

#[test]
fn a_filter_that_keeps_nothing_says_so() {
    let files = Files::new(&rows(200, 1), |_| true, Layout::RowGroups);
    for test in ["id < 0", "kind == 'fir'"] {
        let data = files.asked(test);
        for fields in specs(Layout::RowGroups) {
            let notes = Notes::default();
            let drawn = notes.context().render(&data, Spec::from_json(&fields.to_string()).unwrap());
            assert!(notes.take().contains("`where` keeps no row, of 200"), "{fields}");
            assert_eq!(drawn.unwrap().tally().counts(), [0, 0, 0, 200], "{fields}");
        }
        let notes = Notes::default();
        assert_eq!(notes.context().info(&data).unwrap().rows(), Some(0));
        assert!(notes.take().contains("`where` keeps no row"));
    }
}

#[test]
fn borrowed_columns_and_a_simulation_take_the_question() {
    let rows = rows(300, 2);
    let files = Files::new(&rows, |row| row.mass < 2.0, Layout::Text);
    let columns = columns(&rows, false);
    let borrowed =
        Dataset::from_columns(columns[..5].iter().map(|(name, column)| (*name, column.values()))).unwrap();
    let asked = borrowed.define("load", "mass * heat").unwrap().filter("mass < 2").unwrap();
    let fields = json!({"tool": "heatmap", "weight": "load", "size": [32, 24]});
    assert_same(&draw(&asked, &fields), &draw(&files.only, &fields), files.filtered, &fields);
    assert_eq!(draw(&borrowed, &json!({"tool": "heatmap", "size": [32, 24]})).tally().drawn, 300);

    let output = files.folder.path().join("{step}.png");
    let entry = json!({"tool": "splat", "size": [32, 24], "where": "twice < 4", "define": ["twice=2*mass"], "output": output});
    let mut simulation = Simulation::new(Context::default(), &entry.to_string()).unwrap();
    simulation.step(&Step::new(0).particles(&borrowed)).unwrap();
    let report = &simulation.report().get("entries")[0];
    assert_eq!((&report["rows"], &report["filtered"]), (&300.into(), &files.filtered.into()));
    for change in [json!({"where": "mass <"}), json!({"tool": "field"})] {
        let refusal = Simulation::new(Context::default(), &with(&entry, change).to_string()).unwrap_err();
        assert!(refusal.to_string().contains("`where`"), "{refusal}");
    }
}

#[test]
fn a_spec_file_carries_its_question_in_a_version_of_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("spec.json");
    std::fs::write(
        &path,
        r#"{"myria_spec": 1, "tool": "pcp", "axes": ["hypot(a,b)", "c"], "range": ["a==1=0:1"]}"#,
    )
    .unwrap();
    let mut file = SpecFile::open(&path).unwrap();
    let asked = json!({"where": ["a > 1", "k == 'x=y'"], "define": ["c=b==1"]});
    for (reading, version) in [(json!({}), 1), (asked, 2)] {
        file.reading = from_fields(reading.as_object().unwrap().clone()).unwrap();
        file.save(&path).unwrap();
        assert_eq!(SpecFile::open(&path).unwrap(), file);
        assert!(std::fs::read_to_string(&path).unwrap().contains(&format!("\"myria_spec\": {version}")));
    }
}
