// Adds an amount of at most 1 to `cells`, which has three words a cell, the lowest first, in units of 2^-52.

fn add(cell: u32, amount: f32) {
    let at = cell - job.params.first_cell;
    if at >= job.params.cells || amount <= 0.0 { return; }
    let scaled = amount * 0x1p20f;
    let low = u32(fract(scaled) * 0x1p32f);
    let middle = u32(scaled) + u32(atomicAdd(&cells[3u * at], low) > ~low);
    if middle > 0u && atomicAdd(&cells[3u * at + 1u], middle) > ~middle { atomicAdd(&cells[3u * at + 2u], 1u); }
}
