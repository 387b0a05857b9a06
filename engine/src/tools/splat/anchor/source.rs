//! The particles that an anchor is found from. Only those that are asked for are kept, so a snapshot may be of any size.

use myria_formats::particle_types::DARK_MATTER;
use myria_formats::{Batch, Bounds, Column, Viewpoint};

use super::{Anchor, scales_of};
use crate::data::dataset::Dataset;
use crate::data::particles::{blocks_near, test_for_true_stars};
use crate::data::table::{Passes, positions, scan_numbers};
use crate::runtime::job::Job;
use crate::spec::SplatSpec;
use crate::spec::error::{Error, Result};
use crate::spec::message::listed;
use crate::spec::particles::type_in_words;

const VELOCITIES: [&str; 3] = ["vx", "vy", "vz"];

/// A particle, from some centre. What was not asked for is 0.
#[derive(Clone, Copy, Debug)]
pub(super) struct Nearby {
    pub(super) offset: [f64; 3],
    pub(super) velocity: [f64; 3],
    pub(super) mass: f64,
    pub(super) id: i64,
    pub(super) is_dark: bool,
}

impl Nearby {
    pub(super) fn distance_squared(&self) -> f64 {
        super::dot(self.offset, self.offset)
    }
}

/// What is read besides positions, masses and types.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extra {
    Nothing,
    Velocities,
    Ids,
}

pub(super) struct Source<'a> {
    pub(super) data: Dataset<'a>,
    /// None stands for all.
    types: Vec<u8>,
    pub(super) positions: [String; 3],
}

/// The columns of one batch.
struct Read<'a> {
    masses: Option<&'a Column>,
    types: Option<&'a Column>,
    velocities: Option<&'a [Column]>,
    ids: Vec<i64>,
}

impl<'a> Source<'a> {
    /// Those of these `types` that pass some `tests`, unless the spec has a choice of its own.
    fn new(
        job: &Job<'_>,
        data: &Dataset<'a>,
        spec: &SplatSpec,
        types: &[u8],
        mut tests: Vec<String>,
    ) -> Result<Self> {
        if spec.frame_where.iter().any(|test| !data.table().viewpoint_columns_in(test).is_empty()) {
            return Err(Error::spec(
                "⟦frame_where⟧ cannot use r, v_r or v_los, which count from the frame itself",
            ));
        }
        for test in &spec.frame_where {
            let named = |error: myria_formats::Error| Error::spec(format!("⟦frame_where⟧: {error}"));
            data.table().test(test).map_err(named)?;
        }
        let (types, tests) = match &spec.frame_where[..] {
            [] => {
                tests.extend(test_for_true_stars(data.table(), spec.names_stars));
                (types.to_vec(), tests)
            }
            own => (Vec::new(), own.to_vec()),
        };
        let positions = positions(job, data.table())?;
        // No column of this viewpoint is read. With a centre, it has no note that would be untrue of the picture.
        let viewpoint =
            Viewpoint { centre: Some([0.0; 3]), positions: positions.clone(), ..Viewpoint::default() };
        let data = data.derived(|options| options.with_filters(tests).viewpoint(viewpoint))?;
        Ok(Self { data, types, positions })
    }

    /// The particles that are drawn, but for any test that needs the centre itself.
    pub(super) fn of_centre(job: &Job<'_>, data: &Dataset<'a>, spec: &SplatSpec) -> Result<Self> {
        let tests = data.reading().r#where.iter().flat_map(|test| data.table().without_viewpoint(test));
        Self::new(job, data, spec, &spec.types, tests.collect())
    }

    /// All those of the types that are drawn, so that a galaxy's hot gas is seen from the same side as its cold gas.
    pub(super) fn of_motion(job: &Job<'_>, data: &Dataset<'a>, spec: &SplatSpec) -> Result<Self> {
        Self::new(job, data, spec, &spec.types, Vec::new())
    }

    /// Those of every type.
    pub(super) fn of_all(job: &Job<'_>, data: &Dataset<'a>) -> Result<Self> {
        Self::new(job, data, &SplatSpec::default(), &[], Vec::new())
    }

    /// Which particles these are, after "no".
    pub(super) fn described(&self) -> String {
        let types = listed(self.types.iter().map(|&number| type_in_words(number)));
        let of_types = if types.is_empty() { types } else { format!(" of ⟦type⟧ {types}") };
        let passing = if self.data.table().is_filtered() { " that passes the tests" } else { "" };
        format!("particle{of_types}{passing}")
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.data.table().field(name).is_ok_and(|field| field.kind().is_number())
    }

    /// Shows `take` this rank's particles that are `wanted`, a batch at a time. No others are nearer than `reach`.
    pub(super) fn stream(
        &self,
        job: &Job<'_>,
        (from, reach): (&Anchor, f64),
        extra: Extra,
        wanted: impl Fn(&Nearby) -> bool + Sync,
        mut take: impl FnMut(Vec<Nearby>),
    ) -> Result<()> {
        let table = self.data.table();
        let has_masses = self.has("mass") && !table.is_mass_a_guess();
        let has_types = !self.types.is_empty() || self.has("type");
        let positions = self.positions.each_ref().map(String::as_str);
        let mut names = positions.to_vec();
        names.extend(has_masses.then_some("mass"));
        names.extend(has_types.then_some("type"));
        let first_extra = names.len();
        match extra {
            Extra::Nothing => {}
            Extra::Velocities => names.extend(VELOCITIES),
            Extra::Ids => names.push("id"),
        }
        let mut scan = scan_numbers(table, &names).of_types(&self.types);
        if reach.is_finite() {
            scan = blocks_near(table, scan, Bounds::from(from.centre).grown(reach), from.period);
        }
        let scales = scales_of(table, positions);
        let velocity_scales = scales_of(table, VELOCITIES);
        let types = &self.types;
        let of_batch = |batch: Batch| {
            let columns = batch.columns();
            let ids = (extra == Extra::Ids).then(|| columns[first_extra].clone().into_keys());
            let read = Read {
                masses: has_masses.then(|| &columns[3]),
                types: has_types.then(|| &columns[first_extra - 1]),
                velocities: (extra == Extra::Velocities).then(|| &columns[first_extra..]),
                ids: ids.flatten().unwrap_or_default(),
            };
            take(from.filter_map(columns, scales, |row, offset| {
                (super::dot(offset, offset) <= reach * reach).then_some(())?;
                read.particle(row, offset, types, velocity_scales).filter(&wanted)
            }));
            Ok(())
        };
        Passes::new(job, table, scan).finish("centring", 0, of_batch).map(drop)
    }

    /// This rank's particles within a `radius`.
    pub(super) fn within(
        &self,
        job: &Job<'_>,
        from: &Anchor,
        radius: f64,
        extra: Extra,
    ) -> Result<Vec<Nearby>> {
        let mut all = Vec::new();
        self.stream(job, (from, radius), extra, |_| true, |more| all.extend(more))?;
        Ok(all)
    }
}

impl Read<'_> {
    /// The particle of a row, if it is of one of the `types` and has all its numbers.
    #[inline]
    fn particle(
        &self,
        row: usize,
        offset: [f64; 3],
        types: &[u8],
        velocity_scales: [f64; 3],
    ) -> Option<Nearby> {
        let own_type = self.types.map_or(f64::NAN, |column| column.values().get(row));
        (types.is_empty() || types.iter().any(|&wanted| f64::from(wanted) == own_type)).then_some(())?;
        let mass = self.masses.map_or(1.0, |column| column.values().get(row));
        let part = |axis: usize| {
            self.velocities.map_or(0.0, |parts| parts[axis].values().get(row) * velocity_scales[axis])
        };
        let velocity = [0, 1, 2].map(part);
        let is_sound = mass > 0.0 && (mass + offset.iter().chain(&velocity).sum::<f64>()).is_finite();
        let id = self.ids.get(row).copied().unwrap_or(0);
        is_sound.then_some(Nearby { offset, velocity, mass, id, is_dark: own_type == f64::from(DARK_MATTER) })
    }
}
