//! Finding adapters, and choosing one.

use crate::{Error, Result};
use wgpu::DeviceType;

/// What `orogen adapters` prints of one adapter.
pub(crate) struct AdapterSummary {
    pub name: String,
    pub api: String,
    pub kind: &'static str,
    pub hardware: bool,
    pub max_binding_bytes: u64,
}

/// All adapters that run compute shaders, best first.
pub(super) fn enumerate() -> Vec<wgpu::Adapter> {
    // `Instance::default()` would ignore WGPU_BACKEND.
    of(&wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env()))
}

/// Those of `instance`.
pub(super) fn of(instance: &wgpu::Instance) -> Vec<wgpu::Adapter> {
    let mut found = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    found.retain(|a| a.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS));
    found.sort_by_key(|a| rank(a).0);
    found
}

fn rank(adapter: &wgpu::Adapter) -> (u8, &'static str) {
    match adapter.get_info().device_type {
        DeviceType::DiscreteGpu => (0, "discrete"),
        DeviceType::IntegratedGpu => (1, "integrated"),
        DeviceType::VirtualGpu => (2, "virtual"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

pub(super) fn is_hardware(adapter: &wgpu::Adapter) -> bool {
    adapter.get_info().device_type != DeviceType::Cpu
}

/// The best adapter whose name contains `name`.
pub(super) fn choose(name: Option<&str>) -> Result<wgpu::Adapter> {
    among(enumerate(), name)
}

/// The first such of those `found`.
pub(super) fn among(found: Vec<wgpu::Adapter>, name: Option<&str>) -> Result<wgpu::Adapter> {
    if found.is_empty() {
        return Err(Error::gpu("no GPU adapter was found").help(
            "use --backend cpu, check WGPU_BACKEND, or install a Vulkan driver \
             (Debian: mesa-vulkan-drivers libvulkan1)",
        ));
    }
    let names: Vec<String> = found.iter().map(|a| a.get_info().name).collect();
    let wanted = name.unwrap_or_default();
    match names.iter().position(|n| n.to_lowercase().contains(&wanted.to_lowercase())) {
        Some(index) => Ok(found[index].clone()),
        None => Err(Error::gpu(format!("no GPU adapter is named like {wanted:?}"))
            .help(format!("give --adapter a part of one of {names:?}"))),
    }
}

/// The adapters of this machine, best first: `auto` takes the first hardware one.
pub(crate) fn adapters() -> Vec<AdapterSummary> {
    let summarise = |adapter: &wgpu::Adapter| {
        let info = adapter.get_info();
        AdapterSummary {
            name: info.name,
            api: info.backend.to_string(),
            kind: rank(adapter).1,
            hardware: is_hardware(adapter),
            max_binding_bytes: adapter.limits().max_storage_buffer_binding_size,
        }
    };
    enumerate().iter().map(summarise).collect()
}
