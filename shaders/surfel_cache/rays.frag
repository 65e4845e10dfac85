// Four rays from one surfel, and one towards an emitter. What they hit is kept, so that new light needs no new rays.
#include "ray_tracing/emitters.glsl"
#include "ray_tracing/rays.glsl"
#include "surfel_cache/hits.glsl"
#include "surfel_cache/points.glsl"

// One program does every job, since compiling it takes longer than most of them.
const int GATHER = 0;  // rays over the hemisphere
const int REACH = 1;   // rays along the surface, which find walls
const int EYE = 2;     // rays all round u_origin
const int COVER = 3;   // one ray down onto the surfel, which finds a rug, a poster or a skirting board over it
uniform int u_job;
uniform vec3 u_origin;
uniform float u_emission_unit;
layout(location = 0) out uvec4 o_rays;  // REACH: two walls. COVER: the triangle + 1, weights, is back.
layout(location = 1) out vec4 o_light;  // the mean radiance of the emitters; for REACH, four distances in cells

const int CANDIDATES = 6;
const float COVER_HEIGHT = 0.6;  // cells

// Along +u, -u, +v and -v of the chart, then along its diagonals.
vec2 chart_way(int way) {
    return (way < 4 ? vec2(way < 2, way >= 2) : vec2(0.7, way < 6 ? 0.7 : -0.7)) * ((way & 1) == 0 ? 1.0 : -1.0);
}

// Keeps the nearest wall, and the nearest that faces another way.
void add_wall(vec3 wall, inout vec3 first, inout vec3 second) {
    vec3 other = wall.z < first.z ? first : wall;
    first = wall.z < first.z ? wall : first;
    if (distance(second.xy, first.xy) < 0.2) second = NO_WALL;
    if (distance(other.xy, first.xy) >= 0.2 && other.z < second.z) second = other;
}

// The share of a direction's light that a sample of each kind brings, over its pdf, times cos / π: the power heuristic
// of Veach and Guibas 1995, for four rays over the hemisphere and one set of candidates on the emitters.
vec2 sample_weights(float cosine, float emitter_pdf) {
    vec2 pdfs = vec2(4.0 * max(cosine, 1e-4) / PI, float(CANDIDATES) * emitter_pdf);
    return 0.25 * pdfs.x * pdfs / dot(pdfs, pdfs);
}

// Resampled importance sampling: Talbot, Cline and Egbert 2005. The radiance that it returns is weighted already.
EmitterSample choose_emitter(SurfelPoint point, vec3 origin, int group) {
    EmitterSample chosen = EmitterSample(point.surface.normal, 0.0, vec3(0.0), 0.0, false);
    float groups = float(ray_groups()), u = fract(point.shift.y + 0.618034 * float(group)), total = 0.0;
    int i = 0;
    do {
        EmitterSample other = sample_emitter(origin, (float(i) + (float(group) + point.shift.x) / groups) / float(CANDIDATES));
        other.radiance *= sample_weights(dot(point.surface.normal, other.direction), other.pdf).y;
        float weight = dot(other.direction, point.surface.face_normal) > 0.0 ? luminance(other.radiance) : 0.0;
        weight *= other.is_back ? 0.05 : 1.0;
        total += weight;
        float odds = weight / max(total, 1e-30);
        if (u < odds) chosen = other, chosen.radiance /= weight;
        u = u < odds ? u / odds : min((u - odds) / max(1.0 - odds, 1e-9), 0.999999);
    } while (++i < CANDIDATES && u_emitter_count > 1.0);
    chosen.radiance *= total;
    return chosen;
}

// The first hit that is not glass. A ray with no end is bent by solid glass; one with an end goes straight to it.
Hit follow_glass(vec3 origin, inout vec3 direction, float reach, uint seed, out vec3 tint, out Surface found) {
    tint = vec3(1.0);
    Hit hit;
    float passed = 0.0;
    bool is_glass = false;
    int surfaces = 0;
    do {
        hit = trace(origin, direction, reach - passed, false, seed);
        found = surface_at(Hit(max(hit.triangle, 0), 0.0, hit.weights));
#ifdef LAYER_TRANSMISSION
        vec3 kept = glass_tint(found, direction, hit.distance);
        is_glass = hit.triangle >= 0 && max3(kept) > 0.0;
        passed = hit.distance += passed;
        if (is_glass) {
            float side = dot(found.face_normal, direction) > 0.0 ? -1.0 : 1.0;
            if (found.thickness > 0.0 && reach == FAR) {
                vec3 bent = refract(direction, side * found.normal, pow(max(found.ior, 1.0), -side));
                direction = bent == vec3(0.0) ? reflect(direction, found.normal) : bent;
            }
            tint *= kept;
            origin = found.position + found.face_normal * sign(dot(found.face_normal, direction)) * u_ray_offset;
        }
#endif
    } while (is_glass && ++surfaces < 8);
    return hit;
}

void main() {
    int group = v_job.w;
    SurfelPoint point = surfel_point();
    vec3 n = point.surface.normal, face_normal = point.surface.face_normal;
    float height = u_job == COVER ? COVER_HEIGHT : u_job == REACH ? 0.03 : 0.002;
    vec3 origin = u_job == EYE ? u_origin : point.surface.position + face_normal * (u_ray_offset + point.cell * height);
    uint seed = hash(floatBitsToUint(point.shift.x) + uint(group));
    EmitterSample emitter = choose_emitter(point, origin, group);
    int count = u_job == COVER ? 1 : u_job == REACH ? 8 : 4 + int(u_job == GATHER && emitter.distance > 0.0), i = 0;
    sees_everything = u_job == REACH || u_job == COVER;
    o_rays = uvec4(0u), o_light = vec4(0.0);
    vec3 walls[2] = vec3[2](NO_WALL, NO_WALL);
    do {
        vec3 stride = along_surface(point, chart_way(i)), direction = normalize(stride);
        float reach = u_job == REACH ? SURFEL_REACH * length(stride) : FAR;
        if (u_job == GATHER) direction = surfel_ray(point, 4 * group + i);
        if (u_job == EYE) direction = sample_sphere(hammersley(64 * group + 16 * within_block().y + 4 * within_block().x + i, int(v_rays.x)));
        if (u_job == COVER) direction = -face_normal, reach = COVER_HEIGHT * point.cell;
        bool is_shadow_ray = i == 4 && u_job == GATHER;
        if (is_shadow_ray) direction = emitter.direction, reach = 0.998 * emitter.distance - u_ray_offset;
        vec3 tint;
        Surface found;
        float cosine = dot(n, direction);
        Hit hit = follow_glass(origin, direction, reach, seed + uint(i), tint, found);
        bool is_back = dot(found.face_normal, direction) > 0.0, is_lit = !is_back || is_double_sided(found);
        vec3 facing = is_back ? -found.face_normal : found.face_normal;
        SurfelPlace place = hit_place(hit, found.position, direction, facing, is_back);
        uint surfel;
        bool has_surfel = nearest_surfel(place, surfel);
        uint source = hit.triangle < 0 ? SOURCE_SKY : !is_lit ? SOURCE_BACK : found.unlit ? SOURCE_UNLIT : has_surfel ? FIRST_SURFEL + surfel : SOURCE_LOST;
        bvec4 slot = equal(ivec4(i), ivec4(0, 1, 2, 3));
        o_rays += uvec4(slot) * pack_ray(source, hit.distance / point.cell, tint, to_unit(hash(seed + uint(i))));
        if (u_job == COVER) {
            bool covers = is_lit && !found.unlit && dot(facing, face_normal) > 0.9 && place.group == point.group;
            o_rays = uvec4(covers ? hit.triangle + 1 : 0, floatBitsToUint(hit.weights), is_back);
        }

        float light_pdf = found.unlit ? 0.0 : emitter_pdf(found.emission, hit.distance, dot(facing, direction));
        vec3 light = is_shadow_ray ? emitter.radiance : found.emission * sample_weights(cosine, light_pdf).x;
        light = (hit.triangle < 0) == is_shadow_ray ? min(light * tint / u_emission_unit, 1e4) : vec3(0.0);
        // The same surface, where it curves up, is no wall.
        bool is_wall = hit.triangle >= 0 && dot(facing, face_normal) <= 0.6;
        float cells = is_wall ? hit.distance / length(stride) : SURFEL_REACH;
        vec2 across = -facing * mat2x3(along_surface(point, vec2(1.0, 0.0)), along_surface(point, vec2(0.0, 1.0)));
        across /= abs(across.x) + abs(across.y) + 1e-30;
        add_wall(is_wall ? vec3(across, cells * dot(across, chart_way(i))) : NO_WALL, walls[0], walls[1]);
        o_light += u_job == REACH ? vec4(slot) * cells : vec4(light, 0.0);
    } while (++i < count);
    if (u_job == REACH) o_rays = uvec4(pack_wall(walls[0]), pack_wall(walls[1]), 0u, 0u);
}
