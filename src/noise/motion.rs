//! Moving things with a vector noise: deformation and correlated flow (Lewis, sections 5.3 and 5.4).

use super::lattice::signed;
use super::settings::within;
use super::{Program, Texture, Window};
use crate::{Context, Error, Result, hash};
use glam::{DVec2, DVec3};

/// The time that one step of a trajectory takes.
const TIME_STEP: f64 = 0.02;

/// The most points in all trajectories together.
const MAX_POINTS: usize = 50_000_000;

/// The program's vectors at `points`, which are in the samples of `window`.
fn vectors(context: &Context, program: &Program, window: &Window, points: &[[f64; 3]]) -> Result<Vec<DVec3>> {
    window.check(1)?;
    if program.channels() != 3 {
        return Err(Error::usage("this needs a vector at each point, and the program gives a number")
            .help("ask a noise for its vector or its curl, as in sparse(p, field = vector)"));
    }
    let place =
        |point: &[f64; 3]| ((DVec3::from(*point) + DVec3::from(window.origin)) / window.wavelength).into();
    let values = program.evaluate(context, &points.iter().map(place).collect::<Vec<_>>())?;
    Ok(values.as_chunks().0.iter().map(|vector: &[f32; 3]| vector.map(f64::from).into()).collect())
}

/// Each of `points` moved by `amplitude` times the program's vector there.
pub(crate) fn deform(
    context: &Context,
    program: &Program,
    window: &Window,
    points: &[[f64; 3]],
    amplitude: f64,
) -> Result<Vec<[f64; 3]>> {
    within("amplitude", amplitude, -1e15..=1e15)?;
    let moves = vectors(context, program, window, points)?;
    Ok(points.iter().zip(moves).map(|(point, by)| (DVec3::from(*point) + amplitude * by).into()).collect())
}

/// Particles that start at rest and obey p'' = force(p) - drag p', with p in wavelengths.
pub(crate) struct Flow {
    pub particles: usize,
    pub steps: usize,
    pub drag: f64,
    /// They start in an ellipsoid this many times the window's size, or in all of the window.
    pub spread: Option<f64>,
    pub seed: u64,
}

impl Flow {
    /// Each particle's places, in the samples of `window`.
    pub fn trace(&self, context: &Context, program: &Program, window: &Window) -> Result<Vec<Vec<[f64; 3]>>> {
        context.or_on_cpu(|context| self.follow(context, program, window))
    }

    fn follow(&self, context: &Context, program: &Program, window: &Window) -> Result<Vec<Vec<[f64; 3]>>> {
        within("drag", self.drag, 0.0..=1e6)?;
        within("spread", self.spread.unwrap_or(1.0), 0.0..=1e3)?;
        within("particles times steps", self.particles as f64 * self.steps as f64, 1.0..=MAX_POINTS as f64)?;
        let (stage, key) = (context.stage("flow")?, !hash::seed_key(self.seed));
        let extent = DVec3::from(window.size.map(|side| side as f64 - 1.0));
        let random = |k: u32| {
            DVec3::from([0, 1, 2].map(|axis| f64::from(signed(hash::chain(hash::chain(key, k), axis)))))
        };
        let starts = (0..)
            .map(random)
            .filter(|unit| self.spread.is_none() || unit.length() < 0.5)
            .take(self.particles);
        let mut places: Vec<[f64; 3]> =
            starts.map(|unit| ((unit * self.spread.unwrap_or(1.0) + 0.5) * extent).into()).collect();
        let mut lines: Vec<Vec<[f64; 3]>> = places.iter().map(|place| vec![*place]).collect();
        let mut velocities = vec![DVec3::ZERO; self.particles];
        for step in 0..self.steps {
            // Leapfrog: velocities are half a step out of phase with places.
            let kick = if step == 0 { TIME_STEP / 2.0 } else { TIME_STEP };
            for (k, force) in vectors(context, program, window, &places)?.into_iter().enumerate() {
                velocities[k] = (velocities[k] + kick * force) / (1.0 + kick * self.drag);
                places[k] = (DVec3::from(places[k]) + velocities[k] * (TIME_STEP * window.wavelength)).into();
                lines[k].push(places[k]);
            }
            stage.progress(step as f32 / self.steps as f32)?;
        }
        Ok(lines)
    }
}

/// `lines` seen along z, as light on black: from 0 to 1, and brighter where they crowd.
pub(crate) fn draw(lines: &[Vec<[f64; 3]>], [width, height, _]: [usize; 3]) -> Texture {
    let mut ink = vec![0f32; width * height];
    for pair in lines.iter().flat_map(|line| line.windows(2)) {
        let [from, to] = [pair[0], pair[1]].map(|point| DVec3::from(point).truncate());
        let length = from.distance(to).min((width + height) as f64);
        let dots = (2.0 * length).ceil();
        for dot in 0..dots as usize {
            let at = from.lerp(to, (dot as f64 + 0.5) / dots);
            for pixel in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].map(|step| at.floor() + step) {
                if (0.0..width as f64).contains(&pixel.x) && (0.0..height as f64).contains(&pixel.y) {
                    let cover = (1.0 - (at - pixel).abs()).element_product();
                    ink[pixel.y as usize * width + pixel.x as usize] += (cover * length / dots) as f32;
                }
            }
        }
    }
    let total = |power: i32| ink.iter().map(|x| f64::from(*x).powi(power)).sum::<f64>();
    let typical = (0.5 * total(2) / total(1)).max(1.0) as f32;
    Texture { size: [width, height, 1], channels: 1, values: ink.iter().map(|x| x / (x + typical)).collect() }
}
