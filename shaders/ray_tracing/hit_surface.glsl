// The surface that a ray hits.
#include "ray_tracing/materials.glsl"
#include "ray_tracing/triangles.glsl"
#include "lib/layers.glsl"

bool is_double_sided(Surface s) { return material_is(s.material, IS_DOUBLE_SIDED); }

// Its inputs, and its shape with the normals of the triangle's front. It reads only the hit's triangle and weights.
// What the caller does not use costs nothing.
Surface surface_at(Hit hit) {
    Triangle t = read_triangle(hit.triangle);
    Surface s;
    s.position = t.corner + t.edges * hit.weights;
    s.face_normal = face_normal_of(t);
    vec4 smoothed = normal_and_scale(t, hit.weights);
    s.normal = unit(faceforward(smoothed.xyz, -s.face_normal, smoothed.xyz) + 1e-5 * s.face_normal), s.scale = smoothed.w;
    s.material = t.material, s.uvs = uvs_at(t, hit.weights), s.unlit = material_is(t.material, IS_UNLIT);
    s.least_roughness = 0.0, s.spread = normal_spread(s.normal);
    read_inputs(s, color_at(t, hit.weights).rgb);
    return s;
}

// Tangents along a slot's own u and against its v, as they are generated for a mesh that has none.
mat3 tangent_frame_of(Surface s, Triangle t, int slot) {
    mat2x4 edges = uv_edges(t);
    vec2 a = slot_uv(s.material, slot, edges[0], 0.0), b = slot_uv(s.material, slot, edges[1], 0.0);
    if (!has_texture(slot)) a = edges[0].xy, b = edges[1].xy;
    float turn = a.x * b.y - a.y * b.x < 0.0 ? -1.0 : 1.0;
    vec3 along = unit(t.edges * vec2(b.y, -a.y)) * turn, tangent = unit(along - s.normal * dot(along, s.normal));
    return dot(tangent, tangent) > 0.5 ? mat3(tangent, cross(s.normal, tangent) * -turn, s.normal) : frame_around(s.normal);
}

// Turns the surface of a hit to the side that v sees, ready for weigh_lobes.
void face_viewer(inout Surface s, Hit hit, vec3 v) {
    s.v = v, s.is_front = dot(s.face_normal, v) > 0.0;
    float side = s.is_front ? 1.0 : -1.0;
#if defined(NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    s.tangent_frame = tangent_frame_of(s, read_triangle(hit.triangle), NORMAL_TEXTURE) * side;
#elif defined(LAYER_ANISOTROPY) || (defined(CLEARCOAT_NORMAL_TEXTURE) && defined(HAS_TANGENTS))
    s.tangent_frame = tangent_frame_of(s, read_triangle(hit.triangle), 0) * side;
#else
    s.tangent_frame = frame_around(s.normal) * side;
#endif
    s.face_normal *= side, s.n = s.normal *= side;
#if defined(NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    vec3 mapped = mapped_normal(s.tangent_frame, slot_texel(NORMAL_TEXTURE), factor(NORMAL_SCALE).x);
    if (has_texture(NORMAL_TEXTURE)) s.n = mapped;
#endif
}

#ifdef RAY_CUTOUTS
// The share of the surface that is there, by the alpha mode.
float coverage_at(Triangle t, vec2 weights) {
    Surface s;
    s.material = t.material, s.uvs = uvs_at(t, weights);
    float alpha = scalar(ALPHA) * color_at(t, weights).a;
    if (material_is(t.material, IS_MASKED)) return float(alpha >= factor(ALPHA_CUTOFF).x);
    return material_is(t.material, IS_BLENDED) ? alpha : 1.0;
}
#endif
