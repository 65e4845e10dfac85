// One stage of the filter: from the four diagonals, near or far, along a row, or up a column. The last leaves a FilteredLight.
// Without REFLECTIONS it filters the contact occlusion alone.
#include "screen_space/light.glsl"
#include "screen_space/texels.glsl"

uniform usampler2D u_screen_light;
uniform ivec2 u_along;  // a step along the row, the column or a diagonal
out uvec4 o_light;

// The variance takes the square of the weight.
void add(inout LobeLight sum, LobeLight light, float weight) {
    sum.surfaces += weight * light.surfaces, sum.sky += weight * light.sky;
    sum.spanned += weight * light.spanned, sum.variance += weight * weight * light.variance;
}

LobeLight mean(LobeLight sum, float total) { return LobeLight(sum.surfaces / total, sum.sky / total, sum.spanned / total, sum.variance / (total * total)); }

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy), along = u_along;
    ScreenSurface s = screen_surface(texel);
    ScreenLight sum = unpack_screen_light(screen_texel(u_screen_light, texel));
#ifdef REFLECTIONS
    bool is_wide = along.x == along.y;
#else
    const bool is_wide = false;
    sum.reflected = NOT_TRACED, sum.gathered.surfaces = vec3(0.0), sum.gathered.spanned = 0.0;
#endif
    bool is_glass = s.ior > 1.0;
    // The height over this texel's plane, in texel widths, is linear in a neighbour's offset and its depth.
    vec3 up = s.face_normal / texel_width(s.depth), starts = up * v_ray_starts, steps = up * v_ray_steps;
    float per_depth = dot(steps, vec3(gl_FragCoord.xy, 1.0));
    float widest = is_glass ? 0.0 : widest_share(s.roughness) * square(sum.reflected.spanned);
    float glossy = float(sum.reflected.sky.y > 0.0) * (!is_wide ? lobe_share(s.roughness) : 4.0 * (along.x == 2 ? wide_share(s.roughness) : widest));
    float per_turn = 1.0 / ((!is_wide ? 8.0 : along.x == 2 ? 2.0 : 0.1) * square(square(s.roughness)) + 1e-3);
    bool gathers = sum.gathered.spanned > 0.0;
    float diffuse = !is_wide ? 1.0 : 4.0 * gather_share(along.x / 2) * (along.x == 2 ? float(gathers) : square(sum.gathered.spanned));
    vec2 total = vec2(1.0);
    for (int i = 0; i < 4; i++) {
        int reach = i < 2 ? i - 2 : i - 1;
        ivec2 at = clamp(texel + (is_wide ? ivec2(i & 1, i >> 1) * 2 - 1 : ivec2(reach)) * along, v_texel_bounds.xy, v_texel_bounds.zw);
        ScreenSurface other = screen_surface(at);
        ScreenLight light = unpack_screen_light(screen_texel(u_screen_light, at));
        float height = dot(vec2(at - texel), starts.xy + steps.xy * other.depth) + per_depth * (other.depth - s.depth);
        float off_plane = height * height * (is_wide ? 1.0 / float(along.x * along.x) : 2.0 / float(reach * reach));
        float near = other.depth > 0.0 ? fast_exp2(-off_plane, -60.0) * (abs(reach) == 2 && !is_wide ? 0.5 : 1.0) : 0.0;
        vec2 weights = vec2(0.0, near * diffuse);
#ifdef REFLECTIONS
        // Reflections are shared between normals that differ by less than the lobe is wide.
        vec3 turn = other.normal - s.normal;
        weights.x = near * glossy * fast_exp2(-dot(turn, turn) * per_turn - 50.0 * square(other.roughness - s.roughness), -60.0);
        weights.x = light.reflected.sky.y > 0.0 && other.ior == s.ior ? weights.x : 0.0;
        weights.y = is_glass ? weights.x : other.ior > 1.0 ? 0.0 : weights.y * (gathers ? fast_exp2(-4.0 * dot(turn, turn), -60.0) : 1.0);
        add(sum.reflected, light.reflected, weights.x);
#else
        light.gathered.surfaces = vec3(0.0);
#endif
        weights.y *= float(gathers == light.gathered.spanned > 0.0);
        add(sum.gathered, light.gathered, weights.y), total += weights;
    }
    sum = ScreenLight(mean(sum.reflected, total.x), mean(sum.gathered, total.y));
    // A thin surface has too few rays for a wide lobe. As a lobe of another width, they give way to the surfel cache.
    float noise = sum.reflected.variance * (1.0 + wide_share(s.roughness)) / u_frames;
    if (!is_glass) s.roughness += 0.4 * smoothstep(SHARP, 0.2, s.roughness) * smoothstep(0.07, 0.22, noise);
    float trust = clamp(2.0 * cell_in_texels(s.depth) / GATHER_FROM - 2.0, 0.01, 1.0) / (1.0 + square(10.0 * sum.gathered.variance / u_frames));
    trust = is_glass ? 0.01 : gathers ? trust : 0.0;
    o_light = along.x == 0 ? pack_filtered_light(sum, s.roughness, trust, s.face_normal, s.depth) : pack_screen_light(sum);
}
