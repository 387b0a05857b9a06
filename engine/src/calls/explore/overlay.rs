//! The lines and the labels over a picture, for a library that draws them itself.

use serde_json::{Value, json};

use super::shown::flat_panel;
use crate::data::picture::Panel;
use crate::{Picture, Result};

/// The layers of a figure of one panel, and if it `has_map` its coastlines and graticule. Places are fractions of it.
///
/// Lines and text have their sizes in lines of text, of which one is `text_share` of the picture's width high.
pub fn overlay(picture: &Picture, text_share: f64, has_map: bool) -> Result<Value> {
    let is_drawn_over =
        |panel: &&Panel| !panel.layers.is_empty() || has_map && (panel.has_coastlines || panel.has_graticule);
    let Some(panel) = flat_panel(picture).filter(is_drawn_over) else {
        return Ok(json!({"strokes": [], "labels": []}));
    };
    let panel = Panel {
        has_coastlines: has_map && panel.has_coastlines,
        has_graticule: has_map && panel.has_graticule,
        ..panel.clone()
    };
    let overlay = panel.figure().overlay(text_share)?;
    let strokes = overlay
        .strokes
        .into_iter()
        .map(|(lines, colour, width)| json!({"lines": lines, "colour": colour.rgba(), "width": width}));
    let labels = overlay.labels.into_iter().map(|(words, middle, turn, colour, size)| {
        json!({"words": words, "middle": middle, "turn": turn, "colour": colour.rgba(), "size": size})
    });
    Ok(json!({"strokes": Vec::from_iter(strokes), "labels": Vec::from_iter(labels)}))
}
