// What hides the environment from a vertex, kept as nine harmonics of (blocked · cosine / π). They do not depend on
// the environment, so it can turn or change with no new gather. Sloan, Kautz and Snyder 2002, "Precomputed Radiance
// Transfer".
#include "lib/frame.glsl"
#include "lib/sh.glsl"

// No coefficient exceeds 0.33. Each takes 14 bits: eight fill the halves, and the ninth their spare bits.
const float OCCLUSION_STEPS = 8191.0 / 0.34;

uvec4 pack_occlusion(float o[9]) {
    uint q[9];
    for (int i = 0; i < 9; i++) q[i] = uint(clamp(o[i] * OCCLUSION_STEPS + 8192.5, 0.0, 16383.0));
    uvec4 ninth = (uvec4(q[8]) >> uvec4(0u, 4u, 8u, 12u)) & 15u;
    return uvec4(q[0], q[1], q[2], q[3]) | uvec4(q[4], q[5], q[6], q[7]) << 14u | ninth << 28u;
}

float[9] unpack_occlusion(uvec4 bits) {
    vec4 low = (vec4(ivec4(bits & 16383u)) - 8192.0) / OCCLUSION_STEPS;
    vec4 high = (vec4(ivec4(bits >> 14u & 16383u)) - 8192.0) / OCCLUSION_STEPS;
    float ninth = (dot(vec4(ivec4(bits >> 28u)), vec4(1.0, 16.0, 256.0, 4096.0)) - 8192.0) / OCCLUSION_STEPS;
    return float[9](low.x, low.y, low.z, low.w, high.x, high.y, high.z, high.w, ninth);
}

struct Occlusion {
    vec3 diffuse;    // the share of the irradiance that arrives
    float specular;  // the share of the light around the reflection that arrives
    vec3 around;     // what the blockers would send back of the sky if they were white and in the open
    float around_sun;  // and of the sun, for each unit of its irradiance
    float blocked;   // the cosine-weighted share of the hemisphere that is hidden
};

// The narrowest lobe of three bands that is nowhere negative, near enough: (cosine + 0.4)² - 0.1.
const vec3 REFLECTION_LOBE = vec3(1.0, 0.68, 0.34);

Occlusion light_occlusion(uvec4 stored, vec3 n, vec3 v) {
    float blocked[9] = unpack_occlusion(stored);
    float open_sky[9] = sh_convolved(sh_basis(n), SH_COSINE / PI);
    float lobe[9] = sh_convolved(sh_basis(reflect(-v, n)), REFLECTION_LOBE);
    float share = saturate(blocked[0] / open_sky[0]);
    // Which way the lit blockers face. A lone one that is seen along d faces along -d, which turns the sign of the
    // odd band. The walls of a cavity are lit through its opening, whichever way they face.
    // The sun finds an opening less often than the sky does.
    float facing[9], facing_sun[9];
    for (int i = 0; i < 9; i++) {
        float lone = (i >= 1 && i <= 3 ? -blocked[i] : blocked[i]) / max(share, 1e-3);
        float opening = (open_sky[i] - blocked[i]) / max(1.0 - share, 1e-3);
        facing[i] = mix(lone, opening, share), facing_sun[i] = mix(lone, opening, share * share);
    }
    facing = sh_convolved(facing, SH_COSINE / PI);
    float sun[9] = sh_convolved(sh_basis(u_sun_direction.xyz), SH_COSINE / PI);

    vec3 lost = vec3(0.0), total = vec3(0.0), around = vec3(0.0);
    float lobe_lost = 0.0, lobe_total = 0.0, around_sun = 0.0;
    for (int i = 0; i < 9; i++) {
        lost += blocked[i] * u_sh[i].rgb;
        total += open_sky[i] * u_sh[i].rgb;
        around += facing[i] * u_sh[i].rgb;
        around_sun += facing_sun[i] * sun[i];
        lobe_lost += blocked[i] * lobe[i];
        lobe_total += open_sky[i] * lobe[i];
    }
    Occlusion o;
    o.blocked = share;
    // Where little light is left, the harmonics' ringing would rule the ratio: lean on the plain share there.
    vec3 prior = 0.02 * u_sh[0].rgb + 1e-20;
    o.diffuse = saturate(1.0 - (lost + prior * o.blocked) / (max(total, 0.0) + prior));
    o.specular = saturate(1.0 - lobe_lost / max(lobe_total, 1e-3));
    o.around = max(around, 0.0);
    o.around_sun = max(around_sun, 0.0);
    return o;
}
