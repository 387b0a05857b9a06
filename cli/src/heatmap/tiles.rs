//! Slippy-map tiles.

use std::path::Path;

use myria_heatmap_kde::{Grid, Heatmap, Tile};
use myria_plot::{Colour, Figure, Levels};
use serde_json::json;

use super::Arguments;
use crate::console::{Progress, grouped};
use crate::error::Result;
use crate::options::create_folder;
use crate::report::Report;

pub(super) const SIDE: usize = 256;

/// Draws each zoom level twice, first for its colour range, so that no more than one tile is in memory.
///
/// Every rank helps to draw, and the one with a `folder` writes.
pub(super) fn write(
    arguments: &Arguments,
    folder: Option<&Path>,
    heatmap: &Heatmap,
    render: impl Fn(&Heatmap, Tile) -> Result<Grid>,
    report: &mut Report,
) -> Result<()> {
    let (mut candidates, mut zooms, mut written) = (vec![Tile::WORLD], Vec::new(), 0);
    for zoom in 0..=*arguments.zoom.end() {
        let (progress, mut levels, mut filled) =
            (Progress::new(&format!("zoom {zoom}")), Levels::new(), Vec::new());
        for (done, &tile) in candidates.iter().enumerate() {
            progress.step(done, 2 * candidates.len());
            let grid = render(heatmap, tile)?;
            if !grid.values().iter().all(|&value| Grid::is_blank(value)) {
                levels.add(&grid);
                filled.push(tile);
            }
        }
        if arguments.zoom.contains(&zoom) {
            for (done, &tile) in filled.iter().enumerate() {
                progress.step(filled.len() + done, 2 * filled.len());
                let (grid, Some(folder)) = (render(heatmap, tile)?, folder) else { continue };
                let column = folder.join(zoom.to_string()).join(tile.x().to_string());
                create_folder(&column)?;
                let figure = arguments
                    .picture
                    .style
                    .apply(Figure::new(&grid).levels(&levels).background(Colour::TRANSPARENT));
                figure.bare(true).save(column.join(format!("{}.png", tile.y())))?;
            }
            let (min, max) = levels.range().map(|range| range.into_inner()).unzip();
            zooms.push(json!({"zoom": zoom, "tiles": filled.len(), "min": min, "max": max}));
            written += filled.len() as u64;
        }
        candidates = filled.into_iter().flat_map(Tile::children).collect();
    }
    report.set("zooms", zooms);
    folder
        .into_iter()
        .for_each(|folder| report.say(format!("wrote {} tiles in {}", grouped(written), folder.display())));
    Ok(())
}
