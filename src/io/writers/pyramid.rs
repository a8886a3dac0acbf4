//! A pyramid of square web-Mercator tiles, with its TileJSON.
//!
//! A pixel's height depends on its place and its zoom alone, so tiles meet with no seam.

use super::png;
use crate::geo::interpolate::Interpolator;
use crate::geo::{Bounds, Crs, Grid, Raster, Reprojection, warp};
use crate::io::common::atomic;
use crate::io::common::hints::Encoding;
use crate::{Error, Result};
use rayon::prelude::*;
use serde_json::json;
use std::f64::consts::PI;
use std::path::{Path, PathBuf};

const SIDE: usize = 256;
const DEEPEST: u32 = 24;
const MOST_TILES: usize = 1 << 22;
const EQUATOR: f64 = 40_075_016.686;
const NAME: &str = "{z}/{x}/{y}.png";

pub(crate) fn is_pyramid(path: &Path) -> bool {
    path.to_string_lossy().contains("{z}")
}

fn folder(path: &Path) -> Result<&Path> {
    let above = path
        .ancestors()
        .nth(3)
        .filter(|above| path.ends_with(NAME) && !above.to_string_lossy().contains(['{', '}']));
    above.ok_or_else(|| {
        Error::usage("this is not the name of a web map's tiles")
            .in_file(path)
            .help(format!("end it in /{NAME}"))
    })
}

fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| Error::cannot_write(error).in_file(folder))
}

/// Fails now if the tiles could not be written later.
pub(super) fn check(path: &Path) -> Result<()> {
    make_folder(folder(path)?)?;
    atomic::check_writable(&folder(path)?.join("tiles.json"))
}

/// Where a grid lies on the map of the world, which runs from 0 to 1 eastwards and southwards.
struct Placing {
    /// From longitude and latitude to the grid's system.
    back: Reprojection,
    degrees: Bounds,
    zoom: u32,
}

fn on_map([longitude, latitude]: [f64; 2]) -> [f64; 2] {
    [
        longitude / 360.0 + 0.5,
        (0.5 - libm::asinh(libm::tan(latitude.to_radians())) / (2.0 * PI)).clamp(0.0, 1.0),
    ]
}

fn in_degrees([x, y]: [f64; 2]) -> [f64; 2] {
    [360.0 * (x - 0.5), libm::atan(libm::sinh(PI * (1.0 - 2.0 * y))).to_degrees()]
}

impl Placing {
    fn new(grid: &Grid) -> Result<Self> {
        let nowhere = || {
            Error::new("a web map needs to know where the terrain lies")
                .help("give its system with --crs EPSG:N")
        };
        let [there, back] = Reprojection::both_ways(grid.crs().ok_or_else(nowhere)?, &Crs::from_epsg(4326)?)?;
        let edge = |share: [f64; 2]| {
            grid.to_world([share[0] * grid.width as f64 - 0.5, share[1] * grid.height as f64 - 0.5])
        };
        let degrees = Some(warp::outline(&there, edge, true))
            .filter(|bounds| !bounds.is_empty())
            .ok_or_else(nowhere)?;
        let degrees = Bounds::of(
            degrees
                .corners()
                .map(|[longitude, latitude]| [longitude, latitude.clamp(-85.051_128, 85.051_128)]),
        );
        // The first zoom whose pixels are about as fine as the cells.
        let pixels =
            EQUATOR * libm::cos(degrees.centre()[1].to_radians()) / grid.spacing()[0].min(grid.spacing()[1]);
        let placing = Self {
            back,
            degrees,
            zoom: ((libm::log2(pixels / SIDE as f64) - 0.2).ceil() as u32).min(DEEPEST),
        };
        match placing
            .pixels(placing.zoom)
            .iter()
            .map(|[first, last]| (last - first) as usize / SIDE + 2)
            .product::<usize>()
        {
            tiles if tiles > MOST_TILES => {
                Err(Error::limit(format!("{tiles} tiles are more than the limit of {MOST_TILES}"))
                    .help("choose a coarser grid"))
            }
            _ => Ok(placing),
        }
    }

    /// The first and the last column and row of the world's pixels that it touches. Columns may pass the antimeridian.
    fn pixels(&self, zoom: u32) -> [[i64; 2]; 2] {
        let (Bounds { min, max }, count) =
            (Bounds::of(self.degrees.corners().map(on_map)), (SIDE as i64) << zoom);
        let [columns, rows] = [0, 1].map(|k| [min[k], max[k]].map(|at| (at * count as f64).floor() as i64));
        [columns, rows.map(|row| row.min(count - 1))]
    }

    /// The heights of one tile, whose column is on the map.
    fn tile(&self, source: &Raster, zoom: u32, tile: [i64; 2]) -> Vec<f32> {
        let (grid, count, [columns, rows]) = (&source.grid, (SIDE as i64) << zoom, self.pixels(zoom));
        let surface = Interpolator {
            size: [grid.width, grid.height],
            values: &source.values,
            turn: grid.columns_in_a_turn(),
        };
        let middle = grid.crs().filter(|crs| crs.is_geographic()).map(|_| grid.bounds().centre()[0]);
        let height = |k: usize| {
            let [i, j] =
                [tile[0] * SIDE as i64 + (k % SIDE) as i64, tile[1] * SIDE as i64 + (k / SIDE) as i64];
            ((i - columns[0]).rem_euclid(count) <= columns[1] - columns[0]
                && (rows[0]..=rows[1]).contains(&j))
            .then_some(())?;
            let [x, y] = self.back.apply(in_degrees([i, j].map(|n| (n as f64 + 0.5) / count as f64)))?;
            surface.at(grid.to_cell([middle.map_or(x, |middle| warp::longitude_near(x, middle)), y]))
        };
        (0..SIDE * SIDE).map(|k| height(k).unwrap_or(f32::NAN)).collect()
    }
}

/// The means of the known cells among each four.
fn halved(Raster { grid, values }: &Raster) -> Raster {
    let half = Grid { origin: grid.to_world([0.5; 2]), ..grid.thinned(1) };
    let mean = |k: usize| {
        let cell = |n: usize| {
            values[(k / half.width * 2 + n / 2).min(grid.height - 1) * grid.width
                + (k % half.width * 2 + n % 2).min(grid.width - 1)]
        };
        let (sum, count) = (0..4)
            .map(cell)
            .filter(|z| !z.is_nan())
            .fold((0.0, 0.0), |(sum, count), z| (sum + z, count + 1.0));
        sum / count
    };
    Raster { values: (0..half.cells()).map(mean).collect(), grid: half }
}

pub(super) fn check_grid(path: &Path, grid: &Grid) -> Result<()> {
    Placing::new(grid).map(drop).map_err(|error| error.in_file(path))
}

pub(super) fn write(path: &Path, raster: &Raster, encoding: Encoding) -> Result<()> {
    let (folder, placing) = (folder(path)?, Placing::new(&raster.grid)?);
    let (encoding, named) = match encoding {
        Encoding::Grey | Encoding::TerrainRgb => (Encoding::TerrainRgb, "mapbox"),
        Encoding::Terrarium => (encoding, "terrarium"),
        Encoding::Gsi => (encoding, "gsi"),
    };
    // Until the new one is written, no index says that the tiles are whole.
    let (index, mut coarser, mut written) = (folder.join("tiles.json"), None, 0);
    atomic::remove([&index])?;
    for zoom in (0..=placing.zoom).rev() {
        if zoom + 1 < placing.zoom {
            coarser = Some(halved(coarser.as_ref().unwrap_or(raster)));
        }
        let [columns, rows] =
            placing.pixels(zoom).map(|ends| ends.map(|pixel| pixel.div_euclid(SIDE as i64)));
        let columns = (columns[0]..=columns[1]).take(1 << zoom).map(|x| x.rem_euclid(1 << zoom));
        let column = |x: i64| -> PathBuf { folder.join(zoom.to_string()).join(x.to_string()) };
        columns.clone().try_for_each(|x| make_folder(&column(x)))?;
        let tiles = Vec::from_iter(columns.flat_map(|x| (rows[0]..=rows[1]).map(move |y| [x, y])));
        tiles.par_iter().try_for_each(|&[x, y]| {
            let values = placing.tile(coarser.as_ref().unwrap_or(raster), zoom, [x, y]);
            let tile = Raster { grid: raster.grid.window([0; 2], [SIDE; 2])?, values };
            atomic::write(&column(x).join(format!("{y}.png")), |out| png::write_colour(out, &tile, encoding))
        })?;
        written += tiles.len();
    }
    let Bounds { min, max } = placing.degrees;
    let ([west, east], [middle, latitude]) =
        ([min[0], max[0]].map(|x| warp::longitude_near(x, 0.0)), placing.degrees.centre());
    let [west, east] = if west < east && max[0] - min[0] < 359.0 { [west, east] } else { [-180.0, 180.0] };
    let described = json!({
        "tilejson": "3.0.0",
        "tiles": [NAME],
        "scheme": "xyz",
        "minzoom": 0,
        "maxzoom": placing.zoom,
        "bounds": [west, min[1], east, max[1]],
        "center": [warp::longitude_near(middle, 0.0), latitude, placing.zoom.saturating_sub(2)],
        "tileSize": SIDE,
        "encoding": named,
    });
    atomic::write(&index, |out| serde_json::to_writer_pretty(out, &described).map_err(Error::new))?;
    log::info!("{}: {written} tiles, at zooms 0 to {}", index.display(), placing.zoom);
    Ok(())
}
