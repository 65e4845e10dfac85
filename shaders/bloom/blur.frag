// One step down or up the mip chain.
#include "bloom/tent.glsl"

uniform sampler2D u_source;
uniform vec2 u_target_size;
out vec4 o_color;

void main() { o_color = vec4(tent(u_source, gl_FragCoord.xy / u_target_size, 0.75), 0.0); }
