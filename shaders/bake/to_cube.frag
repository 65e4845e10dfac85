// A panorama resampled into a cube. Each texel averages a grid of fetches, so that a small sun keeps its energy.
#include "lib/cube.glsl"

#ifdef CUBE_SOURCE
uniform samplerCube u_source;
#else
uniform sampler2D u_source;
#endif
uniform int u_side;
uniform int u_grid;  // fetches along each side of a texel
out vec4 o_radiance;

vec3 source_radiance(vec3 direction) {
#ifdef CUBE_SOURCE
    return textureLod(u_source, direction, 0.0).rgb;
#else
    // Towards the poles the source's texels are narrow, and would slip between the fetches: spread more along u.
    vec2 uv = equirect_uv(direction);
    float width = min(0.25 / (float(u_side * u_grid) * max(sin(PI * uv.y), 1e-6)), 1.0);
    int count = clamp(int(width * float(textureSize(u_source, 0).x) * 1.5 + 0.5), 1, 256);
    vec3 sum = vec3(0.0);
    for (int i = 0; i < count; i++) {
        sum += textureLod(u_source, uv + vec2(((float(i) + 0.5) / float(count) - 0.5) * width, 0.0), 0.0).rgb;
    }
    return sum / float(count);
#endif
}

void main() {
    vec3 sum = vec3(0.0);
    for (int y = 0; y < u_grid; y++) {
        for (int x = 0; x < u_grid; x++) {
            sum += source_radiance(strip_direction(floor(gl_FragCoord.xy) + (vec2(x, y) + 0.5) / float(u_grid), u_side));
        }
    }
    // Alpha is the texel's solid angle.
    float solid_angle = cube_density(strip_direction(gl_FragCoord.xy, u_side)) * square(2.0 / float(u_side));
    o_radiance = vec4(sum / float(u_grid * u_grid), solid_angle);
}
