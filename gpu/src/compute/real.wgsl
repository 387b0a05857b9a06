// From fixed point to floating point.

// In two factors, so that the power itself need not be in the range of f32.
fn scaled(number: f32, exponent: i32) -> f32 {
    let halves = clamp(vec2(exponent >> 1u, exponent - (exponent >> 1u)), vec2(-126), vec2(127));
    let powers = bitcast<vec2<f32>>((halves + 127) << vec2(23u));
    return select(number * powers.x * powers.y, 0.0, number == 0.0);
}

// The number in so many `words` of `sums` from `first`, whose lowest bit is worth 2^lowest.
fn real(first: u32, words: u32, lowest: i32) -> f32 {
    // Two's complement is negated first, as word by word every digit of a small sum would cancel.
    let is_negative = sums[first + words - 1u] >= SIGN;
    var carry = u32(is_negative);
    var magnitude = 0.0;
    for (var word = 0u; word < words; word++) {
        let digits = select(sums[first + word], ~sums[first + word], is_negative) + carry;
        carry = u32(digits < carry);
        magnitude += scaled(f32(digits), lowest + 32 * i32(word));
    }
    return select(magnitude, -magnitude, is_negative);
}
