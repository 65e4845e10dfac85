// The panorama under a Gaussian blur, for the background.
#include "lib/cube.glsl"
#include "lib/sampling.glsl"

uniform samplerCube u_source;  // radiance times solid angle, and solid angle
uniform int u_side;
uniform float u_angle;  // the Gaussian's standard deviation
out vec4 o_radiance;

const int TAPS = 96;

void main() {
    mat3 to_world = frame_around(normalize(strip_direction(gl_FragCoord.xy, u_side)));
    float lod = max(log2(0.55 * u_angle * float(textureSize(u_source, 0).x)), 0.0);
    vec4 sum = vec4(0.0);
    for (int i = 0; i < TAPS; i++) {
        vec2 at = 3.2 * vogel_disc(i, TAPS);
        vec4 source = textureLod(u_source, to_world * vec3(at * u_angle, 1.0), lod);
        sum += vec4(source.rgb / source.a, 1.0) * exp(-0.5 * dot(at, at));
    }
    o_radiance = sum / sum.a;
}
