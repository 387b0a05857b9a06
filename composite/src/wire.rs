//! The form in which pixels travel.

use bytemuck::Pod;
use half::f16;
use half::slice::HalfFloatSliceExt;
use myria_base::simd;

/// How the channels of a pixel travel. The narrow forms are for `f32` channels, and round them in every round.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Wire {
    /// As they are, such as `f32`.
    #[default]
    Exact,
    /// With 11 significant bits. Beyond 65,504 a value becomes infinite.
    F16,
    /// In 255 steps from 0 to 1. Values beyond are held to that range.
    U8,
}

impl Wire {
    /// The bytes that one pixel takes.
    pub(crate) fn size<P>(self) -> usize {
        match self {
            Self::Exact => size_of::<P>(),
            Self::F16 => size_of::<P>() / 2,
            Self::U8 => size_of::<P>() / 4,
        }
    }

    pub(crate) fn pack<P: Pod>(self, pixels: &[P], bytes: &mut [u8]) {
        match self {
            Self::Exact => bytes.copy_from_slice(bytemuck::cast_slice(pixels)),
            Self::F16 => {
                bytemuck::cast_slice_mut::<_, f16>(bytes).convert_from_f32_slice(bytemuck::cast_slice(pixels))
            }
            Self::U8 => simd::widest(
                #[inline(always)]
                || {
                    // Adding 2^23 leaves the nearest integer in the low bits.
                    for (byte, &channel) in bytes.iter_mut().zip(bytemuck::cast_slice::<_, f32>(pixels)) {
                        *byte = (simd::hold(channel, 0.0, 1.0) * 255.0 + 8_388_608.0).to_bits() as u8;
                    }
                },
            ),
        }
    }

    /// The pixels in `bytes`, which are aligned as the pixels are. `scratch` holds them if they were narrowed.
    pub(crate) fn unpack<'a, P: Pod>(self, bytes: &'a [u8], scratch: &'a mut Vec<f32>) -> &'a [P] {
        match self {
            Self::Exact => return bytemuck::cast_slice(bytes),
            Self::F16 => {
                scratch.resize(bytes.len() / 2, 0.0);
                bytemuck::cast_slice::<_, f16>(bytes).convert_to_f32_slice(scratch);
            }
            Self::U8 => {
                scratch.resize(bytes.len(), 0.0);
                simd::widest(
                    #[inline(always)]
                    || {
                        scratch
                            .iter_mut()
                            .zip(bytes)
                            .for_each(|(channel, &byte)| *channel = f32::from(byte) / 255.0)
                    },
                );
            }
        }
        bytemuck::cast_slice(scratch)
    }

    /// Rounds pixels as travelling would.
    pub(crate) fn round<P: Pod>(self, pixels: &mut [P], scratch: &mut Vec<f32>) {
        let mut buffer = [0_u16; 1024];
        for channels in bytemuck::cast_slice_mut::<_, f32>(pixels).chunks_mut(buffer.len()) {
            let bytes = &mut bytemuck::cast_slice_mut(&mut buffer)[..channels.len() * self.size::<f32>()];
            self.pack(channels, bytes);
            channels.copy_from_slice(self.unpack(bytes, scratch));
        }
    }
}
