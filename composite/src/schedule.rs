//! Who sends which pixels to whom. Every algorithm is a tree over the ranks, and differs only in its fan-out.

use std::ops::Range;

/// How the ranks are grouped. Each works for any number of ranks, and gives the same image up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Radix 8, or radix 4 where a rank's share is so small that messages cost more than their bytes.
    #[default]
    Auto,
    /// One round, in which every rank sends to every other.
    DirectSend,
    /// Groups join in twos. Where their sizes differ, a rank has more than one partner.
    BinarySwap,
    /// Groups join in twos or threes, so that every rank has as many rounds (Yu, Wang and Ma, 2008).
    TwoThreeSwap,
    /// Up to this many groups join in each round, and at least two (Peterka et al., 2009).
    Radix(usize),
}

/// The rounds that composite an image. It is pure arithmetic, so it can be studied for any number of ranks.
///
/// Ranks are numbered here by their place in the order of blending, from the front.
///
/// ```
/// use myria_composite::{Algorithm, Schedule};
///
/// let schedule = Schedule::new(Algorithm::BinarySwap, 8, 1024);
/// assert_eq!(schedule.rounds(0).len(), 3);
/// assert_eq!(schedule.share(0).len(), 128);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    algorithm: Algorithm,
    ranks: usize,
    pixels: usize,
}

/// What one rank does when its group joins others.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Round {
    /// The ranks whose images have been blended after this round.
    pub group: Range<usize>,
    /// The pixels of that blend which this rank then holds.
    pub share: Range<usize>,
    /// What it gives away.
    pub sends: Vec<Message>,
    /// What it gets, in the order of blending. Each goes in front of what it has if it comes from an earlier group.
    pub receives: Vec<Message>,
}

/// Pixels that go to another rank, or come from it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The other rank.
    pub peer: usize,
    /// The pixels, of which there is at least one.
    pub pixels: Range<usize>,
}

impl Schedule {
    /// The schedule for `ranks` images of `pixels` pixels.
    pub fn new(algorithm: Algorithm, ranks: usize, pixels: usize) -> Self {
        let ranks = ranks.max(1);
        let automatic = Algorithm::Radix(if pixels / ranks < 64 { 4 } else { 8 });
        Self { algorithm: if algorithm == Algorithm::Auto { automatic } else { algorithm }, ranks, pixels }
    }

    /// The rounds of one rank, in order. There are none for a rank that does not exist.
    pub fn rounds(&self, rank: usize) -> Vec<Round> {
        let (mut rounds, mut seat) = (Vec::new(), 0);
        for (group, own) in self.path(rank).into_iter().rev() {
            let (fan, old) = (self.fan(group.len()), self.part(self.child(&group, own).len(), seat));
            seat = seat * fan + own;
            let share = self.part(group.len(), seat);
            let others = |group: Range<usize>, pixels: Range<usize>| {
                self.holders(group, pixels).filter(|message| message.peer != rank)
            };
            let outwards = [own].into_iter().chain((0..own).rev()).chain(own + 1..fan);
            let receives =
                outwards.flat_map(|child| others(self.child(&group, child), share.clone())).collect();
            rounds.push(Round { sends: others(group.clone(), old).collect(), receives, group, share });
        }
        rounds
    }

    /// The pixels of the finished image that a rank holds.
    pub fn share(&self, rank: usize) -> Range<usize> {
        let seat =
            self.path(rank).iter().rev().fold(0, |seat, (group, own)| seat * self.fan(group.len()) + own);
        if rank < self.ranks { self.part(self.ranks, seat) } else { 0..0 }
    }

    /// The groups that a rank is in, from the largest, each with the number of the child that has it.
    fn path(&self, rank: usize) -> Vec<(Range<usize>, usize)> {
        let (mut path, mut group) = (Vec::new(), 0..self.ranks);
        while group.len() > 1 && group.contains(&rank) {
            let (fan, offset) = (self.fan(group.len()), rank - group.start);
            let (small, larger) = (group.len() / fan, group.len() % fan);
            let own =
                if offset < larger * (small + 1) { offset / (small + 1) } else { (offset - larger) / small };
            let child = self.child(&group, own);
            path.push((std::mem::replace(&mut group, child), own));
        }
        path
    }

    /// How many children a group of two or more has.
    fn fan(&self, ranks: usize) -> usize {
        match self.algorithm {
            Algorithm::TwoThreeSwap if (ranks + 1).is_power_of_two() => 3,
            Algorithm::BinarySwap | Algorithm::TwoThreeSwap => 2,
            // Children of one size have shares that line up, which saves messages.
            Algorithm::Radix(most) if most < ranks => (2..=most)
                .rev()
                .take(most / 2 + 1)
                .find(|&fan| ranks.is_multiple_of(fan))
                .unwrap_or(most.max(2)),
            _ => ranks,
        }
    }

    /// The children are as even as can be, the larger first.
    fn child(&self, group: &Range<usize>, child: usize) -> Range<usize> {
        let fan = self.fan(group.len());
        let start = |child: usize| group.start + group.len() / fan * child + child.min(group.len() % fan);
        start(child)..start(child + 1)
    }

    /// The pixels of one of a group's `seats`. The seats are dealt to its children in turn.
    fn part(&self, seats: usize, seat: usize) -> Range<usize> {
        let edge = |seat: usize| (self.pixels as u128 * seat as u128 / seats as u128) as usize;
        edge(seat)..edge(seat + 1)
    }

    /// The ranks of a group that hold these pixels.
    fn holders(&self, group: Range<usize>, mut pixels: Range<usize>) -> impl Iterator<Item = Message> {
        std::iter::from_fn(move || {
            (!pixels.is_empty()).then_some(())?;
            let mut seat =
                (((pixels.start as u128 + 1) * group.len() as u128 - 1) / self.pixels as u128) as usize;
            let held = pixels.start..self.part(group.len(), seat).end.min(pixels.end);
            let mut seated = group.clone();
            while seated.len() > 1 {
                let fan = self.fan(seated.len());
                (seated, seat) = (self.child(&seated, seat % fan), seat / fan);
            }
            pixels.start = held.end;
            Some(Message { peer: seated.start, pixels: held })
        })
    }
}
