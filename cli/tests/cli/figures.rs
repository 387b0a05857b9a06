//! Figures for a paper, as other programs read them.

use crate::support::{Folder, PROGRAM, parsed};

const TITLE: &str = "<b>&amp;(Ωμέγα)\\Поток";

fn output_of(folder: &Folder, program: &str, line: &str) -> String {
    let output = folder.command(program, line).output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && complaint.is_empty(), "{program} {line}: {complaint}");
    String::from_utf8(output.stdout).unwrap()
}

/// The mean difference of two pictures' channels, in squares of 4 pixels so that it forgives how text is smoothed.
fn difference(folder: &Folder, names: [&str; 2]) -> f64 {
    let [(size, first), (other_size, second)] = names.map(|name| folder.png(name));
    assert_eq!(size, other_size);
    let mut squares = std::collections::HashMap::<_, f64>::new();
    for (at, (a, b)) in first.iter().zip(&second).enumerate() {
        for channel in 0..3 {
            let square = (at % size[0] / 4, at / size[0] / 4, channel);
            *squares.entry(square).or_default() += f64::from(a[channel]) - f64::from(b[channel]);
        }
    }
    squares.values().map(|sum| sum.abs()).sum::<f64>() / (3 * first.len()) as f64
}

#[test]
#[ignore = "needs poppler-utils and rsvg-convert"]
fn a_pdf_and_an_svg_look_as_the_png_does_and_their_text_is_text() {
    let folder = Folder::new();
    folder.json("sample points -n 5000 -o stars.parquet");
    folder.json("sample storm -n 20000 -o storm.nc");
    for line in [
        "heatmap stars.parquet",
        "heatmap stars.parquet --category group --background black",
        "pcp stars.parquet --curves",
        "field storm.nc --slice time=9 --iso 40",
    ] {
        for ending in ["png", "pdf", "svg"] {
            folder.json(&format!("{line} --size 400x300 --title {TITLE} -o figure.{ending}"));
        }
        let [width, height] = folder.png("figure.png").0;
        let scale = format!("-scale-to-x {width} -scale-to-y {height}");
        output_of(&folder, "pdftocairo", &format!("-png -singlefile {scale} figure.pdf pdf"));
        output_of(&folder, "rsvg-convert", &format!("-w {width} -h {height} figure.svg -o svg.png"));
        for other in ["pdf.png", "svg.png"] {
            let difference = difference(&folder, ["figure.png", other]);
            assert!(difference < 0.5, "{line}: {other} differs by {difference}");
        }
        output_of(&folder, "rsvg-convert", "-f pdf figure.svg -o svg.pdf");
        for page in ["figure.pdf", "svg.pdf"] {
            let text = output_of(&folder, "pdftotext", &format!("{page} -"));
            assert!(text.replace(' ', "").contains(TITLE), "{line}: {page} has {text}");
        }
    }
}

#[test]
fn a_label_cannot_become_markup_and_a_letter_with_no_font_is_reported() {
    let folder = Folder::new().with("t.csv", "<script>,y\n1,2\n2,5\n");
    folder.json("heatmap t.csv -o t.svg");
    let svg = std::fs::read_to_string(folder.path("t.svg")).unwrap();
    assert!(svg.contains("&lt;script&gt;") && !svg.contains("<script"));
    let output =
        folder.command(PROGRAM, "heatmap t.csv --json -o t.png --title \u{10FFF0}").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("font"));
    parsed(output);
    assert!(folder.fails("heatmap t.csv -o t.jpg", 2).contains("pdf"));
}

#[test]
fn a_lone_particle_is_round_at_every_radius() {
    let folder = Folder::new().with("one.csv", "x,y,z\n100.5,100.5,0\n");
    // Wendland's C2 along a line of sight, at this fraction of the radius from the centre.
    let column = |distance: f64| {
        let density = |q: f64| 21.0 / std::f64::consts::TAU * (1.0 - q).max(0.0).powi(4) * (1.0 + 4.0 * q);
        (0..200).map(|step| density(distance.hypot((f64::from(step) + 0.5) / 200.0)) / 100.0).sum::<f64>()
    };
    for radius in [2.5, 6.0, 15.0, 40.0, 95.0] {
        let (_, grid) =
            folder.raw(&format!("splat one.csv --view 0,201,0,201 --size 201x201 --radius {radius}"));
        assert!((grid.sum() - 1.0).abs() < 1e-6);
        for step in 0..48 {
            let (sine, cosine) = (f64::from(step) * std::f64::consts::TAU / 48.0).sin_cos();
            let [x, y] = [cosine, sine].map(|part| (0.8 * radius * part).round());
            let within = |at: i32| (f64::from(at) - 7.5) / 16.0;
            let samples =
                (0..256).map(|at| column((x + within(at % 16)).hypot(y + within(at / 16)) / radius));
            let expected = samples.sum::<f64>() / 256.0 / (radius * radius);
            let found = grid[[(100.0 + y) as usize, (100.0 + x) as usize]];
            assert!((found / expected - 1.0).abs() < 0.1, "{found} for {expected} at {x}, {y} of {radius}");
        }
    }
}

#[test]
fn a_curve_leaves_its_axes_level_and_meets_the_straight_line_in_the_middle() {
    let folder = Folder::new().with("t.csv", "a,b\n0,1\n");
    let height_at = |options: &str, column: usize| {
        let line = format!("pcp t.csv --range a=0:1 --range b=0:1 --size 201x400 --bare {options}");
        let (_, grid) = folder.raw(&line);
        let counts = Vec::from_iter((0..400).map(|row| grid[[row, column]]));
        let moment: f64 = counts.iter().zip(0..).map(|(count, row)| count * (f64::from(row) + 0.5)).sum();
        1.0 - moment / counts.iter().sum::<f64>() / 400.0
    };
    for column in [20, 50, 100, 170] {
        let along = height_at("", column);
        assert!((along - column as f64 / 200.0).abs() < 0.01);
        assert!((height_at("--curves", column) - along * along * (3.0 - 2.0 * along)).abs() < 0.01);
    }
}

#[test]
fn a_lasso_selects_the_rows_inside_it() {
    let rows: String = (0..2500).map(|row| format!("{}.5,{}.25\n", row % 50, row / 50)).collect();
    let folder = Folder::new().with("t.csv", format!("x,y\n{rows}"));
    let triangle = "--lasso x,y=0,0,40,0,0,40";
    assert_eq!(folder.json(&format!("pcp t.csv {triangle}"))["selected"], 40 * 41 / 2);
    assert_eq!(
        folder.json(&format!("pcp t.csv {triangle} --brush y=:10"))["selected"],
        (31..=40).sum::<u64>()
    );
    let both = format!("pcp t.csv {triangle} --lasso y,x=45,45,45,60,60,60,60,45 --export rows.csv");
    assert_eq!(folder.json(&both)["selected"], 820 + 25);
    assert_eq!(std::fs::read_to_string(folder.path("rows.csv")).unwrap().lines().count(), 846);
    assert!(folder.fails("pcp t.csv --lasso x,y=0,0,1,1", 2).contains("--lasso"));
}

#[test]
fn what_is_too_large_to_draw_is_refused_with_its_remedy() {
    let folder = Folder::new().with("in.csv", "x,y,z,kind\n1,2,0,a\n3,4,1,b\n2,5,2,c\n");
    for (line, code, words) in [
        ("splat in.csv --radius 1 --facet kind --size 5000x5000", 2, "at most 2^26 pixels"),
        ("heatmap in.csv --facet kind --size 8192x4097", 2, "at most 2^26 pixels"),
        ("heatmap in.csv --weight z --statistic std --sigma 300", 1, "a narrower one"),
        ("heatmap in.csv --width-mm 2500", 2, "a smaller --width-mm"),
        ("heatmap in.csv --width-mm 10 --font-size 40", 2, "a greater --width-mm"),
        ("heatmap in.csv --view 0,1e-300,0,1", 2, "from 0 to 1e-300:"),
    ] {
        assert!(folder.fails(&format!("{line} -o a.png"), code).contains(words), "{line}");
    }
}
