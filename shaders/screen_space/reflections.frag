// From each texel: a path along its reflection, a ray to an emitter, and through thick glass a path for its refraction.
// Elsewhere that last path may leave by the diffuse lobe: the final gather.
// A path goes on at mirrors and glass. Anywhere else it ends in the surfel cache.
#include "lib/hit_shading.glsl"
#include "ray_tracing/emitters.glsl"
#include "ray_tracing/rays.glsl"
#include "screen_space/texels.glsl"
#include "surfel_cache/hits.glsl"

uniform usampler2D u_screen_light;  // with the contact occlusion
out uvec4 o_light;

const int REFLECTION = 0, EMITTER = 1, SECOND = 2;  // with dispersion, red, green and blue each have a second path
const int MOST_HITS = 9;
const float FAINTEST = 0.08;  // a path goes on only with more than this share of its light
const float BRIGHTEST = 16.0;  // times display white: the firefly clamp of a rough lobe's one sample
const float BRIGHTEST_GLINT = 2.0;

struct Path {
    vec3 origin;
    vec3 direction;
    float reach;
    vec3 throughput;
    float roughness;  // of all the lobes so far, as the specular map counts it
    float channel;    // -0.5 for red to 0.5 for blue
    bool is_refracted;
    bool is_rough;    // it is a reflection that began at a rough lobe
};

float lobe_pdf(vec3 n, vec3 v, vec3 l, float alpha) {
    float nv = max(dot(n, v), 1e-3);
    return D_towards(n, unit(v + l), max(alpha, LEAST_PUNCTUAL_ALPHA)) * 0.5 / (nv + sqrt(mix(nv * nv, 1.0, alpha * alpha)));
}

// Mirrored to the side of the triangle that `side` points to.
vec3 kept_beside(vec3 direction, vec3 side) { return direction - 2.0 * min(dot(direction, side), 0.0) * side; }

// A highlight or a lamp that a rough lobe finds by way of another surface is too rare for the filter to even out.
vec3 regularised(vec3 light, Path path) {
    return path.is_rough ? light * min(BRIGHTEST_GLINT / max(max3(light) * u_exposure, 1e-20), 1.0) : light;
}

// Returns the light that the hit sends back along the path, and moves the path on. One that ends has no reach.
// Unless `bounce` is negative, it is a point in the unit square by which the path leaves diffusely.
vec3 scatter(inout Path path, Surface s, Hit hit, bool may_go_on, vec2 bounce) {
    vec3 v = -path.direction, outside = s.face_normal;
    face_viewer(s, hit, v);
    bool is_solid = s.thickness > 0.0 && s.transmission > 0.0, is_inside = is_solid && !s.is_front;
    if (is_inside) path.throughput *= exp(-s.absorption * hit.distance);
    s.n = s.normal = normalize(s.normal + v * max(0.02 - dot(s.normal, v), 0.0));
    // After a wide lobe, highlights and reflections are blurred, or one sample would make fireflies of them.
    // Kaplanyan and Dachsbacher 2013, "Path Space Regularization for Holistic and Robust Light Transport".
    float own_roughness = s.roughness;
    s.least_roughness = min(2.0 * path.roughness, 1.0), s.roughness = min(length(vec2(s.least_roughness, s.roughness)), 1.0);
    weigh_lobes(s);

    float ior = dispersed_ior(s.ior, s.dispersion, path.channel);
    vec3 bent = is_solid ? refract(-v, s.n, is_inside ? ior : 1.0 / ior) : -v;
    bool is_trapped = bent == vec3(0.0);  // total internal reflection
    if (is_inside) {  // the light was tinted on its way in
        base.lobe.albedo = s.lobe.albedo = is_trapped ? vec3(s.transmission) : split_sum(s.dielectric, read_lut(abs(dot(s.n, bent)), s.roughness).xy);
        s.transmitted_albedo = is_trapped ? vec3(0.0) : (1.0 - s.lobe.albedo) * s.transmission * (1.0 - s.metallic);
    }
    bool passes = may_go_on && max3(s.transmitted_albedo) > 0.0;
    bool reflects = may_go_on && !passes && (is_trapped || s.lobe.round_roughness < 0.45 && max3(s.lobe.albedo * path.throughput) > FAINTEST);

    bool bounces = bounce.x >= 0.0 && !passes && !reflects;

    bool shows_back = !s.is_front && is_double_sided(s);
    IndirectLight cached = surfel_light(hit_place(hit, s.position, -v, shows_back ? -outside : outside, shows_back), true);
    Scattering direct = hit_light(s).reflected;
    sky_share = bounces ? vec3(0.0) : cached.sky, bounced = bounces ? vec3(0.0) : cached.bounce, followed_layer = reflects ? s.lobe.layer : -1;
    Scattering around = reflect_light(s, SURROUNDINGS);
    vec3 light = direct.diffuse + regularised(direct.specular, path) + around.diffuse + around.specular;
    light = (light + (passes ? vec3(0.0) : s.transmitted_albedo * incident_diffuse(SURROUNDINGS, s.n))) * path.throughput;

    vec3 side = passes ? -s.face_normal : s.face_normal;
    path.origin = s.position + side * u_ray_offset;
    path.direction = kept_beside(passes ? bent : bounces ? frame_around(s.n) * sample_cosine(bounce) : reflect(-v, s.lobe.n), side);
    path.throughput *= passes ? s.transmitted_albedo : bounces ? s.diffuse_albedo + s.specular_albedo : s.lobe.albedo;
    path.reach = passes || reflects || bounces ? FAR : 0.0;
    path.roughness = passes ? max(path.roughness, own_roughness) : bounces ? 0.45 : s.lobe.roughness;
    return light;
}

// One of 16 points of a lattice. With `wide` and `widest`, it shifts from one block of texels to the next, for 64 or
// 256. Refined frames deal the points out anew, and shift them too. z is a third number, for the emitters.
vec3 interleaved_point(ivec2 place, float wide, float widest) {
    float index = float(interleaved_index(place) ^ int(reverse_bits(uint(u_pass)) >> 28u)), block = float(interleaved_index(place >> 2 & 1) >> 2);
    float quarter = (float(interleaved_index(place >> 3 & 1) >> 2) - 1.5) * widest;
    float within = fract(mix(0.5, (block + 0.5 + 0.25 * quarter) / 4.0, wide) + 0.381966 * u_pass);
    float around = index * 0.618034 + 2.472 * within + 0.1 * quarter + 0.569840 * u_pass;
    return vec3((index + within) / 16.0, around, fract((7.0 * index + within) / 16.0));
}

// What a sample of the emitters brings a lobe whose own ray has this pdf there, by the power heuristic.
vec3 from_emitter(EmitterSample emitter, float pdf) { return emitter.radiance * (pdf * emitter.pdf / (square(pdf) + square(emitter.pdf) + 1e-30)); }

vec3 clamped(vec3 light, float most) { return light * min(most / max(max3(light), 1e-20), 1.0); }

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy), place = texel + v_texel_origin;
    ScreenSurface s = screen_surface(texel);
    vec3 position = screen_position(texel, s.depth), v = towards_eye(position);
    vec3 n = normalize(s.normal + v * max(0.02 - dot(s.normal, v), 0.0));
    vec3 offset = s.face_normal * (u_ray_offset + 4e-6 * s.depth);
    bool is_glass = s.ior > 1.0, reflects = is_glass || s.roughness < ROUGHEST_TRACED;
    bool gathers = !is_glass && cell_in_texels(s.depth) > GATHER_FROM;
    vec3 u = interleaved_point(place, wide_share(s.roughness), is_glass ? 0.0 : widest_share(s.roughness));
    vec3 diffuse_u = interleaved_point(place, gather_share(1), gather_share(2));
    float alpha = square(s.roughness) * (u_frames > 1.0 ? 1.0 : lobe_share(s.roughness)), narrowing = inversesqrt(sqrt(sqrt(u_frames)));
    // The lobe's furthest tail is left out: one sample of it would be mostly noise.
    mat3 frame = frame_around(n);
    vec3 h = frame * sample_visible_normal(v * frame, vec2(max(alpha, 1e-5)), 1.0, u.xy * vec2(1.0 - 0.04 / u_frames, 1.0));
    uint seed = hash(uint(place.x) + hash(uint(place.y) + hash(uint(u_pass))));

    EmitterSample emitter = sample_emitter(position, gathers ? diffuse_u.z : u.z);
    float is_above = float(dot(emitter.direction, s.face_normal) > 0.0) * u_exposure;
    vec3 to_specular = from_emitter(emitter, lobe_pdf(n, v, emitter.direction, alpha)) * is_above * float(alpha > 0.0 && reflects);
    vec3 to_diffuse = from_emitter(emitter, saturate(dot(n, emitter.direction)) / PI) * is_above * float(gathers);
    bool samples_emitter = max3(to_specular) > 0.004 || max3(to_diffuse) > 0.001;

    ScreenLight sum = ScreenLight(NOT_TRACED, unpack_screen_light(screen_texel(u_screen_light, texel)).gathered);
    float shadow_span = 1.0;
    int kind = reflects ? REFLECTION : samples_emitter ? EMITTER : SECOND, last = gathers ? SECOND : !is_glass ? EMITTER : s.dispersion > 0.0 ? SECOND + 2 : SECOND;
    do {
        bool is_diffuse = gathers && kind == SECOND;
        Path path = Path(position + offset, reflect(-v, h), FAR, vec3(1.0), 0.6 * narrowing * s.roughness, 0.0, is_glass && kind >= SECOND,
                         is_diffuse || kind == REFLECTION && alpha > 0.0 && lobe_share(s.roughness) > 0.0);
        if (is_diffuse) path.direction = frame * sample_cosine(diffuse_u.xy), path.roughness = 0.4 * narrowing;
        path.direction = kept_beside(path.direction, s.face_normal);
        float pdf = is_diffuse ? saturate(dot(n, path.direction)) / PI : lobe_pdf(n, v, path.direction, alpha);
        if (kind == EMITTER) path.direction = emitter.direction, path.reach = max(0.998 * emitter.distance - 2.0 * length(offset), 1e-30);
        if (path.is_refracted) {
            path.channel = last > SECOND ? 0.5 * float(kind - SECOND - 1) : 0.0;
            if (last > SECOND) path.throughput = vec3(equal(ivec3(kind - SECOND), ivec3(0, 1, 2)));
            path.origin = position - offset, path.roughness = 0.8 * narrowing * s.roughness;
            path.direction = kept_beside(refract(-v, h, 1.0 / dispersed_ior(s.ior, s.dispersion, path.channel)), -s.face_normal);
        }
        LobeLight found = LobeLight(vec3(0.0), vec2(1.0), 0.0, 1.0);
        int hits = 0;
        do {
            sees_everything = kind != EMITTER && !is_diffuse;
            Hit hit = trace(path.origin, path.direction, path.reach, kind == EMITTER, seed + uint(kind));
            bool is_miss = hit.triangle < 0, is_first = hits == 0 && !path.is_refracted;
            hit.triangle = max(hit.triangle, 0);
            Surface at = surface_at(hit);
            bool leaves_glass = !is_miss && at.transmission * at.thickness > 0.0 && dot(at.face_normal, path.direction) > 0.0;
            if (path.is_refracted && hits == 0 && !leaves_glass) path.throughput *= s.kept;
            sun_visibility = vec3(is_diffuse ? 0.0 : 1.0);
            vec3 sky = prefiltered(path.direction, path.roughness);
            // The forward shader has the whole lobe's sky, with no noise. This only finds what share of it arrives.
            if (is_first) found.sky = vec2(unblocked, 1.0) * (luminance(sky) * u_exposure + 1e-6);
            if (is_first) found.spanned = clamp(min(hit.distance / texel_width(s.depth), 1e6) * (is_diffuse ? 0.5 : alpha) / 8.0, 0.04, 1.0);
            // A near blocker's penumbra is finer than the diffuse lobe, so it is kept out of the widest filter.
            if (kind == EMITTER && !is_miss) shadow_span = clamp(hit.distance / texel_width(s.depth) / 128.0, 0.04, 1.0);
            if (is_diffuse) found.spanned = min(found.spanned, shadow_span);
            if (path.is_refracted) sky = u_behind.rgb + u_behind.w * sky;
            if (is_miss && !is_first) found.surfaces += path.throughput * sky;
            vec3 emitted = (hits > 0 ? regularised(at.emission, path) : at.emission) * path.throughput;
            float light_pdf = emitter_pdf(at.emission, hit.distance, dot(at.face_normal, path.direction));
            if (is_first && (is_diffuse || alpha > 0.0) && !at.unlit) emitted /= 1.0 + square(light_pdf / max(pdf, 1e-18));
            // A refined gather bounces once more before it trusts the cache, unless it might miss an emitter that way.
            bool bounces = is_diffuse && hits == 0 && u_frames > 1.0 && u_emitter_count <= 1.0;
            vec2 bounce = bounces ? fract(diffuse_u.zy * vec2(5.0, 3.0) + vec2(to_unit(seed), to_unit(hash(seed)))) : vec2(-1.0);
            vec3 scattered = scatter(path, at, hit, ++hits < MOST_HITS, bounce);
            if (is_miss || kind == EMITTER) path.reach = 0.0;
            else found.surfaces += emitted + scattered;
        } while (path.reach > 0.0);
        found.surfaces = clamped(found.surfaces * u_exposure, is_diffuse || alpha > 0.0 && lobe_share(s.roughness) > 0.0 ? BRIGHTEST : 1e30);
        if (kind == REFLECTION) sum.reflected = found;
        if (kind == EMITTER) sum.reflected.surfaces += clamped(to_specular, BRIGHTEST) * unblocked, sum.gathered.surfaces += to_diffuse * unblocked;
        if (kind >= SECOND) found.surfaces += sum.gathered.surfaces, sum.gathered = found;
        kind += kind == REFLECTION && !samples_emitter ? 2 : 1;
    } while (kind <= last);
    o_light = pack_screen_light(sum);
}
