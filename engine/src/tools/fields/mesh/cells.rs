//! Reading where the cells of a mesh are, a batch at a time.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use myria_formats::{Column, Field, Table};
use myria_map::Place;
use myria_mesh::{Healpix, Polygons};

use crate::data::dataset::{Dataset, Id};
use crate::data::grids::axes::{Role, coordinate_of};
use crate::data::grids::dimensions::{Dimension, all_dimensions};
use crate::data::grids::meshes::{Corners, Geometry, Pair, role_on_globe};
use crate::data::grids::places::SkyFrame;
use crate::data::table::reals;
use crate::runtime::room;
use crate::spec::error::{Error, Result};

/// About how many corners or centres a batch has.
const BATCH: u64 = 1 << 17;
/// HEALPix with an nside of 65,536 has fewer.
const MOST_CELLS: u64 = 1 << 36;

/// Some cells that follow each other.
#[derive(Clone)]
pub(super) struct Batch {
    pub(super) first: u64,
    /// Along each of the mesh's dimensions.
    pub(super) indices: Vec<Range<u64>>,
}

impl Batch {
    pub(super) fn len(&self) -> usize {
        self.indices.iter().map(|indices| (indices.end - indices.start) as usize).product()
    }
}

/// The names of the variables that place the cells.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Source {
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
    faces: Option<Box<Identity>>,
}

/// The cells of a mesh.
pub(in crate::tools::fields) struct Cells {
    /// What has the mesh, and what tells that from other files.
    pub(super) table: Arc<Table>,
    file: Result<PathBuf, Id>,
    pub(super) source: Source,
    /// The variables of their centres, if the file has any.
    pub(super) centres: Option<[String; 2]>,
    /// As the variable has them, and as that file does.
    pub(in crate::tools::fields) dimensions: Vec<Dimension>,
    in_file: Vec<Dimension>,
    is_in_radians: bool,
    /// The variables of x and y, if those are no longitudes and latitudes.
    pub(super) plane: Option<[Field; 2]>,
    /// Whether it is a map of the sky, and in which frame if it says.
    pub(in crate::tools::fields) is_sky: bool,
    pub(super) frame: Option<SkyFrame>,
    /// If they are nodes, the faces between them.
    pub(super) faces: Option<Box<Cells>>,
    /// The places of all its nodes, and the area of each cell, once they have been asked for.
    nodes: OnceLock<Vec<Place>>,
    pub(super) areas: OnceLock<Option<Vec<f64>>>,
}

fn names(pair: Pair<'_>) -> [String; 2] {
    pair.map(|field| field.name().into())
}

/// Whether a selection has given nodes other numbers than their faces know them by.
fn are_renumbered(file: &Dataset<'_>, nodes: Pair<'_>) -> bool {
    nodes[0].dimensions().iter().any(|(name, _)| file.is_narrowed_along(name))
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

impl Cells {
    fn new(
        file: &Dataset<'_>,
        dimensions: &[Dimension],
        source: Source,
        places: Option<Pair<'_>>,
    ) -> Result<Self> {
        let cells = dimensions.iter().fold(1, |cells: u64, (_, len)| cells.saturating_mul(*len));
        if cells > MOST_CELLS {
            return Err(Error::data(format!("a mesh has at most 2^36 cells, and this one has {cells}")));
        }
        let is_on_globe = |pair: &Pair<'_>| pair.map(role_on_globe) == [Some(Role::X), Some(Role::Y)];
        // MPAS has radians, and older files do not say so.
        let is_of_mpas = |field: &Field| {
            field.unit().is_none() && ["lonCell", "lonVertex", "lonEdge"].contains(&field.name())
        };
        let is_narrowed = dimensions.iter().any(|(name, _)| file.is_narrowed_along(name));
        let path = file.files().first().filter(|_| !is_narrowed && file.reading().unit.is_empty());
        Ok(Self {
            table: file.shared_table().ok_or_else(|| Error::data("a mesh needs a grid"))?,
            file: path.cloned().ok_or(file.id()),
            source,
            centres: None,
            dimensions: dimensions.into(),
            in_file: dimensions.into(),
            is_in_radians: places
                .is_some_and(|pair| is_on_globe(&pair) && (pair[0].is_in_radians() || is_of_mpas(pair[0]))),
            plane: places.filter(|pair| !is_on_globe(pair)).map(|pair| pair.map(Field::clone)),
            is_sky: false,
            frame: None,
            faces: None,
            nodes: OnceLock::new(),
            areas: OnceLock::new(),
        })
    }

    pub(super) fn of_centres(
        file: &Dataset<'_>,
        dimensions: &[Dimension],
        places: Pair<'_>,
        areas: Option<&Field>,
    ) -> Result<Self> {
        let source = Source::Centres { places: names(places), areas: areas.map(|areas| areas.name().into()) };
        Ok(Self { centres: Some(names(places)), ..Self::new(file, dimensions, source, Some(places))? })
    }

    fn of_corners(
        file: &Dataset<'_>,
        dimensions: &[Dimension],
        corners: &Corners<'_>,
        centres: Option<Pair<'_>>,
    ) -> Result<Self> {
        let name = |field: &Field| field.name().to_owned();
        let (source, places) = match *corners {
            Corners::Bounds(pair) => (Source::Bounds(names(pair)), centres),
            Corners::Faces(pair) => (Source::Faces(names(pair)), Some(pair)),
            Corners::Nodes { nodes, .. } if are_renumbered(file, nodes) => {
                return Err(Error::data("the faces of this mesh need all its nodes; ⟦where⟧ picks a region"));
            }
            Corners::Nodes { nodes, numbers, first, counts } => {
                let counts = counts.map(name);
                (Source::Nodes { nodes: names(nodes), numbers: name(numbers), first, counts }, Some(nodes))
            }
        };
        let is_in_their_unit =
            |centres: &Pair<'_>| places.is_some_and(|it| it[0].is_in_radians() == centres[0].is_in_radians());
        Ok(Self {
            centres: centres.filter(is_in_their_unit).map(names),
            ..Self::new(file, dimensions, source, places)?
        })
    }

    pub(super) fn of_geometry(
        file: &Dataset<'_>,
        dimensions: &[Dimension],
        geometry: &Geometry<'_>,
    ) -> Result<Self> {
        let centres = match (&geometry.corners, geometry.centres) {
            (Some(corners), centres) => return Self::of_corners(file, dimensions, corners, centres),
            (None, centres) => {
                centres.ok_or_else(|| Error::Bug("a mesh has no centres and no corners".into()))?
            }
        };
        let faces = geometry.faces.as_ref().filter(|_| !are_renumbered(file, centres));
        let faces =
            faces.map(|(along, corners)| Self::of_corners(file, std::slice::from_ref(along), corners, None));
        Ok(Self {
            faces: faces.transpose()?.map(Box::new),
            ..Self::of_centres(file, dimensions, centres, geometry.areas)?
        })
    }

    pub(super) fn of_healpix(
        file: &Dataset<'_>,
        dimensions: &[Dimension],
        healpix: Healpix,
        variable: &Field,
    ) -> Result<Self> {
        let [(name, len)] = dimensions else {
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
        let sky = variable.attribute("sky");
        let frame = sky.and_then(super::sky::frame_named);
        Ok(Self {
            is_sky: sky.is_some(),
            frame,
            ..Self::new(file, dimensions, Source::Healpix(healpix, numbers), None)?
        })
    }

    /// The mesh in another file that has as many cells as there are along some dimensions.
    pub(super) fn apart(grid: &Dataset<'_>, dimensions: &[Dimension]) -> Result<Option<Self>> {
        let table = grid.table();
        let lens = |dimensions: &[Dimension]| Vec::from_iter(dimensions.iter().map(|(_, len)| *len));
        let lists = all_dimensions(table).into_iter().map(|dimension| vec![dimension]);
        let mut candidates: Vec<Vec<Dimension>> =
            lists.chain(table.fields().iter().map(|field| field.dimensions().into())).collect();
        candidates.retain(|own| lens(own) == lens(dimensions));
        candidates.sort_by_key(|own| own != dimensions);
        let found = candidates
            .iter()
            .find_map(|own| Some(Self::of_geometry(grid, own, &Geometry::of(table, own, None)?)));
        Ok(found.transpose()?.map(|cells| Self { dimensions: dimensions.into(), ..cells }))
    }

    pub(super) fn identity(&self) -> Identity {
        let faces = self.faces.as_ref().map(|faces| Box::new(faces.identity()));
        Identity {
            file: self.file.clone(),
            source: self.source.clone(),
            dimensions: self.in_file.clone(),
            faces,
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

    /// A variable's values for a batch. Of its other dimensions it takes the first entry, or if it `has_corners` all.
    pub(super) fn read(&self, name: &str, batch: &Batch, has_corners: bool) -> Result<Vec<f64>> {
        read_along(&self.table, name, |dimension| {
            match self.in_file.iter().position(|own| own == dimension) {
                Some(at) => batch.indices[at].clone(),
                None => 0..if has_corners { dimension.1 } else { 1 },
            }
        })
    }

    pub(super) fn places(
        &self,
        names: &[String; 2],
        read: impl Fn(&str) -> Result<Vec<f64>>,
    ) -> Result<Vec<Place>> {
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
    pub(super) fn nodes(&self) -> Result<&[Place]> {
        let Source::Nodes { nodes, .. } = &self.source else { return Ok(&[]) };
        if let Some(known) = self.nodes.get() {
            return Ok(known);
        }
        room::for_data(32 * self.table.field(&nodes[0])?.dimensions()[0].1, 0)?;
        let places = self.places(nodes, |name| read_along(&self.table, name, |(_, len)| 0..*len))?;
        Ok(self.nodes.get_or_init(|| places))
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
    pub(super) fn polygons(&self, batch: &Batch) -> Result<Polygons> {
        let corners = match &self.source {
            Source::Bounds(names) => self.places(names, |name| self.read(name, batch, true))?,
            Source::Nodes { .. } => self.at_corners(batch, self.nodes()?, [f64::NAN; 2])?,
            Source::Faces(names) => self.corners_on_faces(batch, names)?,
            Source::Healpix(healpix, numbers) => {
                return Ok(healpix.polygons(self.healpix_numbers(numbers.as_deref(), batch)?));
            }
            Source::Centres { .. } => {
                return Err(Error::Bug("a mesh of centres was asked for its corners".into()));
            }
        };
        Ok(Polygons { sides: corners.len() / batch.len().max(1), corners })
    }

    /// What the node at each corner of a batch has. Where a cell has fewer corners than the most, the rest are `absent`.
    pub(super) fn at_corners<T: Copy>(&self, batch: &Batch, of_nodes: &[T], absent: T) -> Result<Vec<T>> {
        let nodes = self.corner_nodes(batch)?.into_iter();
        Ok(nodes.map(|node| of_nodes.get(node).copied().unwrap_or(absent)).collect())
    }

    /// The number of the node at each corner of a batch, from 0. A corner that is none has one beyond them all.
    pub(super) fn corner_nodes(&self, batch: &Batch) -> Result<Vec<usize>> {
        let Source::Nodes { numbers: name, first, counts, .. } = &self.source else { return Ok(Vec::new()) };
        let numbers = self.read(name, batch, true)?;
        let counts = counts.as_ref().map(|name| self.read(name, batch, false)).transpose()?;
        let cells = batch.len();
        let sides = numbers.len() / cells.max(1);
        let has_cells_first = self.table.field(name)?.dimensions()[0] == self.in_file[0];
        let corner = |at: usize| {
            let [cell, side] = [at / sides, at % sides];
            let number = numbers[if has_cells_first { at } else { side * cells + cell }] - first;
            let is_corner =
                number >= 0.0 && counts.as_ref().is_none_or(|counts| (side as f64) < counts[cell]);
            if is_corner { number as usize } else { usize::MAX }
        };
        Ok((0..numbers.len()).map(corner).collect())
    }

    fn corners_on_faces(&self, batch: &Batch, names: &[String; 2]) -> Result<Vec<Place>> {
        let [faces, rows, columns] = [0, 1, 2].map(|at| batch.indices[at].clone());
        let stride = (columns.end - columns.start) as usize + 1;
        let mut corners = Vec::new();
        for face in faces {
            let indices = [face..face + 1, rows.start..rows.end + 1, columns.start..columns.end + 1];
            let grid = self.places(names, |name| Ok(reals(&self.table.read_box(name, &indices)?)))?;
            let firsts = (0..grid.len() - stride).filter(|at| at % stride + 1 < stride);
            corners.extend(
                firsts.flat_map(|at| [at, at + 1, at + stride + 1, at + stride].map(|corner| grid[corner])),
            );
        }
        Ok(corners)
    }
}
