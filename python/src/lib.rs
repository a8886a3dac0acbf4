//! The native part of the Python package. It turns arrays into the library's types and back; `python/orogen` does the rest.

mod calls;

use calls::run;
use numpy::{IntoPyArray, PyArrayMethods, PyReadonlyArray2};
use orogen::cli::front::{self, Call};
use orogen::geo::{Grid, Raster, Samples};
use orogen::job::{Input, Plan, Product};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

const PRODUCTS: [(&str, Product); 10] = [
    ("heights", Product::Heights),
    ("flow", Product::Flow),
    ("slope", Product::Slope),
    ("curvature", Product::Curvature),
    ("wear", Product::Wear),
    ("mean", Product::Mean),
    ("std", Product::Std),
    ("maps", Product::Maps),
    ("residuals", Product::Residuals),
    ("report", Product::Report),
];

/// Heights, GDAL's transform and the CRS.
#[derive(FromPyObject)]
struct Heights<'py>(PyReadonlyArray2<'py, f32>, Option<[f64; 6]>, Option<String>);

#[derive(FromPyObject)]
enum Data<'py> {
    File(PathBuf),
    /// Rows of x, y, height and perhaps a standard error; and the CRS.
    Points(PyReadonlyArray2<'py, f64>, Option<String>),
    Raster(Heights<'py>),
}

/// Makes something of a copy of Python's data, without the GIL.
type Later<T> = Box<dyn FnOnce() -> orogen::Result<T> + Send>;

impl Heights<'_> {
    fn later(self) -> Later<Raster> {
        let (Self(heights, transform, crs), array) = (&self, self.0.as_array());
        let (values, size) = (
            heights.to_vec().unwrap_or_else(|_| array.iter().copied().collect()),
            [array.ncols(), array.nrows()],
        );
        let (transform, crs) = (*transform, crs.clone());
        Box::new(move || front::raster(values, size, transform, crs.map(|text| text.parse()).transpose()?))
    }
}

fn inputs(all: Vec<Data>) -> Later<Vec<Input<Samples>>> {
    let later = |data| -> Later<Input<Samples>> {
        match data {
            Data::File(path) => Box::new(|| Ok(Input::File(path))),
            Data::Raster(heights) => {
                let raster = heights.later();
                Box::new(|| Ok(Input::Memory(Samples::from_raster(raster()?))))
            }
            Data::Points(rows, crs) => {
                let (columns, numbers) =
                    (rows.as_array().ncols(), Vec::from_iter(rows.as_array().iter().copied()));
                Box::new(move || {
                    let points = if columns == 4 {
                        Samples::from_points_with_sigma(numbers.as_chunks().0)
                    } else {
                        Samples::from_points(numbers.as_chunks().0.to_vec())
                    };
                    Ok(Input::Memory(points.with_crs(crs.map(|text| text.parse()).transpose()?)))
                })
            }
        }
    };
    let all = Vec::from_iter(all.into_iter().map(later));
    Box::new(|| all.into_iter().map(|input| input()).collect())
}

fn array(py: Python, raster: Raster) -> PyResult<Bound<PyAny>> {
    let shape = [raster.grid().height(), raster.grid().width()];
    Ok(raster.into_values().into_pyarray(py).reshape(shape)?.into_any())
}

fn placed<'py>(py: Python<'py>, grid: &Grid) -> PyResult<Bound<'py, PyDict>> {
    let (all, (transform, crs)) = (PyDict::new(py), front::place(grid));
    all.set_item("shape", (grid.height(), grid.width()))?;
    all.set_item("transform", transform)?;
    all.set_item("crs", crs).map(|()| all)
}

#[pyfunction]
fn terrain<'py>(
    py: Python<'py>,
    words: Vec<String>,
    data: Vec<Data<'py>>,
    keep: Vec<String>,
) -> PyResult<Bound<'py, PyDict>> {
    let (inputs, kept) =
        (inputs(data), PRODUCTS.iter().filter(|(name, _)| keep.iter().any(|kept| kept == name)));
    let products = kept.clone().map(|(_, product)| *product).collect();
    let mut outcome = run(py, |cancel| Call::new(&words, cancel)?.terrain(inputs()?, products))?;
    let all =
        outcome.rasters.values().next().map_or(Ok(PyDict::new(py)), |raster| placed(py, raster.grid()))?;
    for (name, raster) in kept.filter_map(|(name, product)| Some((name, outcome.rasters.remove(product)?))) {
        all.set_item(name, array(py, raster)?)?;
    }
    all.set_item("report", outcome.report.map(|report| report.to_string()))?;
    all.set_item(
        "maps",
        Vec::from_iter(outcome.maps.into_iter().map(|(name, bytes)| (name, bytes.into_pyarray(py)))),
    )?;
    let row = |own: &orogen::job::Residual| {
        [
            own.datum[0],
            own.datum[1],
            own.datum[2],
            own.miss.unwrap_or(f64::NAN),
            own.sigma,
            own.rejected.is_some().into(),
        ]
    };
    all.set_item(
        "residuals",
        outcome.residuals.map(|rows| Vec::from_iter(rows.iter().flat_map(row)).into_pyarray(py)),
    )?;
    let scores = outcome.scores.iter().map(|(method, own)| {
        (method.to_string(), (own.held_out, own.rmse, own.mean_absolute_error, own.bias, own.coverage))
    });
    all.set_item("scores", Vec::from_iter(scores))?;
    all.set_item("imports", Vec::from_iter(outcome.imports.into_iter().map(|(_, text)| text))).map(|()| all)
}

#[pyfunction]
fn save(py: Python, words: Vec<String>, path: PathBuf, heights: Heights) -> PyResult<Option<String>> {
    let raster = heights.later();
    run(py, |cancel| Call::new(&words, cancel)?.save(&path, &raster()?))
}

#[pyfunction]
fn analyze(py: Python, words: Vec<String>, data: Vec<Data>) -> PyResult<String> {
    let inputs = inputs(data);
    run(py, |cancel| Call::new(&words, cancel)?.analyze(&inputs()?))
}

#[pyfunction]
fn noise(py: Python, words: Vec<String>) -> PyResult<Bound<PyAny>> {
    let texture = run(py, |cancel| Call::new(&words, cancel)?.noise())?;
    let ([width, height, depth], channels) = (texture.size(), texture.channels());
    Ok(texture.into_values().into_pyarray(py).reshape([depth, height, width, channels])?.into_any())
}

#[pyclass(frozen, module = "orogen._orogen")]
struct Picture(orogen::render::Picture);

#[pymethods]
impl Picture {
    #[new]
    fn new(py: Python, words: Vec<String>, heights: Option<Heights>) -> PyResult<Self> {
        let raster = heights.map(Heights::later);
        run(py, |cancel| Call::new(&words, cancel)?.render(raster.map(|raster| raster()).transpose()?))
            .map(Self)
    }

    fn pixels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(self
            .0
            .srgb()
            .into_pyarray(py)
            .reshape([self.0.height() as usize, self.0.width() as usize, 3])?
            .into_any())
    }

    fn depth<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyAny>> {
        self.0.depth().map(|depths| depths.into_pyarray(py).into_any())
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        run(py, |_| self.0.save(path))
    }
}

#[pyclass(frozen, module = "orogen._orogen")]
struct Windows(orogen::job::Windows);

#[pymethods]
impl Windows {
    #[new]
    fn new(py: Python, plan: PathBuf) -> PyResult<Self> {
        run(py, |_| Plan::open(plan)?.windows()).map(Self)
    }

    fn place<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        placed(py, self.0.grid())
    }

    fn window<'py>(
        &self,
        py: Python<'py>,
        first: [usize; 2],
        size: [usize; 2],
    ) -> PyResult<Bound<'py, PyAny>> {
        array(py, run(py, |_| self.0.window(first, size))?)
    }
}

/// Runs the `orogen` command, and returns its exit code.
#[pyfunction]
fn command(py: Python, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| orogen::cli::main_with(arguments))
}

#[pymodule]
mod _orogen {
    #[pymodule_export]
    use super::calls::{Error, Warning};
    #[pymodule_export]
    use super::{Picture, Windows, analyze, command, noise, save, terrain};
}
