//! Keys, the sort and ranges against bit-by-bit references.

use myria_morton::{Error, Key, Quantiser, decode, decode_all, encode, encode_all, ranges, sort, sort_with};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn interleave(cell: &[u64], bits: usize) -> u128 {
    (0..bits)
        .rev()
        .flat_map(|bit| cell.iter().map(move |c| c >> bit & 1))
        .fold(0, |key, b| key << 1 | u128::from(b))
}

fn check_keys<K: Key + Into<u128>, const D: usize>(raw: &[[u64; 3]])
where
    K::Coordinate: TryFrom<u64>,
{
    let bits = 8 * size_of::<K>() / D;
    let narrow = |value: u64| K::Coordinate::try_from(value >> (64 - bits)).ok().unwrap();
    let columns: [Vec<_>; D] =
        std::array::from_fn(|axis| raw.iter().map(|cell| narrow(cell[axis])).collect());
    let keys: Vec<K> = encode_all(columns.each_ref().map(Vec::as_slice)).unwrap();
    for (row, &key) in keys.iter().enumerate() {
        let cell = columns.each_ref().map(|column| column[row]);
        assert_eq!(key.into(), interleave(&cell.map(Into::into), bits));
        assert_eq!((encode::<K, D>(cell), decode::<K, D>(key)), (key, cell));
    }
    assert_eq!(decode_all::<K, D>(&keys), columns);
}

fn check_sort<K: Key>(keys: &[K]) {
    let mut expected: Vec<usize> = (0..keys.len()).collect();
    expected.sort_by_key(|&row| keys[row]);
    let mut sorted = keys.to_vec();
    assert!(sort(&mut sorted) == expected);
    assert!(sorted.iter().eq(expected.iter().map(|&row| &keys[row])));
    let mut payload: Vec<[u32; 3]> = (0..keys.len() as u32).map(|row| [row, 7, row]).collect();
    sort_with(&mut keys.to_vec(), &mut payload).unwrap();
    assert!(payload.iter().map(|item| item[2] as usize).eq(expected));
}

#[test]
fn table_1_of_rizzi_et_al() {
    let x = [0.1, 0.3, 0.2, 0.3, 0.4, 0.6, 0.6, 0.7];
    let y = [0.1, 0.1, 0.2, 0.3, 0.1, 0.1, 0.3, 0.2];
    let quantiser = Quantiser::new([0.0..=0.7, 0.0..=0.7]).unwrap().bits(3);
    let mut keys: Vec<u32> = quantiser.keys([&x, &y]).unwrap();
    assert_eq!(keys, [3, 11, 12, 15, 33, 41, 45, 46]);
    assert_eq!(decode_all(&keys), [[1, 3, 2, 3, 4, 6, 6, 7], [1, 1, 2, 3, 1, 1, 3, 2]]);
    keys.reverse();
    assert_eq!(sort(&mut keys), [7, 6, 5, 4, 3, 2, 1, 0]);
}

#[test]
fn a_96_bit_key_fits_in_128() {
    let quantiser = Quantiser::new([0.0..=1.0, 0.0..=1.0, 0.0..=1.0]).unwrap().bits(32);
    assert_eq!(quantiser.key::<u128>([1.0; 3]), (1 << 96) - 1);
    assert_eq!(quantiser.cell::<u128>([0.5, 0.25, 0.0]), [1 << 31, 1 << 30, 0]);
}

#[test]
fn odd_coordinates_go_to_the_nearest_cell() {
    let x = [1.0, 3.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
    let quantiser = Quantiser::covering([&x, &[5.0; 5]]).unwrap();
    assert_eq!(quantiser.bounds(), [1.0..=3.0, 5.0..=5.0]);
    let keys: Vec<u64> = quantiser.keys([&x, &[5.0; 5]]).unwrap();
    assert_eq!(decode_all(&keys), [[0, u32::MAX, 0, u32::MAX, 0], [0; 5]]);
    let widest = Quantiser::new([f64::MIN..=f64::MAX, 0.0..=1.0]).unwrap().bits(2);
    assert_eq!(widest.cell::<u32>([0.0, 0.25]), [2, 1]);
}

#[test]
fn bad_arguments_are_errors() {
    assert!(matches!(Quantiser::new([0.0..=1.0, 0.0..=f64::NAN]), Err(Error::Bounds { axis: 1, .. })));
    assert!(matches!(encode_all::<u32, 2>([&[1], &[]]), Err(Error::Length { .. })));
    assert!(matches!(sort_with(&mut [1_u32], &mut [0_u8; 2]), Err(Error::Length { .. })));
}

#[test]
fn long_skewed_and_constant_inputs_sort_stably() {
    let mix = |row: u64| {
        row.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
    };
    let rows = || 0..600_000_u64;
    check_sort(&rows().map(mix).collect::<Vec<_>>());
    check_sort(
        &rows().map(|row| if row % 1000 == 0 { mix(row) } else { mix(row) >> 50 }).collect::<Vec<_>>(),
    );
    check_sort(&rows().map(|_| 5_u32).collect::<Vec<_>>());
}

#[test]
fn the_whole_space_is_one_range() {
    assert_eq!(ranges::<u128, 2>([0..=u64::MAX, 0..=u64::MAX], 9), [0..=u128::MAX]);
    assert_eq!(ranges::<u32, 3>([0..=u16::MAX, 0..=1023, 0..=1023], 9), [0..=(1 << 30) - 1]);
    assert_eq!(ranges::<u32, 3>([1024..=2000, 0..=1, 0..=1], 9), []);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(64) })]

    #[test]
    fn keys_interleave_bits(raw in prop::collection::vec(any::<[u64; 3]>(), 0..70)) {
        check_keys::<u32, 2>(&raw);
        check_keys::<u32, 3>(&raw);
        check_keys::<u64, 2>(&raw);
        check_keys::<u64, 3>(&raw);
        check_keys::<u128, 2>(&raw);
        check_keys::<u128, 3>(&raw);
    }

    #[test]
    fn whole_numbers_quantise_as_integer_division(width in 1_u32..500, bits in 0_u32..20) {
        let quantiser = Quantiser::new([0.0..=f64::from(width), 0.0..=1.0]).unwrap().bits(bits);
        let x: Vec<f32> = (0..width).map(|x| x as f32).collect();
        let keys: Vec<u64> = quantiser.keys([&x, &x]).unwrap();
        let expected: Vec<u32> = (0..width).map(|x| (x << bits) / width).collect();
        prop_assert_eq!(&decode_all::<u64, 2>(&keys)[0], &expected);
    }

    #[test]
    fn the_sort_is_stable(raw in prop::collection::vec((any::<u128>(), 0..128_u32), 0..3000)) {
        let keys: Vec<u128> = raw.iter().map(|(key, shift)| key >> shift).collect();
        check_sort(&keys);
        check_sort(&keys.iter().map(|&key| key as u64).collect::<Vec<_>>());
        check_sort(&keys.iter().map(|&key| key as u32 % 50).collect::<Vec<_>>());
    }

    #[test]
    fn ranges_cover_the_box(a in [0..16_u16, 0..16, 0..16], b in [0..16_u16, 0..16, 0..16], pieces in 1..20_usize) {
        let cells: [_; 3] = std::array::from_fn(|axis| a[axis].min(b[axis])..=a[axis].max(b[axis]));
        let inside = |key: &u32| decode::<u32, 3>(*key).iter().zip(&cells).all(|(c, axis)| axis.contains(c));
        let expected: Vec<u32> = (0..4096).filter(inside).collect();
        let exact: Vec<u32> = ranges(cells.clone(), usize::MAX).into_iter().flatten().collect();
        prop_assert_eq!(&exact, &expected);
        let loose = ranges::<u32, 3>(cells.clone(), pieces);
        prop_assert!(loose.len() <= pieces);
        prop_assert_eq!(loose.into_iter().flatten().filter(inside).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn lower_levels_of_simd_pass_too() {
    myria_base::simd::rerun_tests_at_lower_levels(&[]);
}
