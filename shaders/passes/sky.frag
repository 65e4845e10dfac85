// The sky alone, straight to the picture, top row first.
#include "lib/sky.glsl"
#include "lib/tonemap.glsl"

uniform ivec2 u_corner;  // the scene's pixel that comes first in the picture
out vec4 o_color;

void main() { o_color = vec4(encode_display(tonemap(sky(u_corner + ivec2(gl_FragCoord.xy) * ivec2(1, -1)).rgb)), 1.0); }
