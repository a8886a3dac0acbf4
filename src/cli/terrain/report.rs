//! `terrain --report`.

use crate::geo::{Grid, Samples};
use crate::io::atomic;
use crate::{Context, Error, Result};
use serde_json::{Map, Value, json};
use std::path::Path;

/// What only the method knows.
#[derive(Default)]
pub(super) struct Report {
    pub dimension: Option<f64>,
    pub max_residual: f64,
    /// Further keys.
    pub extras: Map<String, Value>,
}

impl Report {
    pub fn write(&self, path: &Path, context: &Context, samples: &Samples, grid: &Grid) -> Result<()> {
        let seconds: Map<String, Value> =
            context.seconds().into_iter().map(|(stage, time)| (stage.into(), time.into())).collect();
        let mut report = json!({
            "backend": if context.adapter().is_some() { "gpu" } else { "cpu" },
            "adapter": context.adapter(),
            "width": grid.width(),
            "height": grid.height(),
            "points_used": samples.used_on(grid),
            "points_skipped": samples.skipped,
            "dimension": self.dimension,
            "max_residual": self.max_residual,
            "seconds": seconds,
        });
        self.extras.iter().for_each(|(key, value)| report[key] = value.clone());
        atomic::write(path, |out| serde_json::to_writer_pretty(out, &report).map_err(Error::new))
    }
}
