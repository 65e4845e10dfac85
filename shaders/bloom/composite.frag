// Adds the glow: as light where the picture is tone-mapped, and as display light over all else.
#include "bloom/tent.glsl"
#include "lib/frame.glsl"
#include "lib/hdr_picture.glsl"

uniform sampler2D u_glow;  // spans the whole picture
uniform vec2 u_picture_size;
uniform float u_strength;

void main() {
    vec3 glow = u_strength * tent(u_glow, (gl_FragCoord.xy + u_pixel_origin) / u_picture_size, 0.5);
    o_lit = layer_at(u_lit_layer, gl_FragCoord.xy);
    o_lit.rgb = min(o_lit.rgb + glow * o_lit.a, u_ceiling);
    o_unlit = unlit_at(gl_FragCoord.xy) + vec4(tonemap(glow) * saturate(1.0 - o_lit.a), 0.0);
    o_linear = min(layer_at(u_linear_layer, gl_FragCoord.xy) + vec4(glow, 0.0), u_ceiling);
    o_focus = vec2(0.0);
}
