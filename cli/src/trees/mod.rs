//! `myria trees`.

mod arguments;
mod live;
mod plots;
mod wood;

use myria_composite::Ranks;
use myria_formats::{Column, Values, write_npy, write_table};
use myria_grid::{Axis, Grid, Rgba, Transfer, View};
use myria_halos::Anomaly;
use myria_pcp_binning::{Ink, paint};
use myria_plot::{Colour, ColourMap, Figure, Image, Scale, Sketch};

pub(crate) use self::arguments::Arguments;
use self::arguments::Plot;
pub(crate) use self::live::Live;
use self::plots::{Key, MOST_LINES, Trees, axis_around};
use self::wood::{Odd, Wood};
use crate::backend::Backend;
use crate::console::grouped;
use crate::error::{Error, Result};
use crate::options::check_outputs;
use crate::report::{Clock, Report};

/// The trees as a picture, and for a density the most lines in a pixel.
fn picture(
    trees: &Trees<'_>,
    size: [usize; 2],
    view: View,
    density: Option<&Grid>,
    ink: Colour,
    colours: ColourMap,
    scale: f64,
) -> Result<(Rgba, Key, Option<f64>)> {
    let most = density.map(|density| density.values().iter().copied().fold(2.0, f64::max));
    let mut sketch = match density.zip(most) {
        Some((density, most)) => Sketch::over(paint(&[(
            density,
            Ink::Density(&Transfer::new(0.0..=most.log10(), |at| {
                colours.at(at).rgba().map(|channel| f32::from(channel) / 255.0)
            })?),
        )])?),
        None => Sketch::new(size[0], size[1], view)?,
    };
    let key = trees.draw(&mut sketch, Some(ink).filter(|_| density.is_none()), scale);
    Ok((sketch.finish(), key, most))
}

/// The halos that the options pick, if any option does.
fn chosen(arguments: &Arguments, wood: &Wood, [x, y]: [Values<'_>; 2]) -> Result<Option<Vec<usize>>> {
    let ids = [
        arguments.halo.clone(),
        arguments.ids.as_deref().map(crate::splat::load::ids).transpose()?.unwrap_or_default(),
    ]
    .concat();
    let mut rows = wood.forest.among(&wood.catalogue.ids, &ids);
    if let Some(id) = arguments.halo.iter().find(|&&id| rows.iter().all(|&row| wood.catalogue.ids[row] != id))
    {
        return Err(Error::Failed(format!("{} has no halo {id}", wood.path().display())));
    } else if rows.len() < ids.len() {
        crate::console::say(&format!(
            "warning: {} of the ids are repeats or not in the catalogue",
            grouped((ids.len() - rows.len()) as u64)
        ));
    }
    rows.extend(
        arguments
            .select
            .iter()
            .flat_map(|&[x0, x1, y0, y1]| wood.forest.within(&[(x, x0..=x1), (y, y0..=y1)])),
    );
    Ok((!arguments.halo.is_empty() || arguments.ids.is_some() || arguments.select.is_some()).then_some(rows))
}

pub(crate) fn run(arguments: &Arguments, json: bool) -> Result<Report> {
    let inputs = Vec::from_iter(
        arguments
            .files
            .iter()
            .chain(&arguments.compare)
            .chain(&arguments.ids)
            .chain(&arguments.snapshot)
            .cloned(),
    );
    let figure_path =
        arguments.picture.figure_path("trees", json || arguments.tables().count() > 0, &inputs)?;
    check_outputs(arguments.tables().chain(&figure_path).chain(&arguments.picture.raw), &inputs)?;
    let clock = Clock::default();
    let woods = arguments
        .catalogues()
        .map(|files| Wood::open(files, &arguments.names, &arguments.input, &clock))
        .collect::<Result<Vec<_>>>()?;
    let Plotted { mut report, image, .. } = plot(arguments, &woods, &clock, figure_path.is_some())?;
    report.save(figure_path, image)?;
    Ok(report)
}

/// A figure, and what is behind it in the first catalogue.
struct Plotted {
    report: Report,
    image: Option<Image>,
    view: View,
    size: [usize; 2],
    shown: Option<Vec<usize>>,
    values: [Column; 2],
    odd: Vec<Odd>,
}

/// Does all but save the figure, which is drawn if it is `wanted`.
fn plot(arguments: &Arguments, woods: &[Wood], clock: &Clock, wanted: bool) -> Result<Plotted> {
    let (mut report, style) = (Report::default(), &arguments.picture.style);
    let (wood, [birth, gap]) = (&woods[0], woods[0].usual_thresholds());
    let thresholds =
        [arguments.heavy_birth.unwrap_or(birth), arguments.mass_gap.unwrap_or(gap), arguments.disruption];
    let mut odd = clock.render.time(|| Vec::from_iter(woods.iter().map(|wood| wood.anomalies(thresholds))));
    let properties = |wood: &Wood| {
        Ok([wood.property(arguments.x.as_deref(), 0)?, wood.property(arguments.y.as_deref(), 1)?])
    };
    let mut properties: Vec<[(String, Column); 2]> =
        clock.read.time(|| woods.iter().map(properties).collect::<Result<_>>())?;
    let values = |at: usize| properties[at].each_ref().map(|property| property.1.values());

    let (chosen, roots) = (chosen(arguments, wood, values(0))?, wood.roots());
    let root = arguments
        .tree
        .map(|number| {
            roots
                .get(number as usize - 1)
                .copied()
                .ok_or_else(|| Error::Failed(format!("there are only {} trees", roots.len())))
        })
        .transpose()?;
    let mut picks = vec![(
        root.map(|root| vec![root]).or(chosen.clone()).filter(|_| !arguments.all),
        chosen.unwrap_or_default(),
    )];
    let matches = woods.get(1).map(|other| wood.matches(other)).transpose()?;
    if let Some(matches) = &matches {
        let matched = |rows: &Vec<usize>| Vec::from_iter(rows.iter().filter_map(|&row| matches[row]));
        picks.push((
            picks[0].0.as_ref().map(|rows| matched(&wood.forest.with_descendants(rows))),
            matched(&picks[0].1),
        ));
        report.set("matched", matches.iter().flatten().count());
        report.say(format!(
            "{} halos match one of the {} in the other catalogue",
            grouped(matches.iter().flatten().count() as u64),
            grouped(woods[1].forest.len() as u64)
        ));
    }
    let mut rows = clock.render.time(|| {
        Vec::from_iter(woods.iter().zip(&picks).map(|(wood, (shown, chosen))| {
            (shown.as_ref().map(|rows| wood.trees_of(rows)), wood.family(chosen))
        }))
    });
    let all = Vec::from_iter((0..woods.len()).map(|at| Trees {
        wood: &woods[at],
        values: values(at),
        shown: rows[at].0.as_deref(),
        marked: &rows[at].1,
        odd: &odd[at],
    }));
    let axis = |axis: usize| {
        let around = axis_around(
            all.iter().flat_map(|trees| trees.rows().map(move |row| trees.point(row)[axis])),
            !arguments.linear && (axis == 1 || arguments.x.is_some()),
        )?;
        let given = arguments.view.map(|view| view[2 * axis]..=view[2 * axis + 1]);
        given.map_or(Ok(around), |range| {
            Axis::new(around.kind(), range.clone()).or_else(|_| Axis::linear(range)).map_err(Error::usage)
        })
    };
    let (view, size) = (
        View::new(axis(0)?, axis(1)?),
        arguments.picture.size.unwrap_or(if woods.len() > 1 { [800, 700] } else { [1200, 750] }),
    );
    let dense =
        |trees: &Trees<'_>| arguments.plot == Plot::Density || trees.rows().size_hint().0 > MOST_LINES;
    let densities = clock.render.time(|| {
        all.iter()
            .map(|trees| {
                (arguments.picture.raw.is_some() || wanted && dense(trees))
                    .then(|| trees.density(size, view))
                    .transpose()
            })
            .collect::<Result<Vec<_>>>()
    })?;

    let (page, colours) =
        (style.background.unwrap_or(Colour::WHITE), style.colours.unwrap_or(ColourMap::VIRIDIS.reversed()));
    let (ink, scale) = (
        if page.rgba()[3] > 0 && page.rgba()[1] < 110 { Colour::WHITE } else { Colour::BLACK },
        style
            .text_size
            .map_or(size[0] as f64 / 1200.0, |pixels| f64::from(pixels) / 18.0)
            .max(if style.text_size.is_some() { 0.7 } else { 1.0 }),
    );
    let panel = |at: usize| {
        let (wood, (shown, chosen)) = (&woods[at], &picks[at]);
        let halo = || {
            chosen
                .first()
                .or(shown.iter().flatten().next())
                .copied()
                .or(wood.roots().first().copied())
                .ok_or_else(|| Error::Failed("there is no halo to plot".into()))
        };
        let ((image, key), most, [x, y]) = match (arguments.plot, &arguments.snapshot) {
            (Plot::History, _) => (
                plots::history(wood, halo()?, &odd[at], size, ink, scale)?,
                None,
                wood.catalogue.names.clone(),
            ),
            (Plot::Speed, Some(path)) => {
                let (table, ids) = (
                    arguments.input.open(std::slice::from_ref(path))?,
                    crate::halos::members_of(wood.path(), wood.catalogue.ids[halo()?])?,
                );
                let (particles, period) = crate::halos::particles_of(&table, &ids, None, &Ranks::alone())?;
                (
                    plots::speeds(&particles, period, size, scale)?,
                    None,
                    ["distance from the centre".into(), "speed against the halo".into()],
                )
            }
            _ => picture(
                &all[at],
                size,
                view,
                densities[at].as_ref().filter(|_| dense(&all[at])),
                ink,
                colours,
                scale,
            )
            .map(|(image, key, most)| {
                ((image, key), most, properties[at].each_ref().map(|property| property.0.clone()))
            })?,
        };
        let figure =
            key.into_iter().fold(Figure::blended(&image).x_label(x).y_label(y), |figure, (name, colour)| {
                figure.key(name, colour)
            });
        let figure = if woods.len() > 1 {
            figure.title(wood.path().file_name().unwrap_or_default().to_string_lossy())
        } else {
            figure
        };
        Ok(most
            .into_iter()
            .fold(style.apply(figure.value_label("lines per pixel")), |figure, most| {
                figure.range(1.0..=most).colours(colours).scale(Scale::Log)
            })
            .draw()?)
    };
    let image = wanted
        .then(|| (0..woods.len()).map(panel).collect::<Result<Vec<_>>>())
        .transpose()?
        .map(|mut panels| if panels.len() > 1 { Image::tiled(&panels, 2, page) } else { panels.remove(0) });

    arguments.anomalies.iter().try_for_each(|path| wood.save_anomalies(path, &odd[0]))?;
    arguments.export.iter().try_for_each(|path| {
        wood.save_rows(
            path,
            &if all[0].marked.is_empty() { all[0].rows().collect() } else { all[0].marked.to_vec() },
        )
    })?;
    if let Some((path, matches)) = arguments.matches.as_ref().zip(matches) {
        let theirs = matches.iter().map(|row| row.map_or(-1, |row| woods[1].catalogue.ids[row])).collect();
        write_table::<Error>(
            path,
            &["id", "match"],
            [Ok(vec![Column::Integer(wood.catalogue.ids.clone()), Column::Integer(theirs)])],
        )?;
    }
    arguments
        .picture
        .raw
        .iter()
        .zip(&densities[0])
        .try_for_each(|(path, density)| write_npy(path, density.values()))?;

    let [births, missed, disrupted] =
        [Anomaly::HeavyBirth, Anomaly::MissedProgenitor, Anomaly::TidalDisruption]
            .map(|kind| odd[0].iter().filter(|odd| odd.1 == kind).count());
    let counts = [
        ("halos", wood.forest.len()),
        ("roots", roots.len()),
        ("heavy_births", births),
        ("missed_progenitors", missed),
        ("tidal_disruptions", disrupted),
        ("selected", all[0].marked.len()),
    ];
    counts.iter().for_each(|&(key, count)| report.set(key, count));
    report.say(
        Vec::from_iter(
            counts[..5]
                .iter()
                .map(|(key, count)| format!("{} {}", grouped(*count as u64), key.replace('_', " "))),
        )
        .join(", "),
    );
    report.set("thresholds", serde_json::json!({"heavy_birth": thresholds[0], "mass_gap": thresholds[1], "disruption": thresholds[2]}));
    arguments.tables().chain(&arguments.picture.raw).for_each(|path| report.wrote(path));
    report.of_drawing(all[0].tally(view), &Backend::Cpu, &Ranks::alone(), clock);
    report.set_view(view);
    let values = properties.swap_remove(0).map(|property| property.1);
    Ok(Plotted { report, image, view, size, shown: rows.swap_remove(0).0, values, odd: odd.swap_remove(0) })
}
