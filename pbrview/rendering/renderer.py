"""The public renderer: a context, a stage and a canvas behind one call."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import moderngl
import numpy as np

from pbrview import checks
from pbrview.errors import UsageError
from pbrview.gl import raw
from pbrview.gl.context import Context
from pbrview.gl.device import Gpu
from pbrview.gl.state import OVER, set_state
from pbrview.rendering import exposure
from pbrview.rendering.canvas import Canvas
from pbrview.rendering.flow import Moment, optical_flow
from pbrview.rendering.frame import OUTPUTS, Frame
from pbrview.rendering.labels import Labels
from pbrview.rendering.shot import Report, Shot
from pbrview.rendering.stage import Stage
from pbrview.scene.camera import Camera
from pbrview.scene.environment import Environment
from pbrview.scene.graph import Scene
from pbrview.scene.tracking import Clock
from pbrview.scene.transforms import Z_UP_TO_Y_UP
from pbrview.settings import RenderSettings

CameraLike = Camera | str | int | None
EnvironmentLike = Environment | str | os.PathLike[str] | None

# What is read from the GPU for the outputs that are worked out here.
_NEEDS = {"labels": ["numbers"], "objects": ["numbers"], "flow": ["numbers", "faces", "depth"]}
_log = logging.getLogger("pbrview")


class Renderer:
    """Draws scenes with no display, or inside the caller's moderngl `context`.

    The other keywords are the fields of `RenderSettings`, and replace those of `settings`.
    """

    def __init__(
        self,
        size: tuple[int, int] | None = None,
        *,
        settings: RenderSettings | None = None,
        device: int | str | None = None,
        context: moderngl.Context | None = None,
        **fields: Any,
    ) -> None:
        if context is not None and device is not None:
            raise UsageError("give a device or a context, not both")
        self._settings = _changed(settings or RenderSettings(), fields if size is None else fields | {"size": size})
        self._context = Context.create(device) if context is None else Context.borrow(context)
        if notice := self._context.fallback_notice:
            _log.info("%s", notice)
        self._canvas: Canvas | None = Canvas(Stage(Gpu(self._context)))
        self._named: tuple[object, Environment] | None = None
        self._metered: tuple[object, float] = (None, 0.0)
        self._moment: Moment | None = None

    @property
    def settings(self) -> RenderSettings:
        return self._settings

    @property
    def device(self) -> str:
        """What draws, as the driver names it."""
        return self._context.description

    def configure(self, **fields: Any) -> None:
        """Changes settings for the frames that follow."""
        self._settings = _changed(self._settings, fields)

    def render(
        self,
        scene: Scene,
        camera: CameraLike = None,
        env: EnvironmentLike = "studio",
        *,
        outputs: Iterable[str] = (),
        progress: Report | None = None,
    ) -> Frame:
        """`camera` may name one of the scene's; None frames the scene. `env` may be a name or a path; None is black.

        `outputs` names what the frame holds besides colour. `progress(done, total)` counts passes and tiles.
        """
        listed = outputs if isinstance(outputs, Iterable) and not isinstance(outputs, str) else [outputs]
        wanted = [checks.choice("an output", name, OUTPUTS) for name in listed]
        if progress is not None and not callable(progress):
            raise UsageError(f"progress must be a function of (done, total), not {progress!r}")
        camera = self._camera(scene, camera, env := self._environment(env))
        settings = self._exposed(scene, camera, env)
        if "hdr" in wanted and settings.exposure != 0 and self._settings.exposure == "auto":
            # Rounding and the clamp on fireflies depend on the exposure.
            hdr = self._render(scene, camera, env, replace(settings, exposure=0), ["hdr"], None).hdr
            frame = self._render(scene, camera, env, settings, [name for name in wanted if name != "hdr"], progress)
            frame._arrays["hdr"] = hdr
        else:
            frame = self._render(scene, camera, env, settings, wanted, progress)
        self._remember(scene, camera)
        return frame

    def _exposed(self, scene: Scene, camera: Camera, env: Environment | None) -> RenderSettings:
        """The settings, with a number for the exposure."""
        if self._settings.exposure != "auto":
            return self._settings
        return replace(self._settings, exposure=self._meter(scene, camera, env))

    def _meter(self, scene: Scene, camera: Camera, env: Environment | None) -> float:
        scene, camera, settings = _y_up(scene, replace(camera, aperture=0), env, exposure.for_metering(self._settings))
        lens = camera._unit_intrinsics(settings.size).tobytes()
        state = (Clock.now, scene._layout(), camera.pose.tobytes(), lens, camera.near, camera.far, env, settings)
        if self._metered[0] != state:
            canvas = self._open_canvas()
            canvas.draw(scene, camera, env, settings)
            while not canvas.converged:
                canvas.draw(scene, camera, env, settings)
            self._metered = state, exposure.meter(canvas)
        return self._metered[1]

    def _render(
        self,
        scene: Scene,
        camera: Camera,
        env: Environment | None,
        settings: RenderSettings,
        wanted: list[str],
        progress: Report | None,
    ) -> Frame:
        asked, needed = {"color", *wanted}, {name for output in wanted for name in _NEEDS.get(output, [output])}
        labels = Labels(scene._layout()) if asked & {"labels", "objects"} else None
        drawn, upright, settings = _y_up(scene, camera, env, settings)
        shot = Shot(
            self._open_canvas(),
            drawn,
            env,
            sorted(needed),
            labels.of_objects if labels and "objects" in asked else None,
            progress,
        )
        arrays, objects, last = shot.take(upright, settings), None, self._moment
        if drawn is not scene and "normals" in arrays:
            arrays["normals"] = arrays["normals"] @ Z_UP_TO_Y_UP[:3, :3].astype(np.float32)
        if drawn is not scene and "ids" in arrays:
            arrays["ids"] = np.maximum(arrays["ids"], 1) - 1
        if labels:
            arrays["labels"] = labels.picture(arrays["numbers"])
            objects = labels.describe(arrays["labels"], shot.silhouettes) if "objects" in asked else None
        if "flow" in asked:
            now = Moment(scene._layout(), camera, settings.size, last)
            arrays["flow"] = optical_flow(now, last or now, arrays["numbers"], arrays["faces"], arrays["depth"])
        return Frame(
            {name: arrays[name] for name in OUTPUTS if name in asked & arrays.keys()},
            camera,
            float(settings.exposure),
            objects,
        )

    def _remember(self, scene: Scene, camera: Camera) -> None:
        """As the last frame, for optical flow."""
        self._moment = Moment(scene._layout(), camera, self._settings.size, self._moment)

    def draw(
        self,
        scene: Scene,
        camera: CameraLike = None,
        env: EnvironmentLike = "studio",
        framebuffer: moderngl.Framebuffer | None = None,
    ) -> bool:
        """Blends the picture over the viewport of a framebuffer of the caller's context; by default the bound one.

        With quality "best" or `refine`, each call adds one pass. Returns whether the picture is finished.
        """
        canvas = self._open_canvas()
        gpu = canvas.gpu
        framebuffer = framebuffer or gpu.ctx.fbo
        if self._context.owned or framebuffer is None:
            raise UsageError("draw needs Renderer(context=...) and a framebuffer; render returns arrays")
        with gpu.working():
            if (camera := self._camera(scene, camera, env := self._environment(env))).distortion:
                raise UsageError("draw takes no camera with lens distortion; render does")
            scene, camera, settings = _y_up(scene, camera, env, self._exposed(scene, camera, env))
            canvas.draw(scene, camera, env, settings)
            framebuffer.use()
            set_state(gpu.gl, blend=OVER)
            gpu.gl.Disable(raw.DEPTH_TEST)
            gpu.fill("passes/present.frag", u_picture=canvas.color, u_viewport=framebuffer.viewport)
        return canvas.converged

    def close(self) -> None:
        """Frees all that it holds. Closing again does nothing."""
        canvas, self._canvas, self._moment = self._canvas, None, None
        if canvas:
            canvas.gpu.close()
        self._context.close()

    def __enter__(self) -> "Renderer":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open_canvas(self) -> Canvas:
        if (canvas := self._canvas) is None:
            raise UsageError("the renderer is closed")
        return canvas

    def _camera(self, scene: Scene, camera: CameraLike, env: Environment | None) -> Camera:
        if not isinstance(scene, Scene):
            raise UsageError(f"scene must be a Scene, not {scene!r}; pbrview.load reads a file")
        if camera is None:
            return Camera.framing(scene, self._settings.size, up=env.up if env else "y")
        return camera if isinstance(camera, Camera) else scene.camera(camera)

    def _environment(self, env: EnvironmentLike) -> Environment | None:
        if env is None or isinstance(env, Environment):
            return env
        if not isinstance(env, str | os.PathLike):
            raise UsageError(f"env must be an Environment, a name or a path, not {env!r}")
        from pbrview.formats.environment import load_environment

        try:
            key: object = (env, os.stat(env).st_mtime_ns)  # noqa: PTH116
        except (OSError, ValueError):
            key = env
        if not self._named or self._named[0] != key:
            self._named = (key, load_environment(env))
        return self._named[1]


def _changed(settings: RenderSettings, fields: dict[str, Any]) -> RenderSettings:
    if not isinstance(settings, RenderSettings):
        raise UsageError(f"settings must be a RenderSettings, not {settings!r}")
    known = settings.__dataclass_fields__
    return replace(settings, **{checks.choice("a setting", name, known): value for name, value in fields.items()})


def _y_up(
    scene: Scene, camera: Camera, env: Environment | None, settings: RenderSettings
) -> tuple[Scene, Camera, RenderSettings]:
    """All drawing has +Y up."""
    if not env or env.up == "y":
        return scene, camera, settings
    section = settings.section and tuple(Z_UP_TO_Y_UP @ settings.section)
    return scene._upright(), replace(camera, pose=Z_UP_TO_Y_UP @ camera.pose), replace(settings, section=section)
