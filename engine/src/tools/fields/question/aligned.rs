//! One file's cells in the order of another's, where both hold the same grid in any layout.

use std::ops::Range;
use std::sync::Arc;

use myria_formats::{Chunks, Column, Field};
use myria_map::sphere::short_way;
use myria_units::Unit;

use super::areas::degrees;
use super::array::{Array, Indices, Read, Shared, UNCHUNKED, axis_of, broadcast, cells, into_reals, whole};
use super::term::Term;
use crate::data::grids::axes::{Role, role};
use crate::data::grids::dimensions::Dimension;
use crate::spec::error::{Error, Result};
use crate::tools::fields::Coordinate;

/// Two files have a point at the same place if they agree to this share of the least step.
const SAME_PLACE: f64 = 0.01;
/// The same in degrees, for curvilinear grids. It is a few times the rounding of single precision.
const SAME_DEGREES: f64 = 1e-4;

/// What is asked of a dimension of the target.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    /// The source has the same places.
    Same,
    /// It has those, and may have more.
    Among,
    /// The same, or it has one entry or none, which then stands for them all.
    AmongOrLone,
    /// It keeps whatever it has.
    Free,
}

/// What becomes of one dimension of the source.
#[derive(Clone)]
struct Link {
    source: String,
    /// Its name in the target, or one that no target has.
    name: String,
    /// Its place among the target's dimensions.
    rank: Option<usize>,
    /// For each of the target's entries, the source's, unless it is taken as it is.
    order: Option<Arc<[u64]>>,
}

pub(super) struct Alignment(Vec<Link>);

impl Alignment {
    /// The source may lack a dimension of the target. It may have another only if that has one entry, or is a time
    /// that `frees_time`.
    pub(super) fn of(
        target: &Term,
        source: &Term,
        fit: impl Fn(&str) -> Fit,
        frees_time: bool,
    ) -> Result<Self> {
        let refusal = |reason: String| {
            let [own, theirs] = [target, source].map(|term| term.path().display());
            Error::data(format!("{theirs} is not on the grid of {own}: {reason}"))
        };
        let shared_mesh = source.mesh_shared_with(target);
        let mut links = Vec::new();
        for (dimension @ (name, len), rank) in source.dimensions().iter().zip(counterparts(target, source)) {
            let apart = Link {
                source: name.clone(),
                name: format!("{name} of another file"),
                rank: None,
                order: None,
            };
            let Some(own) = rank.map(|rank| &target.dimensions()[rank]) else {
                if *len != 1 && !(frees_time && source.time_dimension() == Some(dimension)) {
                    return Err(refusal(format!(
                        "it also has {len} entries along {name}; ⟦sel⟧ or ⟦over⟧ can take those"
                    )));
                }
                links.push(apart);
                continue;
            };
            let order = match fit(&own.0) {
                Fit::Free => None,
                _ if shared_mesh.is_some_and(|cells| cells.contains(dimension)) => None,
                Fit::AmongOrLone if *len == 1 => {
                    links.push(apart);
                    continue;
                }
                Fit::Same if *len != own.1 => {
                    return Err(refusal(format!("it has {len} entries along {name}, and not {}", own.1)));
                }
                _ => Some(order(&target.coordinate(own), &source.coordinate(dimension)).map_err(refusal)?),
            };
            links.push(Link { name: own.0.clone(), rank, order: order.map(Into::into), ..apart });
        }
        if shared_mesh.is_some() {
            return Ok(Self(links));
        }
        Self(links)
            .turned_to_fit(target, source)?
            .ok_or_else(|| refusal("its longitudes and latitudes are others".into()))
    }

    /// The dimensions of the target that the source is repeated along.
    pub(super) fn repeats<'a>(&self, target: &'a Term) -> Vec<&'a Dimension> {
        target.dimensions().iter().filter(|(name, _)| self.0.iter().all(|link| link.name != *name)).collect()
    }

    /// Refuses a source that lacks any of the target's dimensions of several entries, but for one.
    pub(super) fn require_all_but(&self, target: &Term, source: &Term, excepted: &str) -> Result<()> {
        match self.repeats(target).into_iter().find(|(name, len)| name != excepted && *len > 1) {
            Some((name, _)) => Err(Error::data(format!(
                "{} has no dimension {name} in {}, as it has in {}",
                source.field.name(),
                source.path().display(),
                target.path().display()
            ))),
            None => Ok(()),
        }
    }

    /// The same with any rows or columns reversed that it takes for curvilinear coordinates to agree, if they can.
    fn turned_to_fit(self, target: &Term, source: &Term) -> Result<Option<Self>> {
        let (Some(own), Some(theirs)) = (target.curvilinear(), source.curvilinear()) else {
            return Ok(Some(self));
        };
        let read = |term: &Term, [north, east]: [&Field; 2]| -> Result<[Shared; 2]> {
            Ok([Arc::new(degrees(term, north)?), Arc::new(degrees(term, east)?)])
        };
        let [own, theirs] = [read(target, own)?, read(source, theirs)?];
        let link_of = |(name, _): &Dimension| {
            self.0.iter().position(|link| link.source == *name && link.order.is_some())
        };
        let Some(turnable) = theirs[0].dimensions().iter().map(link_of).collect::<Option<Vec<usize>>>()
        else {
            return Ok(Some(self));
        };
        for turns in 0..1_usize << turnable.len().min(3) {
            let mut links = self.0.clone();
            for (bit, (&link, (_, len))) in turnable.iter().zip(theirs[0].dimensions()).enumerate() {
                let reversed = |order: &Arc<[u64]>| order.iter().map(|index| len - 1 - index).collect();
                if turns >> bit & 1 == 1 {
                    links[link].order = links[link].order.as_ref().map(reversed);
                }
            }
            let turned = Self(links);
            if turned.agree(&own[0], &theirs[0])? && turned.agree(&own[1], &theirs[1])? {
                return Ok(Some(turned));
            }
        }
        Ok(None)
    }

    fn agree(&self, own: &Shared, theirs: &Shared) -> Result<bool> {
        let theirs = self.apply(theirs);
        let indices = whole(own.dimensions());
        if !theirs.dimensions().iter().all(|dimension| own.dimensions().contains(dimension)) {
            return Ok(false);
        }
        let values = theirs.read(&whole(theirs.dimensions()))?;
        let values = into_reals(broadcast(values, theirs.dimensions(), own.dimensions(), &indices)?);
        let differs = |(own, theirs): (f64, f64)| short_way(own - theirs).abs() > SAME_DEGREES;
        Ok(!into_reals(own.read(&indices)?).into_iter().zip(values).any(differs))
    }

    /// An array along some of the source's dimensions, as the target has them.
    pub(super) fn apply(&self, array: &Shared) -> Shared {
        let link = |(name, len): &Dimension| {
            let own = Link { source: name.clone(), name: name.clone(), rank: None, order: None };
            let mut link = self.0.iter().find(|link| link.source == *name).cloned().unwrap_or(own);
            link.order.take_if(|order| order.iter().copied().eq(0..*len));
            link
        };
        let links: Vec<Link> = array.dimensions().iter().map(link).collect();
        let dimension = |(link, (_, len)): (&Link, &Dimension)| {
            (link.name.clone(), link.order.as_ref().map_or(*len, |order| order.len() as u64))
        };
        let renamed: Vec<Dimension> = links.iter().zip(array.dimensions()).map(dimension).collect();
        let mut axes: Vec<usize> = (0..links.len()).collect();
        axes.sort_by_key(|&axis| links[axis].rank);
        let dimensions = axes.into_iter().map(|axis| renamed[axis].clone()).collect();
        let orders = links.into_iter().map(|link| link.order).collect();
        Arc::new(Aligned { source: Arc::clone(array), renamed, orders, dimensions })
    }
}

/// For each dimension of the source, the target's with its name, or else its role, or else its place.
pub(super) fn counterparts(target: &Term, source: &Term) -> Vec<Option<usize>> {
    let [own, theirs] = [target, source].map(Term::dimensions);
    let mut found: Vec<Option<usize>> = theirs.iter().map(|(name, _)| axis_of(own, name)).collect();
    for (axis, (name, len)) in theirs.iter().enumerate() {
        let way = role(&source.table, name);
        let has_the_role = |&at: &usize| !found.contains(&Some(at)) && role(&target.table, &own[at].0) == way;
        let by_role = (0..own.len()).find(has_the_role).filter(|_| way != Role::Unknown);
        let by_place =
            Some(axis).filter(|at| own.len() == theirs.len() && has_the_role(at) && own[*at].1 == *len);
        found[axis] = found[axis].or(by_role).or(by_place);
    }
    found
}

/// Where each of some places is among another file's, or else why one is not.
fn order(own: &Coordinate, theirs: &Coordinate) -> Result<Vec<u64>, String> {
    let lacks =
        |at: usize| format!("along {} it has nothing at {}", theirs.name, own.describe(own.places[at]));
    let len = own.places.len();
    let is_same = |(own, theirs): (&f64, &f64)| own.to_bits() == theirs.to_bits();
    let is_as_long = len == theirs.places.len();
    if !own.words.is_empty() && !theirs.words.is_empty() && own.words != theirs.words {
        let find =
            |at: usize| theirs.words.iter().position(|word| *word == own.words[at]).ok_or_else(|| lacks(at));
        return (0..len).map(|at| find(at).map(|index| index as u64)).collect();
    }
    let mut places = theirs.places_as(own);
    if let Some((from, to)) =
        theirs.unit.as_ref().zip(own.unit.as_ref()).filter(|(from, to)| from != to && !own.is_degrees)
    {
        let conversion = Unit::new(from).to(&Unit::new(to)).unwrap_or_default();
        places.iter_mut().for_each(|place| *place = conversion.apply(*place));
    }
    if is_as_long && (own.is_index != theirs.is_index || own.places.iter().zip(&places).all(is_same)) {
        return Ok((0..len as u64).collect());
    }
    let mut sorted: Vec<(f64, u64)> =
        places.into_iter().zip(0..).filter(|(place, _)| place.is_finite()).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let least_step =
        sorted.windows(2).map(|pair| pair[1].0 - pair[0].0).filter(|&step| step > 0.0).reduce(f64::min);
    let turns: &[f64] = if own.is_angle() { &[0.0, 360.0, -360.0, 720.0, -720.0] } else { &[0.0] };
    let find = |wanted: f64| {
        let slack = least_step
            .map_or(if own.is_dates() { 0.0 } else { 1e-6 * wanted.abs() }, |step| SAME_PLACE * step);
        let &(place, index) = sorted.get(sorted.partition_point(|&(place, _)| place < wanted - slack))?;
        (place <= wanted + slack).then_some(index)
    };
    (0..len)
        .map(|at| turns.iter().find_map(|turn| find(own.places[at] + turn)).ok_or_else(|| lacks(at)))
        .collect()
}

struct Aligned {
    source: Shared,
    /// The source's dimensions in its own order, with the target's names and lengths.
    renamed: Vec<Dimension>,
    /// For each of those.
    orders: Vec<Option<Arc<[u64]>>>,
    dimensions: Vec<Dimension>,
}

impl Aligned {
    /// A box in the source's order of axes, and the least box of the source that holds its cells.
    fn boxes(&self, indices: &Indices) -> [Vec<Range<u64>>; 2] {
        let wanted = super::array::projected(indices, &self.dimensions, &self.renamed);
        let hull = |(range, order): (&Range<u64>, &Option<Arc<[u64]>>)| {
            let Some(order) = order else { return range.clone() };
            let stored = || order[range.start as usize..range.end as usize].iter();
            stored().min().zip(stored().max()).map_or(0..0, |(&least, &most)| least..most + 1)
        };
        let held = wanted.iter().zip(&self.orders).map(hull).collect();
        [wanted, held]
    }
}

impl Array for Aligned {
    fn dimensions(&self) -> &[Dimension] {
        &self.dimensions
    }

    fn chunks(&self) -> Vec<Chunks> {
        let chunks = self.source.chunks();
        self.dimensions
            .iter()
            .map(|(name, _)| axis_of(&self.renamed, name).map_or(UNCHUNKED, |axis| chunks[axis]))
            .collect()
    }

    fn prepare(&self, indices: &Indices) -> Read<()> {
        self.source.prepare(&self.boxes(indices)[1])
    }

    fn read(&self, indices: &Indices) -> Read<Column> {
        let [wanted, mut held] = self.boxes(indices);
        let mut values = self.source.read(&held)?;
        for (axis, order) in self.orders.iter().enumerate() {
            let Some(order) = order else { continue };
            let order = &order[wanted[axis].start as usize..wanted[axis].end as usize];
            let (first, inner) = (held[axis].start, cells(&held[axis + 1..]));
            let row_len = cells(&held[axis..]);
            let run = |row: usize, index: u64| {
                let start = row * row_len + (index - first) as usize * inner;
                start..start + inner
            };
            let rows = 0..cells(&held[..axis]);
            values = values.take(rows.flat_map(|row| order.iter().flat_map(move |&index| run(row, index))));
            held[axis] = wanted[axis].clone();
        }
        broadcast(values, &self.renamed, &self.dimensions, indices)
    }
}
