// The scene so far, with one sample for each pixel.
#include "lib/scene_color.glsl"

uniform ivec2 u_last_pixel;
out vec4 o_color;

void main() { o_color = scene_mean(min(ivec2(gl_FragCoord.xy), u_last_pixel)); }
