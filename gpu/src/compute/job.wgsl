// What every shader is told. `main` calls `work` for `count` indexes from `first`.

struct Job { first: u32, count: u32, run: u32, words: u32, keeps_greatest: u32, @align(16) params: Params }
@group(0) @binding(0) var<uniform> job: Job;

// The bits of a blank pixel, which are a NaN. WGSL has no NaN of its own, so planes are bound as integers.
const BLANK = 0x7fc00000u;
const SIGN = 0x80000000u;
