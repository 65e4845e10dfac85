"""The resolved HDR picture, which Resolve makes, the effects change and ToneMap shows. See lib/hdr_picture.glsl."""

from typing import Any

import moderngl

from pbrview.gl.target import RenderTarget, color_texture


class HdrPicture:
    """Its layers are the colours of a target, in the order of their names."""

    def __init__(self, target: RenderTarget, names: tuple[str, ...]) -> None:
        self.target, self.names = target, names
        self.defines = {f"{name.upper()}_LAYER": index for index, name in enumerate(names)}

    @classmethod
    def like(cls, target: RenderTarget, names: tuple[str, ...], dtype: str | None = None) -> "HdrPicture":
        gpu, dtype = target.gpu, dtype or target.color.dtype
        colors = [color_texture(gpu, target.size, dtype, 0, 2 if name == "focus" else 4) for name in names]
        return cls(RenderTarget(gpu, colors), names)

    def __getitem__(self, name: str) -> moderngl.Texture:
        return self.target.colors[self.names.index(name)]

    @property
    def uniforms(self) -> dict[str, Any]:
        nearest = self.target.gpu.sampler(moderngl.NEAREST, moderngl.NEAREST)
        return {f"u_{name}_layer": (self[name], nearest) for name in self.names}
