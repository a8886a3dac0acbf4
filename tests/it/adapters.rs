//! Choosing a backend.

use crate::support::Scratch;

#[test]
fn adapters_lists_a_gpu_and_the_choice_of_auto() {
    let listing = Scratch::new().ok("adapters").stdout;
    assert!(listing.contains("buffers up to") && listing.contains("auto takes"), "{listing}");
}

#[test]
fn wgpu_backend_is_obeyed() {
    let output = Scratch::new().command("adapters").env("WGPU_BACKEND", "webgpu").output().unwrap();
    assert!(output.stdout.starts_with(b"auto takes the CPU"));
}
