// Reads the target that the scene was drawn into: exposed radiance, premultiplied.
#include "lib/math.glsl"

#ifdef SAMPLES
uniform sampler2DMS u_scene;
#else
#define SAMPLES 1
uniform sampler2D u_scene;
#endif

vec4 scene_sample(ivec2 pixel, int index) { return texelFetch(u_scene, pixel, index); }

vec4 scene_mean(ivec2 pixel) {
    vec4 sum = vec4(0.0);
    for (int i = 0; i < SAMPLES; i++) sum += scene_sample(pixel, i);
    return sum / float(SAMPLES);
}
