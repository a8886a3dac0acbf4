//! The host against a real adapter, and the portability check that every shader's test calls.

mod fallback;

use super::{Gpu, Shader, WgslStruct, lock, shader, wgsl_struct};
use crate::hash;
use naga::back::{hlsl, msl, spv};

pub(super) fn assert_portable(source: &str, structs: &[fn() -> WgslStruct]) {
    let (module, info) = shader::parse(source).unwrap_or_else(|error| panic!("{error}"));
    assert!(!source.contains("switch "), "FXC, which DX12 falls back on, fails on some switches");
    for rust in structs.iter().map(|layout| layout()) {
        let (_, ty) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(rust.name)).unwrap();
        let naga::TypeInner::Struct { members, span } = &ty.inner else {
            panic!("{} is no struct", rust.name)
        };
        for (member, (name, _, offset)) in members.iter().zip(&rust.fields) {
            assert_eq!(member.offset as usize, *offset, "offset of {}.{name}", rust.name);
        }
        assert_eq!(*span as usize, rust.size, "size of {}", rust.name);
    }
    spv::write_vec(&module, &info, &spv::Options::default(), None).expect("SPIR-V");
    let options = msl::Options { lang_version: (2, 1), ..Default::default() };
    msl::write_string(&module, &info, &options, &Default::default()).expect("MSL");
    hlsl::Writer::new(&mut String::new(), &Default::default(), &Default::default())
        .write(&module, &info, None)
        .expect("HLSL");
}

wgsl_struct! {
    struct Step { value: u32 }
}

const CHAIN: Shader = Shader {
    name: "chain",
    constants: String::new,
    structs: &[Step::layout],
    files: &[
        hash::WGSL,
        "@group(0) @binding(0) var<uniform> one: Step;
         @group(0) @binding(1) var<storage, read_write> keys: array<u32>;
         @compute @workgroup_size(4) fn main(@builtin(global_invocation_id) id: vec3u) {
             keys[id.x] = hash_chain(keys[id.x], one.value);
         }",
    ],
};

fn chain(gpu: &Gpu, steps: u32, cost: f64) -> crate::Result<Vec<u32>> {
    let (kernel, keys) = (gpu.kernel(&CHAIN, "main")?, gpu.upload(&[0u32, 1, 2, 3])?);
    for value in 0..steps {
        gpu.dispatch(&kernel, &Step { value }, &[("keys", &keys)], [1; 3], cost);
    }
    gpu.read(&keys)
}

#[test]
fn the_hosts_own_shaders_are_portable() {
    CHAIN.assert_portable();
    super::queue::TALLY.assert_portable();
}

#[test]
#[should_panic(expected = "offset of Skewed.direction")]
fn a_layout_that_differs_from_wgsls_is_caught() {
    wgsl_struct! {
        struct Skewed { length: f32, direction: [f32; 3] }
    }
    assert_portable(&Skewed::layout().declaration(), &[Skewed::layout]);
}

#[test]
fn dispatches_keep_their_order_and_parameters_across_submissions() {
    let gpu = Gpu::open_tiny(4096, 8).unwrap();
    let expected: Vec<u32> = (0..4).map(|key| (0..1000).fold(key, hash::chain)).collect();
    assert_eq!(chain(&gpu, 1000, 1.0).unwrap(), expected);
    assert!(gpu.counts().submissions > 10);
    assert_eq!(gpu.counts().waits, 1);
}

#[test]
fn costly_work_is_split_into_short_submissions() {
    let gpu = Gpu::open(None).unwrap();
    chain(&gpu, 10, 2e9).unwrap();
    assert_eq!(gpu.counts().submissions, 5);
}

#[test]
fn a_profile_times_every_dispatch_within_the_time_that_passed() {
    let (gpu, start) = (Gpu::open(None).unwrap(), std::time::Instant::now());
    let profile = gpu.profile(|| chain(&gpu, 2500, 1.0)).unwrap();
    assert_eq!(profile.is_some(), gpu.device.features().contains(wgpu::Features::TIMESTAMP_QUERY));
    for (name, time) in profile.into_iter().flatten() {
        assert_eq!((name.as_str(), time.dispatches), ("main", 2500));
        assert!(time.seconds > 0.0 && time.seconds < start.elapsed().as_secs_f64(), "{time:?}");
    }
    assert_eq!(chain(&gpu, 1, 1.0).unwrap()[0], hash::chain(0, 0));
}

#[test]
fn a_lost_device_is_an_error() {
    let gpu = Gpu::open(None).unwrap();
    chain(&gpu, 1, 1.0).unwrap();
    gpu.device.destroy();
    assert!(chain(&gpu, 1, 1.0).unwrap_err().to_string().contains("failed"));
}

#[test]
fn work_that_never_ran_is_an_error() {
    let gpu = Gpu::open(None).unwrap();
    lock(&gpu.pending).counts.submissions += 1;
    assert!(chain(&gpu, 1, 1.0).unwrap_err().to_string().contains("stopped before it finished"));
}

#[test]
fn work_past_a_limit_is_an_error() {
    let gpu = Gpu::open_tiny(4096, 8).unwrap();
    assert!(gpu.buffer::<f32>(1025).is_err());
    let (kernel, keys) = (gpu.kernel(&CHAIN, "main").unwrap(), gpu.buffer::<u32>(64).unwrap());
    gpu.dispatch(&kernel, &Step { value: 0 }, &[("keys", &keys)], [9, 1, 1], 1.0);
    assert!(gpu.read::<u32>(&keys).is_err());
}
