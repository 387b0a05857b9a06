//! A figure taken apart, for a library that draws its own axes and colour bar.

use std::sync::Arc;

use myria_grid::View;
use serde_json::{Value, json};

use crate::data::picture::{Content, Panel};
use crate::spec::Style;
use crate::spec::report::view_facts;
use crate::{Colour, Grid, Image, Picture, Result};

/// What is between a figure's axes.
#[derive(Debug)]
pub enum Shown {
    /// Numbers in the unit of the colour bar, with their colour scale, and the opacity of each if some fade.
    Numbers(Arc<Grid>, Value, Option<Arc<Grid>>),
    /// Pixels that no one colour scale gives.
    Pixels(Image),
    /// A whole figure of several panels or of a box, with its own axes.
    Page(Image),
}

fn view_of(panel: &Panel) -> View {
    match &panel.content {
        Content::Grid(grid) => grid.view(),
        Content::Layers(layers, _) => layers.total().view(),
        Content::Coloured(image) => image.view(),
    }
}

/// The panel of a figure that has just one, between two axes.
pub(super) fn flat_panel(picture: &Picture) -> Option<&Panel> {
    picture.figure.only_panel().filter(|panel| panel.cuboid.is_none())
}

/// The axes and the labels of a figure of one panel, or else null.
pub fn frame(picture: &Picture) -> Value {
    let Some(panel) = flat_panel(picture) else { return Value::Null };
    let Style { title, x_label, y_label, value_label, .. } = &panel.style;
    json!({
        "axes": view_facts(view_of(panel)),
        "labels": [x_label, y_label],
        "title": title,
        "value_label": value_label,
        "has_graticule": panel.has_graticule,
    "follows_lattice": panel.cell_size != [1; 2],
    })
}

/// What is between a picture's axes.
pub fn shown(picture: &Picture) -> Result<Shown> {
    let Some(panel) = flat_panel(picture) else { return picture.figure.draw().map(Shown::Page) };
    let (Content::Grid(grid), None) = (&panel.content, &panel.highlight) else {
        let style = Style { bare: true, ..panel.style.clone() };
        return Ok(Shown::Pixels(
            Panel { style, cell_size: [1; 2], layers: Vec::new(), ..panel.clone() }.figure().draw()?,
        ));
    };
    let scale = panel.figure().colour_scale(grid)?;
    let colours: Vec<[u8; 4]> =
        (0..256).map(|step| scale.colours.at(f64::from(step) / 255.0).rgba()).collect();
    let described = json!({
        "scale": scale.scale.to_string(),
        "steps": scale.steps,
        "floor": scale.floor,
        "soft": scale.soft,
        "colours": colours,
    "bands": scale.bands,
    "band_colours": Vec::from_iter(scale.band_colours.iter().map(|colour| colour.rgba())),
    "clips": scale.clips,
        "blank": panel.style.background.or(panel.blank).map(Colour::rgba),
    });
    Ok(Shown::Numbers(
        Arc::clone(grid),
        described,
        panel.opacity.clone().or_else(|| panel.share_on_map(grid)),
    ))
}
