//! Parallel coordinates for the viewer, from columns that are kept.

use myria_composite::Ranks;
use myria_formats::Table;
use myria_pcp_binning::{Counts, Grid, Pcp};
use serde_json::{Value, json};

use super::columns::Columns;
use super::design::{Design, Drawn};
use super::{Arguments, Engine};
use crate::backend::Backend;
use crate::cluster::{Context, gather_json};
use crate::error::Result;
use crate::held::{Held, rows};
use crate::view::recent::Recent;
use crate::view::{Frame, axis_facts};

/// The rows that stand for a selection.
const SAMPLE: usize = 50;

/// The lines are kept on the rank that leads, so that colours and opacities change without a recount.
#[derive(Default)]
pub(crate) struct Live {
    engine: Option<Engine>,
    contexts: Recent<Option<Grid>>,
    lines: Recent<Option<Drawn>>,
}

impl Live {
    pub(crate) fn frame(
        &mut self,
        arguments: &Arguments,
        table: &Table,
        held: &mut Held,
        context: &Context<'_>,
        backend: &Backend,
    ) -> Result<Option<Frame>> {
        let engine = match &mut self.engine {
            Some(engine) => &*engine,
            none => none.insert(Engine::new(backend)?),
        };
        let mut columns = Columns::choose(table, arguments)?;
        let numbers = held.numbers(table, &mut columns.used, context.ranks)?;
        columns.prune(arguments)?;
        let (design, rows) = (Design::new(&columns, arguments)?, rows(&numbers)?);
        let count = |plot: &Pcp| -> Result<Option<Counts>> {
            let mut counts = [plot.counts()?];
            engine.add(&mut counts, &rows)?;
            let [counts] = counts;
            Ok(counts.merge_across(&mut context.compositor())?)
        };
        let names = |places: &mut dyn Iterator<Item = usize>| {
            Vec::from_iter(places.map(|column| &columns.used[column].name))
        };
        let drawn = self.lines.get(
            format!("{:?}", (names(&mut (0..numbers.len())), &design.plot, &design.lines)),
            2,
            || {
                count(&design.plot)?
                    .map(|counts| engine.draw(&design, &counts, None, arguments.rare, true))
                    .transpose()
            },
        )?;
        let mut behind = None;
        if arguments.context {
            let key =
                format!("{:?}", (names(&mut columns.axes.iter().copied()), &design.whole, &design.lines));
            behind = self
                .contexts
                .get(key, 2, || {
                    count(&design.whole)?
                        .map(|counts| engine.lines(&design.lines, &counts, false))
                        .transpose()
                })?
                .clone();
        }
        let Some(drawn) = drawn else { return Ok(None) };
        drawn.context = behind;
        let ((image, alpha), tally) = (design.figure(drawn, arguments)?, drawn.selected.tally());
        let axis = |(&column, &axis): (&usize, _)| {
            let mut facts = axis_facts(axis);
            (facts["name"], facts["categories"]) =
                (json!(columns.used[column].name), json!(columns.used[column].survey.names));
            facts
        };
        let group = arguments.group.as_deref().map(|name| columns.find(name)).transpose()?.flatten();
        let members =
            group.map(|column| columns.used[column].members(column)).transpose()?.unwrap_or_default();
        let facts = json!({
            "axes": Vec::from_iter(columns.axes.iter().zip(&design.ranges).map(axis)),
            "alpha": alpha,
            "rows": tally.rows(),
            "selected": tally.rows() - tally.filtered,
            "members": Vec::from_iter(members.iter().take(100).map(|member| &member.0)),
            "memberRows": Vec::from_iter(drawn.groups.iter().map(|lines| lines.tally().rows() - lines.tally().filtered)),
        });
        Ok(Some((image, facts)))
    }
}

/// How many rows pass the brushes, and some of them, evenly spread, in the columns of the axes.
pub(crate) fn sample(arguments: &Arguments, table: &Table, held: &mut Held, ranks: &Ranks) -> Result<Value> {
    let names = Vec::from_iter(arguments.axes.iter().map(String::as_str));
    let (columns, selection) = held.select(table, &names, &arguments.brush, ranks)?;
    let [selected, rows] =
        ranks.sum([selection.count() as u64, columns.first().map_or(0, |column| column.len() as u64)])?;
    let cells = |row: usize| {
        Vec::from_iter(
            columns
                .iter()
                .map(|column| column.cell(row).unwrap_or_default().chars().take(200).collect::<String>()),
        )
    };
    let own =
        Vec::from_iter(selection.rows().step_by((selected as usize).div_ceil(SAMPLE).max(1)).map(cells));
    Ok(json!({"selected": selected, "rows": rows, "sample": gather_json(ranks, &own)?.concat()}))
}
