// The radius of each pixel's circle of confusion, in pixels. It is negative before the plane of focus.
#include "lib/scene_depth.glsl"

uniform vec4 u_thin_lens;  // the lens's radius times the focal length in pixels; 1 / focus; the least and greatest radius
uniform vec3 u_floor;      // from (x, y, 1) to 1 / the floor's distance
uniform bool u_sky_shows;  // through the floor, which then counts only where it is dark
out float o_radius;

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    float z = scene_distance(pixel), floor_nearness = max(dot(u_floor, vec3(gl_FragCoord.xy, 1.0)), 0.0);
    if (u_sky_shows && floor_nearness > 0.0) floor_nearness *= smoothstep(0.0, 0.5, scene_sample(pixel, 0).a);
    float nearness = z > 0.0 ? 1.0 / z : floor_nearness;
    o_radius = clamp(u_thin_lens.x * (u_thin_lens.y - nearness), u_thin_lens.z, u_thin_lens.w);
}
