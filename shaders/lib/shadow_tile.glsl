// One tile of the shadow atlas, for the passes that derive its other maps.
#include "lib/shadow_filter.glsl"

uniform sampler2D u_depths;
uniform ivec3 u_tile;       // its first texel, and its side
uniform float u_spread;     // the penumbra's radius in texels per unit of depth
uniform float u_farthest;   // the depth of the last receiver
uniform vec2 u_depth_step;

float tile_depth(ivec2 texel) { return texelFetch(u_depths, u_tile.xy + clamp(texel, 0, u_tile.z - 1), 0).r; }

// The change in depth over a texel's length.
float depth_step(float depth) { return u_depth_step.x + u_depth_step.y * (1.0 - depth); }
