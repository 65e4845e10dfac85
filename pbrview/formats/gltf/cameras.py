"""glTF's cameras (glTF 2.0, 3.10)."""

import math
from dataclasses import replace

import numpy as np

from pbrview.errors import UsageError
from pbrview.formats.gltf import schema
from pbrview.formats.gltf.source import Source, clamp
from pbrview.scene.camera import ASPECT_RANGE, FOV_RANGE, LENGTH_RANGE, Camera

THIN_LENS = "pbrview_lens"  # in a camera's extras, since glTF has no depth of field


def read_cameras(source: Source) -> list[Camera | None]:
    return [_camera(source, camera, i) for i, camera in enumerate(source.document.cameras)]


def _camera(source: Source, stored: schema.Camera, index: int) -> Camera | None:
    box, frustum = stored.orthographic, stored.perspective
    lens: schema.ClipPlanes
    if box and box.ymag and (stored.type == "orthographic" or not frustum):
        lens, aspect = box, abs((box.xmag or 0) / box.ymag)
        fov, height = Camera.fov, clamp(2 * abs(box.ymag), LENGTH_RANGE)
    elif frustum and frustum.yfov > 0:
        lens, aspect = frustum, frustum.aspect_ratio or 0
        fov, height = clamp(math.degrees(frustum.yfov), FOV_RANGE), None
    else:
        source.warn(f"$.cameras[{index}] has no field of view, and is left out")
        return None
    # Exporters write 0 or -1 for what they do not know, which is then automatic.
    near = clamp(lens.znear, LENGTH_RANGE) if lens.znear and lens.znear > 0 else None
    far = clamp(lens.zfar, LENGTH_RANGE) if lens.zfar and lens.zfar > 0 else None
    camera = Camera(
        np.eye(4),
        fov=fov,
        ortho_height=height,
        name=stored.label,
        near=near,
        far=far if far and far > (near or 0) else None,
        aspect=clamp(aspect, ASPECT_RANGE) if aspect > 0 else None,
    )
    if isinstance(stored.extras, dict) and isinstance(thin := stored.extras.get(THIN_LENS), dict):
        try:
            return replace(camera, aperture=thin.get("aperture", 0), focus=thin.get("focus"))
        except UsageError as error:
            source.warn(f"$.cameras[{index}].extras.{THIN_LENS} is ignored: {error}")
    return camera
