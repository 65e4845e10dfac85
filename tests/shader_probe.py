"""Runs a few lines of GLSL against the project's includes, once for each row of inputs."""

import tempfile
import zlib
from pathlib import Path

import numpy as np

from pbrview.gl import textures
from pbrview.gl.target import RenderTarget

_FOLDER = tempfile.TemporaryDirectory()


def probe(gpu, includes, body, columns, inputs):
    """`body` reads the columns as the vec4s a, b, c and d, and writes the vec4 o. Returns rows x 4."""
    text = "".join(f'#include "{name}"\n' for name in ("lib/table.glsl", *includes))
    text += """uniform sampler2D u_source;
        out vec4 o;
        void main() {
            int at = 4 * (int(gl_FragCoord.y) * 4096 + int(gl_FragCoord.x));
            vec4 a = entry(u_source, at), b = entry(u_source, at + 1);
            vec4 c = entry(u_source, at + 2), d = entry(u_source, at + 3);
            o = vec4(0.0);
        """
    path = Path(_FOLDER.name, f"{zlib.crc32((text + body).encode())}.frag")
    if not path.exists():
        path.write_text(f"{text}{body}\n}}\n")
    rows = np.zeros((len(columns[0]), 4, 4), np.float32)
    for index, column in enumerate(columns):
        rows[:, index, : np.shape(column)[-1]] = column
    with gpu.working():
        target = RenderTarget.plain(gpu, textures.table_size(gpu, len(rows)), "f4")
        source = textures.table(gpu, rows.reshape(-1, 4))
        target.use()
        gpu.fill(str(path), inputs.defines, u_source=source, **inputs.uniforms)
        return target.read().reshape(-1, 4)[: len(rows)].astype(float)
