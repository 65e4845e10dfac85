// Half the number of paths that a block of 4 x 4 pixels gets in each pass, from the noise in it and around it.
#include "path_tracer/sums.glsl"

uniform float u_passes;  // in all
out vec4 o_paths;

const float CONVERGED = 0.016;  // the relative error that needs no more paths, times the root of the passes
const float NOISY = 0.025;      // the error after the last pass, on a display's scale from 0 to 1, that needs twice as many

void main() {
    float relative = 0.0, displayed = 0.0;
    for (int i = 0; i < 36; i++) {
        vec2 at = floor(gl_FragCoord.xy) * 4.0 + vec2(i % 6, i / 6) - 0.5;
        Means m = read_means(at);
        vec3 albedos = albedos_of(m);
        float variance = dot(squared_errors(m, at), albedos * albedos), mean = grey(reflected_light(m) + m.emission.rgb);
        float edge = m.coverage * (1.0 - m.coverage) + m.emission.a * (1.0 - m.emission.a);
        relative += variance / max(mean * mean, 1e-30) / 36.0 + edge;
        displayed += variance * m.paths / (4.0 * (mean + 0.01) * square(1.0 + mean)) / 36.0;
    }
    o_paths = vec4(relative * u_passes < square(CONVERGED) ? 0.0 : displayed / u_passes > square(NOISY) ? 1.0 : 0.5);
}
