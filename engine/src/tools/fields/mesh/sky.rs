//! The frames of the sky.

use myria_map::Place;
use myria_map::sphere::{self, Vector, dot};

use crate::data::grids::places::SkyFrame;

/// By the first letter of FITS's `COORDSYS`.
pub(super) fn frame_named(text: &str) -> Option<SkyFrame> {
    let text = text.trim().to_uppercase();
    match text.chars().next()? {
        _ if text.starts_with("EQ") => Some(SkyFrame::Equatorial),
        'C' | 'Q' => Some(SkyFrame::Equatorial),
        'G' => Some(SkyFrame::Galactic),
        'E' => Some(SkyFrame::Ecliptic),
        _ => None,
    }
}

/// For a figure.
pub(super) fn description(frame: SkyFrame) -> &'static str {
    match frame {
        SkyFrame::Equatorial => "equatorial coordinates",
        SkyFrame::Galactic => "Galactic coordinates",
        SkyFrame::Ecliptic => "ecliptic coordinates",
    }
}

/// The equatorial directions of a frame's x, y and z, at J2000.
fn axes(frame: SkyFrame) -> [Vector; 3] {
    let [origin, pole] = match frame {
        SkyFrame::Equatorial => [[0.0, 0.0], [0.0, 90.0]],
        SkyFrame::Galactic => [[266.404_995, -28.936_174], [192.859_48, 27.128_25]],
        SkyFrame::Ecliptic => [[0.0, 0.0], [270.0, 90.0 - 23.439_291]],
    }
    .map(sphere::vector);
    [origin, sphere::cross(pole, origin), pole]
}

/// Gives some places of one frame in another.
pub(super) fn convert(places: &mut [Place], from: SkyFrame, to: SkyFrame) {
    if from == to {
        return;
    }
    let turn = axes(to).map(|wanted| axes(from).map(|own| dot(wanted, own)));
    for place in places {
        let point = sphere::vector(*place);
        *place = sphere::place(turn.map(|row| dot(row, point)));
    }
}

#[test]
fn andromeda_is_where_the_catalogues_have_it() {
    let mut places = [[10.684_708, 41.268_750]];
    convert(&mut places, SkyFrame::Equatorial, SkyFrame::Galactic);
    assert!((places[0][0] - 121.174_3).abs() < 1e-3 && (places[0][1] + 21.573_3).abs() < 1e-3, "{places:?}");
}
