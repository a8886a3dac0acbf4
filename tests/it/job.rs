//! `orogen::job`: from arrays to the command's bytes, with progress, cancelling and errors that a program can read.

use crate::support::{Scratch, scattered};
use orogen::geo::{Crs, Grid, Raster, Samples};
use orogen::job::{Area, Input, Job, Method, Plan, Product, Setting};
use orogen::{Backend, Cancel, Context, ErrorKind, io};
use std::error::Error as _;
use std::sync::{Arc, Mutex};

fn ground([x, y]: [f64; 2]) -> f64 {
    let waves = [1.0, 2.3, 4.9].map(|f: f64| (x * f / 17.0 + f).sin() * (y * f / 23.0).cos() / f);
    9.0 * waves.iter().sum::<f64>() + if y > 0.4 * x + 30.0 { 12.0 } else { 0.0 }
}

fn survey() -> Vec<[f64; 3]> {
    (1..=400).map(scattered).map(|at| [at[0], at[1], ground(at)]).collect()
}

fn table<const N: usize>(header: &str, rows: &[[f64; N]]) -> String {
    let row = |row: &[f64; N]| row.map(|value| value.to_string()).join(",") + "\n";
    format!("{header}\n{}", String::from_iter(rows.iter().map(row)))
}

/// The survey on a grid of `width`, keeping the heights.
fn job(width: usize) -> Job {
    let mut job = Job::default();
    job.inputs.push(Input::Memory(Samples::from_points(survey())));
    (job.grid.width, job.keep) = (Some(width), vec![Product::Heights]);
    job
}

fn bits(values: &[f32]) -> Vec<u32> {
    values.iter().map(|z| if z.is_nan() { 0 } else { z.to_bits() }).collect()
}

#[test]
fn eroded_terrain_with_a_tear_and_a_flow_mask_from_arrays_has_the_commands_bytes() {
    let (scratch, tear) = (Scratch::new(), [[-5.0, 28.0], [105.0, 72.0]]);
    scratch.write("survey.csv", table("x,y,z", &survey()));
    scratch.write("tear.csv", table("x,y", &tear));
    let mut job = job(161);
    job.surface.erosion = 1.0;
    job.shaping.tears = Some(Input::Memory(vec![tear.to_vec()]));
    job.keep.push(Product::Flow);
    for (backend, name) in [(Backend::Cpu, "cpu"), (Backend::Gpu, "gpu")] {
        scratch.ok(&format!("terrain survey.csv --size 161 --erosion 1 --tears tear.csv -o z.tif --flow f.tif --backend {name}"));
        let outcome = job.run(&Context::new(backend, None).unwrap()).unwrap();
        for (product, file) in [(Product::Heights, "z.tif"), (Product::Flow, "f.tif")] {
            io::write(scratch.path("ours.tif"), &outcome.rasters[&product]).unwrap();
            assert!(scratch.read("ours.tif") == scratch.read(file), "{file} on the {name}");
        }
        let heights = &outcome.rasters[&Product::Heights];
        let at = |place| {
            heights.values()
                [heights.grid().to_cell(place).iter().rev().fold(0, |k, at| 161 * k + at.round() as usize)]
        };
        assert!(at([50.0, 51.0]) - at([50.0, 49.0]) > 8.0, "the cliff of 12 is there");
    }
}

#[test]
fn every_kind_of_input_in_memory_gives_what_its_file_gives() {
    let scratch = Scratch::new();
    let soft: Vec<[f64; 4]> = survey().iter().map(|&[x, y, z]| [x, y, z, 0.25]).collect();
    let line = vec![[10.0, 90.0, 20.0], [60.0, 95.0, 22.0]];
    let slopes = vec![[30.0, 30.0, 0.5, 0.0]];
    let raster = |side: usize, value: fn([f64; 2]) -> f64| {
        let grid = Grid::new(side, side, [0.0, 100.0], [10.0; 2]).unwrap();
        let values =
            (0..side * side).map(|k| value(grid.to_world([k % side, k / side].map(|n| n as f64))) as f32);
        Raster::new(grid.clone(), values.collect()).unwrap()
    };
    let (dem, tension) = (raster(4, ground), raster(11, |[x, _]| x / 200.0));
    scratch.write("soft.csv", table("x,y,z,sigma", &soft));
    scratch.write("line.json", serde_json::json!({ "type": "LineString", "coordinates": line }).to_string());
    scratch.write("slopes.csv", table("x,y,dzdx,dzdy", &slopes));
    scratch.write("regions.csv", "x,y,dimension\n20,20,2.5\n80,80,2.1\n");
    io::write(scratch.path("dem.tif"), &dem).unwrap();
    io::write(scratch.path("tension.tif"), &tension).unwrap();
    scratch.ok(
        "terrain soft.csv line.json dem.tif --crs EPSG:32611 --z-scale 2 --cell 1.5 --slopes slopes.csv \
                --regions regions.csv --tension tension.tif -o z.tif --backend cpu",
    );

    let mut job = Job::default();
    let inputs =
        [Samples::from_points_with_sigma(&soft), Samples::from_lines(vec![line]), Samples::from_raster(dem)];
    job.inputs = inputs.map(Input::Memory).into();
    (job.hints.crs, job.hints.height_scale) = (Some(Crs::from_epsg(32611).ok()), Some(2.0));
    job.grid.cell = Some(1.5);
    job.shaping.slopes = Some(Input::Memory(slopes));
    let area = |(at, dimension)| {
        let mut area = Area::default();
        (area.rings, area.dimension) = (vec![vec![[at; 2]]], Some(dimension));
        area
    };
    job.shaping.regions = Some(Input::Memory([(20.0, 2.5), (80.0, 2.1)].map(area).into()));
    job.surface.tension = Some(Setting::Map(Input::Memory(tension)));
    job.files.push((Product::Heights, scratch.path("ours.tif")));
    job.run(&Context::cpu()).unwrap();
    assert!(scratch.read("ours.tif") == scratch.read("z.tif"));
}

#[test]
fn what_is_kept_is_what_is_written_by_every_method() {
    let (scratch, context) = (Scratch::new(), Context::cpu());
    for (method, products) in [
        (Method::Gibbs, &[Product::Heights, Product::Mean, Product::Std][..]),
        (Method::Spline, &[Product::Heights, Product::Slope, Product::Curvature]),
        (Method::Kriging, &[Product::Mean, Product::Std]),
        (Method::Tin, &[Product::Heights]),
    ] {
        let mut job = job(50);
        job.surface.method = method;
        job.files =
            products.iter().map(|product| (*product, scratch.path(&format!("{product:?}.tif")))).collect();
        job.keep = [products, &[Product::Report]].concat();
        let outcome = job.run(&context).unwrap();
        assert!(outcome.rasters.keys().eq(products));
        for (product, raster) in &outcome.rasters {
            assert!(
                bits(raster.values()) == bits(&scratch.heights(&format!("{product:?}.tif"))),
                "{product:?} of {method}"
            );
        }
        assert_eq!(outcome.report.unwrap()["points_used"], 400);
    }
    let mut job = job(50);
    (job.cross_validate, job.samples, job.keep) = (true, Some(3), Vec::new());
    let scores = job.run(&context).unwrap().scores;
    assert!(scores.iter().map(|(method, _)| *method).eq([Method::Gibbs, Method::Spline, Method::Kriging]));
    assert!(scores.iter().all(|(_, scores)| scores.held_out == 400 && scores.rmse < 3.0), "{scores:?}");
}

#[test]
fn a_plan_made_and_run_through_the_library_gives_the_whole_terrain() {
    let (scratch, context, mut job) = (Scratch::new(), Context::cpu(), job(450));
    let whole = job.run(&context).unwrap();
    (job.tiles.plan, job.tiles.size, job.keep) = (Some(scratch.path("plan")), Some(257), Vec::new());
    job.run(&context).unwrap();
    let plan = Plan::open(scratch.path("plan")).unwrap();
    let context = plan.context(Backend::Auto, None).unwrap();
    plan.run(&context, Some([1, 0])).unwrap();
    assert_eq!(plan.missing(&context).unwrap(), [[0, 0], [0, 1], [1, 1]]);
    plan.run(&context, None).unwrap();
    assert!(scratch.heights("plan/tiles/t.vrt") == whole.rasters[&Product::Heights].values());
}

#[test]
fn a_job_cancelled_in_any_stage_stops_writes_nothing_and_leaves_the_context_fit_for_the_next() {
    let stop = Arc::new(Mutex::new((String::new(), Cancel::default(), Vec::<String>::new())));
    let heard = stop.clone();
    let context = Context::cpu().on_progress(move |stage, _| {
        let (wanted, cancel, stages) = &mut *heard.lock().unwrap();
        stages.extend((!stages.iter().any(|known| known == stage)).then(|| stage.to_owned()));
        if stage == wanted {
            cancel.cancel();
        }
    });
    for (method, erosion) in [(Method::Gibbs, 1.0), (Method::Kriging, 0.0), (Method::Tin, 0.0)] {
        let run = |stage: &str| {
            let (scratch, mut job) = (Scratch::new(), job(129));
            (job.surface.method, job.surface.erosion) = (method, erosion);
            job.files.push((Product::Heights, scratch.path("z.png")));
            *stop.lock().unwrap() = (stage.into(), job.cancel.clone(), Vec::new());
            let kind = job.run(&context).err().map(|error| error.kind());
            (kind, scratch.path("").read_dir().unwrap().count(), stop.lock().unwrap().2.clone())
        };
        let (kind, _, stages) = run("none");
        assert!(kind.is_none() && stages.len() >= 4, "{stages:?}");
        for (n, stage) in stages.iter().enumerate() {
            assert_eq!(run(stage), (Some(ErrorKind::Cancelled), 0, stages[..=n].to_vec()));
        }
    }
}

#[test]
fn errors_have_a_kind_and_those_of_the_system_a_source() {
    let scratch = Scratch::new();
    scratch.write("words.csv", "no,numbers,here\n");
    let fails = |change: &dyn Fn(&mut Job)| {
        let mut job = job(65);
        change(&mut job);
        job.run(&Context::cpu()).err().expect("an error")
    };
    let missing = fails(&|job| job.inputs = vec![Input::File(scratch.path("missing.csv"))]);
    let cause = missing.source().and_then(|source| source.downcast_ref::<std::io::Error>());
    assert_eq!(
        (missing.kind(), cause.map(std::io::Error::kind)),
        (ErrorKind::Io, Some(std::io::ErrorKind::NotFound))
    );
    assert_eq!(Context::new(Backend::Gpu, Some("no such card")).err().unwrap().kind(), ErrorKind::Gpu);

    type Case<'a> = (&'a dyn Fn(&mut Job), ErrorKind, &'a str);
    let cases: [Case; 12] = [
        (
            &|job| job.files.push((Product::Heights, scratch.path("none/z.tif"))),
            ErrorKind::Io,
            "cannot write",
        ),
        (&|job| job.inputs = vec![Input::File(scratch.path("words.csv"))], ErrorKind::Input, "words.csv"),
        (&|job| job.inputs.push(Input::Memory(Samples::default())), ErrorKind::Input, "input 2"),
        (
            &|job| job.shaping.tears = Some(Input::Memory(vec![vec![[f64::NAN; 2]; 2]])),
            ErrorKind::Input,
            "tears, number 1",
        ),
        (
            &|job| job.shaping.creases = Some(Input::Memory(vec![vec![[1.0; 2]]])),
            ErrorKind::Input,
            "a single point",
        ),
        (&|job| job.grid.width = Some(100_000), ErrorKind::Limit, "--memory"),
        (&|job| job.grid.width = Some(0), ErrorKind::Usage, "--size"),
        (&|job| job.grid.scale = Some(2), ErrorKind::Usage, "--scale cannot be used with --size"),
        (&|job| job.grid.bounds = Some([0.0, 0.0, f64::NAN, 1.0]), ErrorKind::Usage, "--bounds"),
        (&|job| job.tiles.size = Some(1), ErrorKind::Usage, "--tile-size"),
        (&|job| job.samples = Some(0), ErrorKind::Usage, "--samples"),
        (&|job| job.keep.clear(), ErrorKind::Usage, "nothing"),
    ];
    for (change, kind, words) in cases {
        let error = fails(change);
        assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
    }
}
