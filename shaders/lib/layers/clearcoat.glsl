// KHR_materials_clearcoat: a thin varnish of index 1.5 over everything else, emission too.
#include "lib/lobe.glsl"
#include "lib/surface.glsl"

#ifdef LAYER_CLEARCOAT
vec3 coat_n;
float coat_nv;
float coat_r;
float coat_blur;
float coat_weight;  // the factor times Fresnel, which the extension takes at nv
float coat_albedo;

// Returns the share of light that goes on to the layers below.
float clearcoat_surface(Surface s) {
    coat_n = s.tangent_frame[2];
#if defined(CLEARCOAT_NORMAL_TEXTURE) && defined(HAS_TANGENTS)
    coat_n = mapped_normal(s.tangent_frame, texels[CLEARCOAT_NORMAL_TEXTURE], factor(CLEARCOAT_NORMAL_SCALE).x);
#endif
    coat_nv = clamped_cosine(coat_n, s.v);
    coat_r = scalar(CLEARCOAT_ROUGHNESS);
    coat_blur = normal_blur(coat_n);
    float share = scalar(CLEARCOAT) * F_schlick(0.04, coat_nv);
    vec2 lut = read_lut(coat_nv, coat_r).xy;
#ifdef SHADING_GLTF
    coat_weight = share / (lut.x + lut.y);
#else
    coat_weight = share;
#endif
    coat_albedo = coat_weight * (lut.x + lut.y);
    return 1.0 - share;
}

float clearcoat_light(LightSample light, vec3 h) {
    float nl = saturate(dot(coat_n, light.l)), alpha = lobe_alpha(coat_r * coat_r, coat_blur + light.blur);
    return coat_weight * D_towards(coat_n, h, alpha) * V_smith(nl, coat_nv, alpha) * nl * highlight_share(light, coat_r);
}

vec3 clearcoat_environment(Surface s) {
    return coat_albedo * incident_specular(dominant_direction(coat_n, s.v, coat_r), coat_r, coat_r);
}
#endif
