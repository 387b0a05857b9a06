//! Times as text, on the clocks that a column's axis shows.

use myria_base::zone::Zone;
use myria_formats::Column;
use myria_grid::Notation;

use crate::data::table::UsedColumn;

const MINUTE: i64 = 60_000_000_000;

/// The name of the zone that a column's times are shown in, unless that is UTC for want of another.
pub(super) fn zone_name(used: &UsedColumn) -> Option<&str> {
    let own = if let Notation::Zone(zone) = &used.notation { Some(&**zone) } else { None };
    used.zone.as_deref().or(own)
}

pub(super) fn zone_of(used: &UsedColumn) -> Option<Zone> {
    zone_name(used).and_then(Zone::named)
}

/// What the clocks show at an instant, in ISO 8601. Midnight is the date alone.
pub(super) fn clock_text(instant: i64, zone: Option<&Zone>) -> String {
    let local = Column::Time(vec![zone.map_or(instant, |zone| zone.local(instant))]);
    local.cell(0).unwrap_or_default().trim_end_matches('Z').into()
}

/// The same with the time of day and the offset, so that it means neither a whole day nor a repeated hour.
pub(super) fn instant_text(instant: i64, zone: Option<&Zone>) -> String {
    let offset = |zone: &Zone| zone.local(instant).saturating_sub(instant);
    // An offset is written to the minute, which those of the 19th century are not.
    let zone = zone.filter(|zone| offset(zone) % MINUTE == 0);
    let clock = clock_text(instant, zone);
    let midnight = if clock.contains('T') { "" } else { "T00:00:00" };
    match zone.map_or(0, offset) / MINUTE {
        0 => format!("{clock}{midnight}Z"),
        minutes => {
            let sign = if minutes < 0 { '-' } else { '+' };
            format!("{clock}{midnight}{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
        }
    }
}

#[test]
fn an_instant_is_written_on_its_zones_clocks_and_read_again() {
    let noon = myria_formats::parse_time("2024-03-31T12:00:00Z").unwrap();
    for (zone, expected) in [
        ("UTC", "2024-03-31T12:00:00Z"),
        ("Europe/Oslo", "2024-03-31T14:00:00+02:00"),
        ("-03:30", "2024-03-31T08:30:00-03:30"),
        ("+12:00", "2024-04-01T00:00:00+12:00"),
    ] {
        assert_eq!(instant_text(noon, Zone::named(zone).as_ref()), expected);
        assert_eq!(myria_formats::parse_time(expected), Some(noon));
    }
}
