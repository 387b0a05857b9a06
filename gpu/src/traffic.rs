use std::ops::Sub;

/// What Myria has asked of a device so far. Subtract an earlier reading for what one frame took.
///
/// ```no_run
/// # fn draw_a_frame(_: &myria_gpu::Gpu) {}
/// let gpu = myria_gpu::Gpu::any()?.timed();
/// let before = gpu.traffic();
/// draw_a_frame(&gpu);
/// let frame = gpu.traffic() - before;
/// println!("{} bytes sent, and {} s in shaders", frame.uploaded, frame.seconds);
/// # Ok::<(), myria_gpu::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes sent to the device.
    pub uploaded: u64,
    /// Bytes read back from it.
    pub read: u64,
    /// Submissions to its queue, each of one encoder.
    pub submits: u64,
    /// The times that the host waited for it.
    pub waits: u64,
    /// Seconds in its shaders by its own clock, for the frames that were [timed](crate::Gpu::timed).
    pub seconds: f64,
}

impl Sub for Traffic {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            uploaded: self.uploaded.saturating_sub(earlier.uploaded),
            read: self.read.saturating_sub(earlier.read),
            submits: self.submits.saturating_sub(earlier.submits),
            waits: self.waits.saturating_sub(earlier.waits),
            seconds: self.seconds - earlier.seconds,
        }
    }
}
