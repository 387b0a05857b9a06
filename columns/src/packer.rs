use std::ops::RangeInclusive;

use myria_grid::{Values, typed};
use rayon::prelude::*;

use crate::encoding::TOP;
use crate::{Encoding, Error, Stored, delta};

/// How closely values are kept. All but `Exact` turn infinities into missing values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Storage {
    /// As they are.
    #[default]
    Exact,
    /// A half-precision fraction of the range: within 1/4,096 of it, and finer towards the low end.
    F16,
    /// 65,535 even steps over the range.
    U16,
    /// Each within this distance of its true value. A bound below 1/131,068 of the range keeps them exact.
    Compressed(f64),
}

/// Stores a column that comes in batches.
///
/// ```
/// use myria_columns::{Packer, Storage};
///
/// let mut packer = Packer::new(Storage::Compressed(0.05), 200.0..=320.0)?;
/// packer.push(&[271.32, 271.58])?;
/// packer.push(&[272.04])?;
/// let kelvin = packer.finish();
/// assert!((kelvin.read(2..3, &mut Vec::new()).get(0) - 272.04).abs() <= 0.05);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Packer {
    /// `None` until the first values show their type.
    encoding: Option<Encoding>,
    range: RangeInclusive<f64>,
    blocks: Vec<Box<[u64]>>,
    /// The rows of the unfinished block, uncompressed.
    waiting: Vec<u8>,
    len: usize,
}

impl Packer {
    /// Starts a column whose finite values are all in `range`, which exact storage ignores.
    ///
    /// # Errors
    /// [`Error::Setting`] if the range is not finite and in order, or the error bound is negative or not finite.
    pub fn new(storage: Storage, range: RangeInclusive<f64>) -> Result<Self, Error> {
        let (low, high) = range.clone().into_inner();
        let finest = ((high - low) / f64::from(TOP)).next_up();
        let encoding = match storage {
            Storage::Exact => None,
            _ if !(0.0..=f64::MAX).contains(&(high - low)) => {
                return Err(Error::Setting("its range must be finite and in order"));
            }
            Storage::F16 => Some(Encoding::F16 { low, high }),
            Storage::U16 => Some(Encoding::Steps { low, high, step: finest, delta: false }),
            Storage::Compressed(error) if !(0.0..=f64::MAX / 2.0).contains(&error) => {
                return Err(Error::Setting("its error bound must be finite and not negative"));
            }
            Storage::Compressed(_) if low == high => {
                Some(Encoding::Steps { low, high, step: 1.0, delta: true })
            }
            Storage::Compressed(error) => Some(Encoding::Steps { low, high, step: 2.0 * error, delta: true })
                .filter(|_| 2.0 * error >= finest),
        };
        Ok(Self { encoding, range, blocks: Vec::new(), waiting: Vec::new(), len: 0 })
    }

    /// Adds rows, on all threads. Exact storage takes its type from the first, and widens to `f64` if that changes.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] for a finite value outside the range that the column was started with.
    pub fn push<'a>(&mut self, values: impl Into<Values<'a>>) -> Result<(), Error> {
        let values = values.into();
        let own = match values {
            _ if values.is_empty() => return Ok(()),
            Values::F32(_) => Encoding::F32,
            Values::F64(_) => Encoding::F64,
            Values::I64(_) => Encoding::I64,
        };
        match *self.encoding.get_or_insert(own) {
            encoding if encoding == own => {
                self.waiting.extend_from_slice(typed!(values, values => bytemuck::cast_slice(values)))
            }
            Encoding::F64 => {
                self.waiting.extend((0..values.len()).flat_map(|row| values.get(row).to_ne_bytes()))
            }
            Encoding::F32 | Encoding::I64 => {
                let (before, mut scratch) =
                    (std::mem::replace(self, Self::new(Storage::Exact, 0.0..=0.0)?).finish(), Vec::new());
                self.encoding = Some(Encoding::F64);
                return self
                    .push(before.read(0..before.len(), &mut scratch))
                    .and_then(|()| self.push(values));
            }
            encoding => {
                let code = |row: usize| match values.get(row) {
                    value if value.is_finite() && !self.range.contains(&value) => {
                        Err(Error::OutOfRange(value))
                    }
                    value => Ok(encoding.code(value)),
                };
                let run = |start: usize| (start..values.len().min(start + Stored::BLOCK)).map(code).collect();
                let runs: Vec<Vec<u16>> = (0..values.len())
                    .into_par_iter()
                    .step_by(Stored::BLOCK)
                    .map(run)
                    .collect::<Result<_, _>>()?;
                runs.iter().for_each(|codes| self.waiting.extend_from_slice(bytemuck::cast_slice(codes)));
            }
        }
        self.len += values.len();
        self.seal(false);
        Ok(())
    }

    /// The column.
    pub fn finish(mut self) -> Stored {
        self.seal(true);
        Stored {
            encoding: self.encoding.unwrap_or(Encoding::F64),
            len: self.len,
            blocks: self.blocks.into(),
            repeat: None,
        }
    }

    /// Turns the waiting rows into blocks: the full ones, or all.
    fn seal(&mut self, all: bool) {
        let width = self.encoding.and_then(Encoding::width);
        let size = Stored::BLOCK * width.unwrap_or(2);
        let end = if all { self.waiting.len() } else { self.waiting.len() / size * size };
        let block = |bytes: &[u8]| match width {
            Some(_) => bytemuck::pod_collect_to_vec(bytes).into(),
            None => delta::encode(&bytemuck::pod_collect_to_vec(bytes)).into(),
        };
        self.blocks.par_extend(self.waiting[..end].par_chunks(size).map(block));
        self.waiting.drain(..end);
    }
}

impl Stored {
    /// Stores `values` over their own range. A [`Packer`] takes them in batches.
    ///
    /// # Errors
    /// [`Error::Setting`] if the error bound is negative or not finite.
    pub fn new<'a>(values: impl Into<Values<'a>>, storage: Storage) -> Result<Self, Error> {
        let values = values.into();
        let finite = (0..values.len()).map(|row| values.get(row)).filter(|value| value.is_finite());
        let (low, high) = finite
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or_default();
        let mut packer = Packer::new(storage, low..=high)?;
        packer.push(values).map(|()| packer.finish())
    }
}
