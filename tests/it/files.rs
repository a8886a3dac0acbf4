//! Reading and writing files.

use crate::support::{Scratch, asset};
use orogen::geo::Grid;
use orogen::io;

#[test]
fn a_geotiff_comes_back_bit_for_bit() {
    let (scratch, dem) = (Scratch::new(), io::read_raster(asset("jacksboro.tif")).unwrap());
    assert_eq!(dem.range(), Some([236.0, 1076.0]));
    io::write(scratch.path("a.tif"), &dem).unwrap();
    let back = io::read_raster(scratch.path("a.tif")).unwrap();
    assert_eq!((back.grid(), back.values()), (dem.grid(), dem.values()));
}

#[test]
fn a_grid_fits_a_table() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "x,y,z\n0,0,1\n10,1.3,2\n3.1,5,3\n");
    let grid = Grid::fitting_width(&io::read(scratch.path("a.csv")).unwrap(), 11).unwrap();
    assert_eq!(grid, Grid::new(11, 6, [0.0, 5.0], [1.0; 2]).unwrap());
}
