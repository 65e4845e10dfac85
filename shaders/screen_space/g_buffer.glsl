// A texel of the pre-pass's G-buffer.
#include "lib/packing.glsl"

struct ScreenSurface {
    float depth;  // along the view axis; 0 is nothing
    vec3 normal;
    vec3 face_normal;
    float roughness;  // of the lobe that is traced
    float ior;        // 1 unless it is thick glass
    float dispersion;
    vec3 kept;        // by glass over its stated thickness, for a ray that finds no far side to measure to
};

uvec4 pack_screen_surface(ScreenSurface s) {
    uint optics = to_bytes(vec4(s.roughness, sqrt(0.5 * s.dispersion), 0.0, 0.0)) | uint(min(s.ior - 1.0, 15.0) * 4096.0) << 16u;
    // Glass makes do with a coarse face normal, and has `kept` in the bits that this frees: five, six and five.
    uvec3 kept = uvec3(sqrt(saturate(s.kept)) * vec3(31.0, 63.0, 31.0) + 0.5);
    uint face = to_octahedral(s.face_normal), spare = kept.r | (kept.g & 7u) << 5u | (kept.g >> 3u) << 16u | kept.b << 19u;
    return uvec4(floatBitsToUint(s.depth), to_octahedral(s.normal), s.ior > 1.0 ? face & 0xFF00FF00u | spare : face, optics);
}
