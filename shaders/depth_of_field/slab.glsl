// A slab: the pixels whose circles of confusion lie in one range, premultiplied by the share of a texel that they cover.
#include "lib/frame.glsl"
#include "lib/hdr_picture.glsl"

struct Slab {
    float low, high;    // signed radii, in pixels
    float texel;        // in pixels
    float fill_radius;  // if not 0, it holds all that is behind the range
};

uniform sampler2D u_radii;  // from radii.frag
uniform sampler2D u_slab_cover, u_slab_linear, u_slab_unlit;

Slab as_slab(vec4 v) { return Slab(v.x, v.y, v.z, v.w); }

bool is_in_range(Slab slab, float radius) { return radius >= slab.low && radius < slab.high; }

// Where the target begins within the first texel. The texels of all tiles lie on one grid.
vec2 grid_offset(Slab slab) { return vec2(ivec2(u_pixel_origin) % int(slab.texel)); }

// The share of a source's light that lands on a texel this far away: a disc whose rim is one texel wide.
float disc_weight(float radius, float away) {
    radius = max(radius, 0.5);
    float area = PI * (radius * radius + 1.0 / 12.0) - (PI / 3.0 - 1.0) * saturate(2.0 - 2.0 * radius);  // 1 if sharp
    return saturate(radius - away + 0.5) / area;
}

// The share of what covers `wanted` of a pixel that shows, behind what covers `taken`.
float showing(float taken, float wanted) { return saturate((1.0 - taken) / max(wanted, 1e-20)); }

const float SAME_DEPTH = 0.1;  // as a difference of radii, in texels
