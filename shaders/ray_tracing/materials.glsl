// The materials that rays may hit, as rendering/ray_tracing/materials.py lays them out: for each, its flags and its
// layers, the factors that the rasteriser has, and its slots. The names of lib/parameters.glsl are defined for all of
// the scene's materials together.
#include "lib/math.glsl"
#include "lib/parameters.glsl"
#include "lib/table.glsl"

uniform usamplerBuffer u_materials;
uniform sampler2D u_atlas;
uniform vec2 u_atlas_texel;

const uint IS_UNLIT = 1u, IS_DOUBLE_SIDED = 2u, IS_MASKED = 4u, IS_BLENDED = 8u, IS_DEFAULT = 16u, IS_GLASS = 32u, IS_GLOWING = 64u;

uvec4 material_words(int material, int row) { return entry(u_materials, RAY_MATERIAL_ENTRIES * material + row); }
bool material_is(int material, uint flags) { return (material_words(material, 0).x & flags) != 0u; }

// These read the Surface `s` that is in scope.
#define factor(name) uintBitsToFloat(material_words(s.material, 1 + row_of(name)))
#define slot_texel(slot) atlas_texel(s.material, slot, s.uvs)
#define has_texture(slot) (slot_words(s.material, slot, 0).xyz != uvec3(0u))
#define has_layer(layer) ((material_words(s.material, 0).y & uint(layer)) != 0u)

// A slot has an entry for u and one for v: a row of the UV transform, and a word. The word holds the start and the
// length in the atlas, the wrap mode, and a bit: for u the UV set, for v nearest filtering. An empty slot is white.
uvec4 slot_words(int material, int slot, int axis) { return material_words(material, RAY_MATERIAL_ENTRIES - 2 - 2 * slot + axis); }

vec2 slot_uv(int material, int slot, vec4 uvs, float offset) {
    uvec4 u = slot_words(material, slot, 0), v = slot_words(material, slot, 1);
    vec3 uv = vec3(u.w >> 30u == 0u ? uvs.xy : uvs.zw, offset);
    return vec2(dot(uintBitsToFloat(u.xyz), uv), dot(uintBitsToFloat(v.xyz), uv));
}

vec4 atlas_texel(int material, int slot, vec4 uvs) {
    ivec2 words = ivec2(slot_words(material, slot, 0).w, slot_words(material, slot, 1).w), wrap = words >> 28 & 3;
    vec2 uv = slot_uv(material, slot, uvs, 1.0), size = vec2(words >> 14 & 16383);
    uv = mix(mix(1.0 - abs(mod(uv, 2.0) - 1.0), uv, equal(wrap, ivec2(1))), fract(uv), equal(wrap, ivec2(0)));
    vec2 at = clamp(uv, 0.0, 0.999999) * size;
    at = words.y >> 30 == 0 ? at : floor(at) + 0.5;
    return textureLod(u_atlas, (vec2(words & 16383) + at) * u_atlas_texel, 0.0);
}
