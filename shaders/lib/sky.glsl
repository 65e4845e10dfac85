// The environment as a background. passes/sky.py places it.
#include "lib/cube.glsl"
#include "lib/frame.glsl"

uniform mat3 u_pixel_rays;  // from (x, y, 1) to a direction in the environment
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
    return vec4(sky_radiance(u_pixel_rays * vec3(vec2(pixel) + 0.5, 1.0)) * u_environment.z * u_exposure, 1.0);
#else
    return vec4(0.0);
#endif
}
