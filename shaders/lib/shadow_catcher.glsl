// The floor is a square under the model. Its maps have their smallest texels in the middle, where the model stands.
#include "lib/math.glsl"

uniform vec4 u_ground;  // its centre, and half its side

// `across` and a place in a map both run from -1 to 1.
vec3 ground_position(vec2 across) { return u_ground.xyz + vec3(across.x, 0.0, across.y) * u_ground.w; }
vec2 ground_across(vec2 place) { return place * (0.25 + 0.75 * abs(place)); }
vec2 ground_uv(vec2 across) { return sign(across) * (sqrt(1.0 + 48.0 * abs(across)) - 1.0) / 12.0 + 0.5; }
vec2 ground_texel(vec2 uv, float size) { return (0.5 + 6.0 * abs(uv - 0.5)) / size; }  // its sides, across

const float NARROWEST_PENUMBRA = 0.005;  // a radius, across
