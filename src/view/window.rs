//! The native window and its events.

use super::pacing::Backlog;
use super::painter::Painter;
use super::panel::{Frame, Panel, Wishes};
use super::session::{REST, Session, Shared};
use super::workers::{News, Source};
use crate::gpu::Gpu;
use crate::{Context, Error, Result};
use std::path::Path;
use std::sync::Arc;
use std::thread::Scope;
use std::time::{Duration, Instant};
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::{Window, WindowId};

fn unopened(why: impl std::fmt::Display) -> Error {
    Error::system(format!("cannot open a window: {why}"))
        .help("orogen render draws the same picture into a file, with no display and no GPU")
}

pub(super) fn run(source: Source, maker: &Context, adapter: Option<&str>, folder: &Path) -> Result<()> {
    let events = EventLoop::with_user_event().build().map_err(|_| unopened("there is no display"))?;
    let proxy = events.create_proxy();
    let tell = Box::new(move |news| match proxy.send_event(news) {
        // The window has closed, and a file was still being saved.
        Err(winit::event_loop::EventLoopClosed(News::Said(Ok(message)))) => log::info!("{message}"),
        Err(winit::event_loop::EventLoopClosed(News::Said(Err(error))))
            if error.kind() != crate::ErrorKind::Cancelled =>
        {
            log::warn!("{error}")
        }
        _ => {}
    });
    let shared = &Shared { source, maker, folder, tell };
    std::thread::scope(|scope| {
        let mut app = App { scope, shared, adapter, open: None, result: Ok(()) };
        events.run_app(&mut app).map_err(unopened)?;
        app.result
    })
}

struct App<'s, 'a> {
    scope: &'s Scope<'s, 'a>,
    shared: &'s Shared<'a>,
    adapter: Option<&'s str>,
    open: Option<Open<'s, 'a>>,
    result: Result<()>,
}

struct Open<'s, 'a> {
    session: Session<'s, 'a>,
    panel: Panel,
    input: egui_winit::State,
    backlog: Backlog,
    painter: Painter,
    surface: wgpu::Surface<'static>,
    /// Its size is 0 until the surface is set up, and when that must be done again.
    config: wgpu::SurfaceConfiguration,
    context: Context,
    window: Arc<Window>,
    state: &'static str,
}

impl<'s, 'a> App<'s, 'a> {
    fn start(&self, events: &ActiveEventLoop) -> Result<Open<'s, 'a>> {
        let attributes = Window::default_attributes()
            .with_title("orogen")
            .with_inner_size(winit::dpi::LogicalSize::new(1280, 720));
        let window = Arc::new(events.create_window(attributes).map_err(unopened)?);
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(
            Box::new(events.owned_display_handle()),
        ));
        let surface =
            instance.create_surface(window.clone()).map_err(|_| unopened("no GPU adapter can draw on it"))?;
        let (gpu, config) = Gpu::for_surface(&instance, &surface, self.adapter).map_err(unopened)?;
        let (painter, context) = (Painter::new(&gpu, config.format), Context::only_on(gpu));
        let input = egui_winit::State::new(
            egui::Context::default(),
            egui::ViewportId::ROOT,
            &window,
            Some(window.scale_factor() as f32),
            None,
            None,
        );
        let session = Session::new(self.scope, self.shared, context.share());
        Ok(Open {
            session,
            panel: Panel::default(),
            input,
            backlog: Backlog::default(),
            painter,
            surface,
            config,
            context,
            window,
            state: "",
        })
    }

    /// Closes the window if `result` is a failure.
    fn heed(&mut self, events: &ActiveEventLoop, result: Result<()>) {
        if result.is_err() {
            self.result = result;
            events.exit();
        }
    }
}

impl Open<'_, '_> {
    fn frame(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let (size, egui) = (self.window.inner_size(), self.input.egui_ctx().clone());
        if size.width.min(size.height) == 0 {
            return Ok(());
        }
        let (session, mut wishes) = (&mut self.session, Wishes::default());
        let (commands, status) = (
            session.commands(),
            Some(session.message.clone()).filter(|said| !said.is_empty()).unwrap_or(session.state().into()),
        );
        let mut input = self.input.take_egui_input(&self.window);
        input.events = self.backlog.deal(input.events);
        if !self.backlog.is_empty() {
            self.window.request_redraw();
        }
        let mut output = egui.run_ui(input, |ui| match &mut session.loaded {
            Some((loaded, look)) => {
                look.size = size.into();
                let Wishes { save, close } = self.panel.show(
                    ui,
                    Frame {
                        loaded,
                        look,
                        recipe: session.recipe.as_mut(),
                        status: &status,
                        commands: &commands,
                    },
                );
                wishes = Wishes { save: save.or(wishes.save), close: close || wishes.close };
            }
            None => drop(ui.centered_and_justified(|ui| ui.heading(&status))),
        });
        self.input.handle_platform_output(&self.window, std::mem::take(&mut output.platform_output));
        wishes.save.into_iter().for_each(|what| session.save(what, &self.panel.stem));
        if wishes.close {
            events.exit();
        }
        let gpu = self.context.own_gpu()?;
        self.painter.update(gpu, &mut output.textures_delta);
        let asked = output
            .viewport_output
            .values()
            .map(|viewport| viewport.repaint_delay)
            .min()
            .unwrap_or(Duration::MAX);
        let mut delay = if session.advance()? { asked.min(REST) } else { asked };

        if [self.config.width, self.config.height] != [size.width, size.height] {
            (self.config.width, self.config.height) = size.into();
            gpu.alone(|| self.surface.configure(gpu.parts().0, &self.config));
        }
        match self.surface.get_current_texture() {
            wgpu::CurrentSurfaceTexture::Success(target)
            | wgpu::CurrentSurfaceTexture::Suboptimal(target) => {
                let shapes = egui.tessellate(std::mem::take(&mut output.shapes), output.pixels_per_point);
                self.painter.paint(
                    gpu,
                    &target.texture,
                    session.picture.as_ref(),
                    shapes,
                    output.pixels_per_point,
                );
                gpu.parts().1.present(target);
                if std::mem::replace(&mut self.state, session.state()) != session.state() {
                    self.window.set_title(&format!("orogen: {}", self.state));
                }
            }
            wgpu::CurrentSurfaceTexture::Timeout | wgpu::CurrentSurfaceTexture::Occluded => {
                delay = delay.min(REST)
            }
            _ => (self.config.width, delay) = (0, REST),
        }
        events.set_control_flow(
            Instant::now().checked_add(delay).map_or(ControlFlow::Wait, ControlFlow::WaitUntil),
        );
        gpu.check()
    }
}

impl winit::application::ApplicationHandler<News> for App<'_, '_> {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.open.is_none() {
            let started = self.start(events).map(|open| self.open.insert(open).window.request_redraw());
            self.heed(events, started);
        }
    }

    fn new_events(&mut self, events: &ActiveEventLoop, cause: StartCause) {
        if let (Some(open), StartCause::ResumeTimeReached { .. }) = (&self.open, cause) {
            events.set_control_flow(ControlFlow::Wait);
            open.window.request_redraw();
        }
    }

    fn user_event(&mut self, events: &ActiveEventLoop, news: News) {
        let Some(open) = &mut self.open else { return };
        open.window.request_redraw();
        let heard = open.session.hear(news);
        self.heed(events, heard);
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => events.exit(),
            WindowEvent::RedrawRequested if !events.exiting() => {
                let drawn = open.frame(events);
                self.heed(events, drawn);
            }
            event if open.input.on_window_event(&open.window, &event).repaint => open.window.request_redraw(),
            _ => {}
        }
    }

    /// The surface must go before the display does.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.open = None;
    }
}
