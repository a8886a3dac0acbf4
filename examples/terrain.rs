//! Refines a DEM four times, with erosion: `cargo run --release --example terrain -- assets/jacksboro.tif fine.tif`.

use orogen::geo::Samples;
use orogen::surface::{self, Options};
use orogen::{Backend, Context, io};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("name a DEM to read and a file to write".into());
    };
    let dem = io::read_raster(input)?;
    let grid = dem.grid().scaled(4)?;
    let context = Context::new(Backend::Auto, None)?;
    let terrain =
        surface::build(&context, &Samples::from_raster(dem), &grid, &Options::default().erosion(1.0)?)?;
    Ok(io::write(output, &terrain)?)
}
