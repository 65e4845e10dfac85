// One stage of the filter: along a row, up a column, or from the four diagonals. The last leaves a FilteredLight.
#include "screen_space/g_buffer.glsl"
#include "screen_space/light.glsl"

uniform usampler2D u_screen_light;
uniform int u_stage;
out uvec4 o_light;

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    ScreenSurface s = screen_surface(texel);
    vec3 position = screen_position(texel, s.depth);
    ScreenLight sum = unpack_screen_light(screen_texel(u_screen_light, texel));
    bool is_last = u_stage == 2;
    float width = texel_width(s.depth), alpha = s.roughness * s.roughness;
    float glossy = float(sum.sky.y > 0.0) * (is_last ? 4.0 * wide_share(s.roughness) : lobe_share(s.roughness));
    vec2 total = vec2(1.0);
    for (int i = 0; i < 4; i++) {
        ivec2 offset = is_last ? ivec2(i & 1, i >> 1) * 4 - 2 : ivec2(1 - u_stage, u_stage) * (i < 2 ? i - 2 : i - 1);
        ivec2 at = clamp(texel + offset, u_texel_bounds.xy, u_texel_bounds.zw);
        ScreenSurface other = screen_surface(at);
        ScreenLight light = unpack_screen_light(screen_texel(u_screen_light, at));
        float off_plane = dot(screen_position(at, other.depth) - position, s.face_normal) / (width * length(vec2(offset)));
        vec3 turn = other.normal - s.normal;
        float near = (i == 0 || i == 3) && !is_last ? 0.5 : 1.0;
        near *= other.depth > 0.0 ? exp2(-2.0 * off_plane * off_plane) : 0.0;
        // Reflections are shared between normals that differ by less than the lobe is wide.
        float alike = near * glossy * exp2(-dot(turn, turn) / ((is_last ? 2.0 : 8.0) * alpha * alpha + 1e-3) - 50.0 * square(other.roughness - s.roughness));
        vec2 weights = vec2(is_last ? 0.0 : near, light.sky.y > 0.0 && other.ior == s.ior ? alike : 0.0);
        if (near > 0.0) {
            sum.openness += weights.x * light.openness, sum.sky += weights.y * light.sky;
            sum.reflected += weights.y * light.reflected, sum.transmitted += weights.y * light.transmitted;
            total += weights;
        }
    }
    sum = ScreenLight(sum.reflected / total.y, sum.transmitted / total.y, sum.sky / total.y, sum.openness / total.x);
    o_light = is_last ? pack_filtered_light(sum, s.roughness, s.depth) : pack_screen_light(sum);
}
