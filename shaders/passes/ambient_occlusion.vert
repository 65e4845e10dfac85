// Each vertex looks along every axis of the sky's depth maps, and writes what it finds to a buffer.
#include "lib/sky_depth_maps.glsl"
#include "lib/ambient_occlusion.glsl"
#include "lib/vertex.glsl"

flat out uvec4 o_front;
flat out uvec4 o_back;

uvec4 gather(vec3 position, vec3 n) {
    float texel = axis_texel();
    float blocked[9], seen[9];
    for (int i = 0; i < 9; i++) blocked[i] = seen[i] = 0.0;
    for (int axis = 0; axis < u_axis_count; axis++) {
        float cosine = dot(n, u_axes[axis].xyz);
        vec3 direction = cosine < 0.0 ? -u_axes[axis].xyz : u_axes[axis].xyz;
        // A texel's centre is up to 0.71 texels to one side, where the vertex's own surface may be higher.
        vec2 ends = axis_blocked(axis, position + texel * (0.75 * n + 0.1 * direction));
        float hit = cosine < 0.0 ? ends.y : ends.x;
        float y[9] = sh_basis(direction);
        for (int i = 0; i < 9; i++) {
            seen[i] += abs(cosine) * y[i];
            blocked[i] += abs(cosine) * y[i] * hit;
        }
    }
    // The axes sample the hemisphere only roughly. Correct for that, so that wholly hidden is exactly dark.
    float open_sky[9] = sh_convolved(sh_basis(n), SH_COSINE / PI);
    float scale = open_sky[0] / max(seen[0], 1e-6), share = blocked[0] / max(seen[0], 1e-6);
    for (int i = 0; i < 9; i++) blocked[i] = blocked[i] * scale + share * (open_sky[i] - seen[i] * scale);
    return pack_occlusion(blocked);
}

void main() {
    Vertex v = load_vertex();
    // A vertex in a corner lies on the next wall, and would see the sky from outside it.
    vec3 inset = v.inset - v.normal * dot(v.inset, v.normal);
    v.position += unit(inset) * min(length(inset), 1.5 * axis_texel());
    o_front = gather(v.position, v.normal);
    o_back = gather(v.position, -v.normal);  // dropped by the compiler unless it is captured
}
