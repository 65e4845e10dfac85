"""Mesa forgives GLSL that other drivers refuse, so the reference compiler reads every variant too."""

import re
import subprocess

from scenes import quad, sun


def test_every_compiled_variant_is_strict_glsl_330(draw, compiled, tmp_path):
    """Runs after the other tests, on all that they compiled."""
    draw([quad(), sun()], env=1.0, quality="high")
    stages = {pair for program in compiled for pair in zip(("vert", "frag"), program, strict=True)}
    sources = sorted((stage, text) for stage, text in stages if text and "\n#line" in text)
    assert len(sources) > 4
    names = [f"{index}.{stage}" for index, (stage, _) in enumerate(sources)]
    for name, (_, text) in zip(names, sources, strict=True):
        assert text.startswith("#version 330 core\n") and text.isascii()
        assert not re.search(r"#extension.*require", text)
        (tmp_path / name).write_text(text)
    done = subprocess.run(["glslangValidator", *names], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, "\n".join(sorted({line for line in done.stdout.splitlines() if "ERROR" in line}))
