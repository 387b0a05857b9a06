//! Colours of known values, and figures of awkward ones.

use myria_grid::{Axis, Grid, Layers, View};
use myria_plot::{Colour, ColourMap, Error, Figure, Levels, Scale};
use ndarray::{Array2, array};
use proptest::prelude::*;

const SCALES: [Scale; 6] =
    [Scale::Auto, Scale::Linear, Scale::Log, Scale::Power(0.5), Scale::Asinh, Scale::Equalised];

fn unit() -> View {
    View::linear(0.0..=1.0, 0.0..=1.0).unwrap()
}

fn strip(values: &[f64]) -> Grid {
    Grid::new(Array2::from_shape_vec((1, values.len()), values.to_vec()).unwrap(), unit())
}

fn pixels(figure: Figure<'_>) -> Vec<Colour> {
    figure.bare(true).draw().unwrap().pixels().to_vec()
}

fn steps(map: ColourMap, steps: &[u8]) -> Vec<Colour> {
    steps.iter().map(|&step| map.at(f64::from(step) / 255.0)).collect()
}

#[test]
fn each_scale_follows_its_formula() {
    let thirds = steps(ColourMap::VIRIDIS, &[0, 85, 170, 255]);
    for (scale, values) in [
        (Scale::Linear, [2.0, 3.0, 4.0, 5.0]),
        (Scale::Log, [1.0, 10.0, 100.0, 1000.0]),
        (Scale::Power(0.5), [0.0, 1.0, 4.0, 9.0]),
        (Scale::Equalised, [1.0, 2.0, 50.0, 1e9]),
    ] {
        assert_eq!(pixels(Figure::new(&strip(&values)).scale(scale)), thirds, "{scale:?}");
    }
    // The median magnitude is 1, and asinh(sinh(3 asinh 1)) is three times asinh 1.
    assert_eq!(
        pixels(Figure::new(&strip(&[0.0, 1.0, 1.0, 7.0])).scale(Scale::Asinh)),
        steps(ColourMap::VIRIDIS, &[0, 85, 85, 255])
    );
}

#[test]
fn both_signs_diverge_from_zero() {
    assert_eq!(pixels(Figure::new(&strip(&[-1.0, 3.0]))), steps(ColourMap::BLUE_RED, &[85, 255]));
}

#[test]
fn an_empty_view_is_the_background_on_every_scale() {
    for scale in SCALES {
        let grid = strip(&[-0.0, f64::NAN]);
        let figure = Figure::new(&grid).scale(scale).background(Colour::TRANSPARENT);
        assert_eq!(figure.draw().unwrap().pixels()[0], Colour::TRANSPARENT);
        assert_eq!(pixels(figure), [Colour::TRANSPARENT; 2]);
    }
}

#[test]
fn zero_is_drawn_unlike_a_blank() {
    for scale in SCALES {
        for others in [0.0, 5.0] {
            let grid = strip(&[0.0, -0.0, others]).with_kernel_peak(0.1);
            let pixels = pixels(Figure::new(&grid).scale(scale));
            assert!(pixels[0] != Colour::WHITE && pixels[1] == Colour::WHITE);
        }
    }
}

#[test]
fn shared_levels_give_a_value_one_colour() {
    let (dim, bright) = (strip(&[1.0, 2.0]), strip(&[2.0, 900.0]));
    let mut levels = Levels::new();
    [&dim, &strip(&[-0.0]), &bright].into_iter().for_each(|grid| levels.add(grid));
    assert_eq!(levels.range(), Some(1.0..=900.0));
    for scale in SCALES {
        let colours = |grid| pixels(Figure::new(grid).scale(scale).levels(&levels));
        assert_eq!(colours(&dim)[1], colours(&bright)[0]);
    }
}

#[test]
fn categories_blend_by_their_shares() {
    let layers = Layers::new(array![[[2.0, -0.0, 1.0, -0.0]], [[-0.0, 2.0, 1.0, -0.0]]], unit());
    let pixels = pixels(Figure::categories(&layers, ["a", "b"]).range(0.0..=2.0));
    assert_eq!([pixels[0], pixels[1], pixels[3]], [Colour::category(0), Colour::category(1), Colour::WHITE]);
    // Half of the red 230 in linear light.
    assert_eq!(pixels[2].rgba()[0], 168);
}

#[test]
fn impossible_scales_are_errors() {
    let grid = strip(&[-1.0, -2.0]);
    let figure = Figure::new(&grid);
    for figure in
        [figure.clone().scale(Scale::Log), figure.clone().scale(Scale::Power(0.0)), figure.range(1.0..=1.0)]
    {
        assert!(matches!(figure.draw(), Err(Error::Scale(_))));
    }
    assert!("jet".parse::<ColourMap>().unwrap_err().to_string().contains("viridis"));
    assert_eq!("Magma_r".parse::<ColourMap>().unwrap().at(0.0), ColourMap::MAGMA.at(1.0));
}

#[test]
fn a_saved_figure_holds_the_picture_unchanged() {
    let grid = Grid::new(Array2::from_shape_fn((40, 60), |(row, column)| (row * column) as f64), unit());
    let figure = Figure::new(&grid).title("A title\nthat is far too long for so small a picture as this one");
    let folder = tempfile::tempdir().unwrap();
    figure.save(folder.path().join("figure.png")).unwrap();
    let file = std::io::BufReader::new(std::fs::File::open(folder.path().join("figure.png")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut saved = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut saved).unwrap();
    for row in pixels(figure).chunks(60) {
        assert!(saved.windows(240).any(|saved| saved == bytemuck::cast_slice::<_, u8>(row)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn any_values_and_axes_give_a_figure_whose_colours_rise(
        mut values in prop::collection::vec(prop_oneof![any::<f64>(), -5.0..5.0], 1..40),
        ends in [any::<f64>(), any::<f64>()],
        times in [any::<i64>(), any::<i64>()],
        scale in prop::sample::select(SCALES.to_vec()),
    ) {
        values.retain(|value| !Grid::is_blank(*value));
        values.push(1.0);
        values.sort_by(f64::total_cmp);
        let x = Axis::log(ends[0].abs()..=ends[1].abs()).or(Axis::linear(ends[0]..=ends[1])).unwrap_or(unit().x());
        let view = View::new(x, Axis::time(times[0]..=times[1]).unwrap_or(x));
        let grid = Grid::new(strip(&values).into_values(), view);
        let figure = Figure::new(&grid).scale(scale).colours(ColourMap::GREYS);
        prop_assert!(figure.draw().unwrap().width() > values.len());
        prop_assert!(pixels(figure).windows(2).all(|pair| pair[0].rgba()[0] >= pair[1].rgba()[0]));
    }
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
