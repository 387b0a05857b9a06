// Writes one sum of each cell as the bits of an f64, the low word first. A sum of nothing is -0.0.

@group(0) @binding(1) var<storage, read> sums: array<u32>;
@group(0) @binding(2) var<storage, read_write> doubles: array<vec2<u32>>;

fn double(first: u32) -> vec2<u32> {
    let p = job.params;
    let sign = sums[first + p.words - 1u] & SIGN;
    var carry = sign >> 31u;
    var latest = vec3<u32>();
    // The highest word that is not 0, with the two below it.
    var top = vec3<u32>();
    var place = 0;
    for (var word = 0u; word < p.words; word++) {
        let digits = select(sums[first + word], ~sums[first + word], sign != 0u) + carry;
        carry = u32(digits < carry);
        latest = vec3(digits, latest.xy);
        if digits != 0u {
            top = latest;
            place = i32(word);
        }
    }
    if top.x == 0u { return vec2(0u, SIGN); }
    let spare = countLeadingZeros(top.x);
    let digits = (top.xy << vec2(spare)) | ((top.yz >> vec2(1u)) >> vec2(31u - spare));
    let exponent = u32(p.lowest + 32 * place + 31 - i32(spare) + 1023);
    return vec2((digits.x << 21u) | (digits.y >> 11u), sign | (exponent << 20u) | extractBits(digits.x, 11u, 20u));
}

fn work(cell: u32) {
    let p = job.params;
    doubles[cell * p.planes + p.plane] = double(cell * p.stride + p.first);
}
