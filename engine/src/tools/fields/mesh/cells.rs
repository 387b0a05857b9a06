//! Reading where the cells of a mesh are, a batch at a time.

use std::ops::Range;
use std::path::PathBuf;

use myria_formats::{Column, Field, Table};
use myria_map::Place;
use myria_mesh::{Healpix, Polygons};

use crate::data::dataset::{Dataset, Id};
use crate::data::grids::axes::{Role, coordinate_of};
use crate::data::grids::dimensions::{Dimension, all_dimensions};
use crate::data::grids::meshes::{Corners, Geometry, Pair, role_on_globe};
use crate::data::table::reals;
use crate::runtime::room;
use crate::spec::error::{Error, Result};

/// About how many corners or centres a batch has.
const BATCH: u64 = 1 << 17;

/// Some cells that follow each other.
#[derive(Clone)]
pub(super) struct Batch {
    pub(super) first: u64,
    /// Along each of the mesh's dimensions.
    pub(super) indices: Vec<Range<u64>>,
}

/// The names of the variables that place the cells.
#[derive(Clone, Debug, PartialEq)]
enum Source {
    Centres {
        places: [String; 2],
        areas: Option<String>,
    },
    Bounds([String; 2]),
    Nodes {
        nodes: [String; 2],
        numbers: String,
        first: f64,
        counts: Option<String>,
    },
    Faces([String; 2]),
    /// With the variable that has each cell's number, unless it has them all in order.
    Healpix(Healpix, Option<String>),
}

/// What tells a mesh from every other, whatever step or variable is read with it.
#[derive(Clone, PartialEq)]
pub(super) struct Identity {
    file: Result<PathBuf, Id>,
    source: Source,
    dimensions: Vec<Dimension>,
}

/// The cells of a mesh.
pub(in crate::tools::fields) struct Cells<'a> {
    /// What has the mesh.
    file: Dataset<'a>,
    source: Source,
    /// As the variable has them, and as that file does.
    pub(in crate::tools::fields) dimensions: Vec<Dimension>,
    in_file: Vec<Dimension>,
    is_in_radians: bool,
    /// The variables of x and y, if those are no longitudes and latitudes.
    pub(super) plane: Option<[Field; 2]>,
    /// Whether it is a map of the sky.
    pub(super) is_sky: bool,
}

fn names(pair: Pair<'_>) -> [String; 2] {
    pair.map(|field| field.name().into())
}

/// The values of a variable at the indices that `index_of` gives for each of its dimensions.
pub(super) fn read_along(
    table: &Table,
    name: &str,
    index_of: impl Fn(&Dimension) -> Range<u64>,
) -> Result<Vec<f64>> {
    let dimensions = table.field(name)?.dimensions();
    let indices = Vec::from_iter(dimensions.iter().map(index_of));
    Ok(match table.read_piece(name, dimensions, &indices)? {
        Column::F64(values) => values,
        other => reals(&other),
    })
}

impl<'a> Cells<'a> {
    fn new(file: Dataset<'a>, dimensions: Vec<Dimension>, source: Source, places: Option<Pair<'_>>) -> Self {
        let is_on_globe = |pair: &Pair<'_>| pair.map(role_on_globe) == [Some(Role::X), Some(Role::Y)];
        // MPAS has radians, and older files do not say so.
        let is_of_mpas = |field: &Field| {
            field.unit().is_none() && ["lonCell", "lonVertex", "lonEdge"].contains(&field.name())
        };
        Self {
            is_in_radians: places
                .is_some_and(|pair| is_on_globe(&pair) && (pair[0].is_in_radians() || is_of_mpas(pair[0]))),
            plane: places.filter(|pair| !is_on_globe(pair)).map(|pair| pair.map(Field::clone)),
            is_sky: false,
            in_file: dimensions.clone(),
            file,
            source,
            dimensions,
        }
    }

    pub(super) fn of_centres(file: Dataset<'a>, dimensions: Vec<Dimension>, places: Pair<'_>) -> Self {
        Self::new(file, dimensions, Source::Centres { places: names(places), areas: None }, Some(places))
    }

    pub(in crate::tools::fields) fn of_geometry(
        file: Dataset<'a>,
        dimensions: Vec<Dimension>,
        in_file: &[Dimension],
        geometry: &Geometry<'_>,
    ) -> Self {
        let name = |field: &Field| field.name().to_owned();
        let (source, places) = match (&geometry.corners, geometry.centres) {
            (Some(Corners::Bounds(pair)), centres) => (Source::Bounds(names(*pair)), centres),
            (Some(Corners::Faces(pair)), _) => (Source::Faces(names(*pair)), Some(*pair)),
            (&Some(Corners::Nodes { nodes, numbers, first, counts }), _) => (
                Source::Nodes {
                    nodes: names(nodes),
                    numbers: name(numbers),
                    first,
                    counts: counts.map(name),
                },
                Some(nodes),
            ),
            (None, centres) => (
                Source::Centres {
                    places: centres.map(names).unwrap_or_default(),
                    areas: geometry.areas.map(name),
                },
                centres,
            ),
        };
        Self { in_file: in_file.into(), ..Self::new(file, dimensions, source, places) }
    }

    pub(super) fn of_healpix(
        file: Dataset<'a>,
        dimensions: Vec<Dimension>,
        healpix: Healpix,
        variable: &Field,
    ) -> Result<Self> {
        let [(name, len)] = &dimensions[..] else {
            return Err(Error::data("the cells of HEALPix lie along one dimension"));
        };
        let numbers = coordinate_of(file.table(), name).filter(|field| field.kind().is_number());
        let numbers = numbers
            .filter(|field| !field.is_index() || *len != healpix.cells())
            .map(|field| field.name().to_owned());
        if *len > healpix.cells() || numbers.is_none() && *len != healpix.cells() {
            return Err(Error::data(format!(
                "{name} has {len} entries, but this HEALPix has {} cells",
                healpix.cells()
            )));
        }
        let is_sky = variable.attribute("sky").is_some();
        Ok(Self { is_sky, ..Self::new(file, dimensions, Source::Healpix(healpix, numbers), None) })
    }

    /// The mesh in another file that has as many cells as there are along some dimensions.
    pub(super) fn apart(grid: Dataset<'static>, dimensions: &[Dimension]) -> Option<Self> {
        let table = grid.table();
        let lens = |dimensions: &[Dimension]| Vec::from_iter(dimensions.iter().map(|(_, len)| *len));
        let lists = all_dimensions(table).into_iter().map(|dimension| vec![dimension]);
        let mut candidates: Vec<Vec<Dimension>> =
            lists.chain(table.fields().iter().map(|field| field.dimensions().into())).collect();
        candidates.retain(|own| lens(own) == lens(dimensions));
        candidates.sort_by_key(|own| own != dimensions);
        let (own, geometry) =
            candidates.iter().find_map(|own| Some((own, Geometry::of(table, own, None)?)))?;
        Some(Self::of_geometry(grid.clone(), dimensions.into(), own, &geometry))
    }

    pub(super) fn identity(&self) -> Identity {
        let is_narrowed = self.in_file.iter().any(|(name, _)| self.file.is_narrowed_along(name));
        let path = self.file.files().first().filter(|_| !is_narrowed && self.file.reading().unit.is_empty());
        Identity {
            file: path.cloned().ok_or(self.file.id()),
            source: self.source.clone(),
            dimensions: self.in_file.clone(),
        }
    }

    pub(super) fn count(&self) -> u64 {
        self.dimensions.iter().map(|(_, len)| len).product()
    }

    /// Whether it is known to cover the globe without being read.
    pub(super) fn is_whole_healpix(&self) -> bool {
        matches!(&self.source, Source::Healpix(healpix, _) if healpix.cells() == self.count())
    }

    /// Whether it is drawn by its centres on pixels of so many radians. Those of HEALPix do, if they are far smaller.
    pub(super) fn goes_by_centres(&self, pixel_angle: f64) -> bool {
        match &self.source {
            Source::Centres { .. } => true,
            Source::Healpix(healpix, _) => {
                self.is_whole_healpix()
                    && 4.0 * std::f64::consts::PI / (healpix.cells() as f64) < (pixel_angle / 4.0).powi(2)
            }
            _ => false,
        }
    }

    /// Its cells in order, in pieces that are each a box.
    pub(super) fn batches(&self) -> Vec<Batch> {
        let lens = Vec::from_iter(self.dimensions.iter().map(|(_, len)| *len));
        let (faces, rows, columns) = match lens[..] {
            [faces, rows, columns] => (faces, rows, columns),
            _ => (1, self.count(), 1),
        };
        let cells = if matches!(self.source, Source::Centres { .. }) { BATCH } else { BATCH / 4 };
        let step = (cells / columns).max(1);
        let batch = |face: u64, row: u64| {
            let own = row..rows.min(row + step);
            let indices = if lens.len() == 3 { vec![face..face + 1, own, 0..columns] } else { vec![own] };
            Batch { first: (face * rows + row) * columns, indices }
        };
        (0..faces)
            .flat_map(|face| (0..rows).step_by(step as usize).map(move |row| batch(face, row)))
            .collect()
    }

    /// The middles of a few hundred cells at its start, its middle and its end, as directions or as points of a plane.
    fn sample(&self) -> Result<Vec<[f64; 3]>> {
        let batches = self.batches();
        let nodes = self.nodes()?;
        let point = |&place: &Place| {
            if self.plane.is_some() { [place[0], place[1], 0.0] } else { myria_map::sphere::vector(place) }
        };
        let middle = |corners: &[Place]| {
            let points =
                Vec::from_iter(corners.iter().filter(|place| (place[0] + place[1]).is_finite()).map(point));
            [0, 1, 2].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
        };
        let mut middles = Vec::new();
        for batch in
            [0, batches.len() / 2, batches.len().saturating_sub(1)].iter().filter_map(|&at| batches.get(at))
        {
            let mut few = batch.clone();
            if let [cells] = &mut few.indices[..] {
                cells.end = cells.end.min(cells.start + 512);
            }
            let cells = if matches!(self.source, Source::Centres { .. }) {
                Polygons { corners: self.centres(&few)?.0, sides: 1 }
            } else {
                self.polygons(&few, &nodes)?
            };
            middles.extend(cells.corners.chunks(cells.sides.max(1)).map(middle));
        }
        Ok(middles)
    }

    /// Whether a sample of another's cells lies where its own do. One with corners is not compared with one without.
    pub(super) fn seem_to_be(&self, other: &Cells<'_>) -> Result<bool> {
        if matches!(self.source, Source::Centres { .. }) != matches!(other.source, Source::Centres { .. }) {
            return Ok(true);
        }
        let differs = |(own, theirs): (&f64, &f64)| (own - theirs).abs() > 1e-5 * own.abs().max(1.0);
        Ok(!self.sample()?.iter().flatten().zip(other.sample()?.iter().flatten()).any(differs))
    }

    /// A variable's values for a batch. Of its other dimensions it takes the first entry, or if it `has_corners` all.
    fn read(&self, name: &str, batch: &Batch, has_corners: bool) -> Result<Vec<f64>> {
        read_along(self.file.table(), name, |dimension| {
            match self.in_file.iter().position(|own| own == dimension) {
                Some(at) => batch.indices[at].clone(),
                None => 0..if has_corners { dimension.1 } else { 1 },
            }
        })
    }

    fn places(&self, names: &[String; 2], read: impl Fn(&str) -> Result<Vec<f64>>) -> Result<Vec<Place>> {
        let scale = if self.is_in_radians { 1_f64.to_degrees() } else { 1.0 };
        Ok(read(&names[0])?.into_iter().zip(read(&names[1])?).map(|(x, y)| [scale * x, scale * y]).collect())
    }

    fn healpix_numbers(&self, numbers: Option<&str>, batch: &Batch) -> Result<Vec<u64>> {
        let Some(name) = numbers else { return Ok(batch.indices[0].clone().collect()) };
        Ok(self
            .read(name, batch, false)?
            .into_iter()
            .map(|number| if number >= 0.0 { number as u64 } else { u64::MAX })
            .collect())
    }

    /// The places of all its nodes, if its corners are those. The cells of any batch may have any of them.
    pub(in crate::tools::fields) fn nodes(&self) -> Result<Vec<Place>> {
        let Source::Nodes { nodes, .. } = &self.source else { return Ok(Vec::new()) };
        let table = self.file.table();
        room::for_data(32 * table.field(&nodes[0])?.dimensions()[0].1, 0)?;
        self.places(nodes, |name| read_along(table, name, |(_, len)| 0..*len))
    }

    /// The centres of a batch, and any areas, if it [goes by those](Self::goes_by_centres).
    pub(super) fn centres(&self, batch: &Batch) -> Result<(Vec<Place>, Option<Vec<f64>>)> {
        match &self.source {
            Source::Centres { places, areas } => {
                let read = |name: &str| self.read(name, batch, false);
                Ok((self.places(places, read)?, areas.as_deref().map(read).transpose()?))
            }
            Source::Healpix(healpix, numbers) => {
                Ok((healpix.centres(self.healpix_numbers(numbers.as_deref(), batch)?), None))
            }
            _ => Err(Error::Bug("a mesh with corners was asked for its centres".into())),
        }
    }

    /// The corners of a batch, if it has any.
    pub(super) fn polygons(&self, batch: &Batch, nodes: &[Place]) -> Result<Polygons> {
        let count: u64 = batch.indices.iter().map(|indices| indices.end - indices.start).product();
        let corners = match &self.source {
            Source::Bounds(names) => self.places(names, |name| self.read(name, batch, true))?,
            Source::Nodes { numbers, first, counts, .. } => {
                self.corners_at_nodes(batch, nodes, (numbers, *first), counts.as_deref())?
            }
            Source::Faces(names) => self.corners_on_face(batch, names)?,
            Source::Healpix(healpix, numbers) => {
                return Ok(healpix.polygons(self.healpix_numbers(numbers.as_deref(), batch)?));
            }
            Source::Centres { .. } => {
                return Err(Error::Bug("a mesh of centres was asked for its corners".into()));
            }
        };
        Ok(Polygons { sides: corners.len() / count as usize, corners })
    }

    fn corners_at_nodes(
        &self,
        batch: &Batch,
        nodes: &[Place],
        (name, first): (&str, f64),
        counts: Option<&str>,
    ) -> Result<Vec<Place>> {
        let numbers = self.read(name, batch, true)?;
        let counts = counts.map(|name| self.read(name, batch, false)).transpose()?;
        let cells = (batch.indices[0].end - batch.indices[0].start) as usize;
        let sides = numbers.len() / cells;
        let has_cells_first = self.file.table().field(name)?.dimensions()[0] == self.in_file[0];
        let corner = |at: usize| {
            let [cell, side] = [at / sides, at % sides];
            let number = numbers[if has_cells_first { at } else { side * cells + cell }] - first;
            let is_corner =
                number >= 0.0 && counts.as_ref().is_none_or(|counts| (side as f64) < counts[cell]);
            nodes.get(number as usize).copied().filter(|_| is_corner).unwrap_or([f64::NAN; 2])
        };
        Ok((0..numbers.len()).map(corner).collect())
    }

    fn corners_on_face(&self, batch: &Batch, names: &[String; 2]) -> Result<Vec<Place>> {
        let [face, rows, columns] = [0, 1, 2].map(|at| batch.indices[at].clone());
        let indices = [face, rows.start..rows.end + 1, 0..columns.end + 1];
        let grid = self.places(names, |name| Ok(reals(&self.file.table().read_box(name, &indices)?)))?;
        let stride = columns.end as usize + 1;
        let firsts = (0..grid.len() - stride).filter(|at| at % stride + 1 < stride);
        Ok(firsts
            .flat_map(|at| [at, at + 1, at + stride + 1, at + stride].map(|corner| grid[corner]))
            .collect())
    }

    /// The area of each cell, in any unit, if it has corners.
    pub(in crate::tools::fields) fn areas(&self) -> Result<Option<Vec<f64>>> {
        if self.goes_by_centres(0.0) {
            return Ok(None);
        }
        let nodes = self.nodes()?;
        let mut areas = Vec::new();
        for batch in self.batches() {
            let Polygons { corners, sides } = self.polygons(&batch, &nodes)?;
            areas.extend(corners.chunks(sides.max(1)).map(|corners| self.area(corners)));
        }
        Ok(Some(areas))
    }

    fn area(&self, corners: &[Place]) -> f64 {
        let known = corners.iter().copied().filter(|place| (place[0] + place[1]).is_finite());
        if self.plane.is_none() {
            return myria_map::sphere::polygon_area(&Vec::from_iter(known.map(myria_map::sphere::vector)));
        }
        let ways = Vec::from_iter(known.map(|[x, y]| [x - corners[0][0], y - corners[0][1]]));
        ways.windows(2).map(|pair| pair[0][0] * pair[1][1] - pair[0][1] * pair[1][0]).sum::<f64>().abs() / 2.0
    }
}
