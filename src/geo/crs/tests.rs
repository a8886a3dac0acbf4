use super::*;

const ESRI_MGA: &str = r#"PROJCS["GDA_1994_MGA_Zone_55",GEOGCS["GCS_GDA_1994",DATUM["D_GDA_1994",
SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",10000000.0],
PARAMETER["Central_Meridian",147.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],
UNIT["Meter",1.0]],VERTCS["local",VDATUM["local"],UNIT["Foot_US",1.0]]"#;

const MOON: &str = r#"GEOGCRS["Moon",DATUM["Moon",ELLIPSOID["Moon",1737.4,0,LENGTHUNIT["kilometre",1000]]],
CS[ellipsoidal,2],AXIS["latitude",north,ANGLEUNIT["degree",0.0174532925199433]]]"#;

fn epsg(code: u32) -> Crs {
    Crs::from_epsg(code).unwrap()
}

fn through_keys(crs: &Crs) -> Crs {
    let (directory, numbers, text) = GeoKeys::of(crs).encode();
    GeoKeys::decode(&directory, &numbers, text.as_bytes()).crs().unwrap().unwrap()
}

/// The system as a file would give it that spells out the parameters and has no codes.
fn anonymous(crs: &Crs) -> Crs {
    let datum = Datum { epsg: None, name: "unknown".into(), ..crs.plane.datum.clone() };
    Plane { epsg: None, wkt: None, datum, ..Plane::clone(&crs.plane) }.into()
}

#[test]
fn esri_wkt_gets_its_epsg_code_and_unit_of_height() {
    let crs: Crs = ESRI_MGA.parse().unwrap();
    assert_eq!((crs.epsg(), crs.metres_per_height()), (Some(28355), US_FOOT));
    assert_eq!(through_keys(&crs), crs);
    assert_ne!(crs, epsg(28355));
}

#[test]
fn codes_parse_in_each_spelling() {
    for text in ["EPSG:28355", "epsg:28355", "28355", "urn:ogc:def:crs:EPSG::28355", "EPSG:28355+5711"] {
        assert_eq!(text.parse::<Crs>().unwrap(), epsg(28355), "{text}");
    }
    assert_eq!("EPSG:6339+6360".parse::<Crs>().unwrap().metres_per_height(), US_FOOT);
    assert_eq!(epsg(7415).epsg(), Some(28992));
    for text in ["", "EPSG:1", "ESRI:4326", "EPSG:4978", "PROJCS[", "utm"] {
        assert!(text.parse::<Crs>().is_err(), "{text}");
    }
}

#[test]
fn vertical_systems_in_feet_have_their_own_foot() {
    let unit = |code: u16| epsg(32610).with_vertical(code).metres_per_height();
    assert_eq!([5703, 6130, 6131, 8897, 8052].map(unit), [1.0, FOOT, FOOT, FOOT, US_FOOT]);
}

#[test]
fn units_become_metres_on_the_ground() {
    let near = |found: [f64; 2], wanted: [f64; 2]| {
        assert!((0..2).all(|k| close(found[k], wanted[k], 2e-5)), "{found:?} is not {wanted:?}");
    };
    near(epsg(4326).metres_per_unit([0.0, 60.0]), [55_800.0, 111_412.0]);
    near(epsg(32610).metres_per_unit([5e5, 5e6]), [1.0; 2]);
    near(epsg(2992).metres_per_unit([6e5, 8e5]), [FOOT; 2]);
    near(epsg(3857).metres_per_unit([0.0, 8_399_737.89]), [0.5; 2]);
    near(MOON.parse::<Crs>().unwrap().metres_per_unit([0.0; 2]), [30_323.35; 2]);
    assert_eq!([2992, 4326].map(|code| epsg(code).metres_per_height()), [FOOT, 1.0]);
}

#[test]
fn a_system_with_no_code_keeps_its_meaning_through_keys_and_wkt() {
    let places = [
        (32610, [-122.2, 46.2]),
        (2992, [-123.0, 44.0]),
        (3031, [110.0, -66.0]),
        (3413, [-40.0, 72.0]),
        (5070, [-84.0, 36.0]),
        (3035, [14.0, 47.0]),
        (28992, [5.7, 51.0]),
        (2056, [8.5, 47.4]),
        (3395, [20.0, 50.0]),
        (3448, [-77.0, 18.0]),
        (3078, [-85.0, 44.0]),
    ];
    for (code, place) in places {
        let project = |crs: &Crs| Reprojection::both_ways(&epsg(4326), crs).unwrap()[0].apply(place).unwrap();
        let (wanted, bare) = (project(&epsg(code)), anonymous(&epsg(code)));
        for crs in [through_keys(&bare), bare.to_wkt().unwrap().parse().unwrap()] {
            let found = project(&crs);
            assert!((0..2).all(|k| (found[k] - wanted[k]).abs() < 0.01), "{code}: {found:?}, {wanted:?}");
            assert!(crs.same_plane(&epsg(code)), "{code}");
        }
    }
}

#[test]
fn the_moon_survives_but_does_not_reproject_to_the_earth() {
    let moon: Crs = MOON.parse().unwrap();
    assert_eq!(through_keys(&moon), moon);
    assert!(Reprojection::both_ways(&moon, &epsg(4326)).is_err());
}

proptest::proptest! {
    #![proptest_config(crate::fuzz::seeded())]

    #[test]
    fn any_conic_system_keeps_its_places_through_wkt_and_keys(
        (meridian, parallel, easting) in (-170.0..170.0_f64, 10.0..60.0_f64, 0.0..1e6_f64),
    ) {
        let parameters = [
            ("False_Easting", easting),
            ("False_Northing", 7.0),
            ("Central_Meridian", meridian),
            ("Standard_Parallel_1", parallel - 3.0),
            ("Standard_Parallel_2", parallel + 4.0),
            ("Latitude_Of_Origin", parallel),
        ];
        let parameters = parameters.map(|(name, value)| format!("PARAMETER[\"{name}\",{value}],")).concat();
        let start = ESRI_MGA.split("PROJECTION").next().unwrap();
        let crs: Crs = format!("{start}PROJECTION[\"Lambert_Conformal_Conic\"],{parameters}UNIT[\"Meter\",1]]").parse().unwrap();
        for crs in [through_keys(&crs), crs.to_wkt().unwrap().parse().unwrap(), crs] {
            let [x, y] = Reprojection::both_ways(&epsg(4283), &crs).unwrap()[0].apply([meridian, parallel]).unwrap();
            proptest::prop_assert!((x - easting).hypot(y - 7.0) < 1e-3, "{x}, {y}");
        }
    }
}

/// Prints, for each projected system of the EPSG dataset that counts degrees from Greenwich: its code, that of its
/// geographic system, a place in its area in each of the two, and the metres in its unit.
const PLACES: &str = "
import pyproj, warnings
warnings.simplefilter('ignore')
for info in pyproj.database.query_crs_info('EPSG', pyproj.enums.PJType.PROJECTED_CRS):
    crs, (west, south, east, north) = pyproj.CRS.from_epsg(info.code), info.area_of_use.bounds
    own = crs.geodetic_crs
    if own.to_epsg() and own.prime_meridian.longitude == 0 and own.axis_info[0].unit_name == 'degree':
        place = (west + 0.4 * ((east - west) % 360 or 360) + 180) % 360 - 180, 0.6 * south + 0.4 * north
        try:
            way = pyproj.Transformer.from_crs(own, crs, always_xy=True)
            print(info.code, own.to_epsg(), *place, *way.transform(*place), crs.axis_info[0].unit_conversion_factor)
        except pyproj.exceptions.ProjError:
            pass
";

#[test]
#[ignore = "needs pyproj"]
fn each_projection_is_projs_or_is_refused() {
    let output = std::process::Command::new("python3").args(["-c", PLACES]).output().unwrap();
    let (text, mut wrong, mut refused) = (String::from_utf8(output.stdout).unwrap(), Vec::new(), Vec::new());
    for line in text.lines() {
        let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let [code, base, longitude, latitude, x, y, unit] = numbers[..] else { panic!("{line}") };
        let way = || Reprojection::both_ways(&Crs::from_epsg(base as u32)?, &Crs::from_epsg(code as u32)?);
        match way().ok().and_then(|[way, _]| way.apply([longitude, latitude])) {
            Some([east, north]) if (east - x).hypot(north - y) * unit < 1.0 => {}
            Some([east, north]) => wrong.push((code, ((east - x).hypot(north - y) * unit).round())),
            None => refused.push(code),
        }
    }
    assert!(wrong.is_empty(), "{wrong:?}; refused {refused:?}");
    assert!(text.lines().count() > 5000 && refused.len() < 50, "{refused:?}");
}

/// Prints each geographic system in degrees from Greenwich that PROJ can shift to WGS 84 with no grid: its code, a
/// place in its area, and that place on WGS 84.
const SHIFTED: &str = "
import pyproj, warnings
warnings.simplefilter('ignore')
for info in pyproj.database.query_crs_info('EPSG', pyproj.enums.PJType.GEOGRAPHIC_2D_CRS):
    crs, (west, south, east, north) = pyproj.CRS.from_epsg(info.code), info.area_of_use.bounds
    if crs.prime_meridian.longitude == 0 and crs.axis_info[0].unit_name == 'degree':
        place = (west + ((east - west) % 360 or 360) / 2 + 180) % 360 - 180, (south + north) / 2
        way = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        moved = way.transform(*place)
        if moved != place:
            print(info.code, *place, *moved)
";

/// A datum may have several published shifts, and a few of those differ by hundreds of metres. One for which orogen
/// has none gets a warning.
#[test]
#[ignore = "needs pyproj"]
fn each_datum_is_shifted_about_as_proj_shifts_it() {
    let output = std::process::Command::new("python3").args(["-c", SHIFTED]).output().unwrap();
    let miss = |line: &str| {
        let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        let [code, longitude, latitude, x, y] = numbers[..] else { panic!("{line}") };
        let own = Crs::from_epsg(code as u32).ok().filter(reprojection::is_shifted)?;
        let ways = Reprojection::both_ways(&own, &epsg(4326)).ok()?;
        let [east, north] = ways[0].apply([longitude, latitude])?;
        Some((code, (111e3 * ((east - x) * y.to_radians().cos()).hypot(north - y)).round()))
    };
    let misses: Vec<(f64, f64)> =
        String::from_utf8(output.stdout).unwrap().lines().filter_map(miss).collect();
    let beyond = |metres: f64| Vec::from_iter(misses.iter().filter(|(_, miss)| *miss > metres));
    assert!(
        misses.len() > 200
            && 20 * beyond(10.0).len() < misses.len()
            && 50 * beyond(100.0).len() < misses.len(),
        "{}: {:?}",
        misses.len(),
        beyond(10.0)
    );
}

fn exercise(crs: &Crs) {
    assert!(crs.metres_per_unit([10.0, 20.0]).iter().all(|metres| *metres > 0.0));
    GeoKeys::of(crs).encode();
    crs.to_wkt();
    Reprojection::both_ways(crs, &epsg(4326)).map(|[way, _]| way.apply([10.0, 20.0])).ok();
}

#[test]
fn fuzz_wkt() {
    let [polar, oblique] = [3031, 2056].map(|code| anonymous(&epsg(code)).to_wkt().unwrap());
    crate::fuzz::run(&[ESRI_MGA, MOON, &polar, &oblique, "EPSG:6339+5703"], |bytes| {
        String::from_utf8_lossy(bytes).parse().iter().for_each(exercise);
    });
}

#[test]
fn fuzz_keys() {
    let seeds = [anonymous(&epsg(2992)), epsg(7415), MOON.parse().unwrap()].map(|crs| {
        let (mut directory, mut numbers, text) = GeoKeys::of(&crs).encode();
        directory.resize(100, 0);
        numbers.resize(20, 0.0);
        [bytemuck::cast_slice(&directory), bytemuck::cast_slice(&numbers), text.as_bytes()].concat()
    });
    crate::fuzz::run(&seeds, |bytes| {
        let (directory, rest) = bytes.split_at(bytes.len().min(200));
        let (numbers, text) = rest.split_at(rest.len().min(160));
        let directory: Vec<u16> = directory.as_chunks().0.iter().map(|b| u16::from_ne_bytes(*b)).collect();
        let numbers: Vec<f64> = numbers.as_chunks().0.iter().map(|b| f64::from_ne_bytes(*b)).collect();
        GeoKeys::decode(&directory, &numbers, text).crs().iter().flatten().for_each(exercise);
    });
}
