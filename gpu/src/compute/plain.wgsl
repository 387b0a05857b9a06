// One index a thread.

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < job.count { work(job.first + id.x); }
}
