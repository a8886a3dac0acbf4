//! Giving every cell a way down, and carving valleys into a heightmap.

use crate::geo::distance::nearest_marked;
use crate::geo::{Raster, water};
use crate::surface::lattice::Shape;
use crate::surface::lattice::drainage::{Drainage, each_neighbour, ordered, step_lengths};
use crate::tuning::works::{DEEP, SHALLOW, SIDES};
use crate::{Context, Result};
use std::collections::BinaryHeap;

/// The most floods that look for the hollows which data force.
const FLOODS: usize = 4;
/// The rounds of carving.
const CARVINGS: u32 = 4;

/// The shape of `terrain`, and its cells in the unit of its heights.
fn lattice(Raster { grid, .. }: &Raster) -> (Shape, [f64; 2]) {
    (Shape([grid.width, grid.height]), grid.spacing().map(|length| length / grid.metres_per_height()))
}

/// Breaches each hollow as far as the cut is shallow, and fills the rest. The `fixed` cells stay, and water also leaves
/// at the `outlets`. Returns the number of hollows that fixed cells force.
pub(super) fn drain(
    context: &Context,
    terrain: &mut Raster,
    fixed: &[bool],
    mut outlets: Vec<bool>,
) -> Result<usize> {
    let ((shape, cell), [low, high]) = (lattice(terrain), terrain.range().unwrap_or_default());
    // The least fall that the heights can hold.
    let (old, fall) = (&terrain.values, low.abs().max(high.abs()).max(1e-20) * f32::EPSILON);
    let mut deepest = vec![f32::MIN; old.len()];
    nearest_marked(
        shape.0,
        cell,
        |k| fixed[k],
        &mut deepest,
        |depth, distance, _| *depth = -DEEP * distance as f32,
    );
    let mut shallow =
        Vec::from_iter(old.iter().zip(&deepest).map(|(z, depth)| z + depth.max(-SHALLOW * (high - low))));
    deepest.iter_mut().zip(old).for_each(|(depth, z)| *depth += z);

    let (mut sinks, mut floods) = (vec![false; old.len()], 0);
    let (drainage, floor, hollows) = loop {
        context.check()?;
        let mut drainage = Drainage::with_outlets(shape, &shallow, &outlets);
        let (floor, [new, all]) = floors(&mut drainage, shape, &deepest, fixed, &mut sinks);
        floods += 1;
        if new == 0 || floods == FLOODS {
            break (drainage, floor, all);
        }
        if floods == 1 && open_ways(shape, [old, &deepest, &floor], (&sinks, &outlets), &mut shallow) {
            sinks.fill(false);
        }
        // From a sink the next flood takes all of its hollow, which is then not filled round the data.
        outlets.iter_mut().zip(&sinks).for_each(|(outlet, sink)| *outlet |= sink);
    };

    // Water can stand no higher than any datum upstream, nor lower than a shallow cut leaves the sills downstream.
    let mut level = deepest;
    level
        .iter_mut()
        .zip(fixed.iter().zip(old))
        .for_each(|(cap, (fixed, z))| *cap = if *fixed { *z } else { f32::MAX });
    drainage.links().rev().for_each(|(node, receiver)| level[receiver] = level[receiver].min(level[node]));
    for node in drainage.order.iter().map(|node| *node as usize) {
        let receiver = drainage.receivers[node] as usize;
        level[node] = level[node].min(if receiver == node {
            shallow[node]
        } else {
            shallow[node].max(level[receiver])
        });
    }
    let mut new = level;
    new.iter_mut().zip(old).for_each(|(level, z)| *level = if z.is_nan() { *z } else { z.max(*level) });
    for (node, receiver) in drainage.links().rev().filter(|(_, receiver)| !fixed[*receiver]) {
        new[receiver] = new[receiver].min((new[node] - fall).max(floor[receiver]));
    }
    widen(shape, cell, old, &mut new, fixed, fall);
    terrain.values = new;
    Ok(hollows)
}

/// Lowers the `cuts` along a way out of each of the `sinks` that the deepest cuts allow, as far as ground whose `floor` is
/// lower. The way by shallow cuts may have led over other data. Returns whether there was any.
fn open_ways(
    shape: Shape,
    [z, deepest, floor]: [&[f32]; 3],
    (sinks, outlets): (&[bool], &[bool]),
    cuts: &mut [f32],
) -> bool {
    let keys =
        Vec::from_iter(z.iter().zip(deepest).map(|(z, deepest)| if z.is_nan() { *z } else { *deepest }));
    let (deep, mut lowest, mut any) = (Drainage::with_outlets(shape, &keys, outlets), keys, false);
    deep.links().for_each(|(node, receiver)| lowest[node] = lowest[node].max(lowest[receiver]));
    let mut opened = vec![false; z.len()];
    for sink in
        deep.order.iter().map(|node| *node as usize).filter(|node| sinks[*node] && lowest[*node] <= z[*node])
    {
        let mut node = deep.receivers[sink] as usize;
        // A way that is open already is as low, or is made so.
        while !((z[node] < z[sink] && floor[node] < z[sink]) || (opened[node] && cuts[node] <= z[sink])) {
            (cuts[node], opened[node], any) = (cuts[node].min(z[sink]), true, true);
            node = deep.receivers[node] as usize;
        }
    }
    any
}

/// The lowest that water can be at each node, given the `deepest` cuts downstream. A fixed node that lies under that
/// becomes one of the `sinks`. Returns too how many are new, and how many hollows they make.
fn floors(
    drainage: &mut Drainage,
    shape: Shape,
    deepest: &[f32],
    fixed: &[bool],
    sinks: &mut [bool],
) -> (Vec<f32>, [usize; 2]) {
    let (mut floor, mut counts) = (vec![f32::NAN; deepest.len()], [0; 2]);
    for node in drainage.order.iter().map(|node| *node as usize) {
        let mut receiver = drainage.receivers[node] as usize;
        if sinks[node] || (fixed[node] && floor[receiver] > deepest[node]) {
            receiver = node;
            each_neighbour(shape, node, |_, next| {
                receiver = if floor[next] <= deepest[node] { next } else { receiver }
            });
            counts[0] += usize::from(!std::mem::replace(&mut sinks[node], true));
            counts[1] += usize::from(receiver == node);
        }
        (floor[node], drainage.receivers[node]) = (deepest[node].max(floor[receiver]), receiver as u32);
    }
    (floor, counts)
}

/// Gives the cuts from `old` to `new` sloping sides. Each node that is lowered stays a `fall` over the one that led to it.
fn widen(shape: Shape, cell: [f64; 2], old: &[f32], new: &mut [f32], fixed: &[bool], fall: f32) {
    let fades = step_lengths(cell).map(|length| SIDES * length);
    let entry = |node: usize, depth: f32| {
        (depth > fades[0].min(fades[2])).then(|| ordered(depth) << 32 | node as u64)
    };
    let mut cuts =
        BinaryHeap::from_iter((0..old.len()).filter_map(|node| entry(node, old[node] - new[node])));
    while let Some(top) = cuts.pop() {
        let node = top as u32 as usize;
        let (depth, bed) = (old[node] - new[node], new[node]);
        if entry(node, depth) != Some(top) {
            continue;
        }
        each_neighbour(shape, node, |n, next| {
            let side = (old[next] - depth + fades[n]).max(bed + fall);
            if !fixed[next] && side < new[next].min(old[next]) {
                new[next] = side;
                cuts.extend(entry(next, old[next] - side));
            }
        });
    }
}

/// Cuts valleys by stream power, to a root mean square of about `depth`. Returns the height that each cell lost.
pub(super) fn carve(context: &Context, terrain: &mut Raster, depth: f32, key: u32) -> Result<Vec<f32>> {
    let (stage, (shape, cell)) = (context.stage("erode")?, lattice(terrain));
    let (wet, start) = (water::lakes(terrain, 0.0), terrain.values.clone());
    let (z, land) =
        (&mut terrain.values, start.iter().zip(&wet).filter(|(z, wet)| !z.is_nan() && !**wet).count().max(1));
    let size = |z: &[f32]| {
        let squares = start
            .iter()
            .zip(z)
            .map(|(old, new)| f64::from(old - new).powi(2))
            .filter(|square| !square.is_nan());
        (squares.sum::<f64>() / land as f64).sqrt() as f32
    };
    for round in 0..CARVINGS {
        let mut drainage = Drainage::with_outlets(shape, z, &wet);
        let [_, areas] = drainage.meander(z, cell, crate::hash::chain(key, round));
        // A river cuts deeper the more it drains, and never under the ground that it runs to.
        let (mut new, most) =
            (z.clone(), 4.0 * depth / (CARVINGS - round) as f32 * (1.0 - size(z) / depth).max(0.0));
        for (node, receiver) in drainage.links() {
            let power = (areas[node] / 400.0).sqrt();
            new[node] = (z[node] - most * power / (1.0 + power))
                .max(new[receiver] + 0.2 * (z[node] - z[receiver]))
                .min(z[node]);
        }
        widen(shape, cell, z, &mut new, &wet, 0.0);
        *z = new;
        stage.progress((round + 1) as f32 / CARVINGS as f32)?;
    }
    let share = (depth / size(z)).min(1.0);
    z.iter_mut().zip(&start).for_each(|(new, old)| *new = old + (*new - old) * share);
    Ok(start.iter().zip(&*z).map(|(old, new)| old - new).collect())
}
