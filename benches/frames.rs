//! The viewer's frame while the camera moves, beside its still picture, on the best adapter.
//!
//! Usage: cargo bench --profile dev --bench frames

fn main() -> orogen::Result<()> {
    let dem = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("assets/jacksboro.tif");
    for clouds in [None, Some(orogen::render::CloudKind::Cumulus)] {
        let [moving, still] = orogen::view::frame_seconds(&dem, clouds)?;
        println!(
            "clouds {clouds:?}: moving {moving:.4} s, still {still:.3} s, a ratio of {:.0}",
            still / moving
        );
    }
    Ok(())
}
