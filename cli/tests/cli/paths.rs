//! `heatmap --line-by`.

use ndarray::array;

use crate::support::{Folder, assert_close, fates};

#[test]
fn each_pixel_gets_the_length_in_it_and_a_path_breaks_at_a_gap() {
    let table = "x,y,ship\n0,0,a\n0.5,0.25,b\n2,2,a\n2,0.25,b\n,1,b\n0.5,1.5,b\n0.5,1.75,b\n1,1,\n";
    let folder = Folder::new().with("t.csv", table);
    let (report, grid) = folder.raw("heatmap t.csv --line-by ship --view 0,2,0,2 --size 2x2");
    let diagonal = 2.0_f64.sqrt();
    assert_close(&grid, &array![[0.25, diagonal], [diagonal + 0.5, 1.0]].into_dyn(), 1e-12);
    assert_eq!(fates(&report)[0], 8);
}

#[test]
fn a_path_crosses_the_date_line_the_short_way() {
    let folder = Folder::new().with("t.csv", "lon,lat,id\n170,1,7\n-160,1,7\n");
    let (_, grid) = folder.raw("heatmap t.csv --geo --line-by id --view -180,180,-60,60 --size 36x1");
    let expected = Vec::from_iter((0..36).map(|pixel| f64::from([0, 1, 35].contains(&pixel))));
    assert!(grid.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9), "{grid}");
}

#[test]
fn a_pixel_that_a_path_only_grazes_fades_into_the_background() {
    let folder = Folder::new().with("t.csv", "x,y,id\n0,4.5,1\n8.01,4.5,1\n");
    folder.json(
        "heatmap t.csv --line-by id --view 0,10,0,9 --size 10x9 --bare --background transparent -o t.png",
    );
    let (_, pixels) = folder.png("t.png");
    let [crossed, grazed, missed] = [7, 8, 9].map(|column| pixels[4 * 10 + column][3]);
    assert!(crossed == 255 && grazed < 64 && missed == 0, "{crossed}, {grazed}, {missed}");
}

/// Seven spirals whose rows take turns, over several batches, and their length.
fn spirals() -> (Folder, f64) {
    let point = |row: usize| {
        let turn = (row / 7) as f64 * 1e-3;
        [turn.cos(), turn.sin()].map(|part| 50.0 + part * (1.0 + turn) * (0.3 + 0.1 * (row % 7) as f64))
    };
    let rows = 0..300_000;
    let step = |row: usize| (point(row)[0] - point(row - 7)[0]).hypot(point(row)[1] - point(row - 7)[1]);
    let lines: String =
        rows.clone().map(|row| format!("{},{},{}\n", point(row)[0], point(row)[1], row % 7)).collect();
    (Folder::new().with("t.csv", format!("x,y,id\n{lines}")), rows.skip(7).map(step).sum())
}

const SPIRALS: &str = "heatmap t.csv --line-by id --view 0,100,0,100 --size 100x100";

#[test]
fn paths_go_on_from_one_batch_to_the_next() {
    let (folder, length) = spirals();
    assert!((folder.raw(SPIRALS).1.sum() / length - 1.0).abs() < 1e-10);
}

#[cfg(feature = "mpi")]
#[test]
#[ignore = "needs MPI"]
fn paths_go_on_from_one_rank_to_the_next() {
    spirals().0.same_on(3, SPIRALS, 1e-10);
}
