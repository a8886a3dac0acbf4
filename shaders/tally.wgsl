// Counts the submissions that ran to their end. The host compares it with the number that it sent.

@group(0) @binding(0) var<storage, read_write> finished: u32;

@compute @workgroup_size(1)
fn tally() {
    finished += 1u;
}
