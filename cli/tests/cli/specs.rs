//! Spec files.

use crate::support::Folder;

const POINTS: &str = "x,y,w\n1,1,2\n2,3,5\n";

#[test]
fn a_spec_of_version_1_draws_from_its_own_folder_and_on_other_files() {
    let spec = r#"{"myria_spec": 1, "tool": "heatmap", "files": ["a.csv"], "delimiter": ",", "weight": "w",
        "view": [0, 4, "0", 4.0], "size": [2, 2], "sigma": 0, "colours": "magma-r"}"#;
    let folder = Folder::new().with("other.csv", "x,y,w\n3,1,7\n");
    std::fs::create_dir(folder.path("in")).unwrap();
    let folder = folder.with("in/a.csv", POINTS).with("in/spec.json", spec);
    assert_eq!(folder.raw("draw in/spec.json").1.into_raw_vec_and_offset().0, [0.0, 5.0, 2.0, 0.0]);
    assert_eq!(folder.raw("draw in/spec.json other.csv").1.into_raw_vec_and_offset().0, [0.0, 0.0, 0.0, 7.0]);
    folder.json("heatmap other.csv --save-spec in/saved.json");
    assert!(std::fs::read_to_string(folder.path("in/saved.json")).unwrap().contains("../other.csv"));
    assert_eq!(folder.json("draw in/saved.json")["rows"], 1);
}

#[test]
fn what_is_wrong_with_a_spec_is_named() {
    for (fields, named) in [
        (
            r#""myria_spec": 1, "tool": "heatmap", "wieght": "w", "zoom": 2"#,
            r#"unknown fields "wieght", "zoom"; the nearest to "wieght" is "weight""#,
        ),
        (r#""myria_spec": 1, "tool": "heatmap", "size": "big""#, r#""size" cannot be "big""#),
        (r#""myria_spec": 1, "tool": "heatmap", "sigma": -1"#, r#""sigma" must be 0 or more"#),
        (r#""myria_spec": 1, "tool": "pie""#, r#"no tool "pie""#),
        (r#""myria_spec": 99, "tool": "heatmap""#, "a newer Myria"),
        (r#""tool": "heatmap""#, "myria_spec"),
    ] {
        let folder = Folder::new().with("a.csv", POINTS).with("spec.json", format!("{{{fields}}}"));
        let message = folder.fails("draw spec.json a.csv", 1);
        assert!(message.contains(named) && !folder.path("heatmap.png").exists(), "{message}");
    }
}

#[test]
fn the_specs_in_the_manual_are_accepted() {
    let block = |page: &str| {
        let text = std::fs::read_to_string(format!("../docs/{page}.md")).unwrap();
        text.split("```").find_map(|block| block.strip_prefix("json")).unwrap().to_owned()
    };
    let folder =
        Folder::new().with("trips.csv", "x,y,fare\n1,1,2\n2,3,5\n").with("spec.json", block("program"));
    assert_eq!(folder.json("draw spec.json")["drawn"], 2);
    myria_engine::Simulation::new(Default::default(), &block("simulations")).unwrap();
}
