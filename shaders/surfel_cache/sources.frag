// Each surfel's albedo, and the light that the sun and the lamps give it.
#include "lib/hit_shading.glsl"
#include "surfel_cache/points.glsl"

layout(location = 0) out vec4 o_albedo;
layout(location = 1) out vec4 o_direct;  // irradiance / π

void main() {
    HitSurface s = surfel_point(min(result_index(ivec2(gl_FragCoord.xy)), u_point_count - 1)).surface;
    HitAlbedo albedo = hit_albedo(s, 2.0 / 3.0);  // at the mean cosine; all of it is taken to leave diffusely
    o_albedo = vec4(albedo.diffuse + albedo.specular, 0.0);
    o_direct = vec4(hit_light(s, s.normal).diffuse, 0.0);
}
