//! Launches `shaders/prepare.wgsl`, which makes a terrain's pyramids and its light.

use super::declare;
use crate::Result;
use crate::gpu::{Buffer, Gpu, Shader, wgsl_struct};
use crate::render::frame::Terrain;
use crate::render::horizon::Sweep;
use crate::render::light::{Lattice, Light, SKY_DIRECTIONS, sky_directions};
use crate::render::tile::{TileShape, VOID};
use bytemuck::Zeroable;
use glam::Vec2;

/// The side of a square workgroup, and the invocations of one that is a line.
const GROUP: u32 = 8;
const LINE: u32 = 64;
/// The most steps of a sweep. The eight lines that lavapipe runs in step then stay within its limit on loops.
const LONGEST: usize = 6000;

wgsl_struct! {
    /// The parameters of every kernel.
    struct Preparing {
        tile: TileShape,
        sweep: Sweep,
        opposite: Sweep,
        /// The first item of this dispatch, and the one past the last of all.
        first: [u32; 2],
        end: [u32; 2],
        /// The nodes of the lattice, and of the sky's.
        size: [i32; 2],
        sky_size: [i32; 2],
        /// The lattice's step, in the terrain's cells or in the sky's.
        ratio: Vec2,
        /// The terrain's last column and row.
        last: Vec2,
        lift: [f32; 2],
        level: u32,
        /// The height of the water, or the least sine that a texel holds.
        least: f32,
    }
}

pub(super) const SHADER: Shader = Shader {
    name: "prepare",
    constants: || declare!("f": VOID) + &declare!("u": GROUP, LINE, SKY_DIRECTIONS),
    structs: &[TileShape::layout, Sweep::layout, Preparing::layout],
    files: &[include_str!("../../../shaders/prepare.wgsl")],
};

/// Runs `entry` on the items from `job.first` to `job.end`, at `cost` each.
fn run(gpu: &Gpu, entry: &str, job: Preparing, buffers: &[(&str, &Buffer)], cost: f64) -> Result<()> {
    let (kernel, group) =
        (gpu.kernel(&SHADER, entry)?, if entry == "sweep" { [LINE, 1] } else { [GROUP; 2] });
    for (first, groups, cost) in gpu.cover([0, 1].map(|k| job.end[k] - job.first[k]), group, cost) {
        gpu.dispatch(
            &kernel,
            &Preparing { first: [0, 1].map(|k| job.first[k] + first[k]), ..job },
            buffers,
            groups,
            cost,
        );
    }
    Ok(())
}

/// The job of visiting each of `size` nodes.
fn over(size: [usize; 2]) -> Preparing {
    Preparing { end: size.map(|n| n as u32), size: size.map(|n| n as i32), ..Preparing::zeroed() }
}

/// One tile of `terrain`, with its pyramid.
pub(super) fn tile(gpu: &Gpu, terrain: &Terrain, tile: TileShape) -> Result<(TileShape, Buffer)> {
    let (raw, heights) = (
        gpu.upload(&terrain.raw(tile.outer_corner(), tile.sides(0)))?,
        gpu.scratch::<f32>(tile.end(tile.top_level))?,
    );
    for level in 0..=tile.top_level {
        let job = Preparing { tile, level, lift: terrain.lift(), ..over(tile.sides(level)) };
        run(
            gpu,
            if level == 0 { "lift" } else { "maxima" },
            job,
            &[("raw", &raw), ("heights", &heights)],
            60.0,
        )?;
    }
    Ok((tile, heights))
}

/// The texels of `light`, on the `terrain` that `tiles` hold.
pub(super) fn light(
    gpu: &Gpu,
    terrain: Option<&Terrain>,
    tiles: &[(TileShape, Buffer)],
    light: &Light,
) -> Result<Buffer> {
    let nodes = |lattice: Lattice| lattice.size[0] * lattice.size[1];
    let fits = |(_, [fine, coarse]): &(_, [Lattice; 2])| {
        fine.size.iter().all(|nodes| *nodes <= LONGEST)
            && size_of::<Vec2>() * (nodes(*coarse) + 1) <= gpu.max_binding_bytes()
    };
    let Some((terrain, [fine, coarse])) = terrain.zip(light.lattices).filter(fits) else {
        return gpu.upload(&light.texels(terrain));
    };
    let flooded = |lattice: Lattice| -> Result<Buffer> {
        let sheet = gpu.scratch::<f32>(nodes(lattice))?;
        for (tile, heights) in tiles {
            let node = |cell: i32, k: usize| (cell as f32 / lattice.ratio[k]) as u32;
            let first = [0, 1].map(|k| node(tile.first[k], k).saturating_sub(1));
            let end =
                [0, 1].map(|k| (node(tile.first[k] + tile.cells[k], k) + 2).min(lattice.size[k] as u32));
            let (ratio, last, least) = (lattice.ratio, terrain.last(), light.water);
            let job = Preparing { tile: *tile, first, end, ratio, last, least, ..over(lattice.size) };
            run(gpu, "flood", job, &[("heights", heights), ("sheet", &sheet)], 60.0)?;
        }
        Ok(sheet)
    };
    let sweep = |lattice: Lattice, sheet: &Buffer, direction: Vec2| -> Result<(Sweep, Buffer)> {
        let (sweep, swept) = (Sweep::new(direction, lattice.step), gpu.scratch::<u32>(nodes(lattice))?);
        let [steps, lines] = [sweep.along, 1 - sweep.along].map(|axis| lattice.size[axis as usize]);
        let job = Preparing { sweep, end: [lines as u32, 1], ..over(lattice.size) };
        run(gpu, "sweep", job, &[("sheet", sheet), ("swept", &swept)], 200.0 * steps as f64)?;
        Ok((sweep, swept))
    };

    // The mean and the spread of the hollowness follow the sums.
    let (sheet, sums) = (flooded(coarse)?, gpu.buffer::<Vec2>(nodes(coarse) + 1)?);
    for direction in sky_directions() {
        let ((sweep, ahead), (opposite, behind)) =
            (sweep(coarse, &sheet, direction)?, sweep(coarse, &sheet, -direction)?);
        let buffers = [("swept", &ahead), ("behind", &behind), ("sums", &sums)];
        run(gpu, "add_horizons", Preparing { sweep, opposite, ..over(coarse.size) }, &buffers, 100.0)?;
    }
    let (kernel, cost) = (gpu.kernel(&SHADER, "spread")?, 20.0 * nodes(coarse) as f64);
    gpu.dispatch(&kernel, &over(coarse.size), &[("sums", &sums)], [1; 3], cost);

    let (sweep, swept) = sweep(fine, &flooded(fine)?, light.sun.truncate())?;
    let (floor, texels) =
        (gpu.upload(&light.floor_texels)?, gpu.scratch::<u32>(nodes(fine) + light.floor_texels.len())?);
    let (sky_size, ratio) = (coarse.size.map(|n| n as i32), fine.step / coarse.step);
    let job = Preparing { sweep, sky_size, ratio, least: light.sun.z - 0.5, ..over(fine.size) };
    run(gpu, "pack", job, &[("swept", &swept), ("sums", &sums), ("texels", &texels)], 150.0)?;
    gpu.copy(&floor, 0..floor.bytes(), &texels, 4 * nodes(fine));
    Ok(texels)
}
