//! Between a solved terrain and the newest plan format.

use super::numbers::Numbers;
use super::{v1, v2};
use crate::geo::sheet::Sheet;
use crate::geo::{GeoKeys, Grid};
use crate::gpu::Mirrored;
use crate::roughness::{Amplitude, Mip};
use crate::surface::constraints::{Collar, Constraints, Lakes, Voids};
use crate::surface::finish::Finisher;
use crate::surface::finish::masks::Landscape;
use crate::surface::heights::{Limits, Normalisation, Trend};
use crate::surface::kernels::network::MODELS;
use crate::surface::lattice::pin::Unit;
use crate::surface::lattice::{Breaks, Level, Map, Pin, Segment, Shape};
use crate::surface::model::{Detail, Schedule};
use crate::surface::observations::DataRaster;
use crate::surface::operator::Energy;
use crate::surface::refine::{Eroded, Learned, Realisation, Refiner, Texture};
use crate::surface::solved::{Base, Solved};
use crate::surface::works::Earthworks;
use crate::{Error, Result};

pub(super) fn to_v2(solved: &Solved) -> v2::Terrain<'_> {
    let Solved { refiner, finisher, realisation, base, dimension, range, earthworks, held, traced: _ } =
        solved;
    let (Normalisation { limits, trend, temperature }, texture) = (refiner.normalisation, &refiner.texture);
    let lakes = finisher.lakes.as_ref();
    let blueprint = v1::Blueprint {
        grid: store_grid(&finisher.grid),
        first: finisher.first,
        source: store_constraints(&refiner.constraints),
        levels: refiner.levels.iter().map(store_level).collect(),
        energy: v1::Energy { plate: texture.energy.plate, membrane: texture.energy.membrane },
        trend: v1::Trend { centre: trend.centre, slope: trend.slope, unit: trend.unit },
        limits: v1::Limits { low: limits.low, high: limits.high, margin: limits.margin },
        lakes: lakes.map(|Lakes { level, nodes }| v1::Lakes {
            level: store_level(level),
            nodes: Numbers::of(&nodes[..]),
        }),
        voids: store_voids(&finisher.voids),
        detail: texture.detail.as_ref().map(store_detail),
        erosion: texture.erosion,
        dimension: *dimension,
        range: *range,
    };
    let (heights, fractal, eroded) = match base {
        Base::Coarse { heights, fractal, eroded, .. } => (heights, fractal.as_ref(), eroded),
        Base::Finished { heights, eroded } => (heights, None, eroded),
    };
    let (area, wear) = eroded.as_ref().map(|Eroded { area, wear }| (area, wear)).unzip();
    let [total, rough, area, wear] =
        [Some(heights), fractal, area, wear].map(|field| Numbers::of(field.map_or(&[][..], |all| &all[..])));
    let misfits = v1::Misfits { level: refiner.probed.unwrap_or(0), pins: store_pins(&realisation.misfits) };
    let common =
        v1::Terrain { blueprint, key: realisation.key, misfits: Some(misfits), total, rough, area, wear };
    let layer = |raster: &DataRaster| v2::Layer { resampled: raster.resampled, means: raster.means };
    let guide = if let Base::Coarse { guide: Some(guide), .. } = base { &guide[..] } else { &[] };
    let learned = texture.learned.as_ref().map(
        |&Learned { model, first, anchor, metres, tilt, roughness, dimensions }| v2::Learned {
            model: model.name.into(),
            first,
            anchor,
            metres,
            tilt,
            roughness,
            dimensions,
            guide: Numbers::of(guide),
        },
    );
    v2::Terrain {
        common,
        temperature,
        learned,
        first_level: texture.detail.as_ref().map_or(0, |detail| detail.first_level),
        works: v2::Works {
            blocks: earthworks
                .blocks
                .iter()
                .map(|(block, heights)| (*block, Numbers::of(&heights[..])))
                .collect(),
            kept: earthworks.kept.clone(),
            held: held
                .as_ref()
                .map_or([None; 3], |all| [Some(&all.heights), all.area.as_ref(), all.wear.as_ref()])
                .map(|field| field.map(|all| Numbers::of(&all[..]))),
        },
        layers: refiner.constraints.rasters.iter().map(layer).collect(),
    }
}

pub(super) fn from_v2(stored: v2::Terrain, sheets: Vec<Sheet>) -> Result<Solved> {
    let v1::Terrain { blueprint, key, misfits, total, rough, area, wear } = stored.common;
    let v1::Blueprint {
        grid,
        first,
        source,
        levels,
        energy,
        trend,
        limits,
        lakes,
        voids,
        detail,
        erosion,
        dimension,
        range,
    } = blueprint;
    let (level, misfits) =
        misfits.map_or((0, Vec::new()), |misfits| (misfits.level, load_pins(misfits.pins)));
    let (learned, guide) = stored.learned.map(load_learned).transpose()?.unzip();
    let refiner = Refiner::new(
        load_constraints(source, stored.layers, sheets)?,
        Normalisation {
            limits: Limits { low: limits.low, high: limits.high, margin: limits.margin },
            trend: Trend { centre: trend.centre, slope: trend.slope, unit: trend.unit },
            temperature: stored.temperature,
        },
        levels.into_iter().map(load_level).collect(),
        Texture {
            energy: Energy { plate: energy.plate, membrane: energy.membrane },
            detail: detail.map(|detail| load_detail(detail, stored.first_level)).transpose()?,
            erosion,
            learned,
        },
        (!misfits.is_empty()).then_some(level),
    );
    let lakes =
        lakes.map(|lakes| Lakes { level: load_level(lakes.level), nodes: lakes.nodes.into_vec().into() });
    let finisher = Finisher { grid: load_grid(grid)?, first, lakes, voids: load_voids(voids)? };
    let [fractal, area, wear] = [rough, area, wear]
        .map(|field| Some(field.into_vec()).filter(|field| !field.is_empty()).map(Mirrored::from));
    let (heights, eroded) =
        (total.into_vec().into(), area.zip(wear).map(|(area, wear)| Eroded { area, wear }));
    let base = if refiner.is_local() {
        Base::Coarse {
            heights,
            fractal,
            eroded,
            guide: guide.filter(|guide| !guide.is_empty()).map(Mirrored::from),
        }
    } else {
        Base::Finished { heights, eroded }
    };
    let realisation = Realisation { key, misfits };
    let v2::Works { blocks, kept, held } = stored.works;
    let earthworks = Earthworks {
        blocks: blocks.into_iter().map(|(block, heights)| (block, heights.into_vec())).collect(),
        kept,
    };
    let [heights, area, wear] = held.map(|field| field.map(Numbers::into_vec));
    let held = heights.map(|heights| Landscape { heights, area, wear });
    Ok(Solved {
        refiner,
        finisher,
        realisation,
        base,
        dimension,
        range,
        earthworks,
        held,
        traced: Default::default(),
    })
}

/// The network's settings, and its guide.
fn load_learned(stored: v2::Learned) -> Result<(Learned, Vec<f32>)> {
    let v2::Learned { model, first, anchor, metres, tilt, roughness, dimensions, guide } = stored;
    let unknown = || {
        Error::new(format!("the plan's model, {model:?}, is not one of this orogen's"))
            .help("use a newer orogen")
    };
    let model = MODELS.iter().find(|own| own.name == model).ok_or_else(unknown)?;
    Ok((Learned { model, first, anchor, metres, tilt, roughness, dimensions }, guide.into_vec()))
}

fn store_grid(grid: &Grid) -> v1::Grid {
    let (size, steps) = ([grid.width, grid.height], [grid.column_step, grid.row_step]);
    v1::Grid { size, origin: grid.origin, steps, keys: grid.crs().map(|crs| GeoKeys::of(crs).encode()) }
}

fn load_grid(grid: v1::Grid) -> Result<Grid> {
    let v1::Grid { size: [width, height], origin, steps: [column_step, row_step], keys } = grid;
    let crs =
        keys.map(|(directory, numbers, text)| GeoKeys::decode(&directory, &numbers, text.as_bytes()).crs());
    Ok(Grid { width, height, origin, column_step, row_step, crs: crs.transpose()?.flatten() })
}

fn store_level(&Level { shape, origin, stride, cell }: &Level) -> v1::Level {
    v1::Level { shape: shape.0, origin, stride, cell }
}

fn load_level(v1::Level { shape, origin, stride, cell }: v1::Level) -> Level {
    Level { shape: Shape(shape), origin, stride, cell }
}

fn store_map(map: &Map) -> v1::Map<'_> {
    v1::Map { grid: store_grid(&map.grid), values: Numbers::of(&map.values) }
}

fn load_map(map: v1::Map) -> Result<Map> {
    Ok(Map { grid: load_grid(map.grid)?, values: map.values.into_vec() })
}

fn store_pins<U>(pins: &[Pin<U>]) -> Numbers<'static, v1::Pin> {
    let store =
        |&Pin { node, offset, height, stiffness, .. }: &Pin<U>| v1::Pin { node, offset, height, stiffness };
    Numbers::of(pins.iter().map(store).collect::<Vec<_>>())
}

fn load_pins<U: Unit>(pins: Numbers<v1::Pin>) -> Vec<Pin<U>> {
    pins.into_vec().into_iter().map(|pin| Pin::new(pin.node, pin.offset, pin.height, pin.stiffness)).collect()
}

fn store_constraints(constraints: &Constraints) -> v1::Source<'_> {
    let Constraints { level, breaks, rasters, scattered, loose: _, traced, is_off_nodes, sigma } =
        constraints;
    let segments = breaks.segments.iter().map(|&Segment { ends, torn }| v1::Segment { ends, torn }).collect();
    v1::Source {
        level: store_level(level),
        breaks: v1::Breaks {
            segments,
            side: breaks.side,
            size: breaks.size,
            buckets: breaks.buckets.clone(),
        },
        layers: rasters.iter().map(|raster| v1::Layer { map: store_map(&raster.map) }).collect(),
        scattered: store_pins(scattered),
        traced: *traced,
        is_off_nodes: *is_off_nodes,
        sigma: *sigma,
    }
}

fn load_constraints(source: v1::Source, kinds: Vec<v2::Layer>, sheets: Vec<Sheet>) -> Result<Constraints> {
    let v1::Source { level, breaks, layers, scattered, traced, is_off_nodes, sigma } = source;
    let raster = |(layer, v2::Layer { resampled, means }): (v1::Layer, _)| {
        Ok(DataRaster { map: load_map(layer.map)?, sheet: None, resampled, means })
    };
    let mut rasters: Vec<DataRaster> = layers.into_iter().zip(kinds).map(raster).collect::<Result<_>>()?;
    let lacking: Vec<_> = rasters.iter_mut().filter(|raster| raster.map.values.is_empty()).collect();
    let size = |grid: &Grid| [grid.width, grid.height];
    if !lacking.iter().map(|raster| size(&raster.map.grid)).eq(sheets.iter().map(|sheet| size(&sheet.grid))) {
        return Err(Error::new("the input rasters are not those of the plan").help("make the plan again"));
    }
    lacking.into_iter().zip(sheets).for_each(|(raster, sheet)| raster.sheet = Some(sheet.cells));
    let segments =
        breaks.segments.into_iter().map(|v1::Segment { ends, torn }| Segment { ends, torn }).collect();
    let breaks = Breaks { segments, side: breaks.side, size: breaks.size, buckets: breaks.buckets };
    Ok(Constraints {
        level: load_level(level),
        breaks,
        rasters,
        scattered: load_pins(scattered),
        loose: Vec::new(),
        traced,
        is_off_nodes,
        sigma,
    })
}

fn store_voids(voids: &Voids) -> v1::Voids<'_> {
    match voids {
        Voids::None => v1::Voids::None,
        Voids::Collar(Collar { grid, step, outside }) => {
            v1::Voids::Collar { grid: store_grid(grid), step: *step, outside: Numbers::of(outside) }
        }
        Voids::Far { limit, level, sites } => {
            v1::Voids::Far { limit: *limit, level: store_level(level), sites: Numbers::of(sites) }
        }
    }
}

fn load_voids(voids: v1::Voids) -> Result<Voids> {
    Ok(match voids {
        v1::Voids::None => Voids::None,
        v1::Voids::Collar { grid, step, outside } => {
            Voids::Collar(Collar { grid: load_grid(grid)?, step, outside: outside.into_vec() })
        }
        v1::Voids::Far { limit, level, sites } => {
            Voids::Far { limit, level: load_level(level), sites: sites.into_vec() }
        }
    })
}

fn store_detail(Detail { schedule, measured, gains, choices, first_level: _ }: &Detail) -> v1::Detail<'_> {
    let recipe = v1::Recipe {
        levels: schedule.levels.iter().map(store_level).collect(),
        temperatures: schedule.temperatures.clone(),
        bends: schedule.second_differences.clone(),
        plate: schedule.plate,
        comb: schedule.elongation,
        angle: schedule.angle,
    };
    let measured = measured.as_ref().map(|Amplitude { origin, cell, mips }| v1::Amplitude {
        origin: *origin,
        cell: *cell,
        layers: mips
            .iter()
            .map(|mip| v1::AmplitudeLayer { size: mip.size, values: Numbers::of(&mip.values[..]) })
            .collect(),
    });
    v1::Detail {
        recipe,
        measured,
        gains: gains.iter().map(store_map).collect(),
        choices: choices.as_ref().map(store_map),
    }
}

fn load_detail(
    v1::Detail { recipe, measured, gains, choices }: v1::Detail,
    first_level: i32,
) -> Result<Detail> {
    let schedule = Schedule {
        levels: recipe.levels.into_iter().map(load_level).collect(),
        temperatures: recipe.temperatures,
        second_differences: recipe.bends,
        plate: recipe.plate,
        elongation: recipe.comb,
        angle: recipe.angle,
    };
    let measured = measured.map(|v1::Amplitude { origin, cell, layers }| Amplitude {
        origin,
        cell,
        mips: layers
            .into_iter()
            .map(|layer| Mip { size: layer.size, values: layer.values.into_vec().into() })
            .collect(),
    });
    let gains = gains.into_iter().map(load_map).collect::<Result<_>>()?;
    Ok(Detail { schedule, measured, gains, choices: choices.map(load_map).transpose()?, first_level })
}
