// What the splats' shaders share. rendering/splats/tables.py fills the tables.
#include "lib/frame.glsl"
#include "lib/math.glsl"
#include "lib/table.glsl"

uniform usampler2D u_splat_order;    // from back to front: an index among the drawn splats, and one of their objects
uniform usampler2D u_splat_objects;
uniform int u_first_splat;           // of the order, in this run
uniform vec4 u_splat_tile;           // the part of the picture that the target holds, in pixels

const float CUTOFF = 3.0;            // standard deviations
const float FAINTEST = 1.0 / 255.0;

// The Gaussian is fainter than FAINTEST beyond this many standard deviations.
float splat_radius(float opacity) { return min(sqrt(2.0 * log(max(opacity / FAINTEST, 1.0))), CUTOFF); }

vec3 decode_srgb(vec3 c) { return mix(pow((c + 0.055) / 1.055, vec3(2.4)), c / 12.92, lessThan(c, vec3(0.04045))); }
