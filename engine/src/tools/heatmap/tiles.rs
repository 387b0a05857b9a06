//! Slippy-map tiles.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use myria_heatmap_kde::{Grid, Heatmap, Tile};
use myria_plot::{Colour, Levels};
use serde_json::{Value, json};

use crate::data::picture::{Figure, Panel};
use crate::runtime::device::Index;
use crate::runtime::job::Job;
use crate::spec::Style;
use crate::spec::error::Result;

/// The pixels along each side of a tile.
pub(super) const SIDE: usize = 256;

pub(super) struct Tiler<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) index: &'a Index,
    pub(super) heatmap: Heatmap,
    pub(super) style: &'a Style,
    pub(super) folder: &'a Path,
}

impl Tiler<'_> {
    /// Writes the tiles, and describes each zoom level.
    ///
    /// A level is drawn twice, first for its colour range, so that no more than one tile is in memory.
    pub(super) fn write(&self, zooms: &RangeInclusive<u8>) -> Result<Vec<Value>> {
        let mut candidates = vec![Tile::WORLD];
        let mut described = Vec::new();
        for zoom in 0..=*zooms.end() {
            let stage = format!("zoom {zoom}");
            let progress = self.job.stage(&stage);
            let mut levels = Levels::new();
            let mut filled = Vec::new();
            for (done, &tile) in candidates.iter().enumerate() {
                progress.step(done, 2 * candidates.len())?;
                let grid = self.draw(tile)?;
                if !grid.values().iter().all(|&value| Grid::is_blank(value)) {
                    levels.add(&grid);
                    filled.push(tile);
                }
            }
            if zooms.contains(&zoom) {
                let (min, max) = levels.range().map(RangeInclusive::into_inner).unzip();
                described.push(json!({"zoom": zoom, "tiles": filled.len(), "min": min, "max": max}));
                let levels = Arc::new(levels);
                for (done, &tile) in filled.iter().enumerate() {
                    progress.step(filled.len() + done, 2 * filled.len())?;
                    self.save(tile, &levels)?;
                }
            }
            candidates = filled.into_iter().flat_map(Tile::children).collect();
        }
        Ok(described)
    }

    /// Every rank helps, and gets the tile.
    fn draw(&self, tile: Tile) -> Result<Grid> {
        self.job.clock.render.time(|| {
            let own = self.index.fill(self.job, || self.heatmap.tile_bins(tile))?;
            Ok(own.merge_across(&mut self.job.to_all())?.expect("every rank gets the bins").finish())
        })
    }

    fn save(&self, tile: Tile, levels: &Arc<Levels>) -> Result<()> {
        let grid = self.draw(tile)?;
        if !self.job.leads() {
            return Ok(());
        }
        let column = self.folder.join(tile.zoom().to_string()).join(tile.x().to_string());
        crate::data::outputs::create_folder(&column)?;
        let style =
            self.style.or(Style { bare: true, background: Some(Colour::TRANSPARENT), ..Style::default() });
        let panel = Panel { levels: Some(Arc::clone(levels)), ..Panel::new(grid, style) };
        Figure::from(panel).save(column.join(format!("{}.png", tile.y())))
    }
}
