// A panorama resampled into a cube. Each texel averages a grid of fetches; ibl/peaks.py adds the suns.
#include "lib/cube.glsl"
#include "lib/one_variant.glsl"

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
    return textureLod(u_source, equirect_uv(direction), 0.0).rgb;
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
    compile_one_variant();
}
