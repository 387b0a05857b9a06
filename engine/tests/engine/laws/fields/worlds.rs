//! Fields as awkward as real ones, and the many ways in which files can hold the same one.

use std::path::PathBuf;

use myria_engine::{Dataset, Reading};
use ndarray::{Array4, Dimension, indices};
use proptest::prelude::*;
use tempfile::TempDir;

use super::netcdf::{Storage, Variable, write};
use crate::server::Server;

pub(super) const CLASSES: [f64; 4] = [10.0, 50.0, 90.0, 120.0];
/// Directions lie within so many degrees of north.
pub(super) const SPREAD: f64 = 20.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ground {
    Globe,
    /// Anywhere on the Earth, so also across either seam.
    Region,
    /// A region whose rows and columns are slanted, so that each point has a longitude and a latitude of its own.
    Slanted,
    /// In metres.
    Flat,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Values {
    Amounts,
    Classes,
    Directions,
}

/// Rising places. No step is more than twice another, but for a gap.
#[derive(Clone, Debug)]
pub(super) struct Line {
    pub(super) places: Vec<f64>,
    /// The index of the point before a gap.
    pub(super) gap: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct World {
    pub(super) ground: Ground,
    pub(super) kind: Values,
    /// Of z, y and x.
    pub(super) lines: [Line; 3],
    /// By day, z, y and x. They are whole eighths, so every storage holds them exactly.
    pub(super) values: Array4<f64>,
}

/// How one file holds some days of a world.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// Time, z, y and x, in the order of the file's dimensions.
    pub(super) dimensions: Vec<usize>,
    /// For each of those four, its points in the file's order.
    pub(super) orders: [Vec<usize>; 4],
    /// Longitudes are written from this to a turn later, if it is given.
    pub(super) west: Option<f64>,
    pub(super) storage: Storage,
    /// The day of January that its times count from.
    pub(super) epoch: usize,
    /// Whether it has a variable and an attribute that are not drawn.
    pub(super) has_more: bool,
    /// The side of its chunks, if it is a Zarr store.
    pub(super) chunk_side: Option<usize>,
}

/// Files that are open, and the folder that they last as long as.
pub(super) struct Files {
    pub(super) data: Dataset<'static>,
    _folder: TempDir,
    _server: Option<Server>,
}

fn line(starts: std::ops::Range<i32>, unit: f64) -> impl Strategy<Value = Line> {
    (starts, prop::collection::vec(4..=8, 5..9), prop::option::weighted(0.3, 1..4_usize)).prop_map(
        move |(start, steps, gap)| {
            let mut places = vec![f64::from(start)];
            for (at, step) in steps.into_iter().enumerate() {
                places.push(places[at] + unit * if gap == Some(at) { 80.0 } else { f64::from(step) });
            }
            Line { places, gap }
        },
    )
}

fn around_the_globe() -> impl Strategy<Value = Line> {
    (prop::sample::select(vec![8, 9, 12]), 0..20).prop_map(|(len, first)| Line {
        places: (0..len).map(|at| f64::from(first + at * 360 / len)).collect(),
        gap: None,
    })
}

pub(super) fn worlds() -> impl Strategy<Value = World> {
    let grounds = prop::sample::select(vec![Ground::Globe, Ground::Region, Ground::Slanted, Ground::Flat]);
    let kinds =
        prop::sample::select(vec![Values::Amounts, Values::Amounts, Values::Classes, Values::Directions]);
    let wests = prop_oneof![line(-20..0, 0.25), line(160..180, 0.25), line(-180..330, 0.25)];
    let lines = (line(0..50, 2.0), line(-60..20, 0.25), wests, around_the_globe());
    (grounds, kinds, lines, 1..4_usize, prop::sample::select(vec![0.0, 0.1, 0.5])).prop_flat_map(
        |(ground, kind, (z, y, x, round), days, missing)| {
            let lines = [z, y, if ground == Ground::Globe { round } else { x }];
            let shape = [days, lines[0].places.len(), lines[1].places.len(), lines[2].places.len()];
            let value = (0.0..1.0, -160..=160).prop_map(move |(chance, eighths): (f64, i32)| match kind {
                _ if chance < missing => f64::NAN,
                Values::Amounts => 280.0 + f64::from(eighths) / 8.0,
                Values::Classes => CLASSES[eighths.rem_euclid(4) as usize],
                Values::Directions => {
                    (f64::from(eighths) / 160.0 * SPREAD * 8.0).round().rem_euclid(2880.0) / 8.0
                }
            });
            prop::collection::vec(value.no_shrink(), shape.iter().product::<usize>()).prop_map(
                move |values| World {
                    ground,
                    kind,
                    lines: lines.clone(),
                    values: Array4::from_shape_vec(shape, values).unwrap(),
                },
            )
        },
    )
}

/// Some points as they are, reversed, or if `may_jump` also rolled or shuffled.
fn orders(points: Vec<usize>, may_jump: bool) -> impl Strategy<Value = Vec<usize>> {
    let ways = if may_jump { 4 } else { 2 };
    (0..ways, Just(points.clone()).prop_shuffle(), 0..points.len()).prop_map(move |(way, shuffled, roll)| {
        let mut order = points.clone();
        match way {
            0 => {}
            1 => order.reverse(),
            2 => order.rotate_left(roll),
            _ => order = shuffled,
        }
        order
    })
}

fn layouts(world: &World, days: Vec<usize>) -> impl Strategy<Value = Layout> + use<> {
    let is_slanted = world.ground == Ground::Slanted;
    let along = |axis: usize| orders((0..world.lines[axis].places.len()).collect(), axis == 0 || !is_slanted);
    let orders = [orders(days, true), along(0), along(1), along(2)];
    let eighths = Storage::Packed { step: 0.125, offset: 100.0 };
    let storages = vec![Storage::Double, Storage::Single(-999.0), Storage::Single(1e20), eighths];
    let wests = prop::option::of(prop::sample::select(vec![-180.0, 0.0, -360.0, 20.0]));
    (
        Just(vec![0, 1, 2, 3]).prop_shuffle(),
        orders,
        wests,
        prop::sample::select(storages),
        1..9_usize,
        (any::<bool>(), prop::option::of(2..6_usize)),
    )
        .prop_map(|(dimensions, orders, west, storage, epoch, (has_more, chunk_side))| Layout {
            dimensions,
            orders,
            west,
            storage,
            epoch,
            has_more,
            chunk_side,
        })
}

/// A world, with its days dealt to files that come in any order and each have a layout of their own.
pub(super) fn scattered_worlds() -> impl Strategy<Value = (World, Vec<Layout>)> {
    (worlds(), prop::collection::vec(0..3_usize, 3)).prop_flat_map(|(world, files_of_days)| {
        let days =
            |file: usize| (0..world.days()).filter(|&day| files_of_days[day] == file).collect::<Vec<_>>();
        let files: Vec<_> =
            (0..3).map(days).filter(|days| !days.is_empty()).map(|days| layouts(&world, days)).collect();
        (Just(world), files)
    })
}

impl World {
    pub(super) fn days(&self) -> usize {
        self.values.dim().0
    }

    /// The names of time, z, y and x.
    pub(super) fn names(&self) -> [&'static str; 4] {
        match self.ground {
            Ground::Flat => ["time", "height", "y", "x"],
            Ground::Slanted => ["time", "height", "j", "i"],
            _ => ["time", "height", "lat", "lon"],
        }
    }

    /// The x and the y of a row and a column.
    pub(super) fn place(&self, row: usize, column: usize) -> [f64; 2] {
        let [_, y, x] = &self.lines;
        let slant = if self.ground == Ground::Slanted { 0.125 } else { 0.0 };
        let [across, up] = [x.places[column] - x.places[0], y.places[row] - y.places[0]];
        [x.places[column] + slant * up, y.places[row] - slant * across]
    }

    /// All of it in one file, in the plainest way.
    pub(super) fn plain_layout(&self) -> Layout {
        let orders = <[usize; 4]>::from(self.values.dim()).map(|len| (0..len).collect());
        Layout {
            dimensions: vec![0, 1, 2, 3],
            orders,
            west: None,
            storage: Storage::Double,
            epoch: 1,
            has_more: false,
            chunk_side: None,
        }
    }

    pub(super) fn plain(&self) -> Files {
        self.stored(&[self.plain_layout()])
    }

    pub(super) fn stored(&self, layouts: &[Layout]) -> Files {
        let folder = tempfile::tempdir().unwrap();
        let paths: Vec<_> = (0..layouts.len()).map(|file| folder.path().join(format!("{file}.nc"))).collect();
        for (path, layout) in paths.iter().zip(layouts) {
            let dimensions: Vec<_> =
                self.names().into_iter().zip(layout.orders.iter().map(Vec::len)).collect();
            let variables = [self.coordinates(layout), self.variables(layout)].concat();
            match layout.chunk_side {
                Some(side) => super::zarr::write(path, &dimensions, &variables, side),
                None => write(path, &dimensions, &variables),
            }
        }
        // Stores with the largest chunks are read from a server.
        let server = (layouts[0].chunk_side == Some(5)).then(|| Server::of(folder.path()));
        let place = |path: &PathBuf| match &server {
            Some(server) => server.address(path.file_name().unwrap().to_str().unwrap()).into(),
            None => path.clone(),
        };
        let data = Dataset::open_all(paths.iter().map(place), &Reading::default()).unwrap();
        Files { data, _folder: folder, _server: server }
    }

    fn coordinates(&self, layout: &Layout) -> Vec<Variable> {
        let [time, z, y, x] = self.names();
        let [days, layers, rows, columns] = &layout.orders;
        let east = |east: f64| match layout.west {
            Some(west) if self.ground != Ground::Flat => west + (east - west).rem_euclid(360.0),
            _ => east,
        };
        let counts = days.iter().map(|&day| 10.0 + day as f64 - layout.epoch as f64).collect();
        let mut all = vec![
            Variable::new(time, &[time], counts)
                .with("units", &format!("days since 2020-01-0{}", layout.epoch)),
            Variable::new(z, &[z], layers.iter().map(|&at| self.lines[0].places[at]).collect())
                .with("units", "m"),
        ];
        let (across, up) = if self.ground == Ground::Slanted {
            let places =
                || rows.iter().flat_map(|&row| columns.iter().map(move |&column| self.place(row, column)));
            (
                Variable::new("lon", &[y, x], places().map(|place| east(place[0])).collect()),
                Variable::new("lat", &[y, x], places().map(|place| place[1]).collect()),
            )
        } else {
            (
                Variable::new(
                    x,
                    &[x],
                    columns.iter().map(|&column| east(self.place(0, column)[0])).collect(),
                ),
                Variable::new(y, &[y], rows.iter().map(|&row| self.place(row, 0)[1]).collect()),
            )
        };
        all.extend(match self.ground {
            Ground::Flat => {
                [across.with("units", "m").with("axis", "X"), up.with("units", "m").with("axis", "Y")]
            }
            _ => [across.with("units", "degrees_east"), up.with("units", "degrees_north")],
        });
        all
    }

    fn variables(&self, layout: &Layout) -> Vec<Variable> {
        let shape: Vec<usize> = layout.dimensions.iter().map(|&axis| layout.orders[axis].len()).collect();
        let value = |stored: ndarray::IxDyn| {
            let mut index = [0; 4];
            for (&axis, &at) in layout.dimensions.iter().zip(stored.slice()) {
                index[axis] = layout.orders[axis][at];
            }
            self.values[index]
        };
        let names: Vec<_> = layout.dimensions.iter().map(|&axis| self.names()[axis]).collect();
        let values: Vec<f64> = indices(&shape[..]).into_iter().map(value).collect();
        let named = if self.ground == Ground::Slanted { "lon lat" } else { "" };
        let other =
            Variable::new("other", &names, (0..values.len()).map(|at| (at * at % 97) as f64 * 1e9).collect());
        let main = Variable {
            storage: layout.storage,
            ..Variable::new("v", &names, values).with("coordinates", named)
        };
        let main = match self.kind {
            Values::Amounts => main.with("units", "K"),
            Values::Classes => {
                main.with("flag_values", "10 50 90 120").with("flag_meanings", "crop forest grass water")
            }
            Values::Directions => main.with("units", "degree").with("standard_name", "wind_from_direction"),
        };
        if layout.has_more { vec![main.with("comment", "of no account"), other] } else { vec![main] }
    }
}
