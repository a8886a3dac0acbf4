//! An open device, its limits, and its failures as errors.

use super::pool::Pool;
use super::queue::Pending;
use super::shader::Module;
use super::{adapter, lock};
use crate::{Error, Result};
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

/// A device with its queue and compiled kernels.
///
/// Calls that only record work cannot fail: the first fault is kept, and the next read returns it.
pub(crate) struct Gpu {
    pub(super) device: wgpu::Device,
    pub(super) queue: wgpu::Queue,
    pub(super) limits: wgpu::Limits,
    pub(super) modules: Mutex<HashMap<String, Arc<Module>>>,
    pub(super) pending: Mutex<Pending>,
    pub(super) pool: Arc<Mutex<Pool>>,
    pub(super) name: String,
    pub(super) fault: Arc<Mutex<Option<String>>>,
}

impl Drop for Gpu {
    fn drop(&mut self) {
        log::debug!("{:?}", self.counts());
    }
}

impl Gpu {
    /// Opens the best adapter whose name contains `name`, with that adapter's own limits.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let adapter = adapter::choose(name)?;
        Self::on(&adapter, adapter.limits())
    }

    /// Opens the best hardware adapter that works.
    pub fn open_hardware() -> Option<Self> {
        adapter::enumerate().iter().filter(|a| adapter::is_hardware(a)).find_map(|adapter| {
            Self::on(adapter, adapter.limits()).inspect_err(|error| log::warn!("{error}")).ok()
        })
    }

    #[cfg(test)]
    pub fn open_tiny(bytes: u64, groups: u32) -> Result<Self> {
        Self::open_within(wgpu::Limits {
            max_buffer_size: bytes,
            max_storage_buffer_binding_size: bytes,
            max_compute_workgroups_per_dimension: groups,
            ..wgpu::Limits::default()
        })
    }

    #[cfg(test)]
    pub fn open_within(limits: wgpu::Limits) -> Result<Self> {
        Self::on(&adapter::choose(None)?, limits)
    }

    pub(super) fn on(adapter: &wgpu::Adapter, limits: wgpu::Limits) -> Result<Self> {
        let name = adapter.get_info().name;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: limits,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(|e| {
            Error::gpu(format!("cannot open the GPU {name:?}: {e}")).help("use --backend cpu")
        })?;

        // By default wgpu panics on both of these.
        let fault = Arc::new(Mutex::new(None));
        let slot = fault.clone();
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            lock(&slot).get_or_insert(error.to_string());
        }));
        let slot = fault.clone();
        device.set_device_lost_callback(move |reason, message| {
            lock(&slot).get_or_insert(format!("the device was lost ({reason:?}) {message}"));
        });

        Ok(Self::new(device, queue, fault))
    }

    pub(super) fn new(device: wgpu::Device, queue: wgpu::Queue, fault: Arc<Mutex<Option<String>>>) -> Self {
        let (limits, name, pending) =
            (device.limits(), device.adapter_info().name, Mutex::new(Pending::new(&device)));
        Self { device, queue, limits, modules: Mutex::default(), pending, pool: Arc::default(), name, fault }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The largest buffer that a kernel can bind. Split larger data.
    pub fn max_binding_bytes(&self) -> usize {
        // Shaders index with i32, and some drivers count bytes in it.
        let most = self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size);
        most.min(i32::MAX as u64) as usize & !15
    }

    /// The most workgroups that one dispatch can have along each axis.
    pub fn max_groups(&self) -> u32 {
        self.limits.max_compute_workgroups_per_dimension
    }

    pub(super) fn fail(&self, message: impl Into<String>) {
        lock(&self.fault).get_or_insert(message.into());
    }

    /// The first fault so far, if any.
    pub fn check(&self) -> Result<()> {
        match &*lock(&self.fault) {
            None => Ok(()),
            Some(message) => Err(Error::gpu(format!("the GPU {:?} failed: {}", self.name, message.trim()))
                .help("run again with --backend cpu, or with another --adapter")),
        }
    }

    /// Runs a wgpu call that panics when the device is lost.
    pub(super) fn guarded<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        self.check().ok()?;
        catch_unwind(AssertUnwindSafe(call)).inspect_err(|_| self.fail("the device was lost")).ok()
    }
}
