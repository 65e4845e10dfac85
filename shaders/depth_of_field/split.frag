// Takes one slab out of the picture, at its own resolution.
#include "depth_of_field/slab.glsl"

uniform vec4 u_slab;
layout(location = 0) out vec2 o_cover;  // and the radius, in texels
layout(location = 1) out vec4 o_slab_linear;
layout(location = 2) out vec4 o_slab_unlit;

const float RESAMPLING = 1.0;  // the squared radius of a disc that blurs as much as going to texels and back

void main() {
    Slab slab = as_slab(u_slab);
    int side = int(slab.texel);
    vec2 first = floor(gl_FragCoord.xy) * slab.texel - grid_offset(slab) + 0.5, radii = vec2(0.0);
    float cover = 0.0, each = 1.0 / square(slab.texel);
    vec4 linear = vec4(0.0), unlit = vec4(0.0);
    for (int y = 0; y < side; y++) {
        for (int x = 0; x < side; x++) {
            vec2 place = first + vec2(x, y);
            float radius = layer_at(u_radii, place).r;
            if (slab.fill_radius > 0.0 ? radius < slab.high : !is_in_range(slab, radius)) continue;
            vec4 light = each * layer_at(u_linear_layer, place);
            cover += each, linear += light, unlit += each * unlit_at(place);
            radii += vec2(abs(radius), 1.0) * (luminance(light.rgb) + 0.01 * each);  // a highlight keeps its own
        }
    }
    float radius = (slab.fill_radius > 0.0 ? slab.fill_radius : radii.x / max(radii.y, 1e-30)) / slab.texel;
    o_cover = vec2(cover, sqrt(max(radius * radius - RESAMPLING, 0.0)));
    o_slab_linear = linear, o_slab_unlit = unlit;
}
