//! What is told of a plot: its report, and the facts that a page needs.

use myria_pcp_binning::Tally;
use serde_json::{Value, json};

use super::Plot;
use crate::spec::error::Result;
use crate::spec::report::{Report, axis_facts};

impl Plot<'_> {
    pub(super) fn report(&self, tallies: &[Tally]) -> Report {
        let selected = |tally: &Tally| tally.rows() - tally.filtered;
        let mut report = self.job.report(tallies[0], self.job.backend());
        report.set_stage("count", self.counting.seconds());
        report.set("selected", selected(&tallies[0]));
        let mut axes = Vec::new();
        for (&place, range) in self.columns.axes.iter().zip(&self.design.ranges) {
            let used = &self.columns.used[place];
            axes.push(json!({"name": used.name, "min": range.low(), "max": range.high(), "categories": used.survey.names}));
        }
        report.set("axes", axes);
        let mut groups = Vec::new();
        for (member, tally) in self.design.members.iter().zip(&tallies[1..]) {
            groups.push(json!({"name": member.name, "selected": selected(tally)}));
        }
        report.set("groups", groups);
        report
    }

    pub(super) fn facts(&self, report: &Report, tally: Tally) -> Result<Value> {
        let mut axes = Vec::new();
        for (&place, &range) in self.columns.axes.iter().zip(&self.design.ranges) {
            let mut facts = axis_facts(range);
            facts["name"] = json!(self.columns.used[place].name);
            facts["categories"] = json!(self.columns.used[place].survey.names);
            axes.push(facts);
        }
        let mut members = Vec::new();
        if let Some(name) = &self.spec.group {
            let place = self.columns.place(name)?;
            let used = &self.columns.used[place];
            let mut groups: Vec<_> = used.groups(place)?.into_iter().enumerate().collect();
            groups.sort_by_key(|(code, _)| std::cmp::Reverse(used.survey.sizes.get(*code)));
            members.extend(groups.into_iter().take(100).map(|(_, (name, _))| name));
        }
        let scaled = |count: &Value| count.as_u64().map(|count| count * self.design.rows_per_line);
        let groups = report.get("groups").as_array().into_iter().flatten();
        Ok(json!({
            "axes": axes,
            "alpha": report.get("alpha"),
            "rows": tally.rows() * self.design.rows_per_line,
            "selected": scaled(report.get("selected")),
            "members": members,
            "memberRows": Vec::from_iter(groups.map(|group| scaled(&group["selected"]))),
        }))
    }
}
