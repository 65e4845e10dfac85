// Where a surfel is, and which way its rays go. rendering/surfel_cache/rays.py fills the table.
#include "lib/sampling.glsl"
#include "ray_tracing/hit_surface.glsl"
#include "surfel_cache/blocks.glsl"

uniform samplerBuffer u_points;  // for each surfel: (triangle, two weights, side), (two shifts, its cell's side, its axis)

struct SurfelPoint {
    Surface surface;  // with its normals on the surfel's side
    bool is_back;
    vec2 shift;
    float cell;
    mat3 chart;  // the two axes across its chart and the one along it, as they have turned since the anchor pose
    vec3 slant;  // its face's normal in those axes
    uint group;
};

SurfelPoint surfel_point() {
    vec4 place = entry(u_points, 2 * own_index()), rest = entry(u_points, 2 * own_index() + 1);
    Surface s = surface_at(Hit(int(place.x), 0.0, place.yz));
    vec3 axis = vec3(equal(ivec3(rest.w), ivec3(0, 1, 2)));
    mat3 chart = mat3(axis.zxy, axis.yzx, axis);
    Triangle then = anchor_triangle(int(place.x));
#ifdef ANCHORS
    chart = frame_along(read_triangle(int(place.x)).edges[0], s.face_normal) * transpose(frame_along(then.edges[0], face_normal_of(then))) * chart;
#endif
    s.face_normal *= place.w, s.normal *= place.w;
    return SurfelPoint(s, place.w < 0.0, rest.xy, rest.z, chart, s.face_normal * chart, group_of(then));
}

// A step of some cells across the chart.
vec3 along_surface(SurfelPoint point, vec2 cells) {
    return point.chart * vec3(cells, -dot(cells, point.slant.xy) / point.slant.z) * point.cell;
}

// A point in a stratum. Neighbouring surfels shift theirs so that together they fill it evenly.
vec2 stratified(SurfelPoint point, int ray) {
    vec2 within = fract(point.shift + float(ray) * vec2(0.7548777, 0.5698403));
    float ring = floor((float(ray) + 0.5) / v_rays.y);
    return (vec2(ring, float(ray) - ring * v_rays.y) + within) / v_rays.xy;
}

// With the pdf cos / π. A smooth normal can send it into the surface; it is mirrored out.
vec3 surfel_ray(SurfelPoint point, int ray) {
    vec3 face_normal = point.surface.face_normal, n = point.surface.normal;
    // The strata turn smoothly with the normal across a whole chart.
    vec3 tangent = unit(cross(n, point.chart[0] + 1e-3));
    vec3 direction = mat3(tangent, cross(n, tangent), n) * sample_cosine(stratified(point, ray));
    return direction - 2.0 * min(dot(direction, face_normal), 0.0) * face_normal;
}

#include "surfel_cache/ray_words.glsl"
