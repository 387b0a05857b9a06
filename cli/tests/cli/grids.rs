//! Grids that are easy to misdraw, each against the values that its file was made from.

use ndarray::{ArrayD, s};
use serde_json::{Value, json};

use crate::maps::{view, with_grid};
use crate::support::{Folder, fates};

fn folder() -> Folder {
    Folder::new().with_faults("grids")
}

/// The title and the labels of a figure, and the rest of its SVG.
fn figure_text(folder: &Folder, line: &str) -> String {
    folder.json(&format!("{line} --size 900x200 -o figure.svg"));
    std::fs::read_to_string(folder.path("figure.svg")).unwrap()
}

/// The x of each column of a picture.
fn columns((report, raw): &(Value, ArrayD<f64>)) -> Vec<f64> {
    let [left, right, ..] = view(report);
    let width = raw.shape()[1];
    (0..width).map(|column| left + (column as f64 + 0.5) / width as f64 * (right - left)).collect()
}

#[test]
fn each_file_of_a_series_is_drawn_on_its_own_coordinates() {
    let folder = folder();
    for (name, axis) in [("flipped", "z"), ("shifted", "z"), ("levels", "lat")] {
        for line in ["field --frames film", "insitu --render slice -o film"] {
            folder.json(&format!("{line} {name}_1.nc {name}_0.nc --axis {axis} --bare --size 72x36"));
            let [first, second] = [0, 1].map(|frame| folder.png(&format!("film/frame_0000{frame}.png")).1);
            assert!(first == second && first.iter().any(|pixel| *pixel != first[0]), "{name}: {line}");
        }
    }
}

#[test]
fn files_with_other_places_are_no_series() {
    let at_latitudes = |south: f64| {
        with_grid(
            &[("lat", 3), ("lon", 4)],
            &[("lat", "degrees_north", &[0], &|at| south + at[0]), ("v", "", &[0, 1], &|at| at[1])],
        )
    };
    let folder = at_latitudes(0.0).with("g.nc", std::fs::read(at_latitudes(0.5).path("f.nc")).unwrap());
    assert!(folder.fails("field f.nc g.nc --frames film", 1).contains("g.nc has other places along lat"));
    assert!(!folder.path("film").exists());
}

#[test]
fn files_are_taken_in_the_order_of_their_times() {
    let folder = folder();
    let all = "field day1.nc day10.nc day2.nc --size 12x8 --bare";
    assert!(
        folder.notes(&format!("{all} --frames film --colour-range -20:20")).contains("order of their times")
    );
    for (step, day) in [1, 2, 10].into_iter().enumerate() {
        let alone =
            folder.raw(&format!("field day{day}.nc --size 12x8 --bare --colour-range -20:20 -o day.png")).1;
        assert!(folder.png(&format!("film/frame_0000{step}.png")) == folder.png("day.png"), "{day}");
        assert_eq!(
            folder.raw(&format!("{all} --slice time={step}")).1.mapv(f64::to_bits),
            alone.mapv(f64::to_bits)
        );
    }
    assert!(folder.fails(&format!("{all} --slice time=3"), 1).contains("3 steps"));
}

#[test]
fn the_parts_of_a_section_against_time_are_joined() {
    let hours = |first: f64, count: usize| {
        with_grid(
            &[("time", count), ("height", 3)],
            &[
                ("time", "days since 2000-01-01", &[0], &|at| first + at[0]),
                ("v", "", &[0, 1], &|at| first + at[0]),
            ],
        )
    };
    let folder = hours(4.0, 3).with("g.nc", std::fs::read(hours(0.0, 4).path("f.nc")).unwrap());
    let (report, raw) = folder.raw("field f.nc g.nc --size 6x2");
    assert_eq!(fates(&report), [21, 21, 0, 0, 0]);
    assert!(raw.indexed_iter().all(|(at, value)| (value - 0.5 - at[1] as f64).abs() < 1e-6), "{raw}");
}

#[test]
fn a_range_of_times_counts_through_the_files_of_a_series() {
    let days = |first: f64, count: usize| {
        let folder = with_grid(
            &[("time", count), ("y", 2), ("x", 3)],
            &[
                ("time", "days since 2000-01-01", &[0], &|at| first + at[0]),
                ("v", "", &[0, 1, 2], &|at| first + at[0] + 0.1 * at[2]),
            ],
        );
        std::fs::read(folder.path("f.nc")).unwrap()
    };
    let folder = Folder::new().with("all.nc", days(0.0, 12)).with("a.nc", days(0.0, 5));
    let folder = folder.with("b.nc", days(5.0, 2)).with("c.nc", days(7.0, 5)).with("bc.nc", days(5.0, 7));
    // The picture is a section of time against x.
    let section = |files: &str, range: &str| {
        let (report, raw) = folder.raw(&format!("field {files} --slice y=0 --slice time={range} --size 8x8"));
        (fates(&report), raw)
    };
    let film = |files: &str| {
        let report = folder.json(&format!("field {files} --slice time=4:7 --size 6x4 --bare --frames film"));
        assert_eq!(report["frames"], 4);
        [0, 1, 2, 3].map(|frame| folder.png(&format!("film/frame_0000{frame}.png")))
    };
    for files in ["c.nc a.nc b.nc", "a.nc bc.nc"] {
        for range in ["4:7", "1:99", "5:6", "6:"] {
            assert_eq!(section(files, range), section("all.nc", range), "{files}: {range}");
        }
        assert!(film(files) == film("all.nc"), "{files}");
        assert_eq!(
            folder.json(&format!("heatmap {files} --slice time=4:7 -x x -y v --size 4x4"))["rows"],
            24
        );
    }
    assert!(folder.notes("field a.nc c.nc --slice time=1:2 --size 6x4").contains("from each of the files"));
    assert!(folder.fails("field a.nc bc.nc --slice time=12:14", 1).contains("12 steps"));
}

#[test]
fn a_region_across_the_seam_is_one_piece() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        let (report, raw) = folder.raw(&format!("{tool} europe.nc"));
        let [west, east, ..] = view(&report);
        assert!(west < 0.0 && east - west == 38.0 && !raw.iter().any(|value| value.is_nan()), "{report}");
    }
    let globe = folder.raw("field europe.nc --view -180,180,30,70 --size 360x4");
    let is_blank = |column: usize| globe.1[[1, column]].is_nan();
    assert!(columns(&globe).iter().enumerate().all(|(column, east)| east.abs() < 30.0 || is_blank(column)));
    let [falling, rising] =
        ["355,10", "-5,10"].map(|x| folder.raw(&format!("field europe.nc --view {x},45,55 --size 9x4")).1);
    assert!((falling - rising).abs().sum() < 1e-9);
    assert!(folder.fails("field time_gap.nc --view 5,1,0,1", 2).contains("--view"));
}

#[test]
fn an_outage_is_blank() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        // A pixel for each minute: four hours of data, and from 1,080 minutes four more.
        let (report, raw) = folder.raw(&format!("{tool} time_gap.nc --size 1310x4"));
        assert_eq!(fates(&report), [960, 960, 0, 0, 0]);
        assert!(raw.slice(s![.., 236..1074]).iter().all(|value| value.is_nan()));
        assert!(
            [raw.slice(s![.., ..230]), raw.slice(s![.., 1080..])]
                .iter()
                .flatten()
                .all(|value| !value.is_nan())
        );
    }
    assert!(folder.notes("field time_gap.nc --size 9x9").contains("--bridge-gaps"));
    assert!(!folder.raw("field time_gap.nc --bridge-gaps --size 99x9").1.iter().any(|value| value.is_nan()));
}

#[test]
fn unsorted_coordinates_are_sorted_and_useless_ones_are_not_named() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        let map = folder.raw(&format!("{tool} shuffled.nc"));
        let places = columns(&map);
        assert!(map.1.indexed_iter().all(|(at, value)| (value - places[at[1]]).abs() < 1e-6), "{tool}");
    }
    let folder = with_grid(
        &[("lat", 3), ("lon", 6)],
        &[("lon", "degrees_east", &[1], &|at| at[0] % 2.0), ("v", "", &[0, 1], &|at| at[1])],
    );
    assert!(figure_text(&folder, "field f.nc").contains("index along lon"));
}

#[test]
fn stations_with_numbers_in_no_order_stand_at_their_latitudes() {
    let folder = with_grid(
        &[("depth", 3), ("cast", 5)],
        &[
            ("cast", "", &[1], &|at| at[0] * 3.0 % 5.0),
            ("lat", "degrees_north", &[1], &|at| 10.0 + at[0]),
            ("v", "", &[0, 1], &|at| at[1]),
        ],
    );
    assert_eq!(view(&folder.json("field f.nc"))[..2], [10.0, 14.0]);
}

#[test]
fn classes_stay_classes_and_have_their_names() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        let (report, raw) = folder.raw(&format!("{tool} classes.nc"));
        assert!(raw.iter().all(|value| [10.0, 50.0, 90.0, 120.0].contains(value)), "{tool}");
        assert_eq!(report["classes"][1], json!({"value": 50.0, "name": "forest", "colour": "#e69f00"}));
    }
    assert_eq!(folder.json("field classes.nc")["colour_range"], json!([10.0, 120.0]));
    for tool in ["field", "score"] {
        let text = figure_text(&folder, &format!("{tool} classes.nc"));
        assert!(["crop", "forest", "grass", "water"].iter().all(|name| text.contains(name)), "{tool}");
    }
    assert!(folder.raw("field classes.nc --treat-as amounts").1.iter().any(|value| value.fract() != 0.0));
}

#[test]
fn north_winds_stay_north_winds() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        let (report, raw) = folder.raw(&format!("{tool} north_wind.nc --save-spec saved.json"));
        assert!(
            raw.iter().all(|angle| (0.0..=20.0).contains(angle) || (340.0..360.0).contains(angle)),
            "{tool}"
        );
        assert!(
            report["period"] == 360.0
                && std::fs::read_to_string(folder.path("saved.json")).unwrap().contains("cyclic")
        );
    }
}

#[test]
fn a_section_reaches_its_bounds() {
    let folder = folder();
    let (report, raw) = folder.raw("field bounds.nc --size 15x390");
    assert!(view(&report) == [40.0, 55.0, 3900.0, 0.0] && !raw.iter().any(|value| value.is_nan()));
    assert_eq!(view(&folder.json("insitu bounds.nc"))[2..], [3900.0, 0.0]);
}

#[test]
fn a_section_between_the_last_longitude_and_the_first_takes_both() {
    let folder = folder();
    for tool in ["field", "insitu"] {
        let at = |tool: &str, east: i32| {
            folder.raw(&format!("{tool} globe.nc --axis lon --at={east} --size 17x9")).1
        };
        let expected = 0.2 * at("field", 350) + 0.8 * at("field", 0);
        crate::support::assert_close(&at(tool, -2), &expected, 1e-9);
        assert!((at("field", 350) - expected).abs().sum() > 1e-2);
    }
}

#[test]
fn degrees_about_another_pole_get_coastlines_but_are_not_called_east() {
    let folder = folder();
    let picture = |options: &str| {
        folder.json(&format!("field rotated.nc --size 200x150 -o map.png {options}"));
        folder.png("map.png")
    };
    assert!(picture("") != picture("--no-coastlines"));
    assert!(!figure_text(&folder, "field rotated.nc").contains("°E"));
}

#[test]
fn a_grid_with_empty_longitudes_is_drawn_on_its_dimensions() {
    let folder = folder();
    let report = folder.json("field empty_longitudes.nc");
    assert!(report["axes"] == json!(["rlon", "rlat"]) && view(&report) == [0.0, 23.0, 0.0, 19.0]);
    assert!(folder.notes("field empty_longitudes.nc").contains("longitude and latitude are missing"));
}

#[test]
fn even_decades_get_a_log_axis() {
    let folder = folder();
    let peak_rows = |line: &str| {
        let raw = folder.raw(&format!("{line} --size 4x600")).1;
        let column = raw.slice(s![.., 2]);
        let peak = column.fold(0.0, |most, &value| value.max(most));
        column.iter().filter(|&&value| value > peak / 2.0).count()
    };
    assert!(peak_rows("field log_axis.nc") > 50 && peak_rows("insitu log_axis.nc") > 50);
    assert!(peak_rows("field log_axis.nc --log-y=false") < 10);

    let folder = with_grid(
        &[("y", 2), ("x", 4)],
        &[("x", "", &[1], &|at| 1.0 + 33.0 * at[0]), ("v", "", &[0, 1], &|at| (1.0 + 33.0 * at[1]).log10())],
    );
    assert_eq!(folder.json("field f.nc")["log_x"], false);
    let raw = folder.raw("field f.nc --log-x --size 20x2").1;
    assert!(
        raw.indexed_iter().all(|(at, value)| (value - (at[1] as f64 + 0.5) / 10.0).abs() < 1e-6),
        "{raw}"
    );
    assert!(folder.fails("field f.nc --log-x --view 0,9,0,1", 2).contains("positive"));
}

#[test]
fn no_surface_is_drawn_across_basins_or_faces() {
    let folder = with_grid(
        &[("zone", 4), ("depth", 5), ("lat", 6)],
        &[
            ("depth", "m", &[1], &|at| 10.0 * at[0]),
            ("lat", "degrees_north", &[2], &|at| at[0]),
            ("v", "", &[0, 1, 2], &|at| 7.0 + at[0]),
        ],
    );
    for tool in ["field", "insitu"] {
        let raw = folder.raw(&format!("{tool} f.nc --size 9x9")).1;
        assert!(raw.ndim() == 2 && raw.iter().all(|&value| value == 7.0), "{tool}");
    }
    assert!(self::folder().fails("insitu cubed_sphere.nc", 1).contains("lies on a mesh"));
    assert_eq!(fates(&self::folder().json("field cubed_sphere.nc --size 60x30"))[1], 6 * 256);
    assert!(folder.notes("field f.nc --iso 8 --size 9x9").contains("zone is no direction in space"));
    assert_eq!(fates(&self::folder().json("field cubed_sphere.nc --slice face=1 --size 30x30"))[1], 256);
}

#[test]
fn options_of_surfaces_are_not_ignored_on_a_map() {
    let notes = folder().notes("field europe.nc --iso 3 --colour-by t --size 9x9");
    assert!(notes.contains("--iso has no effect") && notes.contains("--colour-by has no effect"), "{notes}");
}

/// A section whose values are the index along a dimension with these places, which runs up unless it is of time.
fn counting_along(name: &str, unit: &str, places: &[f64]) -> Folder {
    with_grid(
        &[(name, places.len()), ("x", 2)],
        &[(name, unit, &[0], &|at| places[at[0] as usize]), ("v", "K", &[0, 1], &|at| at[0])],
    )
}

#[test]
fn an_index_picks_the_same_place_in_every_file() {
    // The values are the latitudes.
    let raw = folder().raw("field southwards.nc northwards.nc --slice lat=1").1;
    assert!(raw.iter().all(|&value| value == -40.0));

    let from = |day: f64, south: f64| {
        with_grid(
            &[("time", 2), ("lat", 3), ("lon", 4)],
            &[
                ("time", "days since 2000-01-01", &[0], &|at| day + at[0]),
                ("lat", "degrees_north", &[1], &|at| south + at[0]),
                ("v", "", &[0, 1, 2], &|at| south + at[1]),
            ],
        )
    };
    let folder = from(0.0, 5.0).with("g.nc", std::fs::read(from(2.0, 6.0).path("f.nc")).unwrap());
    assert!(folder.raw("field f.nc g.nc --slice lat=1").1.iter().all(|&value| value == 6.0));
    assert!(folder.fails("field f.nc g.nc --slice lat=0", 1).contains("no slice of g.nc"));
}

#[test]
fn an_index_counts_through_files_with_a_scalar_time() {
    let folder = folder();
    let all = "field scalar_day3.nc scalar_day1.nc scalar_day2.nc --size 12x8";
    for step in 0..3 {
        let alone = folder.raw(&format!("field scalar_day{}.nc --size 12x8", step + 1)).1;
        let picked = folder.raw(&format!("{all} --slice time={step}")).1;
        assert_eq!(picked.mapv(f64::to_bits), alone.mapv(f64::to_bits));
    }
}

#[test]
fn bounds_that_overlap_widen_nothing() {
    // The values count the months.
    let raw = folder().raw("field climatology.nc --size 11x2").1;
    assert!(raw.indexed_iter().all(|(at, value)| (value - 0.5 - at[1] as f64).abs() < 1e-3), "{raw}");
}

#[test]
fn a_gap_at_either_end_is_blank() {
    let folder = counting_along("time", "hours since 2020-01-01", &[0.0, 10.0, 11.0, 12.0, 13.0, 23.0]);
    let raw = folder.raw("field f.nc --size 230x2").1;
    let shown = Vec::from_iter((0..230).filter(|&column| !raw[[0, column]].is_nan()));
    assert_eq!(shown, Vec::from_iter((0..5).chain(95..135).chain(225..230)));
}

#[test]
fn gaps_on_a_log_axis_go_by_the_logarithm() {
    let places = Vec::from_iter((0..=10).chain(30..=40).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0)));
    let raw = counting_along("freq", "Hz", &places).raw("field f.nc --log-y --size 2x80").1;
    let blank = Vec::from_iter((0..80).filter(|&row| raw[[row, 0]].is_nan()));
    assert_eq!(blank, Vec::from_iter(21..59));
}

#[test]
fn no_surface_lies_at_the_edge_of_a_gap() {
    let folder = folder();
    let is_empty = |options: &str| {
        folder.json(&format!("field deep_gap.nc --size 9x9 --mesh --frames film {options}"));
        String::from_utf8_lossy(&std::fs::read(folder.path("film/surface_00000.ply")).unwrap())
            .contains("element face 0\n")
    };
    assert_eq!(["--iso 3.5", "--iso 3.5 --bridge-gaps", "--iso 2.5"].map(is_empty), [true, false, false]);
    let shows = |line: &str| folder.raw(&format!("{line} deep_gap.nc --size 30x30")).1.sum() > 0.0;
    for tool in ["field", "insitu", "insitu --reduce 100"] {
        let shown =
            ["--iso 3.5", "--iso 3.5 --bridge-gaps"].map(|options| shows(&format!("{tool} {options}")));
        assert_eq!(shown, [false, true], "{tool}");
    }
}

#[test]
fn stations_and_months_have_a_band_each() {
    for (name, ids) in [("station", [3772.0, 10384.0, 10385.0]), ("month", [12.0, 1.0, 2.0])] {
        let (report, raw) = counting_along(name, "", &ids).raw("field f.nc --size 2x6");
        assert_eq!(raw.slice(s![.., 0]).to_vec(), [2.0, 2.0, 1.0, 1.0, 0.0, 0.0], "{name}");
        assert_eq!(report["words"][1], json!(ids.map(|id| id.to_string())));
    }
}

#[test]
fn digits_with_no_unit_are_dates() {
    // The values count 50 days, to within 0.01.
    let raw = folder().raw("field date_digits.nc --size 49x2").1;
    assert!(raw.indexed_iter().all(|(at, value)| (value - 0.5 - at[1] as f64).abs() < 0.02), "{raw}");
    let raw = counting_along("date", "", &[199_911.0, 199_912.0, 200_001.0]).raw("field f.nc --size 2x61").1;
    assert!((raw[[31, 0]] - 29.5 / 30.0).abs() < 1e-6, "{raw}");
}

#[test]
fn packed_classes_are_whole_and_flags_are_no_amounts() {
    let folder = folder();
    let (report, raw) = folder.raw("field packed_flags.nc");
    assert!(raw.iter().all(|value| [1.0, 5.0, 9.0].contains(value)) && report["classes"][2]["name"] == "c");
    assert!(folder.raw("field packed_types.nc").1.iter().all(|value| value.fract() == 0.0));
    let most = |options: &str| {
        folder.raw(&format!("field snow_cover.nc {options}")).1.fold(0.0, |most, value| value.max(most))
    };
    assert!((50.0..=100.0).contains(&most("")) && most("--treat-as amounts") == 254.0);
}

#[test]
fn directions_are_known_by_their_names_and_span_one_turn_at_most() {
    for (name, unit, values, is_cyclic) in [
        ("WindDirection", "degrees clockwise from N", [355.0, 5.0], true),
        ("wind_direction", "", [355.0, 5.0], true),
        ("wind_direction", "", [15.5, 0.5], false),
        ("flow_direction", "", [128.0, 1.0], false),
        ("phase", "radians", [-3.0, 3.0], true),
        ("phase", "radians", [-20.0, 20.0], false),
    ] {
        let folder = with_grid(&[("y", 2), ("x", 2)], &[(name, unit, &[0, 1], &|at| values[at[1] as usize])]);
        assert_eq!(
            folder.json("field f.nc --size 9x9")["period"].is_number(),
            is_cyclic,
            "{name} {values:?}"
        );
    }
}

#[test]
fn a_curvilinear_grid_in_radians_is_a_map() {
    let map = |unit: &str, factor: f64| {
        let folder = with_grid(
            &[("j", 5), ("i", 6)],
            &[
                ("lon", unit, &[0, 1], &|at| factor * (10.0 + 4.0 * at[1] + at[0])),
                ("lat", unit, &[0, 1], &|at| factor * (30.0 + 3.0 * at[0])),
                ("v", "K", &[0, 1], &|at| at[1]),
            ],
        );
        view(&folder.json("field f.nc"))
    };
    let edges = map("radians", 1_f64.to_radians());
    assert!(
        edges.iter().zip([10.0, 34.0, 30.0, 42.0]).all(|(edge, true_edge)| (edge - true_edge).abs() < 1e-3)
    );
}

#[test]
#[ignore = "needs the real files, through MYRIA_TEST_DATA"]
fn real_grids_have_their_own_places_names_and_classes() {
    let folder = Folder::new();
    assert_eq!(view(&folder.json("field @maps/atlantic_profiles.nc"))[..2], [-34.5, 0.5]);
    assert!(
        folder.raw("field @maps/landsea.nc").1.iter().all(|value| [0.0, 1.0, 2.0, 3.0, 4.0].contains(value))
    );
    assert_eq!(folder.json("field @maps/mxclim.nc --log-y")["log_y"], true);
    assert_eq!(folder.json("field @maps/za_PHC2_T_S_gx1v3.nc")["axes"], json!(["lat_t", "z_t"]));
    for (line, words) in [
        ("@maps/T2m.nc", "197901"),
        ("@meshes/icon_test.nc -x cell -y lev", "1979-01-31 18:00"),
        ("@netcdf/PM_MPI-ESM-LR_ds.nc --slice area=0", "area = global"),
    ] {
        assert!(figure_text(&folder, &format!("field {line}")).contains(words), "{line}");
    }
    let [west, east, ..] = view(&folder.json("field @meshes/geos_c12.nc4 --slice nf=3"));
    assert!((west - 128.0).abs() < 0.5 && (east - 212.0).abs() < 0.5, "{west} {east}");
    for (mesh, cells) in [
        ("icon_test.nc", 320),
        ("triangular_grid_ICON.nc", 20_480),
        ("mpas_1920km.nc --var areaCell", 162),
        ("outCSne30_vortex.nc --grid @meshes/outCSne30.ug", 5400),
        ("healpix.nc --healpix nested", 12_288),
        ("geos_c12.nc4", 864),
        ("wmap_w_nside32.fits --projection plate-carree", 12_288),
    ] {
        let (report, raw) = folder.raw(&format!("field @meshes/{mesh} --size 120x60"));
        assert!(fates(&report)[1] == cells && raw.iter().all(|value| value.is_finite()), "{mesh}");
    }
    assert!(folder.fails("field @meshes/healpix.nc", 1).contains("--healpix"));
}

/// A field whose values are its pressure in hectopascals, with names and units as CMIP has them.
fn on_pressure_levels() -> Folder {
    const LEVELS: [f64; 3] = [850.0, 500.0, 200.0];
    with_grid(
        &[("plev", 3), ("latitude", 4), ("longitude", 5)],
        &[
            ("plev", "Pa", &[0], &|at| 100.0 * LEVELS[at[0] as usize]),
            ("latitude", "degrees_north", &[1], &|at| at[0]),
            ("longitude", "degrees_east", &[2], &|at| at[0]),
            ("p", "", &[0, 1, 2], &|at| LEVELS[at[0] as usize]),
        ],
    )
}

#[test]
fn a_level_may_be_given_in_another_unit() {
    let folder = on_pressure_levels();
    for (options, level) in [
        ("--sel level=500hPa", 500.0),
        ("--sel level=50000", 500.0),
        ("--sel level=400hPa:900hPa --over level --statistic max", 850.0),
        ("--sel level=400:900hPa --over level --statistic min", 500.0),
        ("--sel level=500,200hPa --over level", 350.0),
        ("--unit level=hPa --sel level=200", 200.0),
        ("--axis level --at 85000", 850.0),
    ] {
        let raw = folder.raw(&format!("field f.nc --size 9x9 {options}")).1;
        assert!(raw.iter().any(|value| !value.is_nan()), "{options}");
        assert!(raw.iter().all(|value| value.is_nan() || (value - level).abs() < 1e-9), "{options}");
    }
    assert!(folder.fails("field f.nc --sel level=500", 1).contains("500hPa is one"));
    assert!(folder.fails("field f.nc --sel level=500km", 1).contains("is no number"));
}

#[test]
fn the_usual_names_of_coordinates_work_as_axes() {
    let folder = on_pressure_levels();
    for [usual, own] in [
        ["heatmap -x lon -y lat", "heatmap -x longitude -y latitude"],
        ["field -x lat -y level --over lon", "field -x latitude -y plev --over longitude"],
    ] {
        let [usual, own] = [usual, own].map(|line| folder.raw(&format!("{line} f.nc --size 9x9")).1);
        assert_eq!(usual.mapv(f64::to_bits), own.mapv(f64::to_bits));
    }
}

#[test]
fn a_level_for_a_flat_mesh_and_a_mean_of_one_value_are_told_to_do_nothing() {
    assert!(folder().notes("field cubed_sphere.nc --at 4 --size 60x30").contains("--at has no effect"));
    let forecast = with_grid(
        &[("step", 2), ("y", 2), ("x", 2)],
        &[("time", "days since 2000-01-01", &[], &|_| 0.0), ("v", "", &[0, 1, 2], &|at| at[0])],
    );
    assert!(forecast.notes("field f.nc --over time --size 9x9").contains("reduces nothing"));
    assert!(!forecast.notes("field f.nc --over step --size 9x9").contains("reduces nothing"));
}
