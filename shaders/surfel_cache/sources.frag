// What each surfel sends out: its albedo times the light of the sun, the lamps, the sky, the emitters and other surfels.
#include "lib/hit_shading.glsl"
#include "surfel_cache/points.glsl"
#include "surfel_cache/walls.glsl"

uniform usampler2D u_base, u_base_sky, u_walls;
uniform float u_keeps_bounce;  // 0 begins the series of bounces anew
layout(location = 0) out vec4 o_radiance;
layout(location = 1) out vec4 o_first;   // irradiance / π without bounced light; the luminance of the whole sky's
layout(location = 2) out vec4 o_albedo;  // alpha is -1 for the back of a face

const float CLEARANCE = 0.5;  // cells

void main() {
    SurfelPoint point = surfel_point();
    Surface s = point.surface;
    // A shadow map's filter would reach through a thin wall close by.
    for (int i = 0; i < 2; i++) {
        vec3 wall = unpack_wall(texelFetch(u_walls, own_texel(), 0)[i]);
        s.position -= along_surface(point, wall.xy * (max(CLEARANCE - wall.z, 0.0) / dot(wall.xy, wall.xy)));
    }
    Arrivals found = unpack_arrivals(texelFetch(u_base, own_texel(), 0));
    // The albedo is that at the mean cosine, and all of it is taken to leave diffusely.
    s.n = s.normal, s.tangent_frame = frame_around(s.n), s.v = s.tangent_frame * vec3(0.745, 0.0, 0.667);
    weigh_lobes(s);
    vec3 sky = from_rgbe(texelFetch(u_base_sky, own_texel(), 0).x);
    o_albedo = vec4(s.diffuse_albedo + s.specular_albedo, point.is_back ? -1.0 : 1.0);
    o_first = vec4(finite_light(hit_light(s).irradiance + sky + found.emitted), luminance(irradiance(s.normal)) / PI);
    vec3 radiance = finite_light(o_albedo.rgb * (o_first.rgb + u_keeps_bounce * found.bounce));
    o_radiance = vec4(radiance, o_albedo.a * (max3(radiance) + 1e-30));
}
