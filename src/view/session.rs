//! What the window shows, and what it has asked the workers for.

use super::document::Look;
use super::flyer::Flyer;
use super::recipe::Recipe;
use super::workers::{Latest, Loaded, News, Saving, Source};
use crate::render::Staged;
use crate::{Context, ErrorKind, Result};
use std::path::Path;
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};

/// A sketch has this many times fewer pixels each way.
pub(super) const COARSENESS: u32 = 4;
/// The camera is at rest after this long. While it moves, detail is loaded for it at these intervals.
pub(super) const REST: Duration = Duration::from_millis(150);
const RELOAD: Duration = Duration::from_secs(3);

/// What all threads share.
pub(super) struct Shared<'a> {
    pub source: Source,
    /// What makes terrain.
    pub maker: &'a Context,
    pub folder: &'a Path,
    pub tell: Box<dyn Fn(News) + Send + Sync>,
}

pub(super) struct Session<'s, 'a> {
    scope: &'s Scope<'s, 'a>,
    pub shared: &'s Shared<'a>,
    /// The window's GPU.
    context: Arc<Context>,
    making: Latest<'s>,
    drawing: Latest<'s>,
    pub loaded: Option<(Arc<Loaded>, Look)>,
    pub recipe: Option<Recipe>,
    /// The recipe and the look that were last asked for, the latter with its number and time.
    asked_recipe: Option<Option<Recipe>>,
    asked: (Option<Look>, u64, Instant),
    /// The look of the last frame, and since when.
    seen: (Option<Look>, Instant),
    staged: Option<Arc<Staged>>,
    sketch: Option<wgpu::Texture>,
    needs_sketch: bool,
    pub picture: Option<wgpu::Texture>,
    is_making: bool,
    is_still: bool,
    pub message: String,
}

impl<'s, 'a> Session<'s, 'a> {
    pub fn new(scope: &'s Scope<'s, 'a>, shared: &'s Shared<'a>, context: Context) -> Self {
        Self {
            scope,
            shared,
            context: context.into(),
            making: Latest::new(scope),
            drawing: Latest::new(scope),
            loaded: None,
            recipe: shared.source.job.as_ref().map(Recipe::of),
            asked_recipe: None,
            asked: (None, 0, Instant::now()),
            seen: (None, Instant::now()),
            staged: None,
            sketch: None,
            needs_sketch: false,
            picture: None,
            is_making: true,
            is_still: false,
            message: String::new(),
        }
    }

    /// What it is doing.
    pub fn state(&self) -> &'static str {
        match (self.is_making, self.is_still) {
            (true, _) => "making the terrain",
            (false, true) => "still",
            (false, false) => "drawing",
        }
    }

    /// Takes in what a worker says. Fails if there is nothing to show, and never will be.
    pub fn hear(&mut self, news: News) -> Result<()> {
        match news {
            News::Loaded(loaded) => match *loaded {
                Ok(loaded) => {
                    let mut look = self.loaded.as_ref().map_or(loaded.document.first, |(_, look)| *look);
                    let eye = loaded.survey.to_local(look.pose.position);
                    if eye.z <= loaded.survey.ground(eye.truncate()) {
                        Flyer { pose: &mut look.pose, survey: &loaded.survey }.go(eye);
                    }
                    (self.loaded, self.is_making, self.is_still, self.asked.0) =
                        (Some((loaded.into(), look)), false, false, None);
                    self.message.clear();
                }
                Err(error) if error.kind() == ErrorKind::Cancelled => {}
                Err(error) if self.loaded.is_none() => return Err(error),
                Err(error) => {
                    self.is_making = false;
                    return self.hear(News::Said(Err(error)));
                }
            },
            News::Staged(staged) => (self.staged, self.needs_sketch) = (Some(staged), true),
            News::Still(number, picture, is_last) => {
                if number == self.asked.1 && self.asked.0 == self.seen.0 {
                    (self.picture, self.is_still, self.needs_sketch) = (Some(picture), is_last, false);
                }
            }
            News::Said(Ok(message)) => {
                log::info!("{message}");
                self.message = message;
            }
            News::Said(Err(error)) if error.kind() == ErrorKind::Cancelled => {}
            News::Said(Err(error)) if error.kind() == ErrorKind::Gpu || self.staged.is_none() => {
                return Err(error);
            }
            News::Said(Err(error)) => {
                self.message = format!(
                    "{error}{}",
                    error.advice().map(|advice| format!("; {advice}")).unwrap_or_default()
                );
                log::warn!("{}", self.message);
            }
        }
        Ok(())
    }

    /// Asks for whatever has changed, and sketches the view if it has moved. Returns whether it is waiting for the camera to rest.
    pub fn advance(&mut self) -> Result<bool> {
        let (shared, recipe) = (self.shared, self.recipe.map(Recipe::sound));
        if self.asked_recipe.replace(recipe) != Some(recipe) {
            self.is_making = true;
            self.making.start(move |cancel| {
                let loaded = shared.source.load(shared.maker, recipe, shared.folder, cancel);
                (shared.tell)(News::Loaded(cancel.check().and(loaded).into()));
            });
        }
        let Some((loaded, look)) = self.loaded.clone() else { return Ok(false) };
        if let Some(last) = self.seen.0.replace(look).filter(|last| *last != look) {
            self.drawing.cancel();
            (self.seen.1, self.is_still, self.asked.0) = (Instant::now(), false, None);
            self.needs_sketch |= (last.pose, last.size) != (look.pose, look.size);
        }
        let is_moving = self.needs_sketch && self.seen.1.elapsed() < REST;
        if self.asked.0.is_none()
            && (self.seen.1.elapsed() >= REST
                || self.asked.2.elapsed() > if is_moving { RELOAD } else { REST })
        {
            self.asked = (Some(look), self.asked.1 + 1, Instant::now());
            let (context, number) = (self.context.clone(), self.asked.1);
            self.drawing.start(move |cancel| {
                loaded
                    .stage(&context, (&look, number), cancel, &shared.tell)
                    .unwrap_or_else(|error| (shared.tell)(News::Said(Err(error))));
            });
        }
        if let Some(staged) = self.staged.as_ref().filter(|_| std::mem::take(&mut self.needs_sketch)) {
            let (size, gpu) = (look.size.map(|pixels| pixels.div_ceil(COARSENESS)), self.context.own_gpu()?);
            let kept = self.sketch.take().filter(|texture| [texture.width(), texture.height()] == size);
            let texture = self
                .sketch
                .insert(kept.unwrap_or_else(|| gpu.texture(size, wgpu::TextureUsages::TEXTURE_BINDING)));
            staged.sketch(&look.pose, texture)?;
            self.picture = Some(texture.clone());
        }
        Ok(self.asked.0.is_none())
    }

    /// Saves in the background. Closing the window waits for it.
    pub fn save(&mut self, what: Saving, stem: &str) {
        let (Some((loaded, look)), shared, context, stem) =
            (self.loaded.clone(), self.shared, self.context.clone(), stem.to_owned())
        else {
            return;
        };
        self.message = "saving".into();
        self.scope.spawn(move || (shared.tell)(News::Said(loaded.save(&context, what, &look, &stem))));
    }

    /// The commands that would make and draw what it shows.
    pub fn commands(&self) -> String {
        let (Some((loaded, look)), words) = (&self.loaded, &self.shared.source.words) else {
            return String::new();
        };
        let Some(recipe) = self.recipe.filter(|_| loaded.made.is_some()) else {
            return loaded.document.command(words, look);
        };
        let files = ["terrain.tif", "--flow", "flow.tif", "--wear", "wear.tif"].map(String::from);
        format!(
            "{}\n{}",
            recipe.command(words),
            loaded.document.command(&files[..if recipe.sound().erosion > 0.0 { 5 } else { 1 }], look)
        )
    }
}
