// The depth of a blended material's opaque parts, in black. They are shaded later, with the rest of it.
#include "lib/material.glsl"

out vec4 o_color;

void main() {
    fetch_texels();
    o_color = vec4(0.0, 0.0, 0.0, 1.0);
    if (coverage() < 1.0) discard;
}
