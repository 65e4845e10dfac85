// The share of the cosine lobe that nothing within two cells hides: the mean of cos² of the horizon's elevation.
#include "screen_space/texels.glsl"
#include "screen_space/light.glsl"

uniform bool u_has_rays;
out uvec4 o_light;

const int DIRECTIONS = 3, STEPS = 2;
const float WIDEST = 40.0;  // texels

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    ScreenSurface s = screen_surface(texel);
    vec3 position = screen_position(texel, s.depth);
    float width = texel_width(s.depth), radius = clamp(2.0 * v_cell, 2.0 * width, WIDEST * width), hidden = 0.0;
    int index = interleaved_index(texel + v_texel_origin);
    float turn = (float(index) + 0.5) / 16.0 * 2.0 * PI / float(DIRECTIONS), shift = fract(float(index) * 0.381966 + 0.3);
    vec2 along = vec2(cos(turn), sin(turn));
    for (int i = 0; i < DIRECTIONS; i++) {
        float horizon = 0.0;
        for (int k = 0; k < STEPS; k++) {
            float reach = 1.0 + (radius / width - 1.0) * square((float(k) + shift) / float(STEPS));
            ivec2 other = clamp(texel + ivec2(round(along * reach)), v_texel_bounds.xy, v_texel_bounds.zw);
            float depth = screen_surface(other).depth;
            vec3 offset = (screen_position(other, depth) - position) / radius;
            float squared = dot(offset, offset), sine = max(dot(s.face_normal, offset) - 0.01, 0.0) * inversesqrt(squared + 1e-12);
            horizon = max(horizon, depth > 0.0 ? sine * sine * saturate(2.0 - 1.5 * squared) : 0.0);
        }
        hidden += horizon / float(DIRECTIONS);
        along = mat2(-0.5, 0.8660254, -0.8660254, -0.5) * along;
    }
    float cell = cell_in_texels(s.depth);
    hidden *= v_cell > 0.0 ? saturate(4.0 - 4.0 * cell / GATHER_FROM) : 0.0;
    o_light = pack_screen_light(ScreenLight(NOT_TRACED, LobeLight(vec3(0.0), vec2(1.0 - hidden, 1.0), 0.0, 1.0)));
    if (s.depth == 0.0) o_light = uvec4(0u);
    gl_FragDepth = s.depth == 0.0 ? 0.5 : u_has_rays && (s.roughness < ROUGHEST_TRACED || s.ior > 1.0 || cell > GATHER_FROM) ? 1.0 : 0.0;
}
