// The split sum's second factor: the scale and bias of F0, over nv (x) and roughness (y).
// The first and last texels hold exactly 0 and 1, so that the table is right at its edges.
#include "lib/brdf.glsl"
#include "lib/one_variant.glsl"
#include "lib/sampling.glsl"

uniform vec2 u_size;
uniform int u_samples;
out vec4 o_lut;

// Article, "Importance sampling": with p(l) = D·nh / (4·vh), BRDF·nl / p is G·vh / (nv·nh).
vec2 scale_and_bias(vec3 v, float r) {
    vec2 sum = vec2(0.0);
    for (int i = 0; i < u_samples; i++) {
        // At grazing angles the rare, steep half vectors weigh the most. u = 1 - t² visits them more often,
        // and du = 2t·dt makes up for it. The BRDF is symmetric about v's plane, so half a turn is enough.
        vec2 t = hammersley(i, u_samples);
        vec3 h = sample_ggx(vec2(1.0 - t.x * t.x, 0.5 * t.y + 0.25 / float(u_samples)), r * r);
        float vh = saturate(dot(v, h));
        float nl = saturate(2.0 * vh * h.z - v.z);
        float w = 4.0 * V_environment(nl, v.z, r) * nl * vh / max(h.z, 1e-8) * 2.0 * t.x;
        float f = schlick_weight(vh);
        if (nl > 0.0) sum += w * vec2(1.0 - f, f);
    }
    return sum / float(u_samples);
}

// The share of light that a white sheen reflects.
float sheen_albedo(vec3 v, float r) {
    float sum = 0.0, alpha = sheen_alpha(r);
    for (int i = 0; i < u_samples; i++) {
        vec3 l = sample_hemisphere(hammersley(i, u_samples));
        sum += D_charlie(normalize(v + l).z, alpha) * V_charlie(l.z, v.z, alpha) * l.z;
    }
    return sum * 2.0 * PI / float(u_samples);
}

void main() {
    vec2 node = min(floor(gl_FragCoord.xy) / (u_size - 1.0), 1.0);  // a GPU's division may round past 1
    float nv = max(node.x, 1e-3), r = node.y;
    vec3 v = vec3(sqrt(1.0 - nv * nv), 0.0, nv);
    o_lut = vec4(scale_and_bias(v, r), 0.0, 0.0);
#ifdef SHEEN
    o_lut.z = sheen_albedo(v, r);
#endif
    compile_one_variant();
}
