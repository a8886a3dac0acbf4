//! All that is slow, off the drawing thread: making and reading terrain, preparing scenes, stills, and saving.

use super::Subject;
use super::document::{self, Document, Look};
use super::recipe::Recipe;
use crate::io::common::{atomic, names};
use crate::io::{merge, scene};
use crate::job::{Input, Job, Product};
use crate::render::{Scene, Staged, Survey};
use crate::{Cancel, Context, Error, Result};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use toml::Table;

/// The most data that are shown, of those used and of those left out.
const MOST_MARKS: usize = 4000;
const LAYERS: [(Product, &str); 3] =
    [(Product::Heights, "file"), (Product::Flow, "flow"), (Product::Wear, "wear")];

/// Where terrain comes from.
pub(super) struct Source {
    /// The scene of the files that were named, if they need no job.
    table: Option<Table>,
    /// What makes it, or makes it anew; a scene has none.
    pub job: Option<Job>,
    pub words: Vec<String>,
    has_points: bool,
}

/// A terrain that is read.
pub(super) struct Loaded {
    scene: Scene,
    pub survey: Survey,
    pub document: Document,
    /// The data that it was made of, and those that were left out.
    pub marks: [Vec<[f64; 3]>; 2],
    /// The folder of its files, if a job made them.
    pub made: Option<tempfile::TempDir>,
}

/// What the workers tell the window.
pub(super) enum News {
    Loaded(Box<Result<Loaded>>),
    Staged(Arc<Staged>),
    /// A picture of this look for the request of this number, and whether it is the last.
    Still(u64, wgpu::Texture, bool),
    Said(Result<String>),
}

#[derive(Clone, Copy)]
pub(super) enum Saving {
    Picture,
    Scene,
    Terrain,
}

impl Source {
    pub fn new(subject: Subject) -> Result<Self> {
        let (job, words) = match subject {
            Subject::File(path) if names::has_ending(&path, "toml") => {
                let words = vec![path.display().to_string()];
                return Ok(Self {
                    table: Some(scene::read_table(&path)?),
                    job: None,
                    words,
                    has_points: false,
                });
            }
            Subject::File(path) => (
                Job { inputs: vec![Input::File(path.clone())], ..Job::default() },
                vec![path.display().to_string()],
            ),
            Subject::Job(job, words) => (Job { files: Vec::new(), keep: Vec::new(), ..*job }, words),
        };
        for path in
            job.inputs.iter().filter_map(Input::path).filter(|path| !path.ancestors().any(Path::is_file))
        {
            path.metadata().map_err(|error| Error::cannot_read(error).in_file(path))?;
        }
        let is_raster = |input: &Input<_>| input.path().is_some_and(|path| merge::read_grid(path).is_ok());
        let has_points = !job.inputs.iter().all(is_raster) && job.grid.zoom.is_none();
        let table = match (&job.inputs[..], words.len()) {
            ([Input::File(path)], 1) if !has_points => Some(document::of_raster(path)?),
            _ => None,
        };
        Ok(Self { table, job: Some(job), words, has_points })
    }

    /// Reads the terrain, which `recipe` makes in `folder` unless the files serve as they are.
    pub fn load(
        &self,
        context: &Context,
        recipe: Option<Recipe>,
        folder: &Path,
        cancel: &Cancel,
    ) -> Result<Loaded> {
        let wanted = self
            .job
            .clone()
            .zip(recipe)
            .filter(|(job, recipe)| self.table.is_none() || Recipe::of(job) != recipe.sound());
        let (mut table, mut marks, mut made) =
            (self.table.clone().unwrap_or_default(), [Vec::new(), Vec::new()], None);
        if let Some((job, recipe)) = wanted {
            let own = made.insert(tempfile::tempdir_in(folder)?).path();
            let (mut job, path) = (Job { cancel: cancel.clone(), ..recipe.applied(job) }, |key: &str| {
                own.join(key).with_extension("tif")
            });
            table = document::of_raster(&path("file"))?;
            for (product, key) in LAYERS.into_iter().take(if job.surface.erosion > 0.0 { 3 } else { 1 }) {
                job.files.push((product, path(key)));
                document::set(&mut table, ["terrain", key], Some(document::text(&path(key))?));
            }
            job.keep.extend(self.has_points.then_some(Product::Residuals));
            let data = job.run(context)?.residuals.unwrap_or_default();
            marks = [false, true].map(|left_out| {
                let some = || data.iter().filter(|datum| datum.rejected.is_some() == left_out);
                some().step_by(some().count().div_ceil(MOST_MARKS).max(1)).map(|datum| datum.datum).collect()
            });
        }
        let mut settings = document::settings(&table)?;
        settings.picture.relief = false;
        let scene = Scene::load(settings)?;
        let survey = Survey::new(&scene)?;
        Ok(Loaded { document: Document::new(table, &scene.settings, &survey), scene, survey, marks, made })
    }
}

impl Loaded {
    pub fn scene(&self, look: &Look) -> Result<Scene> {
        Ok(Scene { settings: document::settings(&self.document.with(look))?, ..self.scene.clone() })
    }

    /// Prepares `look` and draws it twice, the first time with one ray a pixel. A newer request may `cancel` the drawing.
    pub fn stage(
        &self,
        context: &Context,
        (look, number): (&Look, u64),
        cancel: &Cancel,
        tell: &dyn Fn(News),
    ) -> Result<()> {
        let (staged, gpu) = (Arc::new(Staged::new(context, &self.scene(look)?)?), context.own_gpu()?);
        tell(News::Staged(staged.clone()));
        for samples in [Some(1), None] {
            let texture = gpu.texture(look.size, wgpu::TextureUsages::TEXTURE_BINDING);
            staged.still(&context.for_job(cancel), samples, &texture)?;
            gpu.finish()?;
            tell(News::Still(number, texture, samples.is_none()));
        }
        Ok(())
    }

    /// Saves under the first of the names `stem`, `stem-2` and so on that replaces no file. Returns what to say.
    pub fn save(&self, context: &Context, what: Saving, look: &Look, stem: &str) -> Result<String> {
        let endings = [".png", ".toml", ".tif", "-flow.tif", "-wear.tif"];
        let used = match what {
            Saving::Picture => &endings[..1],
            Saving::Scene if self.made.is_none() => &endings[1..2],
            Saving::Scene => &endings[1..],
            Saving::Terrain => &endings[2..3],
        };
        let names = (1..).map(|n| {
            Vec::from_iter(used.iter().map(|ending| {
                PathBuf::from(if n == 1 { format!("{stem}{ending}") } else { format!("{stem}-{n}{ending}") })
            }))
        });
        let paths =
            names.into_iter().find(|paths| !paths.iter().any(|path| path.exists())).unwrap_or_default();
        let (mut table, layers) =
            (self.document.with(look), paths.iter().filter(|path| names::has_ending(path, "tif")));
        for (path, (_, key)) in layers.zip(LAYERS) {
            let Some(from) =
                table.get("terrain").and_then(|terrain| terrain.get(key)?.as_str()).map(PathBuf::from)
            else {
                continue;
            };
            atomic::write(path, |out| Ok(std::io::copy(&mut std::fs::File::open(&from)?, out).map(drop)?))?;
            document::set(&mut table, ["terrain", key], path.file_name().and_then(|name| name.to_str()));
        }
        match what {
            Saving::Picture => self.scene(look)?.render(context)?.save(&paths[0])?,
            Saving::Scene => {
                atomic::write(&paths[0], |out| Ok(out.write_all(table.to_string().as_bytes())?))?
            }
            Saving::Terrain => {}
        }
        Ok(format!("saved {}", paths[0].display()))
    }
}

type Task<'a> = Box<dyn FnOnce(&Cancel) + Send + 'a>;

/// A thread that does only the newest of its tasks. Each cancels the one before, and so does dropping this.
pub(super) struct Latest<'a> {
    tasks: Sender<(Task<'a>, Cancel)>,
    last: Cancel,
}

impl<'a> Latest<'a> {
    pub fn new(scope: &'a std::thread::Scope<'a, '_>) -> Self {
        let (tasks, queue) = channel::<(Task, Cancel)>();
        scope.spawn(move || {
            queue.iter().filter(|(_, cancel)| cancel.check().is_ok()).for_each(|(task, cancel)| task(&cancel))
        });
        Self { tasks, last: Cancel::default() }
    }

    pub fn cancel(&self) {
        self.last.cancel();
    }

    pub fn start(&mut self, task: impl FnOnce(&Cancel) + Send + 'a) {
        std::mem::take(&mut self.last).cancel();
        self.tasks.send((Box::new(task), self.last.clone())).ok();
    }
}

impl Drop for Latest<'_> {
    fn drop(&mut self) {
        self.cancel();
    }
}
