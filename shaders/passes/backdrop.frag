// The scene so far, with one sample for each pixel.
#include "lib/scene_color.glsl"

out vec4 o_color;

void main() { o_color = scene_mean(ivec2(gl_FragCoord.xy)); }
