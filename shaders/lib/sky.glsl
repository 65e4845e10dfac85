// The environment as a background. passes/sky.py places it.
#include "lib/cube.glsl"
#include "lib/frame.glsl"
#include "lib/sampling.glsl"

uniform mat3 u_pixel_rays;  // from (x, y, 1) to a direction in the environment
uniform mat2x3 u_lens_axes;  // from a place on the lens to the change in that direction
uniform int u_lens_taps;
#ifdef SKY_CUBE
uniform samplerCube u_sky;
vec3 sky_radiance(vec3 direction) { return textureLod(u_sky, direction, 0.0).rgb; }
#else
uniform sampler2D u_sky;
vec3 sky_radiance(vec3 direction) { return textureLod(u_sky, equirect_uv(direction), 0.0).rgb; }
#endif

// Exposed and premultiplied.
vec4 sky(ivec2 pixel) {
#ifdef SKY
    vec3 direction = u_pixel_rays * vec3(vec2(pixel) + 0.5, 1.0);
#ifdef THROUGH_LENS
    vec3 radiance = vec3(0.0);
    for (int i = 0; i < u_lens_taps; i++) radiance += sky_radiance(direction + u_lens_axes * vogel_disc(i, u_lens_taps));
    radiance /= float(u_lens_taps);
#else
    vec3 radiance = sky_radiance(direction);
#endif
    return vec4(radiance * u_environment.z * u_exposure, 1.0);
#else
    return vec4(0.0);
#endif
}
