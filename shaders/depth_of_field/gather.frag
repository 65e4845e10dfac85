// Scatter as gather: each texel of a slab spreads its light over its own disc.
#include "depth_of_field/slab.glsl"

uniform vec4 u_slab;
uniform vec4 u_slab_rect;  // in the atlas
layout(location = 0) out vec2 o_cover;
layout(location = 1) out vec4 o_slab_linear;
layout(location = 2) out vec4 o_slab_unlit;

void main() {
    Slab slab = as_slab(u_slab);
    float reach = max(-slab.low, slab.high) / slab.texel + 0.49;
    vec2 centre = gl_FragCoord.xy - u_slab_rect.xy, last = u_slab_rect.zw - 0.5, own = layer_at(u_slab_cover, centre).xy;
    vec2 cover = vec2(0.0);  // of these sums, the second takes the sources that are behind this texel's own
    mat2x4 linear = mat2x4(0.0), unlit = mat2x4(0.0);
    for (float y = -floor(reach); y < reach; y++) {
        float half_row = floor(sqrt(reach * reach - y * y));
        for (float x = -half_row; x <= half_row; x++) {
            vec2 place = clamp(centre + vec2(x, y), vec2(0.5), last), source = layer_at(u_slab_cover, place).xy;
            float weight = disc_weight(source.y, length(vec2(x, y)));
            if (weight * source.x == 0.0) continue;
            vec2 weights = sign(slab.high) * (source.y - own.y) > SAME_DEPTH ? vec2(0.0, weight) : vec2(weight, 0.0);
            cover += weights * source.x;
            linear += outerProduct(layer_at(u_slab_linear, place), weights);
#ifdef UNLIT
            unlit += outerProduct(layer_at(u_slab_unlit, place), weights);
#endif
        }
    }
    vec2 shares = vec2(1.0, showing(cover.x, cover.y));
    o_cover = vec2(dot(cover, shares), 0.0);
    o_slab_linear = min(linear * shares, u_ceiling), o_slab_unlit = unlit * shares;
}
