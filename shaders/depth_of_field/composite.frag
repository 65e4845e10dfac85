// Puts the blurred slabs together from front to back. Each fills as much of the pixel as it covers, until that is full.
#include "depth_of_field/slab.glsl"

uniform vec4 u_slabs[21], u_slab_rects[21];  // in the atlas
uniform int u_slab_count;
uniform float u_part_radius;  // of the part of the lens that this frame looks through

const Slab IN_FOCUS = Slab(-2.0, 2.0, 1.0, 0.0);

struct Light {
    float cover;
    vec4 lit, unlit, linear;
    float near;  // the luminance of what is blurred before the plane of focus
};

const Light NONE = Light(0.0, vec4(0.0), vec4(0.0), vec4(0.0), 0.0);

void add(inout Light sum, Light light, float weight) {
    sum.cover += weight * light.cover, sum.near += weight * light.near;
    sum.lit += weight * light.lit, sum.unlit += weight * light.unlit, sum.linear += weight * light.linear;
}

void fill(inout Light sum, Light light) { add(sum, light, showing(sum.cover, light.cover)); }

// Blur spreads true light. What is sharp keeps the smooth edges of the tone-mapped resolve.
float sharpness(float radius) { return 1.0 - smoothstep(1.0, 2.0, abs(radius) / u_part_radius); }

Light in_focus(float own_radius) {
    Light sum = NONE, behind = NONE;
    for (int i = 0; i < 25; i++) {
        vec2 offset = vec2(i % 5, i / 5) - 2.0, place = gl_FragCoord.xy + offset;
        float radius = layer_at(u_radii, place).r, weight = disc_weight(abs(radius), length(offset));
        if (weight == 0.0 || !is_in_range(IN_FOCUS, radius)) continue;
        vec4 linear = layer_at(u_linear_layer, place), unlit = unlit_at(place);
        vec4 lit = layer_at(u_lit_layer, place) * sharpness(radius) + max(linear - unlit, 0.0) * (1.0 - sharpness(radius));
        Light light = Light(1.0, lit, unlit, linear, luminance(linear.rgb) * (1.0 - sharpness(min(radius, 0.0))));
        if (radius - own_radius > SAME_DEPTH) add(behind, light, weight);
        else add(sum, light, weight);
    }
    fill(sum, behind);
    return sum;
}

Light blurred(Slab slab, vec4 rect) {
    vec2 place = rect.xy + clamp((gl_FragCoord.xy + grid_offset(slab)) / slab.texel, vec2(0.5), rect.zw - 0.5);
    float cover = layer_at(u_slab_cover, place).r;
    vec4 linear = layer_at(u_slab_linear, place), unlit = vec4(0.0);
#ifdef UNLIT
    unlit = layer_at(u_slab_unlit, place);
#endif
    return Light(cover, max(linear - unlit, 0.0), unlit, linear, slab.high < 0.0 ? luminance(linear.rgb) : 0.0);
}

void main() {
    float radius = layer_at(u_radii, gl_FragCoord.xy).r;
    Light sharp = in_focus(radius), sum = NONE, behind = NONE, rest = sharp;  // `rest` takes what is left of the pixel
    for (int i = 0; i < u_slab_count; i++) {
        Slab slab = as_slab(u_slabs[i]);
        bool is_own = is_in_range(slab, radius), is_fill = slab.fill_radius > 0.0;
        if (is_fill && !is_own) continue;
        Light light = blurred(slab, u_slab_rects[i]);
        if (is_own && (!is_fill || light.cover > 1e-3)) rest = light;
        if (is_fill) continue;
        if (slab.high < 0.0) fill(sum, light);
        else fill(behind, light);
    }
    fill(sum, sharp);
    fill(sum, behind);
    add(sum, rest, max(1.0 - sum.cover, 0.0) / max(rest.cover, 1e-20));
    o_lit = min(sum.lit, u_ceiling), o_unlit = sum.unlit, o_linear = min(sum.linear, u_ceiling);
    o_focus = vec2(sharpness(radius), min(sum.near, u_ceiling));
}
