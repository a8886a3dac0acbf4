//! One frame of the interface: the camera's controls, the data's marks and the panel.

use super::document::{Look, SKIES};
use super::flyer::{Flyer, STEPS};
use super::recipe::{Recipe, name};
use super::workers::{Loaded, Saving};
use crate::job::{DetailKind, Method};
use crate::render::settings::Palette;
use egui::{Color32, Key, PointerButton, Slider, Ui};
use glam::{Vec2, Vec3};

const PALETTES: [Palette; 6] =
    [Palette::Temperate, Palette::Alpine, Palette::Desert, Palette::Seabed, Palette::Grey, Palette::Regolith];
const HELP: &str = "Drag to orbit, right-drag to pan, and scroll to zoom. W A S D, Q and E fly, and Shift hurries. F lands under the cursor, \
                    or takes off. Home goes back. Tab hides this panel.";

/// What the interface keeps from frame to frame.
pub(super) struct Panel {
    is_hidden: bool,
    shows_data: bool,
    pub stem: String,
    /// The point that the present drag turns about.
    pivot: Vec3,
    /// Where the cursor was when that drag last moved the camera.
    held: Option<egui::Pos2>,
    /// Whether the keys that are down began as a shortcut. Ctrl is often let go before S is.
    is_shortcut: bool,
}

/// What a frame has to work on.
pub(super) struct Frame<'a> {
    pub loaded: &'a Loaded,
    pub look: &'a mut Look,
    pub recipe: Option<&'a mut Recipe>,
    pub status: &'a str,
    pub commands: &'a str,
}

#[derive(Default)]
pub(super) struct Wishes {
    pub save: Option<Saving>,
    pub close: bool,
}

impl Default for Panel {
    fn default() -> Self {
        Self {
            is_hidden: false,
            shows_data: true,
            stem: "view".into(),
            pivot: Vec3::ZERO,
            held: None,
            is_shortcut: false,
        }
    }
}

fn choice<T: Copy + PartialEq>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    all: impl IntoIterator<Item = T>,
    text: impl Fn(T) -> String,
) {
    egui::ComboBox::from_label(label).selected_text(text(*value)).show_ui(ui, |ui| {
        for option in all {
            ui.selectable_value(value, option, text(option));
        }
    });
}

impl Panel {
    pub fn show(&mut self, ui: &mut Ui, mut frame: Frame) -> Wishes {
        let (mut wishes, spot) = self.steer(ui, frame.loaded, frame.look);
        if self.is_hidden {
            return wishes;
        }
        let (survey, screen) = (&frame.loaded.survey, ui.max_rect());
        for (marks, (radius, colour)) in frame
            .loaded
            .marks
            .iter()
            .zip([(1.5, Color32::YELLOW), (4.0, Color32::RED)])
            .filter(|_| self.shows_data)
        {
            for shares in survey.project(&frame.look.pose, frame.look.size, marks) {
                ui.painter().circle_filled(
                    screen.lerp_inside(egui::vec2(shares.x, shares.y)),
                    radius,
                    colour,
                );
            }
        }
        let place = spot.map_or("no ground under the cursor".into(), |spot| {
            let ([x, y, z], next) = (survey.to_world(spot), survey.to_world(spot + Vec3::X * survey.metre()));
            let decimals = if (next[0] - x).hypot(next[1] - y) < 1e-3 { 6 } else { 1 };
            format!("{x:.decimals$}, {y:.decimals$}; height {z:.1}")
        });
        let window = egui::Window::new("orogen").fixed_pos([8.0, 8.0]).default_width(230.0).resizable(false);
        let scrolled = egui::ScrollArea::vertical().max_height(screen.height() - 60.0);
        let contents = |ui: &mut Ui| {
            sky_and_ground(ui, frame.look, survey.heights().1);
            if let Some(recipe) = &mut frame.recipe {
                ui.separator();
                terrain(ui, recipe);
            }
            if frame.loaded.marks.iter().any(|marks| !marks.is_empty()) {
                ui.checkbox(&mut self.shows_data, "the data; in red, those left out");
            }
            ui.separator();
            ui.horizontal(|ui| {
                ui.add(egui::TextEdit::singleline(&mut self.stem).desired_width(50.0))
                    .on_hover_text("The name to save under");
                for (label, what) in
                    [("picture", Saving::Picture), ("scene", Saving::Scene), ("terrain", Saving::Terrain)]
                {
                    let is_there = !matches!(what, Saving::Terrain) || frame.loaded.made.is_some();
                    if ui
                        .add_enabled(is_there, egui::Button::new(label))
                        .on_hover_text(format!("Save the {label}"))
                        .clicked()
                    {
                        wishes.save = Some(what);
                    }
                }
            });
            ui.label(place);
            ui.label(frame.status);
            ui.collapsing("command", |ui| {
                ui.label(egui::RichText::new(frame.commands).monospace().small());
                if ui.button("print").on_hover_text("Print it in the terminal").clicked() {
                    log::info!("{}", frame.commands);
                }
            });
            ui.collapsing("keys", |ui| ui.label(HELP));
        };
        window.default_height(screen.height()).show(ui.ctx(), |ui| scrolled.show(ui, contents));
        wishes
    }

    /// Moves the camera by the mouse and the keys. Returns too the ground under the cursor.
    fn steer(
        &mut self,
        ui: &mut Ui,
        Loaded { survey, document, .. }: &Loaded,
        look: &mut Look,
    ) -> (Wishes, Option<Vec3>) {
        let (screen, mut wishes) = (ui.max_rect(), Wishes::default());
        let response = ui.interact(screen, ui.scope_id().with("picture"), egui::Sense::DRAG);
        let shares = response.hover_pos().map(|at| Vec2::new(at.x / screen.width(), at.y / screen.height()));
        let spot = shares.and_then(|shares| {
            survey.meet(survey.to_local(look.pose.position), survey.ray(&look.pose, look.size, shares), STEPS)
        });
        let (input, mut flyer) = (ui.input(Clone::clone), Flyer { pose: &mut look.pose, survey });
        if response.drag_started() {
            (self.pivot, self.held) = (flyer.pivot(), input.pointer.press_origin());
        }
        // A slow frame may hold moves from before the press too.
        let now = response.interact_pointer_pos().filter(|_| response.dragged());
        let drag = std::mem::replace(&mut self.held, now)
            .zip(now)
            .map_or(Vec2::ZERO, |(last, now)| Vec2::new(now.x - last.x, now.y - last.y))
            / screen.width();
        match response.dragged_by(PointerButton::Primary) && !input.modifiers.shift {
            _ if drag == Vec2::ZERO => {}
            true if input.modifiers.command => flyer.look(drag),
            true => flyer.orbit(self.pivot, drag),
            false => flyer.pan(self.pivot, drag),
        }
        if response.hovered() && input.smooth_scroll_delta.y != 0.0 {
            flyer.zoom(spot.unwrap_or_else(|| flyer.pivot()), input.smooth_scroll_delta.y / 40.0);
        }
        if ui.ctx().text_edit_focused() {
            return (wishes, spot);
        }
        let axis = |on: Key, back: Key| f32::from(input.key_down(on)) - f32::from(input.key_down(back));
        let way = Vec3::new(axis(Key::D, Key::A), axis(Key::W, Key::S), axis(Key::E, Key::Q))
            * if input.modifiers.shift { 5.0 } else { 1.0 };
        let (turn, seconds) = (
            Vec2::new(axis(Key::ArrowRight, Key::ArrowLeft), axis(Key::ArrowDown, Key::ArrowUp)),
            input.stable_dt.min(0.2),
        );
        let is_chord =
            |event: &egui::Event| matches!(event, egui::Event::Key { modifiers, .. } if modifiers.command);
        self.is_shortcut = (way, turn) != (Vec3::ZERO, Vec2::ZERO)
            && (self.is_shortcut || input.modifiers.command || input.events.iter().any(is_chord));
        if (way, turn) != (Vec3::ZERO, Vec2::ZERO) && !self.is_shortcut {
            flyer.look(turn * (0.25 * seconds));
            flyer.travel(way, seconds);
            ui.ctx().request_repaint();
        }
        for event in &input.events {
            let &egui::Event::Key { key, pressed: true, repeat: false, modifiers, .. } = event else {
                continue;
            };
            match (key, modifiers.command) {
                (Key::F, false) => flyer.land_or_rise(spot),
                (Key::Home, _) => *flyer.pose = document.first.pose,
                (Key::Tab, _) => self.is_hidden ^= true,
                (Key::P, true) => wishes.save = Some(Saving::Picture),
                (Key::S, true) => wishes.save = Some(Saving::Scene),
                (Key::Q | Key::W, true) => wishes.close = true,
                _ => {}
            }
        }
        (wishes, spot)
    }
}

fn sky_and_ground(ui: &mut Ui, look: &mut Look, [low, high]: [f64; 2]) {
    ui.add(
        Slider::new(&mut look.sun[0], 0.0..=360.0)
            .text("sun's azimuth")
            .clamping(egui::SliderClamping::Edits)
            .max_decimals(0),
    );
    ui.add(
        Slider::new(&mut look.sun[1], 0.0..=90.0)
            .text("its elevation")
            .clamping(egui::SliderClamping::Edits)
            .max_decimals(0),
    );
    choice(ui, "clouds", &mut look.clouds, [None].into_iter().chain(SKIES.map(Some)), |kind| {
        kind.map_or("none".into(), name)
    });
    ui.add_enabled(
        look.clouds.is_some(),
        Slider::new(&mut look.cover, 0.0..=1.0).text("cover").clamping(egui::SliderClamping::Edits),
    );
    let (mut is_wet, mut level) = (look.water.is_some(), look.water.unwrap_or(low + 0.15 * (high - low)));
    ui.horizontal(|ui| {
        ui.add_enabled(is_wet, Slider::new(&mut level, low..=high).clamping(egui::SliderClamping::Edits));
        ui.checkbox(&mut is_wet, "water");
    });
    look.water = is_wet.then_some(level);
    choice(ui, "palette", &mut look.palette, [None].into_iter().chain(PALETTES.map(Some)), |palette| {
        palette.map_or("chosen".into(), name)
    });
}

fn terrain(ui: &mut Ui, recipe: &mut Recipe) {
    choice(
        ui,
        "method",
        &mut recipe.method,
        [Method::Gibbs, Method::Spline, Method::Kriging, Method::Tin],
        name,
    );
    choice(ui, "detail", &mut recipe.detail, [DetailKind::Fractal, DetailKind::Learned], name);
    if let Some(scale) = &mut recipe.scale {
        choice(ui, "scale", scale, [1, 2, 4, 8, 16], |scale| scale.to_string());
    }
    if let Some(roughness) = &mut recipe.roughness {
        ui.add(Slider::new(roughness, 0.0..=3.0).text("roughness").clamping(egui::SliderClamping::Edits));
    }
    ui.add(Slider::new(&mut recipe.erosion, 0.0..=4.0).text("erosion").clamping(egui::SliderClamping::Edits));
    ui.horizontal(|ui| {
        ui.add(egui::DragValue::new(&mut recipe.seed));
        recipe.seed = recipe.seed.wrapping_add(ui.button("next seed").clicked().into());
    });
}
