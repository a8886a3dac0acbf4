//! Deals the window's events out to frames.

use egui::Event;

/// The events that no frame has had yet.
///
/// egui sees only where the cursor ends up in a frame. So a press or a release gets a frame of its own, or else a slow
/// adapter would lose clicks and the ends of drags.
#[derive(Default)]
pub(super) struct Backlog(Vec<Event>);

impl Backlog {
    /// The next frame's events, given those that are `new`.
    pub fn deal(&mut self, new: Vec<Event>) -> Vec<Event> {
        self.0.extend(new);
        let button = self.0.iter().position(|event| matches!(event, Event::PointerButton { .. }));
        self.0.drain(..button.map_or(self.0.len(), |at| at.max(1))).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
