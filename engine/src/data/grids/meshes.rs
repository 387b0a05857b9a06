//! Variables whose cells are not the rows and columns of one grid, and what says where those cells are.

use myria_formats::{Field, Kind, Table};

use super::axes::{Nature, Role, coordinate_of, geographic_role, leaf, nature, role};
use super::dimensions::Dimension;
use super::references::{named_coordinates, referred};

/// What the models on unstructured meshes call their cells, edges and vertices.
const MESH_DIMENSIONS: &str =
    "cell cells ncell ncells n_face n_node n_edge nedges nvertices nod2 node nele ncol npix";

/// The variables of x and y, which are mostly longitudes and latitudes.
pub(crate) type Pair<'a> = [&'a Field; 2];

/// How a file gives the corners of its cells.
pub(crate) enum Corners<'a> {
    /// Along one more dimension, as CF's bounds do.
    Bounds(Pair<'a>),
    /// As the numbers of nodes, counted from `first`. A variable may have the `counts` of each cell's.
    Nodes { nodes: Pair<'a>, numbers: &'a Field, first: f64, counts: Option<&'a Field> },
    /// As a grid with one more row and column on each face.
    Faces(Pair<'a>),
}

/// What a file has for the cells along some dimensions.
pub(crate) struct Geometry<'a> {
    pub(crate) centres: Option<Pair<'a>>,
    pub(crate) corners: Option<Corners<'a>>,
    pub(crate) areas: Option<&'a Field>,
    /// If the cells are the nodes of UGRID, the dimension and the corners of the faces between them.
    pub(crate) faces: Option<(Dimension, Corners<'a>)>,
}

fn named<'a>(table: &'a Table, name: &str) -> Option<&'a Field> {
    table.fields().iter().find(|field| field.name() == name)
}

/// X for what is called a longitude in any way, and Y for a latitude.
pub(crate) fn role_on_globe(field: &Field) -> Option<Role> {
    let name = leaf(field.name());
    let is_called = |word: &str, short: &str| {
        let is_named_so =
            name.starts_with(short) && !name.starts_with("long_") && !name.starts_with("latent")
                || name.ends_with(short);
        field.attribute("standard_name") == Some(word)
            || is_named_so
                && field.unit().is_none_or(|unit| unit.starts_with("deg") || unit.starts_with("rad"))
    };
    let by_name = if is_called("longitude", "lon") {
        Some(Role::X)
    } else {
        is_called("latitude", "lat").then_some(Role::Y)
    };
    geographic_role(field).or(by_name).filter(|_| !field.is_index() && field.kind().is_number())
}

/// The first longitudes and latitudes among some variables.
fn on_globe<'a>(fields: impl Iterator<Item = &'a Field> + Clone) -> Option<Pair<'a>> {
    let with = |wanted: Role| fields.clone().find(|field| role_on_globe(field) == Some(wanted));
    Some([with(Role::X)?, with(Role::Y)?])
}

/// The two variables that an attribute of a UGRID topology names.
fn listed_pair<'a>(table: &'a Table, topology: &Field, attribute: &str) -> Option<Pair<'a>> {
    let fields = Vec::from_iter(
        topology.attribute(attribute)?.split_whitespace().filter_map(|name| referred(table, topology, name)),
    );
    on_globe(fields.iter().copied()).or(fields.first_chunk().copied())
}

fn topologies(table: &Table) -> impl Iterator<Item = &Field> {
    table.fields().iter().filter(|field| field.attribute("cf_role") == Some("mesh_topology"))
}

impl<'a> Geometry<'a> {
    /// Of the cells along these dimensions, if the file has anything. `variable` may name its coordinates.
    pub(crate) fn of(table: &'a Table, cells: &[Dimension], variable: Option<&'a Field>) -> Option<Self> {
        let lies_along = |field: &&Field| {
            let in_space = field
                .dimensions()
                .iter()
                .filter(|own| cells.contains(own) || own.1 > 1 && role(table, &own.0) != Role::Time);
            in_space.eq(cells)
        };
        let stated =
            Vec::from_iter(variable.into_iter().flat_map(|variable| named_coordinates(table, variable)));
        let of_ugrid = topologies(table)
            .flat_map(|topology| {
                ["face_coordinates", "node_coordinates", "edge_coordinates"]
                    .map(|name| listed_pair(table, topology, name))
            })
            .flatten()
            .find(|pair| pair.iter().all(lies_along));
        let centres = on_globe(stated.iter().copied().chain(table.fields()).filter(lies_along)).or(of_ugrid);
        let corners = ugrid(table, cells)
            .or_else(|| mpas(table, cells))
            .or_else(|| bounds(table, cells, centres?))
            .or_else(|| faces(table, cells));
        let is_area = |field: &&Field| {
            ["area", "areacell", "cell_area", "grid_area"].contains(&leaf(field.name()).as_str())
        };
        let areas = table.fields().iter().filter(is_area).find(|field| field.dimensions() == cells);
        let faces = faces_between(table, cells).filter(|_| corners.is_none());
        (centres.is_some() || corners.is_some()).then_some(Self { centres, corners, areas, faces })
    }
}

fn ugrid<'a>(table: &'a Table, cells: &[Dimension]) -> Option<Corners<'a>> {
    topologies(table).find_map(|topology| {
        let numbers = referred(table, topology, topology.attribute("face_node_connectivity")?.trim())?;
        let nodes = listed_pair(table, topology, "node_coordinates")
            .filter(|pair| pair.iter().all(|it| it.dimensions().len() == 1))?;
        let first = numbers.attribute("start_index").and_then(|text| text.trim().parse().ok()).unwrap_or(0.0);
        let is_of_cells =
            matches!((cells, numbers.dimensions()), ([own], both @ [_, _]) if both.contains(own));
        is_of_cells.then_some(Corners::Nodes { nodes, numbers, first, counts: None })
    })
}

fn faces_between<'a>(table: &'a Table, nodes: &[Dimension]) -> Option<(Dimension, Corners<'a>)> {
    topologies(table).find_map(|topology| {
        listed_pair(table, topology, "node_coordinates").filter(|pair| pair[0].dimensions() == nodes)?;
        let numbers = referred(table, topology, topology.attribute("face_node_connectivity")?.trim())?;
        let is_stated = |(name, _): &&Dimension| Some(name.as_str()) == topology.attribute("face_dimension");
        let [first, second] = numbers.dimensions() else { return None };
        // FVCOM has the corners first, and does not say so.
        let likelier = if first.1 <= 4 && second.1 > 8 { second } else { first };
        let faces = [first, second].into_iter().find(is_stated).unwrap_or(likelier);
        Some((faces.clone(), ugrid(table, std::slice::from_ref(faces))?))
    })
}

/// Whether the corners of a file's cells are the numbers of nodes, which a selection of those would spoil.
pub(crate) fn has_numbered_nodes(table: &Table) -> bool {
    topologies(table).any(|topology| topology.attribute("face_node_connectivity").is_some())
}

/// Its cells are polygons of vertices, and its vertices triangles of cells.
fn mpas<'a>(table: &'a Table, cells: &[Dimension]) -> Option<Corners<'a>> {
    [("verticesOnCell", "Vertex"), ("cellsOnVertex", "Cell")].into_iter().find_map(|(numbers, kind)| {
        let numbers = named(table, numbers)
            .filter(|it| it.dimensions().len() == 2 && it.dimensions()[..1] == *cells)?;
        let nodes = [named(table, &format!("lon{kind}"))?, named(table, &format!("lat{kind}"))?];
        let counts = named(table, "nEdgesOnCell").filter(|it| it.dimensions() == cells);
        nodes.iter().all(|it| it.dimensions().len() == 1).then_some(Corners::Nodes {
            nodes,
            numbers,
            first: 1.0,
            counts,
        })
    })
}

fn bounds<'a>(table: &'a Table, cells: &[Dimension], centres: Pair<'a>) -> Option<Corners<'a>> {
    let of = |centre: &Field| {
        let name = centre.name();
        let usual = [format!("{name}_bnds"), format!("{name}_vertices"), name.replace("center", "corner")];
        let names =
            centre.attribute("bounds").map(str::trim).into_iter().chain(usual.iter().map(String::as_str));
        let has_corners = |bounds: &&Field| {
            bounds.dimensions().split_last().is_some_and(|((_, count), own)| own == cells && *count > 2)
        };
        names.filter_map(|name| referred(table, centre, name)).find(has_corners)
    };
    let pair = [of(centres[0])?, of(centres[1])?];
    (pair[0].dimensions() == pair[1].dimensions()).then_some(Corners::Bounds(pair))
}

fn faces<'a>(table: &'a Table, cells: &[Dimension]) -> Option<Corners<'a>> {
    let [faces, rows, columns] = cells else { return None };
    let fits = |field: &&Field| matches!(field.dimensions(), [own, (_, down), (_, across)] if own == faces && *down == rows.1 + 1 && *across == columns.1 + 1);
    on_globe(table.fields().iter().filter(fits)).map(Corners::Faces)
}

/// What the attributes of a variable, or of its grid mapping, say of HEALPix: its `nside`, and whether it is nested.
pub(crate) fn stated_healpix(table: &Table, variable: &Field) -> Option<(Option<u64>, Option<bool>)> {
    let is_mapping = |field: &&Field| {
        field.attribute("grid_mapping_name") == Some("healpix")
            || field.attribute("grid_name") == Some("healpix")
    };
    let owner = Some(variable).filter(is_mapping).or_else(|| table.fields().iter().find(is_mapping))?;
    let first = |names: &[&str]| {
        names.iter().find_map(|name| owner.attribute(name)).map(|text| text.trim().to_lowercase())
    };
    let number = |names: &[&str]| first(names)?.parse::<u64>().ok();
    let nside = number(&["healpix_nside", "nside"])
        .or_else(|| 1_u64.checked_shl(number(&["refinement_level", "level"])?.try_into().ok()?));
    let order = first(&["healpix_order", "indexing_scheme"])
        .filter(|order| order.starts_with("nest") || order == "ring");
    Some((nside, order.map(|order| order != "ring")))
}

/// The longest dimension of a variable that is no time and no height.
pub(crate) fn likeliest_cells<'a>(table: &Table, variable: &'a Field) -> Option<&'a Dimension> {
    variable
        .dimensions()
        .iter()
        .filter(|(name, _)| !matches!(role(table, name), Role::Time | Role::Z))
        .max_by_key(|(_, len)| len)
}

/// The dimensions that count the cells of a variable, if it lies on a mesh or on several faces.
pub(crate) fn mesh_dimensions(table: &Table, variable: &Field) -> Option<Vec<Dimension>> {
    let mut varying = variable.dimensions().iter().filter(|(_, len)| *len > 1);
    let on_faces = varying.clone().find_map(|(name, _)| with_faces(table, variable, name));
    on_faces.or_else(|| {
        varying.find(|(name, _)| counts_cells(table, variable, name)).map(|cells| vec![cells.clone()])
    })
}

/// The dimensions of a variable's longitudes, if each entry along this one is a grid of its own.
fn with_faces(table: &Table, variable: &Field, dimension: &str) -> Option<Vec<Dimension>> {
    table.fields().iter().filter(|field| geographic_role(field) == Some(Role::X)).find_map(|longitudes| {
        let varying: Vec<Dimension> =
            longitudes.dimensions().iter().filter(|(_, len)| *len > 1).cloned().collect();
        let len = varying.iter().find(|(name, _)| name == dimension).map(|(_, len)| *len);
        let looks_so = match nature(table, dimension) {
            Nature::Label => len.is_some(),
            Nature::Place => {
                len == Some(6) && varying[0].0 == dimension && role(table, dimension) == Role::Unknown
            }
            Nature::Run => false,
        };
        (looks_so && varying.len() == 3 && varying.iter().all(|own| variable.dimensions().contains(own)))
            .then_some(varying)
    })
}

/// Whether a dimension counts the cells of a mesh. The stations of a section and the points of a track are none.
fn counts_cells(table: &Table, variable: &Field, dimension: &str) -> bool {
    let is_along = |field: &&Field| matches!(field.dimensions(), [(only, _)] if only == dimension);
    let longitudes =
        table.fields().iter().filter(is_along).find(|field| role_on_globe(field) == Some(Role::X));
    let has_corners = longitudes
        .and_then(|field| referred(table, field, field.attribute("bounds")?))
        .is_some_and(|bounds| bounds.dimensions().iter().any(|(name, len)| name != dimension && *len > 2));
    let is_stated =
        ["CDI_grid_type", "grid_type"].iter().any(|name| variable.attribute(name) == Some("unstructured"))
            || variable.attribute("mesh").is_some() && variable.attribute("location").is_some()
            || variable.attribute("cf_role").is_some_and(|role| role.ends_with("connectivity"))
            || stated_healpix(table, variable).is_some();
    let longest = variable.dimensions().iter().filter(|(name, _)| role(table, name) == Role::Unknown);
    let is_longest = longest.max_by_key(|(_, len)| len).is_some_and(|(name, _)| name == dimension);
    let is_of_topology = topologies(table).any(|topology| {
        ["face_dimension", "node_dimension"].iter().any(|name| topology.attribute(name) == Some(dimension))
    });
    // An image may have `nrow` and `ncol`, so a name counts only with longitudes, or with nothing else to draw by.
    // Networks have nodes too.
    let is_alone = variable.dimensions().iter().all(|(name, len)| {
        name == dimension || *len == 1 || matches!(role(table, name), Role::Time | Role::Z)
    });
    let is_called_so = MESH_DIMENSIONS.split(' ').any(|name| name == leaf(dimension));
    has_corners
        || is_of_topology
        || is_stated && is_longest
        || is_called_so && (longitudes.is_some() || is_alone && leaf(dimension) != "node")
}

/// Whether a variable only describes a mesh: its places, its numbering or which cells meet.
pub(crate) fn describes_mesh(table: &Table, field: &Field) -> bool {
    let name = field.name();
    let is_of_mpas = named(table, "latCell").is_some()
        && (["OnCell", "OnEdge", "OnVertex"].iter().any(|end| name.ends_with(end))
            || name.starts_with("indexTo")
            || name
                .strip_prefix(['x', 'y', 'z'])
                .is_some_and(|rest| ["Cell", "Edge", "Vertex"].contains(&rest)));
    let is_listed = |topology: &Field| {
        let lists = ["face_coordinates", "node_coordinates", "edge_coordinates"]
            .map(|list| topology.attribute(list).unwrap_or_default());
        lists.iter().any(|list| list.split_whitespace().any(|own| own == name))
    };
    is_of_mpas
        || field.attribute("cf_role").is_some()
        || role_on_globe(field).is_some()
        || coordinate_of(table, name).is_some()
        || field.kind() == Kind::Other
        || topologies(table).any(is_listed)
}
