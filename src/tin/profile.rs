//! The case of one dimension: midpoint displacement along a path (Neves, section 2).

use super::barriers::Barriers;
use super::heights::Painter;
use super::law::{Law, Scales};
use super::net::Stage;
use super::sites::{Site, Sites};
use super::{Options, check_size};
use crate::geo::shaping::Regions;
use crate::geo::{Bounds, Samples};
use crate::tuning::free;
use crate::{Error, Result};
use glam::{DVec2, DVec3};
use rand::rngs::StdRng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use std::collections::BTreeMap;

/// The points that are inserted, unless the user says.
const USUAL_POINTS: usize = 4096;

/// The points in their order, or the one line, as distance on the ground and x, y and height.
fn path(samples: &Samples) -> Result<Vec<(f64, DVec3)>> {
    let mut path: Vec<DVec3> = match (&samples.points[..], &samples.lines[..], &samples.rasters[..]) {
        (path, [], []) => path.iter().map(|&p| p.into()).collect(),
        ([], [path], []) => path.iter().map(|&p| p.into()).collect(),
        _ => Vec::new(),
    };
    let centre = Bounds::of(path.iter().map(|p| [p.x, p.y])).centre();
    let unit = DVec2::from(samples.crs().map_or([1.0; 2], |crs| crs.metres_per_unit(centre)));
    path.dedup_by_key(|point| point.truncate());
    if path.len() < 2 {
        return Err(Error::new(
            "a profile needs two or more points in their order along a path, or one line",
        )
        .help("give a table of x, y and height; for a straight profile, let x be the distance and y be 0"));
    }
    let step = |(distance, last): &mut (f64, DVec3), point: &DVec3| {
        *distance += ((*point - std::mem::replace(last, *point)).truncate() * unit).length();
        Some((*distance, *point))
    };
    Ok(path.iter().scan((0.0, path[0]), step).collect())
}

/// The refined profile, as distance, x, y and height. Its dimension is one less than that of `options`.
pub(crate) fn profile(
    samples: &Samples,
    regions: Option<&Regions>,
    options: &Options,
) -> Result<Vec<[f64; 4]>> {
    let path = path(samples)?;
    let length = path[path.len() - 1].0;
    let total = path.len() + options.points.unwrap_or(USUAL_POINTS);
    check_size(total)?;
    let mut all: Vec<Site> = path.iter().map(|(distance, p)| Site::new(DVec2::X * *distance, p.z)).collect();
    all.shuffle(&mut StdRng::seed_from_u64(0));
    // The bits of numbers from 0 up are in their order.
    let mut order: BTreeMap<u64, u32> = all.iter().map(|site| site.at.x.to_bits()).zip(0..).collect();
    let (mut random, mut stages) = (StdRng::seed_from_u64(options.seed), Vec::new());
    while all.len() < total {
        let mut stage = Stage { first: all.len(), parents: Vec::new(), census: Vec::new() };
        while all.len() < total.min(2 * stage.first) {
            let at = (random.random::<f64>() * length).to_bits();
            let Some(((_, &a), (_, &b))) = order.range(..at).next_back().zip(order.range(at..).next()) else {
                continue;
            };
            let middle = all[a as usize].at.midpoint(all[b as usize].at);
            order.entry(middle.x.to_bits()).or_insert(all.len() as u32);
            all.push(Site::new(middle, f64::NAN));
            stage.parents.push([a, b, b]);
        }
        stages.push(stage);
    }

    let place = |distance: f64| {
        let next = path.partition_point(|(own, _)| *own <= distance).min(path.len() - 1);
        let [(from, a), (to, b)] = [path[next - 1], path[next]];
        (if distance == to { b } else { a + (b - a) * ((distance - from) / (to - from)) })
            .truncate()
            .to_array()
    };
    let mut sites = Sites { starts: (0..=total as u32).collect(), all, barriers: Barriers::default() };
    let scales =
        Scales { spacing: length / path.len() as f64, side: length, free_relief: free::RELIEF * length };
    let law = Law::measure(&sites, 0..path.len(), options, scales);
    log::info!("the profile has a dimension of {:.2} and a sigma of {:.4}", 2.0 - law.hurst, law.sigma);
    let region = |at: DVec2| regions.map(|regions| regions.at(place(at.x))).unwrap_or_default();
    let painter = Painter { law, options, region: &region, lakes: true };
    stages.iter().try_for_each(|stage| painter.draw(&mut sites, stage, &mut random, &|_| Ok(())))?;
    let row = |site: &Site| [site.at.x, place(site.at.x)[0], place(site.at.x)[1], site.z];
    Ok(order.values().map(|k| row(&sites.all[*k as usize])).collect())
}
