//! The camera, the panel and the workers, with no window.

use super::Subject;
use super::document::{Look, settings};
use super::flyer::Flyer;
use super::pacing::Backlog;
use super::panel::{Frame, Panel, Wishes};
use super::recipe::Recipe;
use super::workers::{Latest, Loaded, Saving, Source};
use crate::geo::Samples;
use crate::gpu::Gpu;
use crate::job::{DetailKind, Input, Job, Method};
use crate::render::{CloudKind, Scene, Staged};
use crate::{Cancel, Context};
use egui::{Event, Key, Modifiers, PointerButton, pos2};
use glam::{Vec2, Vec3};

const DEM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/jacksboro.tif");

fn dem() -> Loaded {
    let source = Source::new(Subject::File(DEM.into())).unwrap();
    source
        .load(&Context::cpu(), source.job.as_ref().map(Recipe::of), ".".as_ref(), &Cancel::default())
        .unwrap()
}

#[test]
fn an_orbit_keeps_its_pivot_in_the_middle_and_a_pan_follows_the_drag() {
    let Loaded { survey, document, .. } = &dem();
    let Look { mut pose, size, .. } = document.first;
    let pivot = Flyer { pose: &mut pose, survey }.pivot();
    assert!((pivot.z - survey.ground(pivot.truncate())).abs() < 1e-5);
    let (spot, start) = ([survey.to_world(pivot)], pose);
    Flyer { pose: &mut pose, survey }.orbit(pivot, Vec2::new(0.25, 0.1));
    assert!(((pose.heading - start.heading).rem_euclid(360.0) - 60.0).abs() < 1e-3);
    assert!(survey.project(&pose, size, &spot).next().unwrap().distance(Vec2::splat(0.5)) < 1e-3);
    Flyer { pose: &mut pose, survey }.pan(pivot, Vec2::new(0.2, 0.0));
    assert!(survey.project(&pose, size, &spot).next().unwrap().distance(Vec2::new(0.7, 0.5)) < 1e-3);
}

#[test]
fn a_flyer_stays_over_the_ground_and_a_walker_on_it() {
    let Loaded { survey, document, .. } = &dem();
    let mut pose = document.first.pose;
    let mut flyer = Flyer { pose: &mut pose, survey };
    let clearance = |flyer: &Flyer| {
        let eye = survey.to_local(flyer.pose.position);
        (eye.z - survey.ground(eye.truncate())) / survey.metre()
    };
    flyer.zoom(flyer.pivot(), 200.0);
    flyer.travel(Vec3::NEG_Z, 100.0);
    assert!((clearance(&flyer) - 2.0).abs() < 0.05, "{}", clearance(&flyer));
    flyer.land_or_rise(None);
    for _ in 0..100 {
        flyer.travel(Vec3::new(0.0, 1.0, 1.0), 100.0);
        assert!((clearance(&flyer) - 1.7).abs() < 0.05, "{}", clearance(&flyer));
    }
}

#[test]
fn the_panel_takes_its_own_clicks_and_leaves_the_rest_to_the_camera() {
    let (loaded, egui, mut panel) = (&dem(), egui::Context::default(), Panel::default());
    let mut look = loaded.document.first;
    // All of a gesture comes during one slow frame.
    let mut run = |mut gesture: Vec<Event>| {
        let (mut wishes, mut backlog) = (Wishes::default(), Backlog::default());
        for events in (0..gesture.len() + 2).map(|_| backlog.deal(std::mem::take(&mut gesture))) {
            let input = egui::RawInput {
                events,
                screen_rect: Some(egui::Rect::from_min_max(pos2(0.0, 0.0), pos2(1280.0, 720.0))),
                ..Default::default()
            };
            let show = |ui: &mut egui::Ui| {
                wishes.save = panel
                    .show(ui, Frame { loaded, look: &mut look, recipe: None, status: "", commands: "" })
                    .save
                    .or(wishes.save)
            };
            egui.run_ui(input, show).textures_delta.clear();
        }
        (look, wishes)
    };
    let drag = |from: egui::Pos2, to: egui::Pos2| {
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Modifiers::NONE,
        };
        vec![Event::PointerMoved(from), button(from, true), Event::PointerMoved(to), button(to, false)]
    };
    let (first, _) = run(Vec::new());
    assert_eq!(first, loaded.document.first);
    let (slid, _) = run(drag(pos2(60.0, 58.0), pos2(40.0, 58.0)));
    assert!(slid.sun != first.sun && slid.pose == first.pose, "{slid:?}");
    let (turned, _) = run(drag(pos2(700.0, 400.0), pos2(860.0, 400.0)));
    assert!(
        ((turned.pose.heading - first.pose.heading).rem_euclid(360.0) - 30.0).abs() < 0.1
            && turned.sun == slid.sun
    );
    let key = Event::Key {
        key: Key::S,
        physical_key: None,
        pressed: true,
        repeat: false,
        modifiers: Modifiers::COMMAND,
    };
    let (saved, wishes) = run(vec![key]);
    assert!(matches!(wishes.save, Some(Saving::Scene)) && saved == turned);
}

#[test]
fn a_command_has_the_panels_settings_and_keeps_names_as_text() {
    let words = ["it's; $x.csv", "--seed=4", "--erosion", "2", "--size", "65"].map(String::from);
    let recipe = Recipe { seed: 7, detail: DetailKind::Learned, scale: None, ..Recipe::of(&Job::default()) };
    assert_eq!(
        recipe.command(&words),
        r"orogen terrain 'it'\''s; $x.csv' --size 65 --seed 7 --detail learned -o terrain.tif"
    );
    assert!(
        Recipe { method: Method::Spline, ..recipe }
            .command(&words)
            .ends_with("--size 65 --method spline -o terrain.tif")
    );
}

#[test]
fn a_job_shows_its_blunder_and_its_saved_scene_stands_alone_and_replaces_nothing() {
    let place = |n: u32| [0.754_877_666, 0.569_840_291].map(|step| (f64::from(n) * step).fract() * 1000.0);
    let points = (0..400)
        .map(|n| (place(n), n))
        .map(|([x, y], n)| [x, y, 30.0 * (x / 90.0).sin() + 0.1 * y + 300.0 * f64::from(n == 77)]);
    let mut job =
        Job { inputs: vec![Input::Memory(Samples::from_points(points.collect()))], ..Job::default() };
    job.grid.width = Some(65);
    let (recipe, folder) = (Recipe { erosion: 1.0, ..Recipe::of(&job) }, tempfile::tempdir().unwrap());
    let source = Source::new(Subject::Job(job.into(), Vec::new())).unwrap();
    let loaded = source.load(&Context::cpu(), Some(recipe), folder.path(), &Cancel::default()).unwrap();
    assert_eq!((loaded.marks[0].len(), &loaded.marks[1][0][..2]), (399, &place(77)[..]));

    let (look, stem) =
        (Look { size: [48, 27], water: Some(20.0), ..loaded.document.first }, folder.path().join("a"));
    for wanted in ["a.toml", "a-2.toml"] {
        assert!(
            loaded
                .save(&Context::cpu(), Saving::Scene, &look, stem.to_str().unwrap())
                .unwrap()
                .ends_with(wanted)
        );
    }
    let shown = loaded.scene(&look).unwrap().render(&Context::cpu()).unwrap().srgb();
    drop(loaded);
    assert_eq!(
        Scene::read(folder.path().join("a-2.toml")).unwrap().render(&Context::cpu()).unwrap().srgb(),
        shown
    );
}

#[test]
fn the_next_task_cancels_the_last() {
    let (started, running) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        let (mut latest, first, second) = (Latest::new(scope), started.clone(), started.clone());
        latest.start(move |cancel| {
            first.send("first").unwrap();
            while cancel.check().is_ok() {
                std::thread::yield_now();
            }
        });
        assert_eq!(running.recv(), Ok("first"));
        latest.start(move |_| second.send("second").unwrap());
        assert_eq!(running.recv(), Ok("second"));
    });
}

#[test]
fn a_sketch_under_clouds_reads_nothing_back_and_is_like_the_still() {
    let (loaded, context) = (dem(), Context::only_on(Gpu::open(None).unwrap()));
    let mut look = Look { size: [64, 36], clouds: Some(CloudKind::Cumulus), ..loaded.document.first };
    look.pose.pitch = -5.0;
    assert!(settings(&loaded.document.with(&look)).unwrap().sky.base.is_some());
    let (staged, gpu) =
        (Staged::new(&context, &loaded.scene(&look).unwrap()).unwrap(), context.gpu().unwrap());
    let [sketch, still] = [(); 2].map(|()| gpu.texture(look.size, wgpu::TextureUsages::COPY_SRC));
    let before = gpu.counts();
    staged.sketch(&look.pose, &sketch).unwrap();
    assert_eq!((gpu.counts().since(before).waits, gpu.counts().since(before).bytes_down), (0, 0));
    staged.still(&context, Some(1), &still).unwrap();
    let [sketch, still] = [sketch, still].map(|texture| gpu.read_texture(&texture).unwrap());
    assert!(sketch.iter().zip(&still).filter(|(a, b)| a.abs_diff(**b) > 8).count() < still.len() / 50);
}
