// The accumulator's sums, which paths.frag describes.
#include "lib/math.glsl"

uniform sampler2D u_direct_sum, u_indirect_sum, u_specular_sum, u_emission_sum;
uniform sampler2D u_diffuse_albedo_sum, u_specular_albedo_sum, u_shape_sum, u_mirrored_sum;
uniform sampler2D u_earlier;  // from earlier.frag

struct Means {
    float paths;
    mat3 light;  // direct, indirect and specular
    vec4 emission;
    vec3 diffuse_albedo;
    vec3 specular_albedo;
    float coverage;
    vec4 shape;
    vec4 mirrored;
};

vec4 at_pixel(sampler2D sum, vec2 pixel) { return textureLod(sum, pixel / vec2(textureSize(sum, 0)), 0.0); }

Means read_means(vec2 at) {
    vec4 specular = at_pixel(u_specular_albedo_sum, at);
    float each = 1.0 / max(specular.a, 1.0);
    vec4 diffuse = at_pixel(u_diffuse_albedo_sum, at) * each;
    mat3 light = mat3(at_pixel(u_direct_sum, at).rgb, at_pixel(u_indirect_sum, at).rgb, at_pixel(u_specular_sum, at).rgb);
    return Means(specular.a, light * each, at_pixel(u_emission_sum, at) * each, diffuse.rgb, specular.rgb * each, diffuse.a,
                 at_pixel(u_shape_sum, at) * each, at_pixel(u_mirrored_sum, at) * each);
}

vec3 reflected_light(Means m) { return m.light * vec3(1.0); }

// Colour noise counts too, so the channels weigh more nearly alike than in luminance.
float grey(vec3 color) { return dot(color, vec3(0.3, 0.45, 0.25)); }

// Of the three parts of the light: their albedos, and how bright they are over those.
vec3 albedos_of(Means m) { return vec2(grey(m.diffuse_albedo), grey(m.specular_albedo)).xxy; }
vec3 brightness_of(Means m) { return vec3(grey(m.light[0]), grey(m.light[1]), grey(m.light[2])) / max(albedos_of(m), 1e-8); }

// Estimates of the squared error of brightness_of, each from one difference. The variance of single paths would say
// far too much, since they are stratified.
vec3 squared_errors(Means m, vec2 at) {
    vec4 earlier = at_pixel(u_earlier, at);
    vec3 now = brightness_of(m), before = m.paths > 1.0 ? earlier.xyz : vec3(0.0);
    vec3 change = min(abs(now - before), 1e15);
    return change * change * earlier.w / max(m.paths - earlier.w, 1.0);
}
