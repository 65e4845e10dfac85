// Four rays from one surfel, and one towards an emitter. What they hit is kept, so that new light needs no new rays.
#include "ray_tracing/emitters.glsl"
#include "ray_tracing/rays.glsl"
#include "surfel_cache/lookup.glsl"
#include "surfel_cache/points.glsl"

// One program does all three jobs, since compiling it takes longer than most of them.
const int GATHER = 0;  // rays over the hemisphere
const int REACH = 1;   // rays along the surface, which find walls
const int EYE = 2;     // rays all round u_origin
uniform int u_job;
uniform vec3 u_origin;
uniform float u_emission_unit;
layout(location = 0) out uvec4 o_rays;
layout(location = 1) out vec4 o_light;  // the mean radiance of the emitters; for REACH, four distances in cells

// Along +u, -u, +v or -v of the chart, by one cell.
vec3 along_surface(SurfelPoint point, int way) {
    vec3 axis = vec3(equal(ivec3(point.axis), ivec3(0, 1, 2))), across = way < 2 ? axis.zxy : axis.yzx;
    vec3 n = point.surface.face_normal;
    return (across - axis * dot(across, n) / dot(axis, n)) * ((way & 1) == 0 ? point.cell : -point.cell);
}

void main() {
    int index = result_index(ivec2(gl_FragCoord.xy)), group = index / u_point_count;
    SurfelPoint point = surfel_point(index - group * u_point_count);
    vec3 n = point.surface.normal, face_normal = point.surface.face_normal;
    vec3 origin = point.surface.position + face_normal * (u_lift + point.cell * (u_job == REACH ? 0.03 : 0.002));
    if (u_job == EYE) origin = u_origin;
    uint seed = hash(floatBitsToUint(point.shift.x) + uint(group));
    EmitterSample emitter = sample_emitter(origin, (float(group) + point.shift.x) * 4.0 / float(u_strata.x * u_strata.y));
    int count = 4 + int(u_job == GATHER && emitter.pdf > 0.0), i = 0;
    o_rays = uvec4(0u), o_light = vec4(0.0);
    do {
        vec3 stride = along_surface(point, i);
        vec3 direction = u_job == GATHER ? surfel_ray(point, 4 * group + i)
                       : u_job == REACH ? normalize(stride) : sample_sphere(hammersley(4 * index + i, u_strata.x * u_strata.y));
        float reach = u_job == REACH ? SURFEL_REACH * length(stride) : FAR;
        if (i == 4) direction = emitter.direction, reach = dot(direction, face_normal) > 0.0 ? 0.998 * emitter.distance - u_lift : 0.0;
        vec3 tint;
        Hit hit = trace_through_glass(origin, direction, 4 * group < u_strata.x * u_strata.y ? reach : 0.0, seed + uint(i), tint);
        HitSurface found = surface_at(Hit(max(hit.triangle, 0), 0.0, hit.weights));
        bool is_back = dot(found.face_normal, direction) > 0.0;
        vec3 facing = is_back ? -found.face_normal : found.face_normal;
        uint surfel = nearest_surfel(found.position, facing);
        uint source = is_back && !found.double_sided || surfel >= uint(u_surfel_sizes.y) ? SOURCE_NONE : FIRST_SURFEL + surfel;
        uint word = pack_ray(hit.triangle < 0 ? SOURCE_SKY : source, hit.distance / point.cell, tint, to_unit(hash(seed + uint(i))));
        bvec4 slot = equal(ivec4(i), ivec4(0, 1, 2, 3));
        o_rays += uvec4(slot) * word;

        // Multiple importance sampling, by the power heuristic: Veach and Guibas 1995.
        float cosine_pdf = 4.0 * max(dot(n, direction), 1e-4) / PI;
        vec3 light = hit.triangle < 0 ? vec3(0.0) : found.emission * cosine_pdf;
        float light_pdf = i == 4 ? emitter.pdf : found.unlit ? 0.0 : emitter_pdf(found.emission, hit.distance, dot(facing, direction));
        if (i == 4) light = hit.triangle < 0 && reach > 0.0 ? emitter.radiance * light_pdf : vec3(0.0);
        light *= tint * (0.25 * cosine_pdf / (square(cosine_pdf) + square(light_pdf)));
        // The same surface, where it curves up, is no wall.
        float cells = hit.triangle < 0 || dot(facing, face_normal) > 0.6 ? SURFEL_REACH : hit.distance / length(stride);
        o_light += u_job == REACH ? vec4(slot) * cells : vec4(min(light / u_emission_unit, 1e4), 0.0);
    } while (++i < count);
}
