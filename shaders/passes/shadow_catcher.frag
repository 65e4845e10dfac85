// A floor that shows only shadow: black, with the share of light that the model takes from it as its alpha.
#include "lib/shadow_catcher.glsl"

uniform sampler2D u_shadow;
in vec2 v_across;
out vec4 o_color;

void main() {
    o_color = vec4(0.0, 0.0, 0.0, textureLod(u_shadow, ground_uv(v_across), 0.0).r * (1.0 - smoothstep(0.5, 1.0, length(v_across))));
}
