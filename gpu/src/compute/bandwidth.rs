//! How quick a device's memory is.

use std::time::Instant;

use super::queue::{self, scoped, zeros};
use crate::{Error, Gpu};

/// Far more than any cache holds.
const BUFFER_BYTES: u64 = 512 << 20;
/// The copies of a run are doubled until it takes this long, so that submitting it counts for little.
const LEAST_SECONDS: f64 = 0.05;
const MOST_COPIES: usize = 1024;

/// The bytes that the device reads and writes in a second, as it copies between two of its own buffers.
pub fn bandwidth(gpu: &Gpu) -> Result<f64, Error> {
    let bytes = BUFFER_BYTES.min(gpu.binding_bytes) / 4 * 4;
    scoped(gpu, || {
        let buffers = [0; 2].map(|_| zeros(gpu, bytes as usize));
        let seconds_for = |copies: usize| -> Result<f64, Error> {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            for copy in 0..copies {
                encoder.copy_buffer_to_buffer(&buffers[copy % 2], 0, &buffers[1 - copy % 2], 0, bytes);
            }
            let start = Instant::now();
            queue::drain(gpu, queue::submit(gpu, Some(encoder.finish()))?)?;
            Ok(start.elapsed().as_secs_f64())
        };
        // The first run also clears the buffers.
        let mut copies = 1;
        seconds_for(copies)?;
        loop {
            let seconds = seconds_for(copies)?;
            if seconds >= LEAST_SECONDS || copies == MOST_COPIES {
                return Ok(2.0 * bytes as f64 * copies as f64 / seconds);
            }
            copies *= 2;
        }
    })
}
