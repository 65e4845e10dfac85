// Makes the picture: tone-mapped, over the background, encoded, with straight alpha and the top row first.
#include "lib/background.glsl"
#include "lib/hdr_picture.glsl"

uniform ivec2 u_corner;  // the scene's pixel that comes first in the picture
out vec4 o_color;

void main() {
    ivec2 pixel = u_corner + ivec2(gl_FragCoord.xy) * ivec2(1, -1);
    vec4 lit = layer_at(u_lit_layer, vec2(pixel) + 0.5);
    vec4 c = vec4(tonemap(straight(lit)), 1.0) * lit.a + unlit_at(vec2(pixel) + 0.5);
    c += (1.0 - c.a) * background(pixel);
#ifdef UNLIT
    c = min(vec4(c.rgb, max(c.a, max3(c.rgb))), 1.0);  // straight alpha can hold a glow only if that covers something
#endif
#ifdef RAW_VALUES
    o_color = vec4(straight(c), c.a);
#else
    o_color = vec4(encode_display(straight(c)), c.a);
#endif
}
