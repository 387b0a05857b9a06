//! Merger trees for the viewer, from a forest that is kept.

use std::rc::Rc;

use myria_composite::Ranks;
use myria_formats::Column;
use serde_json::{Value, json};

use super::wood::{Wood, name_of};
use super::{Arguments, Plotted, plot};
use crate::error::{Error, Result};
use crate::held::Held;
use crate::report::Clock;
use crate::view::recent::Recent;
use crate::view::{Frame, view_facts};

/// The most anomalies of each kind that are listed, and halos that a box of particles picks.
const LISTED: usize = 100;

#[derive(Default)]
pub(crate) struct Live {
    woods: Vec<Wood>,
    held: Held,
    plots: Recent<Plotted>,
}

impl Live {
    /// Opens the catalogues that are not open yet, and gives how many there are.
    fn open(&mut self, arguments: &Arguments) -> Result<usize> {
        for files in arguments.catalogues().skip(self.woods.len()) {
            self.woods.push(Wood::open(files, &arguments.names, &arguments.input, &Clock::default())?);
        }
        Ok(arguments.catalogues().count())
    }

    fn plotted(&mut self, arguments: &Arguments) -> Result<(&Wood, &Plotted)> {
        let count = self.open(arguments)?;
        let plotted = self.plots.get(format!("{arguments:?}"), 4, || {
            plot(arguments, &self.woods[..count], &Clock::default(), true)
        })?;
        Ok((&self.woods[0], plotted))
    }

    pub(crate) fn frame(&mut self, arguments: &Arguments) -> Result<Frame> {
        let (wood, plotted) = self.plotted(arguments)?;
        let mut odd = plotted.odd.clone();
        odd.sort_by(|a, b| name_of(a.1).cmp(name_of(b.1)).then(b.2.abs().total_cmp(&a.2.abs())));
        let listed = odd.chunk_by(|a, b| a.1 == b.1).flat_map(|kind| kind.iter().take(LISTED)).map(|&(row, kind, amount)| {
            json!({"kind": name_of(kind), "id": wood.catalogue.ids[row].to_string(), "time": wood.catalogue.times.values().get(row), "amount": amount})
        });
        let mut facts = plotted.report.fields();
        (facts["axes"], facts["anomalies"], facts["names"]) =
            (view_facts(plotted.view), listed.collect(), json!(wood.catalogue.names));
        Ok((plotted.image.clone().ok_or_else(|| Error::Failed("nothing was drawn".into()))?, facts))
    }

    fn columns(&mut self, names: &[&str]) -> Result<Vec<Rc<Column>>> {
        self.held.columns(&self.woods[0].table, names, &Ranks::alone())
    }

    /// A halo's id and its first columns. Ids go as text, since the page's numbers have 53 bits.
    fn details(&mut self, row: Option<usize>) -> Result<Value> {
        let Some(row) = row else { return Ok(json!({})) };
        let names = Vec::from_iter(
            self.woods[0].table.fields_beside(&[])?.iter().take(16).map(|field| field.name().to_owned()),
        );
        let columns = self.columns(&Vec::from_iter(names.iter().map(String::as_str)))?;
        let cells = names
            .iter()
            .zip(&columns)
            .filter(|(_, column)| row < column.len())
            .map(|(name, column)| json!([name, column.cell(row)]));
        Ok(json!({"id": self.woods[0].catalogue.ids[row].to_string(), "cells": Vec::from_iter(cells)}))
    }

    /// The halo that is drawn nearest to fractions across and up the picture, if one is near.
    pub(crate) fn probe(&mut self, arguments: &Arguments, at: [f64; 2]) -> Result<Value> {
        let (wood, Plotted { view, size, shown, values, .. }) = self.plotted(arguments)?;
        let distance = |row: usize| {
            let offset = |axis: usize| {
                ([view.x(), view.y()][axis].fraction(values[axis].values().get(row)) - at[axis])
                    * size[axis] as f64
            };
            (offset(0).powi(2) + offset(1).powi(2), row)
        };
        let rows = (0..shown.as_ref().map_or(wood.forest.len(), Vec::len))
            .map(|at| shown.as_ref().map_or(at, |shown| shown[at]));
        let reach = (size[0].max(size[1]) as f64 / 40.0).powi(2);
        let nearest = rows.map(distance).filter(|found| found.0 < reach).min_by(|a, b| a.0.total_cmp(&b.0));
        self.details(nearest.map(|found| found.1))
    }

    /// The first halo that the arguments name.
    pub(crate) fn halo(&mut self, arguments: &Arguments) -> Result<Value> {
        self.open(arguments)?;
        self.details(self.woods[0].catalogue.ids.iter().position(|id| arguments.halo.first() == Some(id)))
    }

    /// The heaviest halos whose centres are in a box, at a time or else in the snapshot of some number.
    pub(crate) fn within(
        &mut self,
        arguments: &Arguments,
        ends: [f64; 6],
        time: Option<f64>,
        number: Option<f64>,
    ) -> Result<Value> {
        self.open(arguments)?;
        let named = |name: &&str| self.woods[0].table.field(name).is_ok();
        let when = time.and_then(|time| Some((["time", "scale"].into_iter().find(named)?, time)));
        let (name, now) = when.unwrap_or(("snapshot", number.unwrap_or(0.0)));
        let (columns, wood) = (self.columns(&["x", "y", "z", name])?, &self.woods[0]);
        let ranges = [0, 1, 2, 3].map(|at| {
            (
                columns[at].values(),
                if at < 3 {
                    ends[2 * at]..=ends[2 * at + 1]
                } else {
                    now - 1e-4 * now.abs()..=now + 1e-4 * now.abs()
                },
            )
        });
        let mut rows = wood.forest.within(&ranges);
        rows.sort_by(|&a, &b| wood.masses().get(b).total_cmp(&wood.masses().get(a)));
        Ok(
            json!({"ids": Vec::from_iter(rows.iter().take(LISTED).map(|&row| wood.catalogue.ids[row].to_string()))}),
        )
    }
}
