//! Compressed sizes, in bits a point. A missing value counts as the block's least.

use myria_base::simd;
use myria_grid::Sample;
use zfp_rs::{ZfpBitStream, ZfpConfig, ZfpField, ZfpScalar, ZfpScalarType};

use super::entropy::{Histogram, bits, each_plane};
use crate::Field;

fn stand_in<T: Sample>(block: &Field<'_, T>) -> T {
    let least = block.values.fold(T::infinity(), |least, &value| {
        if value < least && block.is_present(value) { value } else { least }
    });
    if least.is_finite() { least } else { T::zero() }
}

fn filled<T: Sample>(block: &Field<'_, T>) -> Vec<T> {
    let stand_in = stand_in(block);
    block.values.iter().map(|&value| if block.is_present(value) { value } else { stand_in }).collect()
}

pub(super) fn predictive<T: Sample>(block: &Field<'_, T>) -> f64 {
    // The Lorenzo predictor's error is the difference along each axis in turn, here of the values' ordered bits.
    macro_rules! errors {
        ($word:ty, $unsigned:ty) => {{
            let ([_, height, width], stand_in, mut histogram) =
                (block.shape(), stand_in(block), Histogram::new());
            let (mut before, mut deep, mut down): (Vec<$word>, Vec<$word>, Vec<$word>) =
                (vec![0; height * width], vec![0; (height + 1) * width], vec![0; height * width + 1]);
            let (mut classes, missing) = (vec![0_u16; height * width], block.missing.unwrap_or(T::nan()));
            let class = |error: $word| {
                (2 * (<$word>::BITS - (error.wrapping_abs() as $unsigned).leading_zeros())
                    + u32::from(error < 0)) as u16
            };
            simd::widest(
                #[inline(always)]
                || {
                    each_plane(
                        block,
                        #[inline(always)]
                        |values| {
                            let (stand_in, missing) = (stand_in + T::zero(), missing + T::zero());
                            for ((deep, before), &value) in
                                deep[width..].iter_mut().zip(&mut before).zip(values)
                            {
                                let word: $word = bytemuck::cast(if value.is_finite() & (value != missing) {
                                    value
                                } else {
                                    stand_in
                                });
                                let ordered = word ^ (word >> (<$word>::BITS - 1) & <$word>::MAX);
                                (*deep, *before) = (ordered.wrapping_sub(*before), ordered);
                            }
                            down[1..]
                                .iter_mut()
                                .zip(&deep[width..])
                                .zip(&deep)
                                .for_each(|((down, own), above)| *down = own.wrapping_sub(*above));
                            classes
                                .iter_mut()
                                .zip(&down[1..])
                                .zip(&down)
                                .for_each(|((out, own), left)| *out = class(own.wrapping_sub(*left)));
                            classes
                                .iter_mut()
                                .step_by(width)
                                .zip(down[1..].iter().step_by(width))
                                .for_each(|(out, &own)| *out = class(own));
                            histogram.add(&classes);
                        },
                    );
                },
            );
            histogram
        }};
    }
    if block.values.is_empty() {
        return 0.0;
    }
    let histogram = if size_of::<T>() == 4 { errors!(i32, u32) } else { errors!(i64, u64) };
    let plain: u64 =
        histogram.counts().zip(0_u64..).map(|(count, class)| count * (class / 2).saturating_sub(1)).sum();
    bits(histogram.counts()) + plain as f64 / block.values.len() as f64
}

pub(super) fn zfp<T: Sample>(block: &Field<'_, T>) -> f64 {
    fn bytes<S: ZfpScalar>(values: &[S], [z, y, x]: [usize; 3], scalar: ZfpScalarType) -> Option<usize> {
        let field =
            if z == 1 { ZfpField::new(values, [x, y]) } else { ZfpField::new(values, [x, y, z]) }.ok()?;
        let config = ZfpConfig::fixed_precision(16);
        ZfpBitStream::new(config.maximum_size(scalar, field.dims())?).ok()?.compress(&config, &field).ok()
    }
    let values = filled(block);
    let size = match size_of::<T>() {
        4 => bytes::<f32>(bytemuck::cast_slice(&values), block.shape(), ZfpScalarType::F32),
        _ => bytes::<f64>(bytemuck::cast_slice(&values), block.shape(), ZfpScalarType::F64),
    };
    8.0 * size.unwrap_or(size_of_val(&values[..])) as f64 / values.len() as f64
}

pub(super) fn lz<T: Sample>(block: &Field<'_, T>) -> f64 {
    8.0 * lz4_flex::block::compress(bytemuck::cast_slice(&filled(block))).len() as f64
        / block.values.len() as f64
}
