// The rasterised first hit of each path: its shape, and the inputs whose textures must keep all their detail.
#include "lib/packing.glsl"
#include "lib/fragment.glsl"
#include "path_tracer/g_buffer.glsl"
#include "path_tracer/sequence.glsl"

uniform usamplerBuffer u_object_materials;
layout(location = 0) out uvec4 o_position;  // and the material, with flags
layout(location = 1) out uvec4 o_normals;   // of the face, smooth and mapped, and the tangent
layout(location = 2) out uvec4 o_uvs;
layout(location = 3) out uvec4 o_color;     // and metallic with roughness
layout(location = 4) out uvec4 o_emission;  // and the way from the facet up to the smooth surface, with the thickness

void main() {
    fetch_texels();
    Surface s = read_surface();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    // A blended surface is there in that share of the passes. Each layer of them draws its own lots.
    uint layer = uint(int(64.0 * log2(max(dot(u_depth_plane, vec4(s.position, 1.0)), 1e-30))));
    if (coverage() <= random_pair(sequence_place(), hash(v_object) + 2u * layer + uint(gl_FrontFacing)).x) discard;
#endif

    uint flags = gl_FrontFacing ? FACES_FRONT : 0u;
    if (dot(cross(s.tangent_frame[2], s.tangent_frame[0]), s.tangent_frame[1]) < 0.0) flags |= MIRRORED_TANGENTS;
    if (s.unlit) flags |= SHOWS_COLOR;
    o_position = uvec4(floatBitsToUint(s.position), texelFetch(u_object_materials, int(v_object)).x + 1u | flags);
    o_normals = uvec4(to_octahedral(s.face_normal), to_octahedral(s.tangent_frame[2]), to_octahedral(s.n),
                      to_octahedral(s.tangent_frame[0]));
    o_uvs = floatBitsToUint(vec4(uv_set(0), uv_set(UV_COUNT > 1 ? 1 : 0)));
    uvec2 finish = uvec2(saturate(vec2(s.metallic, s.roughness)) * 65535.0 + 0.5);
    o_color = uvec4(floatBitsToUint(s.base_color), finish.x | finish.y << 16u);
    o_emission = uvec4(floatBitsToUint(s.emission), to_float_pair(vec2(distance(shadow_origin, s.position), s.thickness)));
}
