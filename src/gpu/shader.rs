//! Assembling WGSL, and compiling each entry point once, when it is first needed.

use super::{Gpu, WgslStruct, lock};
use crate::{Error, Result};
use std::sync::{Arc, Mutex};

/// A WGSL module: constants and structs from Rust, then source files.
///
/// All bindings are in group 0. The uniforms take a dispatch's parameters.
pub(crate) struct Shader {
    pub name: &'static str,
    /// WGSL `const` lines, written from the Rust constants.
    pub constants: fn() -> String,
    pub structs: &'static [fn() -> WgslStruct],
    pub files: &'static [&'static str],
}

impl Shader {
    pub fn source(&self) -> String {
        let structs: String = self.structs.iter().map(|layout| layout().declaration()).collect();
        [(self.constants)(), structs, self.files.join("\n")].join("\n")
    }

    /// Asserts that the shader is valid, agrees with Rust on its layouts, and translates for every driver.
    #[cfg(test)]
    pub fn assert_portable(&self) {
        super::tests::assert_portable(&self.source(), self.structs);
    }
}

/// A compiled entry point. It lives as long as its device.
#[derive(Clone)]
pub(crate) struct Kernel(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub entry: String,
    pub pipeline: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    /// The names and binding numbers of the uniforms, and of the storage buffers, that the entry point uses.
    pub uniforms: Vec<(String, u32)>,
    pub storage: Vec<(String, u32)>,
}

/// A shader that has been read, and those of its entry points that are compiled.
pub(super) struct Module {
    module: naga::Module,
    info: naga::valid::ModuleInfo,
    raw: wgpu::ShaderModule,
    kernels: Mutex<Vec<Kernel>>,
}

pub(super) fn parse(source: &str) -> Result<(naga::Module, naga::valid::ModuleInfo)> {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let module = naga::front::wgsl::parse_str(source).map_err(|e| Error::gpu(e.emit_to_string(source)))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::default())
        .validate(&module)
        .map_err(|e| Error::gpu(e.emit_to_string(source)))?;
    Ok((module, info))
}

impl Gpu {
    /// The entry point `entry` of `shader`.
    pub fn kernel(&self, shader: &Shader, entry: &str) -> Result<Kernel> {
        self.cached(shader.name, entry, || shader.source())
    }

    /// The same, for callers that only record work: a failure is kept for the next read.
    pub fn kernel_or_fault(&self, shader: &Shader, entry: &str) -> Option<Kernel> {
        self.kernel(shader, entry).inspect_err(|error| self.fail(error.to_string())).ok()
    }

    /// The entry point `entry` of WGSL that was written at run time.
    pub fn kernel_from_source(&self, source: &str, entry: &str) -> Result<Kernel> {
        self.cached(source, entry, || source.to_owned())
    }

    fn cached(&self, key: &str, entry: &str, source: impl FnOnce() -> String) -> Result<Kernel> {
        let known = lock(&self.modules).get(key).cloned();
        let module = match known {
            Some(module) => module,
            None => {
                let module = Arc::new(self.load(source())?);
                lock(&self.modules).entry(key.to_owned()).or_insert(module).clone()
            }
        };
        let mut kernels = lock(&module.kernels);
        if let Some(kernel) = kernels.iter().find(|kernel| kernel.0.entry == entry) {
            return Ok(kernel.clone());
        }
        let kernel = Kernel(Arc::new(self.compile(&module, entry)?));
        kernels.push(kernel.clone());
        Ok(kernel)
    }

    fn load(&self, source: String) -> Result<Module> {
        let (module, info) = parse(&source)?;
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let raw = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        self.check().map(|()| Module { module, info, raw, kernels: Mutex::default() })
    }

    fn compile(&self, Module { module, info, raw, .. }: &Module, entry: &str) -> Result<Compiled> {
        let index = module.entry_points.iter().position(|e| e.name == entry);
        let uses =
            info.get_entry_point(index.ok_or_else(|| Error::gpu(format!("no kernel is named {entry}")))?);
        let (mut uniforms, mut storage, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for (_, global) in module.global_variables.iter().filter(|(handle, _)| !uses[*handle].is_empty()) {
            let Some(naga::ResourceBinding { binding, .. }) = global.binding else { continue };
            let (list, ty) = match global.space {
                naga::AddressSpace::Storage { access } => {
                    let read_only = !access.contains(naga::StorageAccess::STORE);
                    (&mut storage, wgpu::BufferBindingType::Storage { read_only })
                }
                _ => (&mut uniforms, wgpu::BufferBindingType::Uniform),
            };
            list.push((global.name.clone().unwrap_or_default(), binding));
            let ty = wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: ty == wgpu::BufferBindingType::Uniform,
                min_binding_size: wgpu::BufferSize::new(
                    module.types[global.ty].inner.size(module.to_ctx()).into(),
                ),
            };
            entries.push(wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty,
                count: None,
            });
        }
        // Their offsets are given in this order.
        uniforms.sort_by_key(|(_, binding)| *binding);
        let layout = self
            .device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let whole =
            wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&layout)], ..Default::default() };

        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(entry),
            layout: Some(&self.device.create_pipeline_layout(&whole)),
            module: raw,
            entry_point: Some(entry),
            compilation_options: Default::default(),
            cache: None,
        });
        self.check()?;
        Ok(Compiled { entry: entry.into(), layout, pipeline, uniforms, storage })
    }
}
