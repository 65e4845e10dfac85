// Rays against the scene's triangles. rendering/ray_tracing/bvh.py lays out the tree, and triangles.py the triangles.
#include "lib/sampling.glsl"
#include "lib/table.glsl"

// A node is a box in six 16-bit steps of u_grid, and a link. The nodes lie in depth-first order, so a ray goes on to
// the next one, unless it misses an inner node: then the link leads past its children. A leaf links to its triangle.
uniform usampler2D u_nodes;
uniform int u_node_count;
uniform vec3 u_grid_origin, u_grid_step;

// Seven entries each: (corner, atlas_slot), (edge, u), (edge, v), the edges in uv, and three of (normal, colour channel).
// The atlas_slot's fraction is half the vertices' alpha.
uniform sampler2D u_triangles;

uniform sampler2D u_atlas_diffuse;  // and opacity
uniform float u_atlas_columns;

struct Hit {
    int triangle;  // -1 is a miss
    float distance;
    vec2 weights;  // of the two edges
};

vec2 atlas_uv(float atlas_slot, vec2 first_uv, int triangle, vec2 weights) {
    vec2 uv = first_uv + mat2(entry(u_triangles, 7 * triangle + 3)) * weights;
    float row = floor((floor(atlas_slot) + 0.5) / u_atlas_columns);
    return (vec2(floor(atlas_slot) - row * u_atlas_columns, row) + clamp(fract(uv), 1e-3, 0.999)) / u_atlas_columns;
}

// Möller and Trumbore 1997, "Fast, Minimum Storage Ray/Triangle Intersection".
void intersect(int triangle, vec3 origin, vec3 direction, uint seed, inout Hit hit) {
    vec4 corner = entry(u_triangles, 7 * triangle);
    vec4 a = entry(u_triangles, 7 * triangle + 1), b = entry(u_triangles, 7 * triangle + 2);
    vec3 from_corner = origin - corner.xyz, p = cross(direction, b.xyz), q = cross(from_corner, a.xyz);
    vec3 at = vec3(dot(from_corner, p), dot(direction, q), dot(b.xyz, q)) / dot(a.xyz, p);
    bool hits = min(at.x, at.y) >= -1e-6 && at.x + at.y <= 1.000001 && at.z > 0.0 && at.z < hit.distance;
#ifdef CUTOUTS
    if (hits) {
        float opacity = textureLod(u_atlas_diffuse, atlas_uv(corner.w, vec2(a.w, b.w), triangle, at.xy), 0.0).a;
        hits = opacity * 2.0 * fract(corner.w) > to_unit(hash(seed + uint(triangle)));
    }
#endif
    if (hits) hit = Hit(triangle, at.z, at.xy);
}

// The nearest hit within `reach`, or with `any` the first that is found.
Hit trace(vec3 origin, vec3 direction, float reach, bool any, uint seed) {
    vec3 inverse = 1.0 / mix(direction, vec3(1e-12), lessThan(abs(direction), vec3(1e-12)));
    vec3 per_step = u_grid_step * inverse, at_zero = (u_grid_origin - origin) * inverse;
    Hit hit = Hit(-1, reach, vec2(0.0));
    int node = reach > 0.0 ? 0 : u_node_count;
    while (node < u_node_count) {
        // Leaves wait in a short queue, so that the rays of a group walk the tree together, then test together.
        ivec4 leaves = ivec4(-1);
        while (node < u_node_count && leaves.w < 0) {
            uvec4 box = entry(u_nodes, node);
            vec3 a = vec3(ivec3(box.xyz & 65535u)) * per_step + at_zero, b = vec3(ivec3(box.xyz >> 16u)) * per_step + at_zero;
            vec3 enter = min(a, b), leave = max(a, b);
            bool touches = max(max3(enter), 0.0) <= min(min(leave.x, leave.y), min(leave.z, hit.distance));
            int link = int(box.w);
            leaves = touches && link < 0 ? ivec4(~link, leaves.xyz) : leaves;
            node = touches || link < 0 ? node + 1 : link;
        }
        while (leaves.x >= 0) {
            intersect(leaves.x, origin, direction, seed, hit);
            leaves = ivec4(leaves.yzw, -1);
        }
        if (any && hit.triangle >= 0) node = u_node_count;
    }
    return hit;
}
