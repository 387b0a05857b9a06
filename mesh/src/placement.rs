//! How much of each pixel some cells have.

use myria_map::{Map, Place, Region};

use crate::apex::Apex;

/// A part of a cell in a pixel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    pub(crate) cell: u32,
    pub(crate) pixel: u32,
    pub(crate) weight: f32,
}

/// The pixels that a batch of cells lies in.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// In the order of the cells.
    pub(crate) shares: Vec<Share>,
    /// The cells that have no place at all, in order.
    pub(crate) unplaced: Vec<u32>,
    /// Whether the weights are shares of a pixel, and not only in proportion to the cells' areas.
    pub(crate) is_exact: bool,
}

impl Placement {
    /// The memory that it takes.
    #[doc(hidden)]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.shares[..]) + size_of_val(&self.unplaced[..])
    }
}

/// Places batches of cells on one map. A batch has fewer than 2^32.
#[derive(Clone, Debug)]
pub struct Placer {
    pub(crate) map: Map,
    /// All that the map shows.
    pub(crate) region: Region,
    /// The radians that a usual pixel spans.
    pub(crate) pixel_angle: f64,
    pub(crate) apex: Option<Apex>,
}

impl Placer {
    /// For this map.
    pub fn new(map: &Map) -> Self {
        let region = if map.projection().is_plane() { Region::WORLD } else { map.region() };
        let pixel_angle = map.degrees_per_pixel().to_radians();
        Self { map: map.clone(), region, pixel_angle, apex: Apex::of(map, pixel_angle) }
    }

    /// The radians that a usual pixel spans.
    #[doc(hidden)]
    pub fn pixel_angle(&self) -> f64 {
        self.pixel_angle
    }

    /// Whether some coordinates are those of any place.
    #[inline]
    pub(crate) fn is_place(&self, [east, north]: Place) -> bool {
        if self.map.projection().is_plane() {
            east.is_finite() && north.is_finite()
        } else {
            east.abs() <= 720.0 && north.abs() <= 90.001
        }
    }

    /// A place whose rounding may have put it just past a pole.
    #[inline]
    pub(crate) fn on_globe(&self, [east, north]: Place) -> Place {
        if self.map.projection().is_plane() { [east, north] } else { [east, north.clamp(-90.0, 90.0)] }
    }

    /// Puts each cell into the pixel that holds its centre. Without `areas`, in any unit, the cells count alike.
    pub fn centres(&self, centres: &[Place], areas: Option<&[f64]>) -> Placement {
        let mut placement = Placement { shares: Vec::with_capacity(centres.len()), ..Placement::default() };
        for (&place, cell) in centres.iter().zip(0..) {
            if !self.is_place(place) {
                placement.unplaced.push(cell);
            } else if let Some(pixel) = self.map.pixel(self.on_globe(place)).and_then(|at| self.map.index(at))
            {
                let area = areas.map_or(1.0, |areas| areas[cell as usize] as f32);
                placement.shares.push(Share {
                    cell,
                    pixel: pixel as u32,
                    weight: area.max(f32::MIN_POSITIVE),
                });
            }
        }
        placement
    }
}
