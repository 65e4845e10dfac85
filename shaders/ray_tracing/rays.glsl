// Rays against the scene's triangles. rendering/ray_tracing/bvh.py lays out the tree.
#include "lib/brdf.glsl"
#include "lib/sampling.glsl"
#include "ray_tracing/hit_surface.glsl"

// A node is a box in six 16-bit steps of a grid, and a link. The nodes lie in depth-first order, so a ray goes on to
// the next one, unless it misses an inner node: then the link leads past its children. A leaf links to its triangle.
uniform ivec2 u_nodes;  // where they start and end in u_geometry
uniform vec4 u_grid;    // its origin and its step
uniform float u_ray_offset;   // how far from its surface a ray must start

#ifdef RAY_SECTION
uniform vec4 u_ray_section;
#endif

// What blocks no light still shows in mirrors and through glass. Only `best` has sky domes in its tree.
bool sees_everything = false;
#ifdef RAY_CUTAWAY
// In a cutaway, light passes single-sided faces from behind, but for floors. A ray ends at the nearest of those only if
// something else would stop it later, as the far side of a solid does.
Hit nearest_open;
#endif

// What the last ray kept if it met only blended surfaces, or else 0. Unlike its hit, this owes nothing to chance.
float unblocked;
#ifdef RAY_BLENDED
Hit nearest_blended;  // of those that are there for this ray
#endif

const float FAR = 1e30;
const int MOST_GLASS_SURFACES = 16;  // that a straight ray passes

// Möller and Trumbore 1997, "Fast, Minimum Storage Ray/Triangle Intersection". Its triangle is -1 for a miss.
Hit intersect(int triangle, vec3 origin, vec3 direction, float reach, out uint flags) {
    Triangle t = read_triangle(max(triangle, 0));
    vec3 from_corner = origin - t.corner, p = cross(direction, t.edges[1]), q = cross(from_corner, t.edges[0]);
    vec3 at = vec3(dot(from_corner, p), dot(direction, q), dot(t.edges[1], q)) / dot(t.edges[0], p);
    bool hits = min(at.x, at.y) >= -1e-6 && at.x + at.y <= 1.000001 && at.z > 0.0 && at.z < reach;
    flags = material_words(t.material, 0).x;
#ifdef RAY_SECTION
    hits = hits && dot(u_ray_section.xyz, origin + direction * at.z) <= u_ray_section.w;
#endif
#ifdef RAY_SEE_THROUGH
    hits = hits && (t.blocks_light || (sees_everything && (dot(t.edges[0], p) > 0.0 || (flags & IS_DOUBLE_SIDED) != 0u)));
#endif
#ifdef RAY_CUTAWAY
    bool is_open = hits && triangle >= 0 && !sees_everything && dot(t.edges[0], p) > 0.0 && face_normal_of(t).y < 0.7 && !t.is_forced
                && (flags & (IS_DOUBLE_SIDED | IS_GLOWING)) == 0u;
    if (is_open && at.z < nearest_open.distance && (flags & (IS_MASKED | IS_BLENDED)) == 0u) nearest_open = Hit(triangle, at.z, at.xy);
    hits = hits && !is_open;
#endif
    return Hit(hits ? triangle : -1, at.z, at.xy);
}

// Whether a shadow ray may end at a hit.
bool stops_light(uint flags) {
#ifdef LAYER_TRANSMISSION
    return (flags & IS_GLASS) == 0u;
#else
    return true;
#endif
}

// The nearest hit within `reach`, on either side of a triangle. With `any`, it may be any other that is not glass.
// `seed` decides which blended surfaces are there.
Hit trace(vec3 origin, vec3 direction, float reach, bool any, uint seed) {
    vec3 inverse = 1.0 / mix(direction, vec3(1e-12), lessThan(abs(direction), vec3(1e-12)));
    vec3 per_step = u_grid.w * inverse, at_zero = (u_grid.xyz - origin) * inverse;
    bvec3 backwards = lessThan(inverse, vec3(0.0));
    uvec3 near_bits = uvec3(backwards) * 16u, far_bits = 16u - near_bits;
    Hit hit = Hit(-1, reach, vec2(0.0));
    int end = u_nodes.y, node = reach > 0.0 && abs(dot(origin, direction)) < FAR ? u_nodes.x : end;  // NaN would touch all
    unblocked = 1.0;
    if (node >= end) return hit;
#ifdef RAY_BLENDED
    nearest_blended = hit;
#endif
#ifdef RAY_CUTAWAY
    nearest_open = hit;
#endif
    // Leaves wait in a short queue, so that the rays of a group walk the tree together, then test together. A hit on a
    // cut-out waits for its alpha in the same way. llvmpipe runs every branch, and a `while` once more with no lane on.
    ivec4 leaves = ivec4(-1);
    Hit pending = Hit(-1, 0.0, vec2(0.0));
    uint flags;
#ifdef RAY_CUTOUTS
    do {
#endif
        do {
            do {
                uvec4 box = entry(u_geometry, node);
#ifdef RAY_FLOAT_BOXES
                vec3 low = uintBitsToFloat(box.xyz), high = uintBitsToFloat(entry(u_geometry, node + 1).xyz);
                vec3 near = mix(low, high, backwards), far = mix(high, low, backwards);
                int next = node + 2;
#else
                vec3 near = vec3(ivec3(box.xyz >> near_bits & 65535u)), far = vec3(ivec3(box.xyz >> far_bits & 65535u));
                int next = node + 1;
#endif
                // Distances that are not negative order as their bits do, and llvmpipe compares integers much faster.
                ivec3 enter = floatBitsToInt(near * per_step + at_zero), leave = floatBitsToInt(far * per_step + at_zero);
                bool touches = max(max(enter.x, enter.y), max(enter.z, 0))
                            <= min(min(leave.x, leave.y), min(leave.z, floatBitsToInt(hit.distance)));
                int link = int(box.w);
#ifdef RAY_CUTOUTS
                if (node >= end) touches = false, link = end;  // only the queue is left
#endif
                leaves = touches && link < 0 ? ivec4(~link, leaves.xyz) : leaves;
                node = touches || link < 0 ? next : link;
            } while (node < end && leaves.w < 0);
            do {
                Hit found = intersect(leaves.x, origin, direction, hit.distance, flags);
                leaves = ivec4(leaves.yzw, -1);
#ifdef RAY_CUTOUTS
                if ((flags & (IS_MASKED | IS_BLENDED)) != 0u) pending = found, found.triangle = -1;
#endif
                if (found.triangle >= 0) hit = found;
                if (found.triangle >= 0 && any && stops_light(flags)) node = end;
            } while (leaves.x >= 0 && pending.triangle < 0);
        } while (node < end && pending.triangle < 0);
#ifdef RAY_CUTOUTS
        float coverage = pending.triangle < 0 ? 0.0 : coverage_at(read_triangle(max(pending.triangle, 0)), pending.weights);
        if (coverage >= NEARLY_OPAQUE) hit = pending, node = any && stops_light(flags) ? end : node;
#ifdef RAY_BLENDED
        bool is_there = coverage > to_unit(hash(seed + uint(pending.triangle)));
        if (is_there && pending.distance < nearest_blended.distance) nearest_blended = pending;
        unblocked *= 1.0 - coverage;
#endif
        pending.triangle = -1;
    } while (node < end || leaves.x >= 0);
#endif
    // llvmpipe ends all of a shader's loops after 65,535 turns. A ray that it cuts short must not reach the sky.
    if (node < end && hit.triangle < 0) hit = Hit(0, 0.0, vec2(0.0));
#ifdef RAY_CUTAWAY
    if (hit.triangle >= 0 && nearest_open.distance < hit.distance) hit = nearest_open;
#endif
    unblocked *= float(hit.triangle < 0);
#ifdef RAY_BLENDED
    if (nearest_blended.distance < hit.distance) hit = nearest_blended;
#endif
    return hit;
}

// What a straight ray keeps at one surface of glass, after `distance` since the surface before.
vec3 glass_tint(Surface s, vec3 direction, float distance) {
    float fresnel = mix(max3(s.dielectric.f0), s.dielectric.f90.x, schlick_weight(min(abs(dot(s.normal, direction)), 1.0)));
    vec3 tint = s.thickness > 0.0 ? sqrt(s.base_color) : s.base_color;  // a solid has two surfaces
    if (s.thickness > 0.0 && dot(s.face_normal, direction) > 0.0) tint *= exp(-s.absorption * distance);
    return tint * s.transmission * (1.0 - s.metallic) * (1.0 - fresnel);
}

// 1 where light that entered and leaves a solid at these normals keeps its direction, as in a pane; 0 as in a lens.
float straightness(vec3 entry_normal, vec3 exit_normal) { return smoothstep(0.978, 0.998, abs(dot(entry_normal, exit_normal))); }

// A shadow ray: the share of light that arrives, along a straight line through any glass.
vec3 transmittance(vec3 origin, vec3 direction, float reach, uint seed) {
#ifdef LAYER_TRANSMISSION
    vec3 tint = vec3(1.0);
    Hit hit;
    float passed = 0.0;
    vec3 entry_normal = vec3(0.0);
    int surfaces = 0;
    do {
        hit = trace(origin + direction * passed, direction, reach - passed, true, seed);
        Surface s = surface_at(Hit(max(hit.triangle, 0), 0.0, hit.weights));
        vec3 kept = glass_tint(s, direction, hit.distance);
#ifdef PATH_TRACED
        // What a lens bends is left to the paths.
        bool leaves = dot(s.face_normal, direction) > 0.0;
        if (refracts(s) && leaves && entry_normal != vec3(0.0)) kept *= straightness(entry_normal, s.normal);
        if (refracts(s)) entry_normal = leaves ? vec3(0.0) : s.normal;
#endif
        hit.distance += passed;
        if (hit.triangle < 0 || max3(kept) <= 0.0) break;
        tint *= kept;
        passed = hit.distance * 1.000002 + u_ray_offset;
    } while (++surfaces <= MOST_GLASS_SURFACES);
    return hit.triangle < 0 ? tint : vec3(0.0);
#else
    trace(origin, direction, reach, true, seed);
    return vec3(unblocked);
#endif
}
