//! What a page needs to know of a picture to let the pointer move over it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::spec::report::{axis_facts, view_facts};
use crate::{Error, Picture, Result, Spec};

/// What is known of a picture besides its pixels, by its tool.
#[derive(Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Facts {
    /// Of a heatmap.
    Heatmap(HeatmapFacts),
    /// Of parallel coordinates.
    Pcp(PcpFacts),
    /// Of particles.
    Splat(SplatFacts),
    /// Of merger trees.
    Trees(TreesFacts),
    /// Of a field.
    Field(FieldFacts),
    /// Of a picture that the pointer has no use for.
    None {},
}

/// An axis that the pointer can move along.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub(super) struct Axis {
    kind: AxisKind,
    low: f64,
    high: f64,
    /// The name of its column, unless it is a side of a picture.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "String")]
    name: Option<String>,
    /// The words that its whole numbers stand for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    categories: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum AxisKind {
    Linear,
    Log,
    Time,
    Longitude,
    Latitude,
}

impl Axis {
    pub(super) fn of_column(axis: myria_grid::Axis, name: &str, categories: &[String]) -> Result<Self> {
        let plain = Self::deserialize(axis_facts(axis))?;
        Ok(Self { name: Some(name.into()), categories: categories.into(), ..plain })
    }
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct HeatmapFacts {
    /// Across, and up.
    axes: [Axis; 2],
    rows: u64,
    /// The rows that are in view.
    drawn: u64,
    selected: Option<u64>,
    /// In the order of their colours.
    categories: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PcpFacts {
    /// From left to right.
    axes: Vec<Axis>,
    rows: u64,
    selected: Option<u64>,
    /// The opacity of one line.
    alpha: Option<f64>,
    /// The values of the column that groups the rows, from the commonest.
    members: Vec<String>,
    /// The selected rows of each group that is drawn.
    member_rows: Vec<u64>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct SplatFacts {
    /// Across, and up.
    axes: [Axis; 2],
    camera: Camera,
    rows: u64,
    /// The particles that are tinted.
    selected: Option<u64>,
    /// The fraction of the particles that was drawn.
    detail: f64,
    /// The columns that can be derived, such as `temperature`.
    derived: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
struct Camera {
    /// The point at the centre of the picture.
    target: [f64; 3],
    /// Right, up, and towards the eye.
    axes: [[f64; 3]; 3],
    /// The length that the picture's height spans.
    height: f64,
    magnify: Option<f64>,
    /// The sides of the periodic box.
    period: Option<[f64; 3]>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct TreesFacts {
    /// Across, and up.
    axes: [Axis; 2],
    halos: u64,
    roots: u64,
    /// The halos of the trees that are shown: in view, out of it, and with no place.
    drawn: u64,
    outside: u64,
    skipped: u64,
    /// The halos that pass the selection.
    picked: Option<u64>,
    /// Those with their progenitors and descendants.
    selected: Option<u64>,
    heavy_births: u64,
    missed_progenitors: u64,
    tidal_disruptions: u64,
    /// The largest of each kind.
    anomalies: Vec<Anomaly>,
    thresholds: Thresholds,
    /// The columns of the time and of the mass.
    names: [String; 2],
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
struct Anomaly {
    kind: String,
    /// The halo's.
    id: String,
    time: Option<f64>,
    amount: Option<f64>,
}

/// Those that the anomalies were found with, whether given or chosen.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
struct Thresholds {
    heavy_birth: Option<f64>,
    mass_gap: Option<f64>,
    disruption: Option<f64>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct FieldFacts {
    /// What was drawn: `iso`, `volume` or `slice`.
    render: Option<String>,
    /// The coordinate that a slice is across.
    across: Option<Coordinate>,
    /// The coordinates that a slice can be across. A flat field has none.
    directions: Vec<String>,
    /// In words, where it is along the dimensions that are not shown.
    r#where: Vec<String>,
    /// The coordinates across and up a plain slice.
    names: Option<[String; 2]>,
    is_map: bool,
    /// The width over the height at which a slice that is no map keeps its shape, if its axes have one unit.
    aspect: Option<f64>,
    /// That of a map, with its centre. The edges are then in its own coordinates.
    projection: Option<String>,
    /// Those of the isosurfaces.
    levels: Vec<f64>,
    /// The ends of the values, unless it is a plain slice.
    values: [Option<f64>; 2],
    /// The place of a slice.
    place: Option<f64>,
    /// The left, right, bottom and top of a plain slice.
    edges: Option<[f64; 4]>,
    /// Across and up a plain slice.
    axes: Option<[Axis; 2]>,
    /// The percentage of the blocks that were reduced.
    reduced: f64,
    /// The opacity of a volume at even steps over its colours.
    opacity: Vec<f64>,
    colour_map: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
struct Coordinate {
    name: String,
    /// The file's own.
    places: Vec<f64>,
    /// What each is called.
    names: Vec<String>,
}

/// The colour bar of a picture, as options would give it again.
#[derive(Debug, Serialize, JsonSchema)]
pub struct Bar {
    ends: [f64; 2],
    scale: Option<String>,
}

/// The colour bar of a picture of one panel, if it has one.
pub fn colour_bar(picture: &Picture) -> Option<Bar> {
    let panel = picture.figure.only_panel()?;
    if let Some(ends) = panel.style.colour_range {
        return Some(Bar { ends, scale: panel.style.scale.map(|scale| scale.to_string()) });
    }
    let fitted = panel.figure().colour_scale(panel.content.grid()?).ok()?;
    let ends = [*fitted.steps.first()?, *fitted.steps.last()?];
    (ends[0] < ends[1]).then(|| Bar { ends, scale: Some(fitted.scale.to_string()) })
}

/// For a figure of several panels side by side: their number, and where the data of the first is.
pub fn first_of_panels(picture: &Picture) -> Result<(usize, Option<[usize; 4]>)> {
    match picture.figure.panels() {
        panels @ [first, _, ..] => Ok((panels.len(), first.figure().draw()?.area())),
        _ => Ok((1, None)),
    }
}

fn field_facts(picture: &Picture) -> serde_json::Result<FieldFacts> {
    let mut facts = FieldFacts::deserialize(&picture.extras.facts)?;
    if let (Some(_), Some(grid)) = (facts.edges, picture.grid()) {
        facts.axes = Deserialize::deserialize(view_facts(grid.view()))?;
    }
    Ok(facts)
}

/// The facts that a picture's tool noted.
pub fn facts(picture: &Picture) -> Result<Facts> {
    let noted = &picture.extras.facts;
    let facts = match picture.spec() {
        _ if !noted.is_object() => Ok(Facts::None {}),
        Spec::Heatmap(_) => HeatmapFacts::deserialize(noted).map(Facts::Heatmap),
        Spec::Pcp(_) => PcpFacts::deserialize(noted).map(Facts::Pcp),
        Spec::Splat(_) => SplatFacts::deserialize(noted).map(Facts::Splat),
        Spec::Trees(_) => TreesFacts::deserialize(noted).map(Facts::Trees),
        Spec::Field(_) | Spec::Insitu(_) => field_facts(picture).map(Facts::Field),
        Spec::Score(_) => Ok(Facts::None {}),
    };
    facts.map_err(|cause| Error::Bug(format!("the facts of a picture are not those of its tool: {cause}")))
}

/// The name of the values that [`value_at`](super::value_at) gives, if the picture has any.
pub fn value_label(picture: &Picture) -> Option<String> {
    match picture.figure.only_panel() {
        Some(panel) if panel.content.grid().is_some() => panel.style.value_label.clone(),
        _ => picture.extras.facts["label"].as_str().map(str::to_owned),
    }
}
