//! Windows on the caller's own device.

use super::*;
use orogen::surface::Terrain;
use orogen::wgpu;

#[test]
fn windows_left_on_the_callers_device_share_their_edge_and_match_those_read_back() {
    let adapter = pollster::block_on(wgpu::Instance::default().request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let context = Context::with_device(device.clone(), queue.clone());
    let dem = masked(&jacksboro(), |k| k % 403 + k / 403 > 150);
    let grid = dem.grid().scaled(8).unwrap();
    let terrain =
        Terrain::new(&Context::cpu(), &Samples::from_raster(dem), &grid, &Options::default()).unwrap();

    let [west, east] = [[500, 500], [628, 500]].map(|first| {
        let buffer = terrain.window_on_gpu(&context, first, [129, 200]).unwrap();
        let (sender, receiver) = std::sync::mpsc::channel();
        wgpu::util::DownloadBuffer::read_buffer(&device, &queue, &buffer.slice(..), move |bytes| {
            sender.send(bytemuck::pod_collect_to_vec::<u8, f32>(&bytes.unwrap())).unwrap();
        });
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        let (ours, read_back) =
            (receiver.recv().unwrap(), terrain.window(&context, first, [129, 200]).unwrap());
        assert!(
            ours.iter()
                .zip(read_back.values())
                .all(|(a, b)| (a - b).abs() < 1e-3 || (a.is_nan() && b.is_nan()))
        );
        ours
    });
    assert!(west.iter().any(|z| z.is_nan()) && west.iter().any(|z| *z > 100.0));
    assert!((0..200).all(|j| west[j * 129 + 128].to_bits() == east[j * 129].to_bits()));
    assert!(terrain.window_on_gpu(&Context::cpu(), [0; 2], [9; 2]).is_err());
    assert!(terrain.window(&context, [grid.width() - 8, 0], [9; 2]).is_err());
}
