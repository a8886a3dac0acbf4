//! Under `auto`, a job whose GPU fails gives the CPU's bits, and under `gpu` an error.

use crate::geo::{Grid, Raster, Samples};
use crate::gpu::{Gpu, lock};
use crate::job::{Input, Job, Method, Product};
use crate::noise::{Compiler, Window};
use crate::render::Scene;
use crate::{Context, ErrorKind, Result};

/// A device that `harm` strikes before its first submission.
fn struck(harm: fn(&Gpu)) -> Gpu {
    let gpu = Gpu::open(None).unwrap();
    lock(&gpu.pending).sabotage = Some(Box::new(move |gpu, number| {
        if number == 1 {
            harm(gpu)
        }
    }));
    gpu
}

/// One on which no shader compiles, one that runs out of memory, and one that is lost.
const FAILING: [fn() -> Gpu; 3] = [
    || {
        Gpu::open_within(wgpu::Limits { max_compute_invocations_per_workgroup: 1, ..Default::default() })
            .unwrap()
    },
    || {
        struck(|gpu| {
            let (size, usage) = (gpu.limits.max_buffer_size + 4, wgpu::BufferUsages::STORAGE);
            drop(gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage,
                mapped_at_creation: false,
            }));
        })
    },
    || struck(|gpu| gpu.device.destroy()),
];

fn falls_back(work: &dyn Fn(&Context) -> Result<Vec<u8>>) {
    let wanted = work(&Context::cpu()).unwrap();
    for (number, open) in FAILING.iter().enumerate() {
        let context = Context::auto_on(open());
        assert!(work(&context).unwrap() == wanted, "device {number}");
        assert!(context.gpu().unwrap().check().is_err(), "device {number} never failed");
        // The next job does not try it again.
        assert!(work(&context).unwrap() == wanted, "device {number}");
    }
    assert_eq!(work(&Context::only_on(FAILING[2]())).unwrap_err().kind(), ErrorKind::Gpu);
}

fn job(method: Method) -> Job {
    let points =
        (0..40).map(|n| [0.754_877, 0.569_84, 0.1].map(|step| (f64::from(n) * step).fract() * 100.0));
    let mut job =
        Job { inputs: vec![Input::Memory(Samples::from_points(points.collect()))], ..Job::default() };
    (job.grid.width, job.surface.method, job.surface.sigma) = (Some(65), method, Some(0.0));
    job
}

#[test]
fn terrains_and_ensembles_start_again_on_the_cpu() {
    for (method, product) in [
        (Method::Gibbs, Product::Heights),
        (Method::Kriging, Product::Heights),
        (Method::Gibbs, Product::Std),
    ] {
        let job = Job { keep: vec![product], samples: (product == Product::Std).then_some(2), ..job(method) };
        falls_back(
            &|context| Ok(bytemuck::cast_slice(job.run(context)?.rasters[&product].values()).to_vec()),
        );
    }
}

#[test]
fn a_streamed_file_holds_nothing_from_the_gpu_that_failed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.tif");
    let job =
        Job { files: vec![(Product::Heights, path.clone())], memory: Some(1 << 28), ..job(Method::Gibbs) };
    falls_back(&|context| job.run(context).and_then(|_| Ok(std::fs::read(&path)?)));
}

#[test]
fn noise_and_pictures_start_again_on_the_cpu() {
    let program = Compiler::new().compile("perlin(p)").unwrap();
    falls_back(&|context| {
        Ok(bytemuck::cast_slice(&program.sample(context, &Window::new([20, 20, 1]))?.values).to_vec())
    });
    let hills = (0..33 * 33).map(|k| 20.0 * libm::sinf(k as f32 / 5.0)).collect();
    let scene = Scene::new(Raster::new(Grid::new(33, 33, [0.0; 2], [30.0; 2]).unwrap(), hills).unwrap())
        .with_size(32, 18);
    falls_back(&|context| Ok(scene.render(context)?.srgb()));
}
