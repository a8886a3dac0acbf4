//! Labelled plots, as PNG or SVG.

use super::picture;
use crate::io::common::atomic;
use crate::io::common::file::ending;
use crate::{Error, Result};
use image::RgbImage;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::path::Path;

const SIZE: [u32; 2] = [900, 620];
/// The frame's left, right, top and bottom, in pixels.
const FRAME: [f64; 4] = [92.0, 872.0, 56.0, 552.0];
/// plotters does not smooth wide lines, so a PNG is drawn this many times larger and then shrunk.
const OVERSAMPLING: u32 = 3;
const FONT: &str = "sans-serif";
/// Colours that stay apart for colour-blind readers (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

/// An axis. Its range comes from the data.
pub(crate) struct Axis {
    label: String,
    log: bool,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    fn place(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    /// The places and labels of round values between the places `low` and `high`.
    fn ticks(&self, [low, high]: [f64; 2]) -> Vec<(f64, String)> {
        let values: Vec<f64> = if self.log && high - low >= 1.0 {
            let steps: &[f64] = if high - low < 4.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let decades = (low.floor() as i32..=high as i32).step_by((high - low) as usize / 10 + 1);
            decades.flat_map(|decade| steps.iter().map(move |step| step * 10f64.powi(decade))).collect()
        } else {
            let [low, high] = [low, high].map(|end| if self.log { 10f64.powf(end) } else { end });
            let least = (high - low) / 9.0;
            let decade = 10f64.powf(least.log10().floor());
            let step = decade * [1.0, 2.0, 5.0].into_iter().find(|s| s * decade >= least).unwrap_or(10.0);
            (0..10).map(|k| ((low / step).ceil() + f64::from(k)) * step).collect()
        };
        let ticks = values.into_iter().map(|value| (self.place(value), number(value)));
        ticks.filter(|(place, _)| (low..=high).contains(place)).collect()
    }
}

/// `value` without the rounding noise in its last digits.
fn number(value: f64) -> String {
    let round: f64 = format!("{value:.9e}").parse().unwrap_or(value);
    if round == 0.0 || (1e-4..1e6).contains(&round.abs()) { round.to_string() } else { format!("{round:e}") }
}

struct Series {
    label: String,
    /// Places on the axes.
    points: Vec<[f64; 2]>,
    joined: bool,
}

/// Lines and markers with a title, axes and a legend. Points that an axis cannot show are left out.
pub(crate) struct Plot {
    title: String,
    axes: [Axis; 2],
    series: Vec<Series>,
}

/// Fails now if a plot could not be written to `path` later.
pub(crate) fn check(path: &Path) -> Result<()> {
    is_svg(path).and_then(|_| atomic::check_writable(path))
}

fn is_svg(path: &Path) -> Result<bool> {
    match ending(path).as_str() {
        "svg" => Ok(true),
        "png" => Ok(false),
        _ => Err(Error::usage("a plot cannot have this ending").in_file(path).help("use .png or .svg")),
    }
}

impl Plot {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), axes: [x, y], series: Vec::new() }
    }

    /// Adds a line through `points`. An empty `label` stays out of the legend.
    pub fn line(self, label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.add(label.into(), points, true)
    }

    /// Adds a marker at each of `points`.
    pub fn markers(self, label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        self.add(label.into(), points, false)
    }

    fn add(mut self, label: String, points: impl IntoIterator<Item = [f64; 2]>, joined: bool) -> Self {
        let places = points.into_iter().map(|point| [0, 1].map(|k| self.axes[k].place(point[k])));
        let points = places.filter(|place| place.iter().all(|p| p.is_finite())).collect();
        self.series.push(Series { label, points, joined });
        self
    }

    /// Writes a PNG or an SVG, as the ending of `path` says.
    pub fn write(&self, path: &Path) -> Result<()> {
        plotters::style::register_font(FONT, FontStyle::Normal, epaint_default_fonts::UBUNTU_LIGHT)
            .map_err(|_| Error::new("the built-in font is damaged"))?;
        if is_svg(path)? {
            let mut text = String::new();
            self.draw(SVGBackend::with_string(&mut text, SIZE.into()), 1.0)?;
            return atomic::write(path, |out| Ok(std::io::Write::write_all(out, text.as_bytes())?));
        }
        let [width, height] = SIZE.map(|side| side * OVERSAMPLING);
        let mut large = RgbImage::new(width, height);
        self.draw(BitMapBackend::with_buffer(&mut large, (width, height)), OVERSAMPLING.into())?;
        picture::write(path, &image::imageops::thumbnail(&large, SIZE[0], SIZE[1]).into())
    }

    fn span(&self, axis: usize) -> [f64; 2] {
        let places = || self.series.iter().flat_map(|series| &series.points).map(|point| point[axis]);
        let low = places().reduce(f64::min).unwrap_or(0.0);
        let high = places().reduce(f64::max).unwrap_or(1.0);
        let margin = if high > low { 0.04 * (high - low) } else { 0.5f64.max(0.1 * low.abs()) };
        [low - margin, high + margin]
    }

    fn draw(&self, backend: impl DrawingBackend, zoom: f64) -> Result<()> {
        let canvas = Canvas { area: backend.into_drawing_area(), zoom };
        canvas.area.fill(&WHITE).map_err(Error::new)?;
        let ([left, right, top, bottom], [xs, ys]) = (FRAME, [self.span(0), self.span(1)]);
        let x = |place: f64| left + (right - left) * (place - xs[0]) / (xs[1] - xs[0]);
        let y = |place: f64| bottom + (top - bottom) * (place - ys[0]) / (ys[1] - ys[0]);
        let faint = RGBColor(225, 225, 225);
        for (place, label) in self.axes[0].ticks(xs) {
            canvas.line(&[[x(place), top], [x(place), bottom]], faint, 1.0)?;
            canvas.text(&label, [x(place), bottom + 16.0], 17.0, HPos::Center, FontTransform::None)?;
        }
        for (place, label) in self.axes[1].ticks(ys) {
            canvas.line(&[[left, y(place)], [right, y(place)]], faint, 1.0)?;
            canvas.text(&label, [left - 8.0, y(place)], 17.0, HPos::Right, FontTransform::None)?;
        }
        canvas.line(
            &[[left, top], [left, bottom], [right, bottom], [right, top], [left, top]],
            BLACK,
            1.0,
        )?;
        let middle = [(left + right) / 2.0, (top + bottom) / 2.0];
        canvas.text(&self.title, [middle[0], 28.0], 23.0, HPos::Center, FontTransform::None)?;
        let [across, up] = &self.axes;
        canvas.text(&across.label, [middle[0], bottom + 44.0], 19.0, HPos::Center, FontTransform::None)?;
        canvas.text(&up.label, [20.0, middle[1]], 19.0, HPos::Center, FontTransform::Rotate270)?;

        let pixels = |series: &Series| series.points.iter().map(|p| [x(p[0]), y(p[1])]).collect::<Vec<_>>();
        let [legend_x, mut row] =
            self.legend_corner(&self.series.iter().flat_map(pixels).collect::<Vec<_>>());
        for (series, &colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            canvas.series(&pixels(series), series.joined, colour)?;
            if !series.label.is_empty() {
                let key = [[legend_x + 12.0, row], [legend_x, row], [legend_x + 24.0, row]];
                canvas.series(if series.joined { &key[1..] } else { &key[..1] }, series.joined, colour)?;
                canvas.text(&series.label, [legend_x + 32.0, row], 17.0, HPos::Left, FontTransform::None)?;
                row += 22.0;
            }
        }
        canvas.area.present().map_err(Error::new)
    }

    /// Where the legend starts: in the corner where it hides the fewest of `pixels`.
    fn legend_corner(&self, pixels: &[[f64; 2]]) -> [f64; 2] {
        let lengths = || self.series.iter().map(|series| series.label.chars().count()).filter(|&n| n > 0);
        let size = [40.0 + 7.5 * lengths().max().unwrap_or(0) as f64, 22.0 * lengths().count() as f64];
        let [left, right, top, bottom] =
            [FRAME[0] + 14.0, FRAME[1] - size[0], FRAME[2] + 20.0, FRAME[3] - size[1]];
        let hidden = |corner: &[f64; 2]| {
            pixels.iter().filter(|p| (0..2).all(|k| (-16.0..size[k]).contains(&(p[k] - corner[k])))).count()
        };
        let corners = [[left, top], [right, top], [right, bottom], [left, bottom]];
        corners.into_iter().min_by_key(hidden).unwrap_or(corners[0])
    }
}

/// Drawing in the plot's own pixels, whatever the oversampling.
struct Canvas<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    zoom: f64,
}

impl<B: DrawingBackend> Canvas<B> {
    fn pixel(&self, point: [f64; 2]) -> (i32, i32) {
        point.map(|p| (p * self.zoom).round() as i32).into()
    }

    fn line(&self, points: &[[f64; 2]], colour: RGBColor, width: f64) -> Result<()> {
        let mut path: Vec<_> = points.iter().map(|&point| self.pixel(point)).collect();
        path.dedup();
        let style = colour.stroke_width((width * self.zoom) as u32);
        // In a bitmap, plotters' mitres shoot far out at sharp turns: draw each piece alone.
        let mut pieces = path.windows(if self.zoom > 1.0 { 2 } else { path.len().max(2) });
        pieces.try_for_each(|piece| self.area.draw(&PathElement::new(piece, style))).map_err(Error::new)
    }

    fn series(&self, points: &[[f64; 2]], joined: bool, colour: RGBColor) -> Result<()> {
        if joined {
            return self.line(points, colour, 2.0);
        }
        let marker = |point| Circle::new(self.pixel(point), (3.5 * self.zoom) as i32, colour.filled());
        points.iter().try_for_each(|&point| self.area.draw(&marker(point))).map_err(Error::new)
    }

    fn text(&self, text: &str, at: [f64; 2], size: f64, side: HPos, turn: FontTransform) -> Result<()> {
        // XML has no way to write most control characters.
        let text = text.replace(char::is_control, " ");
        let font = (FONT, size * self.zoom).into_font().transform(turn);
        let style = font.color(&BLACK).pos(Pos::new(side, VPos::Center));
        self.area.draw_text(&text, &style, self.pixel(at)).map_err(Error::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_numbers_in_range() {
        let labels =
            |axis: Axis, span| axis.ticks(span).into_iter().map(|t| t.1).collect::<Vec<_>>().join(" ");
        assert_eq!(labels(Axis::linear(""), [-0.12, 0.61]), "-0.1 0 0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(Axis::log(""), [-0.8, 1.1]), "0.2 0.5 1 2 5 10");
        assert_eq!(labels(Axis::log(""), [-6.5, -0.5]), "1e-6 1e-5 0.0001 0.001 0.01 0.1");
    }

    #[test]
    fn labels_stay_text_and_unplottable_points_are_left_out() {
        let folder = tempfile::tempdir().unwrap();
        let plot = Plot::new("<b>&\u{1}", Axis::log("lag"), Axis::linear("height"))
            .markers("", [[1.0, 1.0], [0.0, 2.0], [10.0, f64::NAN], [100.0, 3.0]])
            .line("fit", [[1.0, 1.0], [100.0, 3.0]]);
        plot.write(&folder.path().join("a.svg")).unwrap();
        let svg = std::fs::read_to_string(folder.path().join("a.svg")).unwrap();
        assert!(svg.contains("&lt;b&gt;&amp;") && !svg.contains('\u{1}'));
        assert_eq!(svg.matches("<circle").count(), 2);

        plot.write(&folder.path().join("a.png")).unwrap();
        let png = image::open(folder.path().join("a.png")).unwrap().into_rgb8();
        assert!(png.pixels().filter(|pixel| pixel.0 == [213, 94, 0]).count() > 300);
        assert!(check(&folder.path().join("a.pdf")).unwrap_err().kind() == crate::ErrorKind::Usage);
    }
}
