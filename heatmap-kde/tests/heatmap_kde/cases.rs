//! Small inputs with known answers. With the feature `gpu`, each is also run on a device.

use myria_heatmap_kde::{
    Axis, AxisKind, Bins, Error, Extent, Forest, Grid, Heatmap, Kernel, Points, Statistic, Tile, View, Width,
};
use ndarray::{array, s};

use crate::reference::uniform;

#[derive(Clone, Copy)]
enum Path {
    OnePass,
    Index,
    #[cfg(feature = "gpu")]
    Scatter,
    #[cfg(feature = "gpu")]
    Gather,
}

macro_rules! with_source {
    ($path:expr, $points:expr, $source:ident => $body:expr) => {{
        let forest = || {
            let mut forest = Forest::new();
            forest.add(&$points).unwrap();
            forest
        };
        #[cfg(feature = "gpu")]
        let renderer = || {
            static RENDERER: std::sync::OnceLock<myria_heatmap_kde::Renderer> = std::sync::OnceLock::new();
            RENDERER.get_or_init(|| {
                myria_heatmap_kde::Renderer::new(&myria_heatmap_kde::Gpu::any().unwrap()).unwrap()
            })
        };
        match $path {
            Path::OnePass => {
                let $source = &$points;
                $body
            }
            Path::Index => {
                let $source = &forest();
                $body
            }
            #[cfg(feature = "gpu")]
            Path::Scatter => {
                let $source = &renderer().upload(&$points).unwrap();
                $body
            }
            #[cfg(feature = "gpu")]
            Path::Gather => {
                let $source = &renderer().upload_forest(&forest()).unwrap();
                $body
            }
        }
    }};
}

impl Path {
    fn render(self, heatmap: Heatmap, points: Points<'_>, view: View) -> Grid {
        with_source!(self, points, source => heatmap.render(source, view).unwrap())
    }

    fn bins(self, heatmap: Heatmap, points: Points<'_>, view: View) -> Result<Bins, Error> {
        let mut bins = heatmap.bins(view)?;
        with_source!(self, points, source => bins.add(source))?;
        Ok(bins)
    }

    /// One row of pixels over the automatic view.
    fn strip(self, pixels: usize, points: Points<'_>, kind: AxisKind) -> Grid {
        self.render(Heatmap::new(pixels, 1), points, automatic(points, kind).unwrap())
    }
}

fn automatic(points: Points<'_>, x: AxisKind) -> Result<View, Error> {
    let mut extent = Extent::new(x, AxisKind::Linear);
    extent.add(&points)?;
    extent.view()
}

fn unit() -> View {
    View::linear(0.0..=1.0, 0.0..=1.0).unwrap()
}

fn tally_of(grid: &Grid) -> [u64; 3] {
    [grid.tally().drawn, grid.tally().outside, grid.tally().skipped]
}

macro_rules! on_every_path {
    ($(fn $name:ident($path:ident) $body:block)*) => {
        $(fn $name($path: Path) $body)*

        mod cpu {
            $(#[test] fn $name() { [super::Path::OnePass, super::Path::Index].into_iter().for_each(super::$name) })*
        }

        #[cfg(feature = "gpu")]
        mod gpu {
            $(#[test] #[ignore = "needs a GPU adapter"]
            fn $name() { [super::Path::Scatter, super::Path::Gather].into_iter().for_each(super::$name) })*
        }
    };
}

on_every_path! {
    fn maximum_lands_in_last_bin(path) {
        let grid = path.strip(3, Points::new(&[1.0, 1.1, 1.2], &[0.0; 3]), AxisKind::Linear);
        assert_eq!(grid.values(), array![[1.0, 1.0, 1.0]]);
        let grid = path.strip(3, Points::new(&[1.0_f32, 1.1, 1.2], &[0.0; 3]), AxisKind::Linear);
        assert_eq!(grid.values(), array![[1.0, 1.0, 1.0]]);
    }

    fn whole_numbers_on_edges_go_up(path) {
        let x: Vec<f64> = (0..147).map(f64::from).collect();
        let grid = path.render(Heatmap::new(3, 1), Points::new(&x, &x), View::linear(0.0..=147.0, 0.0..=147.0).unwrap());
        assert_eq!(grid.values(), array![[49.0, 49.0, 49.0]]);
    }

    fn the_next_float_past_an_edge_is_outside(path) {
        let x = [0.0_f64.next_down(), 0.0, 1.0, 1.0_f64.next_up()];
        assert_eq!(tally_of(&path.render(Heatmap::new(7, 1), Points::new(&x, &[0.5; 4]), unit())), [2, 2, 0]);
    }

    fn no_rows_one_row_and_a_constant_column(path) {
        for (rows, value) in [(0, 0.0), (1, 4.0), (500, -1e300), (500, 0.0)] {
            let x = vec![value; rows];
            assert_eq!(path.strip(4, Points::new(&x, &x), AxisKind::Linear).total(), rows as f64);
        }
    }

    fn values_that_are_not_finite_are_skipped(path) {
        let grid = path.strip(2, Points::new(&[1.0, 2.0, f64::NAN, f64::INFINITY], &[0.0_f32; 4]), AxisKind::Linear);
        assert_eq!((grid.view().x().low(), grid.view().x().high(), tally_of(&grid)), (1.0, 2.0, [2, 0, 2]));
    }

    fn cancelled_weights_differ_from_a_blank(path) {
        let points = Points::new(&[0.01, 0.01, 0.5], &[0.5; 3]).weights(&[1.0, -1.0, -0.0]);
        for kernel in [Kernel::default(), Kernel::stamp(), Kernel::quartic(3.0)] {
            let grid = path.render(Heatmap::new(40, 1).kernel(kernel), points, unit());
            assert_eq!([0, 20, 39].map(|x| Grid::is_blank(grid.values()[[0, x]])), [false, false, true]);
            assert!(grid.values().iter().all(|&value| value == 0.0));
        }
    }

    fn close_longitudes_are_two_spots(path) {
        let view = View::geo(120.159_480..=120.159_484, 29.999_998..=30.000_002).unwrap();
        let grid = path.render(Heatmap::new(5, 1), Points::new(&[120.159_481, 120.159_483], &[30.0; 2]), view);
        assert_eq!(grid.values(), array![[0.0, 1.0, 0.0, 1.0, 0.0]]);
    }

    fn timestamps_a_nanosecond_apart_have_their_own_pixels(path) {
        let times: Vec<i64> = (0..20).map(|step| 1_700_000_000_000_000_000 + step).collect();
        for kind in [AxisKind::Time, AxisKind::Linear] {
            assert!(path.strip(20, Points::new(&times, &[0.0; 20]), kind).values().iter().all(|&count| count == 1.0));
        }
    }

    fn a_log_axis_skips_what_is_not_positive(path) {
        assert_eq!(tally_of(&path.strip(2, Points::new(&[-1.0, 0.0, 1.0, 10.0], &[0.0; 4]), AxisKind::Log)), [2, 0, 2]);
        let decades = path.strip(3, Points::new(&[1.0, 9.99, 10.0, 100.0, 1000.0], &[0.0; 5]), AxisKind::Log);
        assert_eq!(decades.values(), array![[2.0, 1.0, 2.0]]);
    }

    fn counts_pass_24_and_32_bits(path) {
        let x = vec![0.5_f32; (1 << 24) + 5];
        let mut bins = path.bins(Heatmap::new(1, 1).statistic(Statistic::Count), Points::new(&x, &x), unit()).unwrap();
        assert_eq!(bins.counts().unwrap(), array![[16_777_221]]);
        for _ in 0..9 {
            bins.merge(bins.clone()).unwrap();
        }
        assert_eq!(bins.counts().unwrap(), array![[512 * 16_777_221]]);
    }

    fn the_kernel_is_unbroken_at_the_antimeridian(path) {
        let heatmap = Heatmap::new(200, 21).kernel(Kernel::gaussian(2.0));
        let across = path.render(heatmap, Points::new(&[179.93, -179.93], &[0.0; 2]), View::geo(170.0..=190.0, -1.0..=1.0).unwrap());
        let shifted = path.render(heatmap, Points::new(&[-0.07, 0.07], &[0.0; 2]), View::geo(-10.0..=10.0, -1.0..=1.0).unwrap());
        assert_eq!((across.values(), tally_of(&across)), (shifted.values(), [2, 0, 0]));

        let edges = Points::new(&[179.9, 180.0, -180.0, 360.0, -1e-20, -790.0], &[0.0; 6]);
        for west in [-180.0, 0.0] {
            let world = path.render(heatmap, edges, View::geo(west..=west + 360.0, -1.0..=1.0).unwrap());
            assert!((world.total() - 5.0).abs() < 1e-5 && tally_of(&world) == [5, 0, 1]);
        }
    }

    fn stitched_tiles_equal_one_image(path) {
        let points = Points::new(&[-5.7, 0.0, 100.0], &[5.0, 0.0, 85.0]);
        let heatmap = |side| Heatmap::new(side, side).kernel(Kernel::stamp());
        let whole = path.render(heatmap(128), points, Tile::WORLD.view());
        let tiles: Vec<(Tile, Grid)> = with_source!(path, points, source => {
            Tile::WORLD.children().flat_map(Tile::children).map(|tile| (tile, heatmap(32).render_tile(source, tile).unwrap())).collect()
        });
        for (tile, grid) in &tiles {
            let (x, y) = (32 * tile.x() as usize, 32 * tile.y() as usize);
            assert_eq!(grid.values(), whole.values().slice(s![y..y + 32, x..x + 32]));
        }
        assert_eq!(tiles.iter().map(|(_, grid)| grid.tally().drawn).sum::<u64>(), 3);
        assert!(tiles.iter().any(|(_, grid)| grid.total() == 0.0));
    }

    fn categories_have_a_layer_each(path) {
        let codes = [0, 2, 2, Points::NO_CATEGORY, 0];
        let points = Points::new(&[0.1, 0.1, 0.9, 0.9, 0.1], &[0.5; 5]).weights(&[1.0, 2.0, 4.0, 8.0, 16.0]).categories(&codes);
        let heatmap = Heatmap::new(2, 1).categories(3);
        let layers = path.bins(heatmap, points, unit()).unwrap().finish_layers();
        assert_eq!(layers.values(), array![[[17.0, 0.0]], [[0.0, 0.0]], [[2.0, 4.0]]]);
        assert_eq!(tally_of(layers.total()), [4, 0, 1]);
        assert_eq!(&path.render(heatmap, points, unit()), layers.total());
        assert!(matches!(path.bins(heatmap.categories(2), points, unit()), Err(Error::Category { code: 2, .. })));
    }

    fn a_light_point_shows_beside_a_heavy_one(path) {
        let points = Points::new(&[0.1, 0.9], &[0.5; 2]).weights(&[3e200, -3e191]);
        let heatmap = Heatmap::new(100, 21).kernel(Kernel::epanechnikov(5.0));
        let grid = path.render(heatmap, points, unit());
        assert!((grid.values().slice(s![.., 50..]).sum() / -3e191 - 1.0).abs() < 1e-5);
        let maximum = with_source!(path, points, source => heatmap.maximum(source, unit()).unwrap());
        assert_eq!(maximum, Some(grid.values()[[10, 10]]));
        let nowhere = View::linear(5.0..=6.0, 0.0..=1.0).unwrap();
        assert_eq!(with_source!(path, points, source => heatmap.maximum(source, nowhere).unwrap()), None);
    }
}

#[test]
fn a_log_axis_of_negative_values_is_an_error() {
    let error = automatic(Points::new(&[-1.0, -2.0], &[0.0; 2]), AxisKind::Log).unwrap_err();
    assert_eq!(error.to_string(), "no x value can be placed: a log axis needs positive values");
}

#[test]
fn impossible_requests_are_refused_before_allocating() {
    let refusal = |heatmap: Heatmap| heatmap.bins(unit()).unwrap_err();
    assert!(matches!(refusal(Heatmap::new(1920, 1080).categories(50_000)), Error::Grid(_)));
    assert!(matches!(refusal(Heatmap::new(0, 5)), Error::Grid(_)));
    assert!(matches!(refusal(Heatmap::new(usize::MAX, usize::MAX)), Error::Grid(_)));
    let small = Heatmap::new(5, 5);
    assert!(matches!(refusal(small.kernel(Kernel::gaussian(1e9))), Error::Reach(_)));
    assert!(matches!(refusal(small.kernel(Kernel::quartic(-1.0))), Error::Width(_)));
    assert!(matches!(refusal(small.kernel(Kernel::gaussian(Width::Scott))), Error::Unfitted));
    assert!(matches!(
        refusal(small.kernel(Kernel::stamp()).statistic(Statistic::Maximum)),
        Error::Smoothed(_)
    ));
    assert!(matches!(small.render(&Points::new(&[1.0], &[1.0, 2.0]), unit()), Err(Error::Length { .. })));
    assert!(matches!(
        small.bins(unit()).unwrap().merge(Heatmap::new(5, 6).bins(unit()).unwrap()),
        Err(Error::Mismatch)
    ));
    assert!(Tile::new(2, 4, 0).is_err());
}

#[test]
fn a_width_in_data_units_follows_each_axis() {
    let view = View::new(Axis::linear(-50.0..=50.0).unwrap(), Axis::log(1e-5..=1e5).unwrap());
    let heatmap = Heatmap::new(201, 201).kernel(Kernel::gaussian(Width::Data { x: 5.0, y: 0.25 }));
    let grid = heatmap.render(&Points::new(&[0.0], &[1.0]), view).unwrap();
    let sigma = |axis: usize| {
        let square =
            |(at, value): ((usize, usize), &f64)| value * ([at.1, at.0][axis] as f64 - 100.0).powi(2);
        grid.values().indexed_iter().map(square).sum::<f64>().sqrt()
    };
    assert!((sigma(0) - 10.05).abs() < 0.02 && (sigma(1) - 5.025).abs() < 0.02);
}

#[test]
fn rules_give_their_closed_forms() {
    // Uniform across; and up, uniform in the middle tenth with a few far outliers.
    let mut next = uniform(9);
    let x: Vec<f64> = (0..64_000).map(|_| next()).collect();
    let y: Vec<f64> = (0..64_000).map(|row| if row % 100 == 0 { 1.0 } else { 0.1 * next() }).collect();
    let counts = Heatmap::new(500, 500).render(&Points::new(&x, &y), unit()).unwrap();
    let widths = |kernel: Kernel| match kernel.fit(&counts).width() {
        Width::Data { x, y } => [x, y].map(|width| width * 64_000_f64.powf(1.0 / 6.0)),
        other => panic!("{other:?}"),
    };
    let close = |actual: [f64; 2], expected: [f64; 2]| {
        (0..2).all(|axis| (actual[axis] / expected[axis] - 1.0).abs() < 0.02)
    };
    let deviations = [12_f64.sqrt().recip(), (0.99 * 0.01 / 12.0 + 0.99 * 0.01 * 0.95 * 0.95_f64).sqrt()];
    assert!(close(widths(Kernel::gaussian(Width::Scott)), deviations));
    assert!(close(widths(Kernel::gaussian(Width::Silverman)), [deviations[0], 0.0505 / 1.349]));
    assert!(close(widths(Kernel::quartic(Width::Scott)), deviations.map(|sigma| sigma * 8_f64.sqrt())));
}
