//! `orogen adapters`.

use super::console::print;
use crate::Result;
use crate::gpu::{AdapterSummary, adapters};

pub(super) fn run() -> Result<()> {
    let found = adapters();
    for AdapterSummary { name, api, kind, max_binding_bytes, .. } in &found {
        print(format_args!("{name}: {kind}, {api}, buffers up to {} MiB", max_binding_bytes >> 20))?;
    }
    match found.iter().find(|adapter| adapter.hardware) {
        Some(adapter) => print(format_args!("auto takes {}, but leaves small jobs on the CPU", adapter.name)),
        None => print("auto takes the CPU: no hardware GPU was found"),
    }
}
