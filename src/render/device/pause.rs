//! What a GPU keeps of a ray's way through the clouds from one dispatch to the next.

use crate::gpu::wgsl_struct;
use glam::{Vec3, Vec4};

wgsl_struct! {
    /// The search along one ray.
    pub(super) struct Search {
        /// No root before this is left to find.
        t: f32,
        /// The width of the next interval to try.
        width: f32,
        /// If above `t`, exactly one root lies between the two.
        high: f32,
        /// Newton's next point, and then the root.
        root: f32,
        end: f32,
        /// 1 if L > 1 at `t`.
        inside: u32,
        _pad: [u32; 2],
    }
}

wgsl_struct! {
    /// A ray's way through one layer.
    pub(super) struct Walk {
        search: Search,
        /// The light gathered so far.
        light: Vec3,
        clear: f32,
        /// The light that reaches the camera from the cloud here, as last found.
        tint: Vec3,
        /// The clearness, and the distance, at which that is next found.
        relight: f32,
        refresh: f32,
        /// Where the ray went in.
        entry: f32,
        /// The sum of each distance times the share of the light from there.
        distance: f32,
        /// Where the field was last found, and its gradient and value there.
        sampled: f32,
        field: Vec4,
    }
}

wgsl_struct! {
    /// Where a ray's work on the clouds stopped when its fuel ran out.
    pub(super) struct Pause {
        walk: Walk,
        /// The sums over the first `cursor` blobs of a list.
        sums: [[f32; 4]; 2],
        /// Where light is being gathered, and what was found there.
        t: f32,
        opacity: f32,
        tone: f32,
        phase: u32,
        cursor: u32,
        /// The optical depth towards the sun, through so many layers.
        depth: f32,
        layer: u32,
        _pad: u32,
    }
}
