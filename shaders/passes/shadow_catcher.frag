// A floor that shows only shadow: black, with the share of light that the model takes from it as its alpha.
#include "lib/floor.glsl"
#include "lib/shadow_catcher.glsl"

uniform sampler2D u_shadow;
uniform vec4 u_finer;  // the floor that takes over in its middle, as u_ground; w = 0 is none
in vec2 v_across;
out vec4 o_color;

float presence(vec2 across) { return 1.0 - smoothstep(0.5, 1.0, length(across)); }

void main() {
    float finer = u_finer.w > 0.0 ? presence((ground_position(v_across).xz - u_finer.xz) / u_finer.w) : 0.0;
    float alpha = shadow_alpha(textureLod(u_shadow, ground_uv(v_across), 0.0).r);
    o_color = vec4(0.0, 0.0, 0.0, alpha * presence(v_across) * (1.0 - finer));
}
