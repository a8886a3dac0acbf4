//! Where a job runs, who hears of its progress, and who may stop it.

use crate::gpu::Gpu;
use crate::memory::Allowance;
use crate::{Error, ErrorKind, Result};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

/// Which processor runs the kernels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, else the CPU. Small jobs stay on the CPU, and it takes over if the GPU fails
    #[default]
    Auto,
    /// A GPU, software adapters included; an error if there is none
    Gpu,
    /// The CPU's threads and vector units
    Cpu,
}

/// Starting a GPU and compiling its shaders takes some tenths of a second, in which a CPU's cores do this much.
const CORE_SECONDS_TO_START_A_GPU: f64 = 2.0;

type Listener = Arc<dyn Fn(&str, f32) + Send + Sync>;

/// Stops a [job](crate::job) from another thread, or from a listener to its progress. Clones share one switch.
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every job that holds this fail with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) at its next step.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::cancelled()) } else { Ok(()) }
    }
}

/// The backend that jobs run on. Make one and reuse it: it keeps the device and its compiled shaders.
///
/// CPU work runs on the current [`rayon`] pool. Warnings go to [`log`].
pub struct Context {
    /// Under `auto`, empty until a job first asks for it.
    gpu: Arc<OnceLock<Option<Arc<Gpu>>>>,
    /// Under `auto`, whether the work is too small for a GPU, once that is known.
    small: OnceLock<bool>,
    /// Whether a job that fails on the GPU starts again on the CPU.
    falls_back: bool,
    cancel: Cancel,
    memory: Allowance,
    listener: Option<Listener>,
    seconds: Arc<Mutex<Vec<(&'static str, f64)>>>,
}

impl Context {
    /// Opens `backend`. `adapter` picks the GPU whose name contains it, in any letter case.
    pub fn new(backend: Backend, adapter: Option<&str>) -> Result<Self> {
        let context = match backend {
            Backend::Cpu => Self::cpu(),
            Backend::Auto if adapter.is_none() => {
                Self { gpu: Arc::default(), small: OnceLock::new(), ..Self::cpu() }
            }
            Backend::Auto | Backend::Gpu => Self::on(Some(Arc::new(Gpu::open(adapter)?))),
        };
        Ok(Self { falls_back: backend == Backend::Auto, ..context })
    }

    /// Runs on a device and queue of your own, within that device's limits.
    pub fn with_device(device: wgpu::Device, queue: wgpu::Queue) -> Self {
        Self::only_on(Gpu::borrowed(device, queue))
    }

    pub(crate) fn only_on(gpu: Gpu) -> Self {
        Self::on(Some(Arc::new(gpu)))
    }

    /// The CPU backend.
    pub fn cpu() -> Self {
        Self::on(None)
    }

    fn on(gpu: Option<Arc<Gpu>>) -> Self {
        let (gpu, small) = (Arc::new(gpu.into()), false.into());
        Self {
            gpu,
            small,
            falls_back: false,
            cancel: Cancel::default(),
            memory: Allowance::default(),
            listener: None,
            seconds: Arc::default(),
        }
    }

    /// The same device and listener for one job, which has its own times and, under `auto`, its own choice of backend.
    pub(crate) fn for_job(&self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), seconds: Arc::default(), ..self.share() }
    }

    /// The same in every way, its times too.
    pub(crate) fn share(&self) -> Self {
        Self {
            gpu: self.gpu.clone(),
            small: self.small.clone(),
            cancel: self.cancel.clone(),
            listener: self.listener.clone(),
            seconds: self.seconds.clone(),
            ..*self
        }
    }

    /// Does `work`. Under `auto`, if the GPU fails, it does all of it again on the CPU. No part of the work falls
    /// back on its own, so no result comes partly from each backend.
    pub(crate) fn or_on_cpu<T>(&self, mut work: impl FnMut(&Self) -> Result<T>) -> Result<T> {
        if !self.falls_back {
            return work(self);
        }
        let strict = Self { falls_back: false, ..self.share() };
        // A device that has failed stays so, and the user has heard of it.
        if self.gpu.get().and_then(Option::as_ref).is_none_or(|gpu| gpu.check().is_ok()) {
            match work(&strict) {
                Err(error) if error.kind() == ErrorKind::Gpu => {
                    log::warn!("{error}; starting again on the CPU")
                }
                done => return done,
            }
        }
        work(&Self { gpu: Self::cpu().gpu, ..strict })
    }

    /// The same, within the bytes that the user has allowed.
    pub(crate) fn within(self, memory: Option<usize>) -> Self {
        Self { memory: Allowance(memory), ..self }
    }

    /// Fails unless about `bytes` can be had for `what`. `advice` says how to need fewer.
    pub(crate) fn require(&self, bytes: usize, what: &str, advice: &str) -> Result<()> {
        self.memory.require(bytes, what, advice)
    }

    /// Fails unless `each` bytes can be had for every sample of a grid of this size.
    pub(crate) fn require_grid(&self, [width, height]: [usize; 2], each: usize) -> Result<()> {
        let (bytes, what) = (
            width.saturating_mul(height).saturating_mul(each),
            format!("holding {width} x {height} samples"),
        );
        self.require(bytes, &what, "choose a smaller grid with --size, --cell or --bounds")
    }

    /// The CPU backend, for a step within this job that is neither timed nor reported.
    pub(crate) fn quiet_cpu(&self) -> Self {
        Self::cpu().for_job(&self.cancel)
    }

    /// Fails if the job has been cancelled.
    pub(crate) fn check(&self) -> Result<()> {
        self.cancel.check()
    }

    /// Calls `listener` with the name of the running stage and the share of it that is done, from 0 to 1.
    pub fn on_progress(mut self, listener: impl Fn(&str, f32) + Send + Sync + 'static) -> Self {
        self.listener = Some(Arc::new(listener));
        self
    }

    /// The GPU's name, or `None` on the CPU backend.
    pub fn adapter(&self) -> Option<&str> {
        self.gpu().map(Gpu::name)
    }

    pub(crate) fn gpu(&self) -> Option<&Gpu> {
        if self.small.get() == Some(&true) {
            return None;
        }
        self.gpu.get_or_init(|| Gpu::open_hardware().map(Arc::new)).as_deref()
    }

    /// The GPU that a result is to stay on.
    pub(crate) fn own_gpu(&self) -> Result<&Gpu> {
        self.gpu()
            .ok_or_else(|| Error::usage("this context has no GPU").help("make it with Context::with_device"))
    }

    /// Settles `auto` on the CPU if all the work to come would take one core too few seconds to repay starting a GPU.
    ///
    /// The backends round differently, so the estimate must not depend on the threads, the memory or the tiling.
    pub(crate) fn expect_work(&self, core_seconds: f64) {
        if core_seconds < CORE_SECONDS_TO_START_A_GPU && self.small.set(true).is_ok() {
            log::debug!("the job is small, so it stays on the CPU");
        }
    }

    /// Starts a stage, which is timed until it is dropped. Fails if the job has been cancelled.
    pub(crate) fn stage(&self, name: &'static str) -> Result<Stage<'_>> {
        self.check()?;
        let stage = Stage { context: self, name, start: Instant::now() };
        stage.progress(0.0)?;
        Ok(stage)
    }

    /// The time that each stage has taken so far, in the order of first use.
    pub(crate) fn seconds(&self) -> Vec<(&'static str, f64)> {
        crate::gpu::lock(&self.seconds).clone()
    }
}

/// Hears the share of some work that is done, and may stop it.
pub(crate) type Progress<'a> = &'a dyn Fn(f32) -> Result<()>;

/// One timed step of a job.
pub(crate) struct Stage<'a> {
    context: &'a Context,
    name: &'static str,
    start: Instant,
}

impl Stage<'_> {
    /// Reports the share that is done. Fails if the job has been cancelled.
    pub(crate) fn progress(&self, share: f32) -> Result<()> {
        self.report(share);
        self.context.check()
    }

    fn report(&self, share: f32) {
        if let Some(listener) = &self.context.listener {
            listener(self.name, share.clamp(0.0, 1.0));
        }
    }
}

impl Drop for Stage<'_> {
    fn drop(&mut self) {
        self.report(1.0);
        let elapsed = self.start.elapsed().as_secs_f64();
        log::debug!("{}: {elapsed:.3} s", self.name);
        let mut seconds = crate::gpu::lock(&self.context.seconds);
        match seconds.iter_mut().find(|(name, _)| *name == self.name) {
            Some((_, total)) => *total += elapsed,
            None => seconds.push((self.name, elapsed)),
        }
    }
}

#[cfg(test)]
impl Context {
    /// The GPU that all tests share. With no adapter the test fails.
    pub(crate) fn test_gpu() -> Self {
        static GPU: OnceLock<Arc<Gpu>> = OnceLock::new();
        Self::on(Some(GPU.get_or_init(|| Arc::new(Gpu::open(None).expect("a GPU adapter"))).clone()))
    }

    /// `auto` on a machine whose GPU is `gpu`.
    pub(crate) fn auto_on(gpu: Gpu) -> Self {
        Self { falls_back: true, ..Self::only_on(gpu) }
    }

    /// A GPU that refuses buffers over `bytes` and more than `groups` workgroups a dimension.
    pub(crate) fn tiny_gpu(bytes: u64, groups: u32) -> Self {
        Self::on(Some(Arc::new(Gpu::open_tiny(bytes, groups).expect("a GPU adapter"))))
    }
}
