//! A Gazebo model round a heightmap, in a folder beside it.

use super::engine::Import;
use super::png;
use crate::io::common::atomic;
use crate::render::MaterialMaps;
use crate::{Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};

const FILES: [&str; 5] = ["heights.png", "diffuse.png", "normal.png", "model.sdf", "model.config"];

/// The model's name: that of the `heightmap`, in letters that a URI takes.
fn name(heightmap: &Path) -> String {
    let stem = heightmap.file_stem().unwrap_or_default().to_string_lossy();
    stem.chars().map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' }).collect()
}

pub(super) fn files(heightmap: &Path) -> [PathBuf; 5] {
    FILES.map(|file| heightmap.with_file_name(name(heightmap)).join(file))
}

/// Gazebo moves the visual by `<pos>` and the collision by its `<pose>`, and neither by the other.
pub(super) fn write(heightmap: &Path, import: &Import, maps: Option<&MaterialMaps>) -> Result<()> {
    let (name, [heights, diffuse, normal, model, config]) = (name(heightmap), files(heightmap));
    let (folder, [x, y, z], [_, _, low]) =
        (heightmap.with_file_name(&name), import.triple("size"), import.triple("pos"));
    std::fs::create_dir_all(&folder).map_err(|error| Error::cannot_write(error).in_file(&folder))?;
    atomic::write(&heights, |out| Ok(out.write_all(&std::fs::read(heightmap)?)?))?;
    // A texture repeats in squares, so it fits only square ground.
    match maps.filter(|_| (x / y - 1.0).abs() < 1e-3) {
        Some(maps) => atomic::write(&diffuse, |out| png::write_bytes(out, maps.size, &maps.albedo)),
        None => atomic::write(&diffuse, |out| png::write_bytes(out, [4; 2], &[133, 128, 104].repeat(16))),
    }?;
    // The heightmap has its own slopes.
    atomic::write(&normal, |out| png::write_bytes(out, [4; 2], &[128, 128, 255].repeat(16)))?;
    let sdf = format!(
        r#"<?xml version="1.0"?>
<sdf version="1.7">
  <model name="{name}">
    <static>true</static>
    <link name="ground">
      <collision name="collision">
        <pose>0 0 {low} 0 0 0</pose>
        <geometry>
          <heightmap>
            <uri>model://{name}/heights.png</uri>
            <size>{x} {y} {z}</size>
            <pos>0 0 0</pos>
          </heightmap>
        </geometry>
      </collision>
      <visual name="visual">
        <geometry>
          <heightmap>
            <uri>model://{name}/heights.png</uri>
            <size>{x} {y} {z}</size>
            <pos>0 0 {low}</pos>
            <texture>
              <diffuse>model://{name}/diffuse.png</diffuse>
              <normal>model://{name}/normal.png</normal>
              <size>{x}</size>
            </texture>
          </heightmap>
        </geometry>
      </visual>
    </link>
  </model>
</sdf>
"#
    );
    atomic::write(&model, |out| Ok(out.write_all(sdf.as_bytes())?))?;
    let described = format!(
        "<?xml version=\"1.0\"?>\n<model>\n  <name>{name}</name>\n  <version>1.0</version>\n  <sdf version=\"1.7\">model.sdf</sdf>\n</model>\n"
    );
    atomic::write(&config, |out| Ok(out.write_all(described.as_bytes())?))?;
    log::info!("{}: a Gazebo model, to include as model://{name}", folder.display());
    Ok(())
}
