// The mean of the light that a surfel's rays found: from the sky and the emitters, or from other surfels.
#include "lib/frame.glsl"
#include "lib/one_variant.glsl"
#include "surfel_cache/points.glsl"

uniform usampler2D u_rays;
layout(location = 0) out vec4 o_arriving;
#ifdef FROM_SOURCES
uniform samplerCube u_specular_map;
uniform float u_sky_lod;  // of a lobe about as wide as a stratum
uniform sampler2D u_ray_light;
layout(location = 1) out vec4 o_open_sky;  // what would arrive if nothing hid the sky
layout(location = 2) out vec4 o_emitted;
#else
// What each source sends out. A ray from far away stands for a wide patch of it, and reads one of two blurred copies.
uniform samplerBuffer u_radiance;
uniform int u_copy_length;  // 0 where there are none
#endif

void main() {
    int index = min(result_index(ivec2(gl_FragCoord.xy)), u_point_count - 1), groups = u_strata.x * u_strata.y / 4, group = 0;
    SurfelPoint point = surfel_point(index);
    vec4 arriving = vec4(0.0), open_sky = vec4(0.0), emitted = vec4(0.0);
    vec2 texel_size = 1.0 / vec2(textureSize(u_rays, 0));
    do {
        vec2 at = (vec2(result_texel(group * u_point_count + index)) + 0.5) * texel_size;
        uvec4 words = textureLod(u_rays, at, 0.0);
        for (int i = 0; i < 4; i++) {
#ifdef FROM_SOURCES
            vec3 sky = textureLod(u_specular_map, to_environment(surfel_ray(point, 4 * group + i)), u_sky_lod).rgb;
            arriving.rgb += ray_source(words[i]) == SOURCE_SKY ? sky * ray_tint(words[i]) : vec3(0.0);
            open_sky.rgb += sky;
            // The alphas hold IndirectLight's openness.
            arriving.a += float(ray_distance(words[i]) > 0u);
            open_sky.a += float(ray_distance(words[i]) > 2u);
#else
            arriving.rgb += entry(u_radiance, int(ray_source(words[i])) + max(int(ray_distance(words[i])) - 1, 0) * u_copy_length).rgb * ray_tint(words[i]);
#endif
        }
#ifdef FROM_SOURCES
        emitted += textureLod(u_ray_light, at, 0.0);
#endif
    } while (++group < groups);
    o_arriving = arriving / float(4 * groups);
#ifdef FROM_SOURCES
    o_open_sky = open_sky / float(4 * groups), o_emitted = emitted / float(groups);
#endif
    compile_one_variant();
}
