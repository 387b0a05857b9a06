//! Filters and expressions. The figures of the real files are those of pandas, Polars and h5py.

use crate::support::{Folder, fates};

const TRIPS: &str = "km,fare,tip,paid\n1,10,1,card\n2,0,0,cash\n3,20,5,card\n4,,2,card\n5,30,3,app\n";

#[test]
fn a_question_is_saved_with_its_figure() {
    let folder = Folder::new().with("trips.csv", TRIPS);
    let line = "heatmap trips.csv --where paid!='app' --where km>=2 --define high=tip>=2 -x km -y max(tip,fare)/fare";
    let (report, grid) =
        folder.raw(&format!("{line} --weight high --size 8x8 --sigma 0 --save-spec spec.json"));
    assert_eq!((fates(&report), grid.sum()), ([5, 1, 0, 2, 2], 1.0));
    let (again, redrawn) = folder.raw("draw spec.json");
    assert_eq!((fates(&again), redrawn), (fates(&report), grid));
}

#[test]
fn a_mistake_shows_its_place_and_an_empty_answer_says_so() {
    let folder = Folder::new().with("trips.csv", TRIPS);
    let message = folder.fails("info trips.csv --where km>1&fair>0", 2);
    assert!(message.contains("--where") && message.contains("nearest is fare"), "{message}");
    assert!(message.contains("    km>1&fair>0\n         ^^^^"), "{message}");
    assert!(folder.fails("heatmap trips.csv --where paid>3", 2).contains("words"));
    assert!(folder.notes("info trips.csv --where paid=='Card'").contains("--where keeps no row, of 5"));
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn real_files_give_the_answers_of_other_tools() {
    let folder = Folder::new();
    let week = "--where color=='green' --where '2019-03-10'<=pickup<'2019-03-17'";
    let taxis = folder
        .json(&format!("info @tables/taxis.csv {week} --define share=tip/fare --define time=dropoff-pickup"));
    assert_eq!((&taxis["rows"], &taxis["filtered"]), (&235.into(), &6198.into()));
    assert!((taxis["columns"][14]["mean"].as_f64().unwrap() - 0.066_648_006_225_112_42).abs() < 1e-14);
    assert_eq!(taxis["columns"][15]["max"].as_f64(), Some(4115.0));

    let wells = "--where well_status=='Inactive'&`GasProduced,MCF`>100";
    let wells = folder.json(&format!("info @tables/oil-and-gas.parquet {wells}"));
    assert_eq!((&wells["rows"], &wells["filtered"]), (&5098.into(), &255_276.into()));
    assert!((wells["columns"][1]["mean"].as_f64().unwrap() - 3_159.658_632_554_335).abs() < 1e-8);

    let snapshot = "@gadget-hdf5/lcdm_gas_series/snapshot_004.hdf5";
    folder.json(&format!("convert {snapshot} --where internal_energy>1e4 --no-radii -o hot.myria"));
    let [hot, all] = ["hot.myria", snapshot].map(|file| folder.json(&format!("info {file}")));
    assert_eq!(hot["rows"], 9670);
    assert!(["box", "redshift", "time"].iter().all(|key| hot[key] == all[key]));
    assert_eq!(hot["columns"][0]["unit"], all["columns"][0]["unit"]);
}

#[test]
fn a_factor_in_a_definition_that_is_converted_is_told_of() {
    let folder = Folder::new().with("trips.csv", TRIPS);
    let line = "info trips.csv --unit km=km: --define far=km*1.5 --unit";
    assert!(folder.notes(&format!("{line} far=m")).contains("took far to be in km"));
    assert!(!folder.notes(&format!("{line} far=km:m")).contains("took far"));
}
