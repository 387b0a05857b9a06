//! Settling the anchor of each snapshot, and the viewpoint that its derived columns then have.

use myria_formats::Viewpoint;
use myria_splat::Camera;

use super::source::Source;
use super::{Anchor, follow, motion};
use crate::data::dataset::{Dataset, Id};
use crate::data::particles::{box_in, without_false_stars};
use crate::data::table::positions;
use crate::runtime::cache::Prepared;
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};
use crate::spec::report::Report;
use crate::tools::splat::cameras;

/// Those of a series.
struct Anchors(Vec<Anchor>);

impl Prepared for Anchors {
    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// Which of the columns that depend on the anchor a picture has any use for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Needs {
    /// `r`, `v_r` or `v_los`.
    viewpoint: bool,
    velocity: bool,
    sight: bool,
    /// Whether they decide which rows there are.
    filters: bool,
}

impl Needs {
    fn of(data: &Dataset<'_>, spec: &SplatSpec) -> Self {
        let columns =
            [&spec.mass, &spec.mean, &spec.std, &spec.radius_column, &spec.facet].into_iter().flatten();
        let definitions = data.reading().define.iter().map(|setting| setting.value());
        let texts = columns.chain(&spec.selection).chain(&data.reading().r#where).map(String::as_str);
        let used = Vec::from_iter(texts.flat_map(|text| data.table().viewpoint_columns_in(text)));
        let is_defined =
            definitions.into_iter().any(|text| !data.table().viewpoint_columns_in(text).is_empty());
        // A point alone leaves speeds as they are, so that moving the camera does not change them.
        let has_object = spec.centre_on.is_some() || spec.is_about_centre();
        let is_speed = spec.averaged() == Some("speed") && data.table().field("speed").is_err();
        let has_velocity = ["vx", "vy", "vz"].iter().all(|name| data.table().field(name).is_ok());
        let has_arrows = has_velocity && !spec.vectors.is_empty();
        let sight = used.contains(&"v_los");
        let filters =
            data.reading().r#where.iter().any(|test| !data.table().viewpoint_columns_in(test).is_empty());
        Self {
            viewpoint: is_defined || !used.is_empty(),
            velocity: sight || used.contains(&"v_r") || (is_speed || has_arrows) && has_object,
            sight,
            filters,
        }
    }
}

/// The id of some data as it was given, and whether its false stars have been left out since.
type RowsId = (Id, bool);

/// A snapshot with its anchor, whose `r`, `v_r` and `v_los` count from that.
#[derive(Clone)]
pub(crate) struct Anchored<'a> {
    pub(crate) data: Dataset<'a>,
    pub(crate) anchor: Option<Anchor>,
    id: RowsId,
    viewpoint: Option<Viewpoint>,
    needs: Needs,
}

/// The anchor of each snapshot of a series, or of just one.
pub(crate) fn settle<'a>(
    job: &Job<'_>,
    snapshots: &[Dataset<'a>],
    spec: &SplatSpec,
) -> Result<Vec<Anchored<'a>>> {
    let needs = Needs::of(&snapshots[snapshots.len() - 1], spec);
    let has_anchor =
        spec.centre_on.is_some() || spec.is_about_centre() || spec.centre.is_some() && needs.viewpoint;
    let has_motion = has_anchor && (needs.velocity || spec.is_turned_by_spin());
    let is_sought = has_anchor && spec.centre.is_none() && spec.halo_at_centre().is_none();
    let reason = "nothing needs the particles' bulk velocity or their spin";
    job.warn_unused("frame_radius", spec.frame_radius.is_some() && !has_motion, reason);
    job.warn_unused("frame_where", !spec.frame_where.is_empty() && !has_motion && !is_sought, reason);
    let mut anchors = None;
    if has_anchor {
        let anchoring = anchoring(spec);
        let ids = Vec::from_iter(snapshots.iter().map(Dataset::id));
        let catalogue = anchoring.catalogue.as_ref().and_then(|path| path.metadata().ok()?.modified().ok());
        let key = (ids, anchoring.clone(), has_motion, catalogue);
        anchors = Some(job.cached(key, || find(job, snapshots, &anchoring, has_motion))?);
    }
    let anchored = |(number, data): (usize, &Dataset<'a>)| {
        Anchored::new(job, data, spec, anchors.as_ref().map(|anchors| anchors.0[number]), needs)
    };
    snapshots.iter().enumerate().map(anchored).collect()
}

/// The part of a spec that decides the anchor.
fn anchoring(spec: &SplatSpec) -> SplatSpec {
    SplatSpec {
        types: spec.types.clone(),
        names_stars: spec.names_stars,
        catalogue: spec
            .catalogue
            .clone()
            .or(spec.circles.clone())
            .filter(|_| spec.halo_at_centre().is_some()),
        periodic_box: spec.periodic_box,
        centre: spec.centre,
        centre_on: spec.centre_on,
        width: spec.width,
        // The view of a halo's particles tells how large it is.
        view: spec.view.filter(|_| spec.halo.is_some()),
        face_on: spec.face_on,
        edge_on: spec.edge_on,
        frame_where: spec.frame_where.clone(),
        frame_radius: spec.frame_radius,
        ..SplatSpec::default()
    }
}

fn find(job: &Job<'_>, snapshots: &[Dataset<'_>], spec: &SplatSpec, has_motion: bool) -> Result<Anchors> {
    // An object that moves through a series can keep its place only in coordinates about itself.
    let is_origin = spec.is_about_centre() || snapshots.len() > 1 && spec.centre_on.is_some();
    let centres = match spec.centre {
        Some(centre) => {
            let period = |data: &Dataset<'_>| box_in(data.table(), spec.periodic_box).map(|it| it.sides());
            snapshots.iter().map(|data| follow::Centre::new(Anchor::at(centre, period(data)))).collect()
        }
        None => follow::centres(job, snapshots, spec)?,
    };
    let mut anchors = Vec::new();
    for (number, (data, centre)) in snapshots.iter().zip(centres).enumerate() {
        let mut anchor = Anchor { is_origin, ..centre.anchor };
        if has_motion {
            let source = Source::of_motion(job, data, spec)?;
            let width = spec.width.or(cameras::sides(spec).map(|[width, _]| width));
            let reach = width.map(|width| width / 2.0).or(centre.radius);
            motion::add(job, &source, spec, reach, &mut anchor, number + 1 == snapshots.len())?;
        }
        anchors.push(anchor);
    }
    Ok(Anchors(anchors))
}

impl<'a> Anchored<'a> {
    fn new(
        job: &Job<'_>,
        data: &Dataset<'a>,
        spec: &SplatSpec,
        anchor: Option<Anchor>,
        needs: Needs,
    ) -> Result<Self> {
        let id = (data.id(), spec.names_stars);
        let plain =
            Self { data: without_false_stars(data, spec.names_stars)?, anchor, id, viewpoint: None, needs };
        if !needs.viewpoint {
            return Ok(plain);
        }
        let mut viewpoint = Viewpoint { positions: positions(job, data.table())?, ..Viewpoint::default() };
        if let Some(anchor) = anchor {
            viewpoint.centre = Some(anchor.centre);
            viewpoint.period = anchor.period;
            viewpoint.velocity = anchor.velocity.unwrap_or_default();
        }
        if !needs.sight {
            return plain.with_viewpoint(viewpoint);
        }
        if spec.eye.is_some() && anchor.is_none() {
            return Err(Error::spec("v_los from an ⟦eye⟧ needs the ⟦centre⟧ that it looks at"));
        }
        let camera = cameras::turned(spec, cameras::target(spec, anchor.as_ref(), [0.0; 3]));
        Self { viewpoint: Some(viewpoint), ..plain }.seen_by(&camera)
    }

    fn with_viewpoint(&self, viewpoint: Viewpoint) -> Result<Self> {
        let data = self.data.derived(|options| options.viewpoint(viewpoint.clone()))?;
        Ok(Self { data, viewpoint: Some(viewpoint), ..self.clone() })
    }

    /// The same for just some of its particles, of which nothing that is kept for all of them holds.
    pub(crate) fn for_some_rows(&self) -> Self {
        Self { id: (Id::new(), self.id.1), ..self.clone() }
    }

    /// Whether its columns change as the camera turns.
    pub(crate) fn needs_sight(&self) -> bool {
        self.needs.sight
    }

    /// The same, with `v_los` along the line of sight of a camera in the picture's coordinates.
    pub(crate) fn seen_by(&self, camera: &Camera) -> Result<Self> {
        let sight = self.anchor.map_or(camera.forward(), |anchor| anchor.unturned(camera.forward()));
        self.with_viewpoint(Viewpoint { sight, ..self.viewpoint.clone().unwrap_or_default() })
    }

    /// What tells it from every other, in the keys of the cache.
    pub(crate) fn key(&self) -> (RowsId, Option<Anchor>, Option<Viewpoint>) {
        (self.id, self.anchor, self.viewpoint.clone())
    }

    /// The same, of no more than decides which particles there are, and where.
    pub(crate) fn key_of_rows(&self) -> (RowsId, Option<Anchor>, Option<Viewpoint>) {
        (self.id, self.origin(), self.viewpoint.clone().filter(|_| self.needs.filters))
    }

    /// Its anchor, if the picture's coordinates count from that.
    pub(crate) fn origin(&self) -> Option<Anchor> {
        self.anchor.filter(|anchor| anchor.is_origin)
    }

    /// The centre, and any bulk velocity and spin.
    pub(crate) fn report(&self) -> Report {
        let mut report = Report::default();
        let Some(anchor) = self.anchor else { return report };
        report.set("centre", anchor.centre.to_vec());
        if let Some(velocity) = anchor.velocity {
            let (factor, unit) = self.data.table().peculiar_velocity();
            report.set("velocity", velocity.map(|part| part * factor).to_vec());
            report.set("velocity_unit", unit.map(|unit| unit.to_string()));
        }
        if let Some(spin) = anchor.spin {
            report.set("spin", spin.to_vec());
        }
        report
    }
}
