// Linear light before exposure, over the background, top row first.
#include "lib/background.glsl"
#include "lib/scene_color.glsl"
#include "lib/sky.glsl"

uniform ivec2 u_corner;  // the scene's pixel that comes first
out vec4 o_color;

void main() {
    ivec2 pixel = u_corner + ivec2(gl_FragCoord.xy) * ivec2(1, -1);
    vec4 c = scene_mean(pixel);
    c += (1.0 - c.a) * sky(pixel);
    o_color = vec4(c.rgb / u_exposure, c.a) + (1.0 - c.a) * background(pixel);
}
