// Where a surfel is, and which way its rays go. rendering/surfel_cache/rays.py fills the table.
#include "lib/sampling.glsl"
#include "ray_tracing/hit_surface.glsl"

uniform samplerBuffer u_points;  // for each surfel: (triangle, two weights, side), (two shifts, its cell's side, its axis)
uniform int u_point_count;
uniform ivec2 u_strata;      // rings and sectors of the hemisphere; each has one ray

struct SurfelPoint {
    HitSurface surface;  // with its normals on the surfel's side
    vec2 shift;
    float cell;
    int axis;
};

// Entries of a result lie in blocks of 4 x 4 texels, so that rays which are traced together start near one another.
ivec2 result_texel(int index) { return ivec2((index >> 4 & 255) * 4 + (index & 3), (index >> 12) * 4 + (index >> 2 & 3)); }
int result_index(ivec2 texel) { return (texel.y >> 2) << 12 | (texel.x >> 2) << 4 | (texel.y & 3) << 2 | texel.x & 3; }

SurfelPoint surfel_point(int index) {
    vec4 place = entry(u_points, 2 * index), rest = entry(u_points, 2 * index + 1);
    HitSurface s = surface_at(Hit(int(place.x), 0.0, place.yz));
    s.face_normal *= place.w, s.normal *= place.w;
    return SurfelPoint(s, rest.xy, rest.z, int(rest.w));
}

// A point in a stratum. Neighbouring surfels shift theirs so that together they fill it evenly.
vec2 stratified(SurfelPoint point, int ray) {
    vec2 within = fract(point.shift + float(ray) * vec2(0.7548777, 0.5698403));
    float ring = floor((float(ray) + 0.5) / float(u_strata.y));
    return (vec2(ring, float(ray) - ring * float(u_strata.y)) + within) / vec2(u_strata);
}

// With the pdf cos / π. A smooth normal can send it into the surface; it is mirrored out.
vec3 surfel_ray(SurfelPoint point, int ray) {
    vec3 face_normal = point.surface.face_normal, n = point.surface.normal;
    // The strata turn smoothly with the normal across a whole chart.
    vec3 tangent = unit(cross(n, vec3(equal(ivec3(point.axis), ivec3(2, 0, 1))) + 1e-3));
    vec3 direction = mat3(tangent, cross(n, tangent), n) * sample_cosine(stratified(point, ray));
    return direction - 2.0 * min(dot(direction, face_normal), 0.0) * face_normal;
}

// What a ray found, in one word: a source in 18 bits, how far away in 2, and the tint of the glass between in 12.
const uint SOURCE_SKY = 0u, SOURCE_BACK = 1u, SOURCE_NONE = 2u, FIRST_SURFEL = 3u;  // BACK: of a single-sided triangle

uint pack_ray(uint source, float cells, vec3 tint, float noise) {
    uvec3 steps = uvec3(saturate(tint) * 15.0 + noise * 0.999);
    return source | (uint(cells > 2.0) + uint(cells > 8.0) + uint(cells > 32.0)) << 18u | steps.r << 20u | steps.g << 24u | steps.b << 28u;
}

uint ray_source(uint word) { return word & 0x3FFFFu; }
uint ray_distance(uint word) { return word >> 18u & 3u; }
vec3 ray_tint(uint word) { return vec3(ivec3(uvec3(word) >> uvec3(20u, 24u, 28u) & 15u)) / 15.0; }
