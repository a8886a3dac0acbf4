//! Refines a DEM four times, with learned detail: `cargo run --release --example terrain -- assets/jacksboro.tif fine.tif`.

use orogen::job::{DetailKind, Input, Job, Product};
use orogen::{Backend, Context};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("name a DEM to read and a file to write".into());
    };
    let mut job = Job::default();
    job.inputs.push(Input::File(input.into()));
    job.grid.scale = Some(4);
    job.surface.detail = DetailKind::Learned;
    job.files.push((Product::Heights, output.into()));
    job.run(&Context::new(Backend::Auto, None)?)?;
    Ok(())
}
