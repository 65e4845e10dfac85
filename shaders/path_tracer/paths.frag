// One path from each rasterised surface, added to the accumulator's sums by blending.
#include "lib/background_picture.glsl"
#include "lib/cube.glsl"
#include "path_tracer/g_buffer.glsl"
#include "path_tracer/light_sampling.glsl"
#include "path_tracer/sequence.glsl"

uniform usampler2D u_position, u_normals, u_uvs, u_color, u_emission;  // from g_buffer.frag
#ifdef SKY_CUBE
uniform samplerCube u_panorama;
#else
uniform sampler2D u_panorama;
#endif
uniform float u_firefly_clamp;  // in display whites, for light that has bounced off something rough

// Light is exposed.
layout(location = 0) out vec4 o_direct;           // through the first hit's diffuse lobes, by its shadow rays
layout(location = 1) out vec4 o_indirect;         // through the same, by the path
layout(location = 2) out vec4 o_specular;         // through its other lobes
layout(location = 3) out vec4 o_emission;         // and whether that is far above white
layout(location = 4) out vec4 o_diffuse_albedo;   // and coverage
layout(location = 5) out vec4 o_specular_albedo;  // and 1, which counts the paths
layout(location = 6) out vec4 o_shape;            // normal and depth
layout(location = 7) out vec4 o_mirrored;         // the albedo that shows in mirrors and through glass; and alpha

const int MOST_BOUNCES = 32;
const float SHARP = 3000.0;     // the pdf of a lobe that shows a clear image
const float LENS_ROUGHNESS = 0.25;
const float GLOSSY = 30.0;      // and of one that shows a blurred image

struct Path {
    vec3 first_diffuse;   // the weights of the first bounce
    vec3 first_specular;
    vec3 throughput;      // of the later ones
    // The last bounce whose shadow rays look where the path is going. They pass straight through glass.
    float bsdf_pdf;
    float distance;       // since that bounce
    float blur;           // the least roughness of what comes next
    bool is_rough;        // whether a bounce before the last was not glossy
    bool sees_background; // all its bounces went through a surface
    bool is_dispersed;
    vec4 entry;           // the normal at which it entered a solid since that bounce, or 0 once mirrored in it; and 1
    bool is_focused;      // it is about to leave a lens, which stopped those shadow rays
    vec4 medium;          // its absorption coefficient and its thickness
};

// From the environment's own texels, as the background shows them.
vec3 sharp_sky(vec3 direction) {
#ifdef SKY_CUBE
    return textureLod(u_panorama, to_environment(direction), 0.0).rgb * u_environment.z;
#else
    return textureLod(u_panorama, equirect_uv(to_environment(direction)), 0.0).rgb * u_environment.z;
#endif
}

// What glass shows where nothing is behind it: a colour or a picture takes the place of the sky.
#ifdef PHOTO
float sky_share() { return 0.0; }

vec3 background(vec3 direction, vec3 sky_radiance) {
    vec4 ahead = u_view_projection * vec4(direction, 0.0);
    vec2 pixel = u_eye.w == 0.0 ? gl_FragCoord.xy : (ahead.xy / max(ahead.w, 0.01) + 1.0) / 2.0 * vec2(textureSize(u_position, 0));
    return photo(ivec2(clamp(pixel, -1e6, 1e6))).rgb / u_exposure;
}
#else
float sky_share() { return u_behind.w; }
vec3 background(vec3 direction, vec3 sky_radiance) { return u_behind.rgb + u_behind.w * sky_radiance; }
#endif

Surface first_surface(ivec2 pixel, uvec4 position, out float facet_depth) {
    uvec4 normals = texelFetch(u_normals, pixel, 0);
    uvec4 color = texelFetch(u_color, pixel, 0), emission = texelFetch(u_emission, pixel, 0);
    vec2 finish = vec2(color.a & 65535u, color.a >> 16u) / 65535.0, lengths = from_float_pair(emission.a);
    facet_depth = lengths.x;
    Surface s;
    s.position = uintBitsToFloat(position.xyz), s.v = towards_eye(s.position);
    s.face_normal = from_octahedral(normals.x), s.normal = from_octahedral(normals.y), s.n = from_octahedral(normals.z);
    s.material = int(position.w & MATERIAL_BITS) - 1, s.uvs = uintBitsToFloat(texelFetch(u_uvs, pixel, 0));
    s.unlit = (position.w & SHOWS_COLOR) != 0u, s.is_front = (position.w & FACES_FRONT) != 0u, s.scale = 1.0, s.spread = mat2x3(0.0);
    read_inputs(s, vec3(1.0));
    s.metal.f0 = s.base_color = uintBitsToFloat(color.rgb), s.emission = uintBitsToFloat(emission.rgb);
    s.metallic = finish.x, s.roughness = finish.y;
    s.thickness = s.thickness > 0.0 ? max(lengths.y, 1e-30) : 0.0;
    vec3 tangent = from_octahedral(normals.w);
    s.tangent_frame = mat3(tangent, cross(s.normal, tangent) * ((position.w & MIRRORED_TANGENTS) != 0u ? -1.0 : 1.0), s.normal);
    return s;
}

vec3 leave(Surface s, bool is_through) {
    return s.position + s.face_normal * (u_ray_offset + 1e-6 * max3(abs(s.position))) * (is_through ? -1.0 : 1.0);
}

// Adds light that arrives along the path.
void gather(Path path, vec3 light, bool is_direct) {
    light *= path.throughput * u_exposure;
    float brightest = max3(light * (path.first_diffuse + path.first_specular));
    if (!(brightest < 1e18)) return;
    if (path.is_rough && brightest > u_firefly_clamp) light *= u_firefly_clamp / brightest;
    o_direct.rgb += is_direct ? light * path.first_diffuse : vec3(0.0);
    o_indirect.rgb += is_direct ? vec3(0.0) : light * path.first_diffuse;
    o_specular.rgb += light * path.first_specular;
}

// The path goes on with one wavelength, and so one index of refraction.
void disperse(inout Path path, inout Surface s, float u) {
    float t = 1.5 * u - 0.75;
    if (s.dispersion <= 0.0 || s.thickness == 0.0 || s.transmission == 0.0) return;
    s.ior = dispersed_ior(s.ior, s.dispersion, 0.9 * t);
    if (!path.is_dispersed) path.throughput *= 3.0 * saturate(vec3(-2.0 * t, 1.0 - 2.0 * abs(t), 2.0 * t));
    path.is_dispersed = true;
}

// Whether shadow rays start through this glass. Else those of an earlier bounce have already passed it.
bool connects_through(Path path, Surface at) {
    return (path.bsdf_pdf > SHARP || path.is_focused) && !(is_solid_glass() && at.is_front);
}

void sample_lights(Path path, Surface at, int bounce, uint place, float facet_depth) {
    vec2 glossy = vec2(!is_solid_glass() || at.is_front, connects_through(path, at));
    int groups = light_groups(bounce == 0 ? MOST_FIRST_RAYS : 1), kind = next_kind(SKY);
    int end = PUNCTUAL + groups, kinds = int(has_lights(SKY)) + int(has_lights(EMITTERS)) + groups;
    if (kinds == 0) return;
    if (bounce >= 2) {  // one kind stands for all, the same one in a block of pixels
        float turn = random_pair(block_place(), 16u * uint(bounce) + 2u).y * float(kinds);
        kind = turn >= 2.0 ? PUNCTUAL : turn >= 1.0 ? next_kind(kind + 1) : kind;
        end = kind + 1, path.throughput *= float(kinds);
    }
    do {
        uint dimension = 16u * uint(bounce) + 4u + 2u * uint(kind);
        vec4 u = vec4(random_pair(place, dimension), random_pair(place, dimension + 1u));
        LightChoice light = choose_light(at, kind, groups, glossy, u);
        float height = dot(light.l, at.normal);
        bool is_through = height < 0.0 && at.transmission + at.diffuse_transmission > 0.0;
        // Flat facets would shadow one another where the smooth surface that they stand for is still lit.
        vec3 origin = leave(at, is_through);
        if (height > 0.0) origin += at.normal * facet_depth * saturate(1.5 - 5.0 * height);
        if (kind == SKY && is_through && path.sees_background) light.specular *= sky_share();
        vec3 l = light.reach < FAR ? unit(at.position - origin + light.l * light.reach) : light.l;
        vec3 passed = transmittance(origin, l, light.reach, hash(place + dimension));
        if (bounce == 0) path.first_diffuse = light.diffuse, path.first_specular = light.specular;
        gather(path, bounce == 0 ? passed : passed * (light.diffuse + light.specular), bounce == 0);
        kind = next_kind(kind + 1);
    } while (kind < end);
}

// Russian roulette. The pixels of a block share their lot, so that their lanes fall idle together.
bool survives(inout Path path, int bounce) {
    // A display shows noise on a dark surface more than its share of the light would suggest.
    float first_albedo = max3(o_diffuse_albedo.rgb + o_specular_albedo.rgb);
    float weight = max3(path.throughput * (path.first_diffuse + path.first_specular)) * inversesqrt(first_albedo + 1e-4);
    float odds = path.is_rough ? min(weight * (bounce < 3 ? 2.0 : 1.25), 1.0) : min(weight * 20.0, 1.0);
    path.throughput /= max(odds, 1e-12);
    return random_pair(block_place(), 16u * uint(bounce) + 2u).x < odds && bounce < MOST_BOUNCES;
}

void follow_path(Surface at, float facet_depth) {
    uint place = sequence_place();
    Path path = Path(vec3(0.0), vec3(0.0), vec3(1.0), FAR, 0.0, 0.0, false, true, false, vec4(0.0), false, vec4(0.0));
    vec3 mirrored = vec3(0.0);
    int bounce = 0;
    bool was_glossy = true;
    do {
#ifdef LAYER_DISPERSION
        disperse(path, at, random_pair(place, 3u).x);
#endif
#ifdef LAYER_TRANSMISSION
        // The far side of a lens is made a little rough, so that shadow rays can start there: its caustic is blurred.
        path.is_focused = refracts(at) && !at.is_front && path.bsdf_pdf <= SHARP && path.entry.w > 0.0
                       && random_pair(place, 16u * uint(bounce) + 1u).y >= straightness(path.entry.xyz, at.normal);
        if (path.is_focused) at.roughness = max(at.roughness, LENS_ROUGHNESS);
#endif
        float light_pdf = emitter_pdf(at.emission, path.distance, dot(at.face_normal, at.v));
        at.least_roughness = path.blur;
        weigh_lobes(at);
        vec3 specular_albedo = at.specular_albedo + at.transmitted_albedo;
        if (bounce == 0) {
            o_emission.rgb = min(at.emission * u_exposure, 1e30);
            o_diffuse_albedo.rgb = at.diffuse_albedo, o_specular_albedo.rgb = specular_albedo;
            o_mirrored.a = min(base.alpha.y, square(at.lobe.roughness));
        } else {
            float mis_weight = at.unlit ? 1.0 : power_heuristic(path.bsdf_pdf, light_pdf * float(CANDIDATES));
            gather(path, at.emission * mis_weight, false);
            o_mirrored.rgb += mirrored * min(at.diffuse_albedo + at.emission, 1.0);
        }
        path.is_rough = !was_glossy;
        sample_lights(path, at, bounce, place, facet_depth);

        uint dimension = 16u * uint(bounce);
        BsdfSample drawn = sample_bsdf(at, vec3(random_pair(place, dimension), random_pair(place, dimension + 1u).x));
        Scattering s = evaluate_bsdf(at, Incoming(drawn.l, false, 0.0, 0.0));
        float per_pdf = drawn.is_valid ? 1.0 / max(s.pdf, 1e-18) : 0.0;
        if (bounce == 0) path.first_diffuse = s.diffuse * per_pdf, path.first_specular = s.specular * per_pdf, mirrored = vec3(1.0);
        else path.throughput *= (s.diffuse + s.specular) * per_pdf;
        bool is_glossy = base.alpha.x < 0.03;
        if (!is_glossy) o_mirrored.rgb += mirrored * specular_albedo;
        mirrored *= is_glossy ? s.specular * per_pdf : vec3(0.0);

        bool passes_glass = drawn.is_microfacet
            && (drawn.is_through ? !connects_through(path, at) : is_solid_glass() && !at.is_front);
        if (!passes_glass) path.bsdf_pdf = s.pdf, path.distance = 0.0, path.entry = vec4(0.0);
        else if (is_solid_glass()) path.entry = at.is_front ? vec4(at.normal, 1.0) : vec4(0.0, 0.0, 0.0, !drawn.is_through);
        path.sees_background = path.sees_background && drawn.is_through && drawn.is_microfacet;
        if (drawn.is_through) path.medium = at.is_front ? vec4(at.absorption, at.thickness) : vec4(0.0);
        // After a wide lobe, later mirrors are blurred, or their caustics would never converge.
        // Kaplanyan and Dachsbacher 2013, "Path Space Regularization for Holistic and Robust Light Transport".
        if (!passes_glass && s.pdf < SHARP) path.blur = max(path.blur, min(0.4 * inversesqrt(sqrt(max(s.pdf, 1e-9))), 0.5));
        was_glossy = was_glossy && (passes_glass || s.pdf > GLOSSY);
        if (!survives(path, bounce)) break;

        // A shading normal can send a ray to the wrong side of the face. It is mirrored back, so that no light is lost.
        vec3 outwards = at.face_normal * (drawn.is_through ? -1.0 : 1.0);
        vec3 l = unit(drawn.l - 2.0 * min(dot(drawn.l, outwards), 0.0) * outwards);
        sees_everything = was_glossy;
        vec3 origin = leave(at, drawn.is_through);
        Hit hit = trace(origin, l, FAR, false, hash(place + dimension));
        sees_everything = false;
        // The camera does not see area lights, not even through glass.
        if (!path.sees_background) gather(path, area_light_along(origin, l, hit.distance, path.bsdf_pdf, path.distance), false);
        Hit found = Hit(max(hit.triangle, 0), hit.distance, hit.weights);
        at = surface_at(found);
        face_viewer(at, found, -l);
#if defined(LAYER_TRANSMISSION) || defined(LAYER_DIFFUSE_TRANSMISSION)
        // Beer's law. Where no back face closes the volume, its stated thickness stands in.
        bool ends_volume = hit.triangle >= 0 && !at.is_front && at.thickness > 0.0;
        path.throughput *= exp(ends_volume ? -at.absorption * hit.distance : -path.medium.rgb * min(hit.distance, path.medium.a));
        path.medium = vec4(0.0);
#endif
        if (hit.triangle < 0) {
            vec4 arriving = sky(l);
            if (path.bsdf_pdf > SHARP) arriving.rgb = sharp_sky(l);
            arriving.rgb *= power_heuristic(path.bsdf_pdf, arriving.a);
            gather(path, path.sees_background ? background(l, arriving.rgb) : arriving.rgb, false);
            o_mirrored.rgb += mirrored;
            break;
        }
        path.distance += hit.distance;
        facet_depth = 0.0;
    } while (++bounce <= MOST_BOUNCES);
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    uvec4 position = texelFetch(u_position, pixel, 0);
    o_direct = o_indirect = o_specular = o_emission = o_diffuse_albedo = o_shape = o_mirrored = vec4(0.0);
    o_specular_albedo = vec4(0.0, 0.0, 0.0, 1.0);
    if (position.w == 0u) return;

    float facet_depth;
    Surface first = first_surface(pixel, position, facet_depth);
    follow_path(first, facet_depth);
    o_emission.a = float(max3(o_emission.rgb) > 2.0);
    o_diffuse_albedo.a = 1.0;
    o_shape = vec4(first.n, dot(u_depth_plane, vec4(first.position, 1.0)));
}
