//! Compiles every kernel for an AMD card that is not there, and prints the registers that each takes:
//! `RADV_FORCE_FAMILY=navi21 cargo bench --profile dev --bench registers`.
//!
//! It needs Mesa's RADV (Debian: mesa-vulkan-drivers), and fails if a kernel takes over 128 vector registers, or spills.
//! wgpu cannot open such a card, so this calls Vulkan itself.

use ash::khr::pipeline_executable_properties as properties;
use ash::vk;
use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use std::collections::BTreeMap;
use std::ffi::CString;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const MOST: u64 = 128;
const FIGURES: [&str; 5] = ["VGPRs", "Spilled VGPRs", "Scratch size", "LDS size", "Subgroups per SIMD"];

fn open() -> Result<(ash::Entry, ash::Device, properties::Device)> {
    // SAFETY: each structure outlives the call that it is given to.
    unsafe {
        let entry = ash::Entry::load()?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let is_amd =
            |card: &vk::PhysicalDevice| instance.get_physical_device_properties(*card).vendor_id == 0x1002;
        let card = instance.enumerate_physical_devices()?.into_iter().find(is_amd);
        let card = card.ok_or("no AMD card was found: install RADV, and set RADV_FORCE_FAMILY=navi21")?;
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let (extensions, robust) =
            ([properties::NAME.as_ptr()], vk::PhysicalDeviceFeatures::default().robust_buffer_access(true));
        let mut statistics = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let wanted =
            vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
        let device = instance.create_device(
            card,
            &wanted.enabled_features(&robust).push_next(&mut statistics),
            None,
        )?;
        let reader = properties::Device::new(&instance, &device);
        Ok((entry, device, reader))
    }
}

/// What the driver says of the entry point `name`, compiled as wgpu would.
fn statistics(
    (device, reader): (&ash::Device, &properties::Device),
    (module, info): (&naga::Module, &naga::valid::ModuleInfo),
    name: &str,
) -> Result<BTreeMap<String, u64>> {
    let policies = BoundsCheckPolicies { index: BoundsCheckPolicy::Restrict, ..Default::default() };
    let options =
        spv::Options { lang_version: (1, 3), bounds_check_policies: policies, ..Default::default() };
    let entry = spv::PipelineOptions { shader_stage: naga::ShaderStage::Compute, entry_point: name.into() };
    let (words, name) = (spv::write_vec(module, info, &options, Some(&entry))?, CString::new(name)?);
    let binding = |(_, global): (_, &naga::GlobalVariable)| {
        let kind = match global.space {
            naga::AddressSpace::Uniform => vk::DescriptorType::UNIFORM_BUFFER,
            _ => vk::DescriptorType::STORAGE_BUFFER,
        };
        let own = vk::DescriptorSetLayoutBinding::default().binding(global.binding.as_ref()?.binding);
        Some(own.descriptor_type(kind).descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE))
    };
    let bindings: Vec<_> = module.global_variables.iter().filter_map(binding).collect();
    // SAFETY: as above, and each statistic that is read is a whole number.
    unsafe {
        let sets = [device.create_descriptor_set_layout(
            &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
            None,
        )?];
        let layout = device
            .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
        let shader =
            device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&words), None)?;
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(shader)
            .name(&name);
        let wanted = vk::ComputePipelineCreateInfo::default()
            .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR)
            .stage(stage)
            .layout(layout);
        let made = device
            .create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None)
            .map_err(|(_, error)| error)?;
        let all = reader.get_pipeline_executable_statistics(
            &vk::PipelineExecutableInfoKHR::default().pipeline(made[0]),
        )?;
        all.iter().map(|own| Ok((own.name_as_c_str()?.to_str()?.into(), own.value.u64))).collect()
    }
}

fn main() -> Result<()> {
    let ((_library, device, reader), mut heavy) = (open()?, Vec::new());
    println!("| kernel | {} |\n|{}", FIGURES.join(" | "), "---|".repeat(FIGURES.len() + 1));
    for (shader, source) in orogen::shader_sources() {
        let module = naga::front::wgsl::parse_str(&source)?;
        let info = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
            .validate(&module)?;
        for name in module.entry_points.iter().map(|entry| &entry.name) {
            let found = statistics((&device, &reader), (&module, &info), name)?;
            let figures @ [registers, spilt, scratch, ..] = FIGURES.map(|figure| found[figure]);
            println!("| {shader}: {name} | {} |", figures.map(|figure| figure.to_string()).join(" | "));
            heavy.extend((registers > MOST || spilt + scratch > 0).then(|| name.clone()));
        }
    }
    if heavy.is_empty() {
        Ok(())
    } else {
        Err(format!("over {MOST} registers, or in scratch memory: {heavy:?}").into())
    }
}
