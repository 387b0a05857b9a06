//! A group of ranks, and the calls that they make together.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;

use crate::Error;
use crate::transport::Transport;
use crate::transport::threads::Threads;

/// One rank's end of a group of processes or threads. Clones share it.
///
/// Every rank must make the same calls in the same order. Each call starts with a roll call, so a rank that makes
/// another one, or that reports an error through [`agree`](Self::agree), gives every rank an `Err` and none hangs.
///
/// ```
/// use myria_composite::Ranks;
///
/// let totals = Ranks::on_threads(4, |ranks| ranks.sum([ranks.rank() as u64]));
/// assert!(totals.iter().all(|total| *total == Ok([6])));
/// ```
#[derive(Clone)]
pub struct Ranks {
    rank: usize,
    count: usize,
    transport: Arc<dyn Transport>,
    message_limit: usize,
    failure: Arc<Mutex<Option<Error>>>,
    /// Messages and bytes.
    sent: Arc<[AtomicU64; 2]>,
}

impl fmt::Debug for Ranks {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "rank {} of {}", self.rank, self.count)
    }
}

/// Bytes for a rank, which expects at most `room`.
pub(crate) struct Parcel<'a> {
    pub(crate) to: usize,
    pub(crate) bytes: &'a [u8],
    pub(crate) room: usize,
}

impl<'a> Parcel<'a> {
    pub(crate) fn exact(to: usize, bytes: &'a [u8]) -> Self {
        Self { to, bytes, room: bytes.len() }
    }
}

impl Ranks {
    fn new(rank: usize, count: usize, transport: impl Transport + 'static) -> Self {
        Self {
            rank,
            count,
            transport: Arc::new(transport),
            message_limit: 1 << 30,
            failure: Arc::default(),
            sent: Arc::default(),
        }
    }

    /// A group of one, so that the same code can run without others.
    pub fn alone() -> Self {
        Self::new(0, 1, Threads::connected(1).next().expect("one was asked for"))
    }

    /// Runs `work` on `count` threads, one for each rank, and gives the results in their order.
    pub fn on_threads<T: Send>(count: usize, work: impl Fn(Self) -> T + Sync) -> Vec<T> {
        std::thread::scope(|scope| {
            let work = &work;
            let start = |(rank, end)| scope.spawn(move || work(Self::new(rank, count, end)));
            let threads: Vec<_> = Threads::connected(count).enumerate().map(start).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        })
    }

    /// The ranks of a communicator, all of which must call this. It neither initialises nor finalises MPI.
    ///
    /// MPI is called only from this thread, and only on a duplicate of the communicator. On any other thread, a call
    /// that needs the other ranks fails.
    #[cfg(feature = "mpi")]
    pub fn from_mpi(communicator: &impl mpi::traits::Communicator) -> Self {
        Self::new(
            communicator.rank() as usize,
            communicator.size() as usize,
            crate::transport::mpi::Mpi::new(communicator),
        )
    }

    /// Sends longer messages in pieces of this many bytes, from 1 to the default of 2^30. It must be the same on
    /// every rank.
    #[must_use]
    pub fn message_limit(self, bytes: usize) -> Self {
        Self { message_limit: bytes.clamp(1, 1 << 30), ..self }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The messages and the bytes that this rank has sent, apart from those of MPI's own collectives.
    #[doc(hidden)]
    pub fn sent(&self) -> [u64; 2] {
        self.sent.each_ref().map(|count| count.load(Ordering::Relaxed))
    }

    /// Waits for every rank, and passes `result` on if none has failed.
    ///
    /// Given an error, it can stand in for any call that the other ranks are making: they get that error.
    ///
    /// # Errors
    /// [`Error::Failed`] on every rank, with the message of one that failed.
    pub fn agree<T>(&self, result: Result<T, impl fmt::Display>) -> Result<T, Error> {
        self.call(result.map(|value| ("agree".into(), value)).map_err(|error| error.to_string()), Ok)
    }

    /// Waits for every rank, and fails unless they all give the same `intent`, such as "draw frame 3".
    ///
    /// # Errors
    /// [`Error::Disagreement`] if the intents differ, and [`Error::Failed`] if a rank has failed.
    pub fn compare(&self, intent: &str) -> Result<(), Error> {
        self.call(Ok((intent.into(), ())), Ok)
    }

    /// The error of the last call, if it failed. The other ranks know of it, so it needs no [`agree`](Self::agree).
    pub fn failure(&self) -> Option<Error> {
        self.last_failure().clone()
    }

    /// Forgets a failure that every rank has dealt with, so that it is not taken for that of the work which follows.
    #[doc(hidden)]
    pub fn carry_on(&self) {
        self.last_failure().take_if(|failure| !matches!(failure, Error::Interrupted));
    }

    fn last_failure(&self) -> MutexGuard<'_, Option<Error>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Combines every rank's `items`, in the order of the ranks, and gives each the same result.
    ///
    /// `combine` must be associative.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn fold<T: Pod>(
        &self,
        items: Vec<T>,
        combine: impl Fn(Vec<T>, Vec<T>) -> Vec<T>,
    ) -> Result<Vec<T>, Error> {
        self.call(Ok((named::<T>("fold"), items)), |items| {
            self.fold_along_tree(items, combine, self.message_limit)
        })
    }

    /// Combines one value from each rank, and gives every rank the result.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn reduce<T: Pod>(&self, value: T, combine: impl Fn(T, T) -> T) -> Result<T, Error> {
        Ok(self.fold(vec![value], |low, high| vec![combine(low[0], high[0])])?[0])
    }

    /// Adds up counts.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn sum<const N: usize>(&self, counts: [u64; N]) -> Result<[u64; N], Error> {
        // Added in halves, which cannot overflow.
        let halves: Vec<u64> = counts.iter().flat_map(|count| [count >> 32, count & 0xffff_ffff]).collect();
        let add =
            |low: Vec<u64>, high: Vec<u64>| low.iter().zip(high).map(|(low, high)| low + high).collect();
        let sums =
            self.call(Ok((format!("add up {N} counts"), ())), |()| match self.transport.sum(&halves)? {
                Some(sums) => Ok(sums),
                None => self.fold_along_tree(halves, add, self.message_limit),
            })?;
        Ok(std::array::from_fn(|at| sums[2 * at].saturating_mul(1 << 32).saturating_add(sums[2 * at + 1])))
    }

    /// Every rank's `items`, by rank.
    ///
    /// # Errors
    /// Every rank gets an error if one has failed, or if they do not all make this call with the same settings.
    pub fn gather<T: Pod>(&self, items: &[T]) -> Result<Vec<Vec<T>>, Error> {
        self.call(Ok((named::<T>("gather"), ())), |()| {
            if let Some(all) = self.transport.gather(bytemuck::cast_slice(items), self.message_limit)? {
                return Ok(all.iter().map(|bytes| bytemuck::pod_collect_to_vec(bytes)).collect());
            }
            let limit = self.message_limit;
            let lengths =
                self.fold_along_tree(vec![items.len() as u64], |low, high| [low, high].concat(), limit)?;
            let mut all =
                self.fold_along_tree(items.into(), |low, high| [low, high].concat(), limit)?.into_iter();
            Ok(lengths.into_iter().map(|len| all.by_ref().take(len as usize).collect()).collect())
        })
    }

    /// Holds the roll call, with a description of the call or this rank's error, and then does the work.
    pub(crate) fn call<A, T>(
        &self,
        call: Result<(String, A), String>,
        work: impl FnOnce(A) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.last_failure().replace(Error::Interrupted) == Some(Error::Interrupted) {
            return Err(Error::Interrupted);
        }
        let answer = match &call {
            Ok((text, _)) if self.message_limit < 1 << 30 => {
                Answer::new(READY, self.rank, &format!("{text}, in pieces of {} bytes", self.message_limit))
            }
            Ok((text, _)) => Answer::new(READY, self.rank, text),
            Err(message) => Answer::new(FAILED, self.rank, message),
        };
        let roll =
            self.fold_along_tree(answer.0, |low, high| Answer(low).join(Answer(high)).0, 1 << 30).map(Answer);
        let result = roll.and_then(|roll| match (roll.0[0], call) {
            (READY, Ok((_, arguments))) => work(arguments),
            (DISAGREE, _) => Err(Error::Disagreement(roll.text())),
            _ => Err(Error::Failed { rank: roll.rank(), message: roll.text() }),
        });
        *self.last_failure() = result.as_ref().err().cloned();
        result
    }

    pub(crate) fn limit(&self) -> usize {
        self.message_limit
    }

    /// [`Transport::exchange`], in pieces of at most `limit` bytes. A message with no room is not sent.
    pub(crate) fn post(
        &self,
        sends: Vec<Parcel<'_>>,
        receives: Vec<(usize, &mut [u8])>,
        limit: usize,
        meanwhile: &mut dyn FnMut(),
    ) -> Result<Vec<usize>, Error> {
        let sends = sends.into_iter().flat_map(|Parcel { to, bytes, room }| {
            (0..room)
                .step_by(limit)
                .map(move |start| (to, &bytes[start.min(bytes.len())..bytes.len().min(start + limit)]))
        });
        let pieces: Vec<usize> = receives.iter().map(|(_, buffer)| buffer.len().div_ceil(limit)).collect();
        let receives = receives
            .into_iter()
            .flat_map(|(from, buffer)| buffer.chunks_mut(limit).map(move |piece| (from, piece)));
        let sends: Vec<(usize, &[u8])> = sends.collect();
        self.sent[0].fetch_add(sends.len() as u64, Ordering::Relaxed);
        self.sent[1].fetch_add(sends.iter().map(|(_, bytes)| bytes.len() as u64).sum(), Ordering::Relaxed);
        let mut lengths = self.transport.exchange(sends, receives.collect(), meanwhile)?.into_iter();
        Ok(pieces.into_iter().map(|pieces| lengths.by_ref().take(pieces).sum()).collect())
    }

    /// Up a binomial tree to rank 0, and down again.
    fn fold_along_tree<T: Pod>(
        &self,
        mut items: Vec<T>,
        combine: impl Fn(Vec<T>, Vec<T>) -> Vec<T>,
        limit: usize,
    ) -> Result<Vec<T>, Error> {
        let send = |to: usize, items: &[T]| {
            let len = (items.len() as u64).to_le_bytes();
            self.post(
                vec![Parcel::exact(to, &len), Parcel::exact(to, bytemuck::cast_slice(items))],
                Vec::new(),
                limit,
                &mut || (),
            )
            .map(drop)
        };
        let receive = |from: usize| {
            let mut len = [0; 8];
            self.post(Vec::new(), vec![(from, &mut len)], limit, &mut || ())?;
            let mut items: Vec<T> = bytemuck::zeroed_vec(u64::from_le_bytes(len) as usize);
            self.post(Vec::new(), vec![(from, bytemuck::cast_slice_mut(&mut items))], limit, &mut || ())?;
            Ok(items)
        };
        let steps = (0..self.rank.trailing_zeros()).map(|bit| self.rank + (1 << bit));
        let children: Vec<usize> = steps.take_while(|&child| child < self.count).collect();
        for &child in &children {
            items = combine(items, receive(child)?);
        }
        if self.rank > 0 {
            let parent = self.rank & (self.rank - 1);
            send(parent, &items)?;
            items = receive(parent)?;
        }
        children.iter().rev().try_for_each(|&child| send(child, &items))?;
        Ok(items)
    }
}

pub(crate) fn named<T>(call: &str) -> String {
    format!("{call} items of {} bytes", size_of::<T>())
}

const READY: u8 = 0;
const DISAGREE: u8 = 1;
const FAILED: u8 = 2;

/// What some ranks say at the roll call: a state, the first rank in that state, and text.
struct Answer(Vec<u8>);

impl Answer {
    fn new(state: u8, rank: usize, text: &str) -> Self {
        Self([&[state][..], &(rank as u32).to_le_bytes(), text.as_bytes()].concat())
    }

    fn rank(&self) -> usize {
        bytemuck::pod_read_unaligned::<u32>(&self.0[1..5]).to_le() as usize
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0[5..]).into()
    }

    fn join(self, higher: Self) -> Self {
        match (self.0[0], higher.0[0]) {
            (READY, READY) if self.0[5..] != higher.0[5..] => {
                let [low, high] = [&self, &higher]
                    .map(|answer| format!("rank {} wants to {}", answer.rank(), answer.text()));
                Self::new(DISAGREE, self.rank(), &format!("{low}, but {high}"))
            }
            (low, high) if high > low => higher,
            _ => self,
        }
    }
}
