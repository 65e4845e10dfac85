// One path from each rasterised surface: the environment with real visibility, and light that bounces.
#include "lib/lights.glsl"
#include "ray_tracing/rays.glsl"
#include "path_tracer/scatter.glsl"
#include "path_tracer/sequence.glsl"

uniform sampler2D u_known, u_position, u_normal, u_face, u_diffuse, u_specular, u_coat, u_grain;  // from g_buffer.frag
uniform samplerCube u_sky;            // radiance, and the density of u_sky_directions
uniform sampler2D u_sky_directions;   // along a curve that keeps neighbours together
uniform float u_sky_direction_count;
layout(location = 0) out vec4 o_color;
layout(location = 1) out vec4 o_weight;  // of the first bounce; over many passes its mean is the albedo

const int MOST_BOUNCES = 12;
const int CANDIDATES = 4;             // light directions weighed for each shadow ray
const float FIREFLY_CLAMP = 10.0;  // times display white; more would be a lone bright pixel

vec4 sky(vec3 direction) {
    vec4 texel = textureLod(u_sky, to_environment(direction), 0.0);
    return vec4(texel.rgb * u_environment.z, texel.a * float(CANDIDATES));
}

// Veach and Guibas 1995, "Optimally Combining Sampling Techniques for Monte Carlo Rendering".
float power_heuristic(float own, float other) { return 1.0 / (1.0 + square(other / max(own, 1e-18))); }

Scatterer first_scatterer(ivec2 pixel) {
    vec4 position = texelFetch(u_position, pixel, 0), normal = texelFetch(u_normal, pixel, 0);
    vec4 face = texelFetch(u_face, pixel, 0), specular = texelFetch(u_specular, pixel, 0);
    vec3 v = towards_eye(position.xyz);
#ifdef EXTRA_LOBES
    vec4 coat = texelFetch(u_coat, pixel, 0);
    Lobe base = make_lobe(v, normal.xyz, texelFetch(u_grain, pixel, 0).xyz, vec2(face.w, normal.w), position.w);
    Lobe varnish = make_lobe(v, coat.xyz, frame_around(coat.xyz)[0], coat.ww, 0.04);
#else
    Lobe base = make_lobe(v, normal.xyz, frame_around(normal.xyz)[0], normal.ww, position.w), varnish = base;
#endif
    return Scatterer(position.xyz, v, normal.xyz, face.xyz, texelFetch(u_diffuse, pixel, 0).rgb, specular.rgb, specular.a,
                     base, varnish);
}

Scatterer scatterer_at(Hit hit, vec3 direction, float least_roughness, out vec3 emission) {
    HitSurface s = surface_at(hit);
    float side = dot(s.face_normal, direction) < 0.0 ? 1.0 : -1.0, r = max(s.roughness, least_roughness);
    vec3 n = s.normal * side;
    emission = s.emission;
    vec2 lut = read_lut(clamp(dot(n, -direction), 0.02, 1.0), r).xy;
    Fresnel fresnel = Fresnel(mix(s.f0, s.base_color, s.metallic), vec3(mix(s.f90, 1.0, s.metallic)));
    vec3 specular_albedo = split_sum(fresnel, lut) * multiple_scattering(fresnel, lut) * float(!s.unlit);
    vec3 diffuse_albedo = s.base_color * min(1.0 - max3(specular_albedo), 1.0 - s.metallic) * float(!s.unlit);
    Lobe lobe = make_lobe(-direction, n, frame_around(n)[0], vec2(r), luminance(fresnel.f0));
    return Scatterer(s.position, -direction, n, s.face_normal * side, diffuse_albedo, specular_albedo, 0.0, lobe, lobe);
}

// Keeps one of a stream of lights, each with odds in proportion to what it would add if nothing hid it.
// Talbot, Cline and Egbert 2005, "Importance Resampling for Global Illumination".
struct Reservoir {
    vec3 l;
    float reach;
    vec3 hue;  // the chosen light's contribution over its luminance
    float total;
    float u;
};

void offer(inout Reservoir r, vec3 l, float reach, vec3 contribution) {
    float weight = luminance(contribution);
    if (!(weight > 0.0)) return;
    r.total += weight;
    float odds = weight / r.total;
    if (r.u < odds) r = Reservoir(l, reach, contribution / weight, r.total, r.u / odds);
    else r.u = min((r.u - odds) / (1.0 - odds), 0.999999);
}

Reservoir choose_light(Scatterer s, vec2 u, bool with_punctual) {
    Reservoir r = Reservoir(s.n, 0.0, vec3(0.0), 0.0, u.y);
    for (int i = 0; i < CANDIDATES; i++) {
        float place = (float(i) + u.x) / float(CANDIDATES) * u_sky_direction_count;
        vec3 l = from_environment(entry(u_sky_directions, int(min(place, u_sky_direction_count - 1.0))).xyz);
        vec4 light = sky(l), lobes = evaluate_bsdf(s, l);
        float weight = dot(l, s.face_normal) > 0.0 && light.a > 0.0 ? power_heuristic(light.a, lobes.a) / light.a : 0.0;
        offer(r, l, FAR, light.rgb * lobes.rgb * weight);
    }
#ifdef LIGHTS
    int index = int(u.x * u_light_count);
    LightSample light = sample_punctual(index, s.position);
    float reach = entry(u_lights, 4 * index + 3).y == 0.0 ? 0.0 : light.distance > 0.0 ? light.distance : FAR;
    float weight = with_punctual && dot(light.l, s.face_normal) > 0.0 ? u_light_count : 0.0;
    offer(r, light.l, reach, light.irradiance * evaluate_bsdf(s, light.l).rgb * weight);
#endif
    return r;
}

vec3 limited(vec3 light, int bounce) {
    return bounce == 0 ? light : light * min(FIREFLY_CLAMP / max(max3(light) * u_exposure, 1e-20), 1.0);
}

vec3 follow_path(Scatterer s) {
    uint place = sequence_place();
    vec3 sum = vec3(0.0), throughput = vec3(1.0);
    float least_roughness = 0.0;
    for (int bounce = 0; bounce <= MOST_BOUNCES; bounce++) {
        uint dimension = 3u * uint(bounce), seed = hash(place + dimension);
        vec3 origin = s.position + s.face_normal * u_lift;

        Reservoir light = choose_light(s, random_pair(place, dimension), bounce > 0);
        sum += limited(throughput * light.hue * light.total * transmittance(origin, light.l, light.reach, seed), bounce);

        vec3 l = sample_bsdf(s, random_pair(place, dimension + 1u));
        vec4 lobes = evaluate_bsdf(s, l);
        throughput *= lobes.rgb / max(lobes.a, 1e-18);
        if (bounce == 0) o_weight = vec4(throughput, 0.0);
        // A shading normal can send a ray into the surface. It is mirrored out, so that no light is lost.
        l -= 2.0 * min(dot(l, s.face_normal), 0.0) * s.face_normal;
        // Russian roulette.
        float survival = bounce == 0 ? float(max3(throughput) > 0.0) : saturate((bounce < 3 ? 2.0 : 1.0) * max3(throughput));
        if (random_pair(place, dimension + 2u).x >= survival) break;
        throughput /= survival;

        vec3 tint;
        Hit hit = trace_through_glass(origin, l, FAR, ~seed, tint);
        throughput *= tint;
        if (hit.triangle < 0) {
            vec4 arriving = sky(l);
            sum += limited(throughput * arriving.rgb * power_heuristic(lobes.a, arriving.a), bounce);
            break;
        }
        // After a wide lobe, later mirrors are blurred, or their caustics would never converge.
        // Kaplanyan and Dachsbacher 2013, "Path Space Regularization for Holistic and Robust Light Transport".
        least_roughness = max(least_roughness, min(0.4 * inversesqrt(sqrt(lobes.a)), 0.5));
        vec3 emission;
        s = scatterer_at(hit, l, least_roughness, emission);
        sum += limited(throughput * emission, bounce);
    }
    return sum;
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec4 known = texelFetch(u_known, pixel, 0);
    if (known.a == 0.0) discard;
    vec3 traced = follow_path(first_scatterer(pixel)) * u_exposure;
    o_color = vec4(known.rgb + (all(lessThan(abs(traced), vec3(1e18))) ? traced : vec3(0.0)), 1.0);
}
