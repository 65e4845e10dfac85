// A point on a path: its lobes, how to weigh a direction and how to draw one.
#include "lib/brdf.glsl"
#include "lib/lut.glsl"
#include "lib/sampling.glsl"

// A GGX lobe, scaled so that it reflects its albedo in uniform light; an anisotropic one nearly so.
struct Lobe {
    mat3 frame;
    vec2 alpha;
    float f0;  // with an F90 of 1; it only shapes the lobe
    float scale;
};

struct Scatterer {
    vec3 position;
    vec3 v;
    vec3 n;
    vec3 face_normal;
    vec3 diffuse_albedo;
    vec3 specular_albedo;
    float coat_albedo;
    Lobe specular;
    Lobe coat;
};

// Normal maps and smooth normals can face away from the viewer. Such a normal is turned just into view.
Lobe make_lobe(vec3 v, vec3 n, vec3 tangent, vec2 roughness, float f0) {
    n = normalize(n + v * max(0.02 - dot(n, v), 0.0));
    vec3 across = unit(cross(n, tangent));
    vec2 alpha = max(roughness * roughness, 1e-4);
    vec2 lut = read_lut(saturate(dot(n, v)), sqrt(sqrt(0.5 * dot(alpha, alpha)))).xy;
    return Lobe(mat3(cross(across, n), across, n), alpha, f0, 1.0 / max(f0 * lut.x + lut.y, 1e-4));
}

// BRDF·nl for an albedo of 1, and the pdf with which sample_lobe draws l.
vec2 evaluate_lobe(Lobe lobe, vec3 view, vec3 light) {
    vec3 v = view * lobe.frame, l = light * lobe.frame, h = unit(v + l), stretch = vec3(lobe.alpha, 1.0);
    float D = D_anisotropic(h, lobe.alpha);
    vec2 weights = vec2(D * V_anisotropic(l, v, lobe.alpha) * F_schlick(lobe.f0, saturate(dot(v, h))) * l.z * lobe.scale,
                        D * 0.5 / (v.z + length(v * stretch)));
    return vec2(l.z > 0.0 ? weights.x : 0.0, h.z > 0.0 ? weights.y : 0.0);
}

// Dupuy and Benyoub 2023, "Sampling Visible GGX Normals with Spherical Caps".
vec3 sample_lobe(Lobe lobe, vec3 view, vec2 u) {
    vec3 stretch = vec3(lobe.alpha, 1.0), v = normalize(view * lobe.frame * stretch);
    vec3 h = unit((from_spherical(1.0 - u.x * (1.0 + v.z), u.y) + v) * stretch);
    return reflect(-view, lobe.frame * h);
}

// How often the diffuse, the specular and the coat's lobe are drawn. Faint reflections hold the brightest detail,
// so they get more than their albedo's share.
vec3 lobe_odds(Scatterer s) {
    vec3 odds = sqrt(max(vec3(luminance(s.diffuse_albedo), luminance(s.specular_albedo), s.coat_albedo), 0.0));
    odds *= sqrt(odds);
    return odds / max(odds.x + odds.y + odds.z, 1e-12);
}

// BRDF·nl, and in w the pdf with which sample_bsdf draws l.
vec4 evaluate_bsdf(Scatterer s, vec3 l) {
    vec3 odds = lobe_odds(s);
    vec4 sum = vec4(s.diffuse_albedo, odds.x) * saturate(dot(s.n, l)) / PI;
    sum += vec4(s.specular_albedo, odds.y) * evaluate_lobe(s.specular, s.v, l).xxxy;
#ifdef EXTRA_LOBES
    sum += vec4(vec3(s.coat_albedo), odds.z) * evaluate_lobe(s.coat, s.v, l).xxxy;
#endif
    return sum;
}

vec3 sample_bsdf(Scatterer s, vec2 u) {
    vec3 odds = lobe_odds(s);
    if (u.x < odds.x) return frame_around(s.n) * sample_cosine(vec2(u.x / odds.x, u.y));
    Lobe lobe = s.specular;
    float along = (u.x - odds.x) / max(odds.y, 1e-12);
#ifdef EXTRA_LOBES
    if (along >= 1.0) {
        lobe = s.coat;
        along = (u.x - odds.x - odds.y) / max(odds.z, 1e-12);
    }
#endif
    return sample_lobe(lobe, s.v, vec2(min(along, 0.999999), u.y));
}
