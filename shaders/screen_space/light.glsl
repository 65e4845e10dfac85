// What the screen-space passes find for a texel, and how the forward shader reads it.
#include "lib/frame.glsl"
#include "lib/packing.glsl"
#include "lib/surface.glsl"

const float SHARP = 0.12;  // smoother metal and glass may have a fine layer of their own

// How far a lobe's rays are spread and then filtered over 4 x 4 texels; over 8 x 8; and over 16 x 16. Refined frames
// each send other rays, and so need less of a filter.
float filtered_roughness(float roughness) { return roughness * inversesqrt(sqrt(u_frames)); }
float lobe_share(float roughness) { return smoothstep(0.03, 0.07, filtered_roughness(roughness)); }
float wide_share(float roughness) { return smoothstep(0.18, 0.26, filtered_roughness(roughness)); }
float widest_share(float roughness) { return smoothstep(0.24, 0.3, filtered_roughness(roughness)); }
// The same for the final gather's two wide stages.
float gather_share(int stage) { return saturate((stage == 1 ? 1.5 : 1.0) - 0.5 * log2(u_frames)); }

// Where a surfel's cell spans more texels than this, the filter is finer than the cache. Contact occlusion fades out
// before it, and the final gather in after it. Refined frames gather everywhere.
const float GATHER_FROM = 14.0;

// What the rays of one lobe found.
struct LobeLight {
    vec3 surfaces;   // exposed radiance from surfaces, over the whole lobe
    vec2 sky;        // the luminance of the environment in the lobe: what arrives, and all. Zeros: not traced.
    float spanned;   // 1 where the lobe spans the widest filter by the time that it hits
    float variance;  // as a share of one ray's
};

// Of the specular lobe and the diffuse one. On thick glass the second is the light from behind, the environment's too.
// Where there is no final gather, its sky is the contact occlusion, and it spans nothing.
struct ScreenLight {
    LobeLight reflected;
    LobeLight gathered;
};

const LobeLight NOT_TRACED = LobeLight(vec3(0.0), vec2(0.0), 0.0, 1.0);

float sky_share_of(LobeLight light) { return light.sky.x / max(light.sky.y, 1e-37); }

// The second word has all the sky in 12 bits, the root of its share in 10, and the rest in five each.
uvec2 pack_lobe_light(LobeLight light) {
    ivec3 steps = ivec3(vec3(sqrt(saturate(sky_share_of(light))) * 1023.0, light.spanned * 31.0, sqrt(light.variance) * 31.0) + 0.5);
    return uvec2(to_rgb9e5(light.surfaces), floatBitsToUint(light.sky.y) + 0x40000u >> 19u << 20u | uint(steps.x << 10 | steps.y << 5 | steps.z));
}

LobeLight unpack_lobe_light(uvec2 words) {
    vec3 parts = vec3(ivec3(words.y >> 10u & 1023u, words.y >> 5u & 31u, words.y & 31u)) / vec3(1023.0, 31.0, 31.0);
    return LobeLight(from_rgb9e5(words.x), vec2(parts.x * parts.x, 1.0) * uintBitsToFloat(words.y >> 20u << 19u), parts.y, parts.z * parts.z);
}

uvec4 pack_screen_light(ScreenLight light) { return uvec4(pack_lobe_light(light.reflected), pack_lobe_light(light.gathered)); }
ScreenLight unpack_screen_light(uvec4 words) { return ScreenLight(unpack_lobe_light(words.xy), unpack_lobe_light(words.zw)); }

// The same once it is filtered, with what tells a surface whether it is meant.
struct FilteredLight {
    vec3 reflected;
    vec3 gathered;
    float sky_share;
    float ao;         // the share of the hemisphere with no surface close by
    float gathered_sky;  // the diffuse lobe's share of the sky
    float roughness;
    float traced;     // from 0 to 1: how far `reflected` and `sky_share` are known, and on glass `gathered`
    float trust;      // and how far the final gather is
};

const FilteredLight UNKNOWN_LIGHT = FilteredLight(vec3(0.0), vec3(0.0), 1.0, 1.0, 1.0, 1.0, 0.0, 0.0);

// A normal across the line of sight, from 0 to 15. Where two surfaces meet, their depths cannot tell them apart.
vec2 lean_of(vec3 face_normal) { return 7.5 + 7.5 * (face_normal * frame_around(u_depth_plane.xyz)).xy; }

// A roughness of 1 stands for a texel that was not traced, and a trust of 0 for one that was not gathered.
uvec4 pack_filtered_light(ScreenLight light, float roughness, float trust, vec3 face_normal, float depth) {
    vec2 roots = sqrt(vec2(sky_share_of(light.reflected), sky_share_of(light.gathered)));
    uint shares = to_bytes(vec4(roots, light.reflected.sky.y > 0.0 ? min(roughness, 0.99) : 1.0, 0.0));
    uvec2 lean = uvec2(ivec2(lean_of(face_normal) + 0.5));
    return uvec4(pack_screen_light(light).xz, shares | lean.x << 24u | lean.y << 28u, floatBitsToUint(depth) & ~15u | uint(ceil(15.0 * trust)));
}

#ifdef SCREEN_LIGHT
uniform usampler2D u_screen_light;
uniform vec4 u_screen_scale;  // texels to a pixel, and 1 / their number
uniform vec2 u_screen_retry;  // the roughness below which a traced texel is worth a second look, and that on metal and glass
uniform vec3 u_screen_fine;   // the same scale for the fine layer, and its first column; 0 where there is none

const float CREASE = 6.5;  // in the units of lean_of: some 50 degrees

// Joint bilateral upsampling: Kopf et al. 2007. `slope` is the change in depth from pixel to pixel. `inwards` points
// into the triangle, from a pixel's centre that may lie outside it.
FilteredLight layer_light(vec3 layer, float spread, float depth, vec2 slope, vec2 lean, vec2 inwards, float pixel_width) {
    vec2 at = gl_FragCoord.xy * layer.xy - 0.5 + vec2(layer.z, 0.0), first = floor(at + 0.01 * inwards);
    slope /= layer.xy;
    float tolerance = 0.3 * (abs(slope.x) + abs(slope.y)) + 0.7 * pixel_width / layer.x + 3e-6 * depth;
    vec3 reflected = vec3(0.0), gathered = vec3(0.0);
    vec4 shares = vec4(0.0);
    vec3 gathers = vec3(0.0, 0.0, 1e-20);  // the sky's share, the trust and the weights
    float total = 1e-20;
    for (int i = 0; i < 4; i++) {
        vec2 texel = first + (vec2(i & 1, i >> 1) - 0.5) * spread + 0.5, bilinear = max(1.0 - abs(texel - at) / spread, 0.0) + 0.003;
        uvec4 words = textureLod(u_screen_light, (texel + 0.5) * u_screen_scale.zw, 0.0);
        float apart = (uintBitsToFloat(words.w) - depth - dot(slope, texel - at)) / tolerance;
        float weight = bilinear.x * bilinear.y * fast_exp2(-2.0 * apart * apart, -100.0);
        vec4 own = from_bytes(words.z);
        own.w = float(own.z < 0.995);
        vec2 turn = vec2(ivec2(words.z >> 24u & 15u, words.z >> 28u)) - lean;
        weight *= dot(turn, turn) > CREASE * CREASE ? 3e-5 : 1.0;  // a last resort, and worth a second look
        reflected += weight * from_rgb9e5(words.x);
        float trust = float(int(words.w & 15u)) / 15.0, counted = trust > 0.0 ? weight : 0.0;
        gathered += counted * from_rgb9e5(words.y), gathers += counted * vec3(square(own.y), trust, 1.0);
        shares += weight * vec4(square(own.x) * own.w, trust > 0.0 ? 1.0 : square(own.y), own.z * own.w, own.w);
        total += weight;
    }
    float found = saturate(total * 1e5), traced = max(shares.w, 1e-20);
    return FilteredLight(reflected / traced, gathered / gathers.z, shares.x / traced, mix(1.0, shares.y / total, found),
                         gathers.x / gathers.z, shares.z / traced, saturate(shares.w * 1e4), gathers.y / total * saturate(total * 1e4));
}

// `is_clear`: it is metal or glass.
FilteredLight screen_light(float roughness, bool is_clear, float depth, vec2 slope, vec2 lean, vec2 inwards, float pixel_width) {
    FilteredLight best = UNKNOWN_LIGHT;
    best.traced = -1.0;
    // The fine layer first, if it may be meant. On an edge, the nearest texels may all be of the other surface.
    int attempt = is_clear && roughness < SHARP && u_screen_fine.z > 0.0 ? 0 : 1;
    bool began_fine = attempt == 0;
    do {
        vec3 layer = attempt == 0 || attempt == 3 ? u_screen_fine : vec3(u_screen_scale.xy, 0.0);
        FilteredLight found = layer_light(layer, attempt < 2 ? 1.0 : 3.0, depth, slope, lean, inwards, pixel_width);
        if (found.traced > best.traced) best = found;
    } while (best.traced < 0.5 && roughness < (is_clear ? u_screen_retry.y : u_screen_retry.x) && ++attempt < (began_fine ? 4 : 3));
    return best;
}
#else
FilteredLight screen_light(float roughness, bool is_clear, float depth, vec2 slope, vec2 lean, vec2 inwards, float pixel_width) {
    return UNKNOWN_LIGHT;
}
#endif
