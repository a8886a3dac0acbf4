"""Draws a textured .glb in Blender's Cycles, to set beside a picture of orogen's.

Usage: python3 benches/render_cycles.py TERRAIN.glb OUT.png X,Y,Z HEADING,PITCH,FOV AZIMUTH,ELEVATION, with PyPI's bpy.
The camera's place is in the mesh's metres, and its angles and the sun's are as in a scene.
"""

import sys
from math import radians

import bpy


def main() -> None:
    place, (heading, pitch, fov), (azimuth, elevation) = ([float(n) for n in word.split(",")] for word in sys.argv[3:6])
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=sys.argv[1])
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=place, rotation=(radians(90 + pitch), 0, radians(-heading)))
    scene.camera = bpy.context.object
    scene.camera.data.angle, scene.camera.data.clip_end = radians(fov), 1e6
    bpy.ops.object.light_add(type="SUN", rotation=(radians(90 - elevation), 0, radians(180 - azimuth)))
    bpy.context.object.data.energy, bpy.context.object.data.angle = 4.5, radians(3)
    scene.world = bpy.data.worlds.new("sky")
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.22, 0.36, 0.6, 1)
    scene.render.engine, scene.cycles.samples, scene.view_settings.view_transform = "CYCLES", 8, "Standard"
    scene.render.resolution_x, scene.render.resolution_y, scene.render.filepath = 960, 540, sys.argv[2]
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main()
