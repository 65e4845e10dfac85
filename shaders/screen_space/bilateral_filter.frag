// One direction of the filter. The second, upwards, leaves a FilteredLight.
#include "screen_space/g_buffer.glsl"
#include "screen_space/light.glsl"

uniform usampler2D u_screen_light;
uniform ivec2 u_step;
out uvec4 o_light;

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    ScreenSurface s = screen_surface(texel);
    vec3 position = screen_position(texel, s.depth);
    ScreenLight sum = unpack_screen_light(texelFetch(u_screen_light, texel, 0));
    // Reflections are shared between normals that differ by less than the lobe is wide.
    float width = texel_width(s.depth), alpha = s.roughness * s.roughness, glossy = float(sum.sky.y > 0.0) * smoothstep(0.03, 0.07, s.roughness);
    vec2 total = vec2(1.0);
    for (int i = 0; i < 4; i++) {
        int steps = i < 2 ? i - 2 : i - 1;
        ivec2 at = clamp(texel + steps * u_step, ivec2(0), textureSize(u_g_buffer, 0) - 1);
        ScreenSurface other = screen_surface(at);
        ScreenLight light = unpack_screen_light(texelFetch(u_screen_light, at, 0));
        float off_plane = dot(screen_position(at, other.depth) - position, s.face_normal) / (width * float(steps));
        vec3 turn = other.normal - s.normal, fold = other.face_normal - s.face_normal;
        float near = (abs(steps) > 1 ? 0.5 : 1.0) * exp2(-off_plane * off_plane - 4.0 * dot(fold, fold));
        float alike = near * glossy * exp2(-dot(turn, turn) / (8.0 * alpha * alpha + 1e-3) - 50.0 * square(other.roughness - s.roughness));
        if (other.depth > 0.0) sum.openness += near * light.openness, total.x += near;
        if (other.depth > 0.0 && light.sky.y > 0.0 && other.ior == s.ior) {
            sum.reflected += alike * light.reflected, sum.transmitted += alike * light.transmitted, sum.sky += alike * light.sky;
            total.y += alike;
        }
    }
    sum = ScreenLight(sum.reflected / total.y, sum.transmitted / total.y, sum.sky / total.y, sum.openness / total.x);
    o_light = u_step.y == 0 ? pack_screen_light(sum) : pack_filtered_light(sum, s.roughness, s.depth);
}
