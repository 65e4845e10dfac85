// Next event estimation: a direction towards the sky, an emitter or a light, for one shadow ray.
#include "lib/lights.glsl"
#include "ray_tracing/emitters.glsl"
#include "ray_tracing/rays.glsl"

uniform samplerCube u_sky;        // radiance, and the density of u_sky_points
uniform samplerBuffer u_sky_points;   // for each, its direction and what u_sky holds there; neighbours lie together
uniform float u_sky_point_count;  // 0 where no part of the sky stands out

// Each kind has a shadow ray of its own, or a sun that no room ever sees would take them all from its lamps.
const int SKY = 0, EMITTERS = 1, PUNCTUAL = 2;
const int CANDIDATES = 4;  // directions weighed for one ray
const int MOST_PUNCTUAL_CANDIDATES = 32;
const int MOST_FIRST_RAYS = 4;  // towards punctual lights, from the first hit

struct LightChoice {
    vec3 l;
    float reach;
    vec3 diffuse;  // what each part of the BSDF gets if nothing is in the way
    vec3 specular;
    int index;     // of a punctual light
};

// Veach and Guibas 1995, "Optimally Combining Sampling Techniques for Monte Carlo Rendering".
float power_heuristic(float own, float other) { return 1.0 / (1.0 + square(min(other / max(own, 1e-18), 1e18))); }

// Radiance, and the pdf of finding it with all candidates.
vec4 sky(vec3 direction) {
    return textureLod(u_sky, to_environment(direction), 0.0) * vec4(u_environment.zzz, CANDIDATES);
}

bool has_lights(int kind) {
    return kind == SKY ? u_sky_point_count > 0.0 && u_environment.z > 0.0 : kind > EMITTERS || u_emitter_count > 1.0;
}

// The first kind from `kind` on that the scene has. Those from PUNCTUAL on are groups of punctual lights.
int next_kind(int kind) {
    kind += int(!has_lights(kind));
    return kind + int(!has_lights(kind));
}

// A point of a light's disc. Its softness moves only the shadow ray, as in the other qualities.
void soften(inout LightChoice choice, vec2 u) {
    float radius = choice.index < u_light_ends.x ? light_entry(choice.index, LIGHT_SIZE).w : 0.0;
    vec4 shadows = light_entry(choice.index, LIGHT_SHADOWS_AT);
    bool is_far = choice.reach == FAR;
    vec3 offset = frame_around(choice.l) * vec3(sample_cosine(u).xy * radius, is_far ? 1.0 : choice.reach);
    choice.l = unit(offset);
    choice.reach = shadows.y == 0.0 ? 0.0 : is_far ? FAR : length(offset) - max(radius, shadows.w) - u_ray_offset;
}

// Per solid angle, of a point that is spread evenly over an area light.
float area_pdf(Rectangle light, vec3 l, float distance) {
    return min(0.25 / max(abs(dot(cross(light.halves[0] / distance, light.halves[1] / distance), l)), 1e-18), 1e18);
}

// The area lights that a ray passes within `reach`, each weighed against its shadow rays. They hide nothing.
vec3 area_light_along(vec3 origin, vec3 l, float reach, float bsdf_pdf, float distance_before) {
    vec3 sum = vec3(0.0);
#ifdef AREA_LIGHTS
    int i = u_light_ends.x;
    do {
        Rectangle light = area_light(i, origin);
        vec3 normal = cross(unit(light.halves[0]), unit(light.halves[1]));
        float distance = dot(light.centre, normal) / dot(l, normal);
        vec3 across = l * distance - light.centre, up = cross(normal, light.halves[0]), right = cross(light.halves[1], normal);
        bool is_inside = abs(dot(across, right)) < dot(light.halves[0], right) && abs(dot(across, up)) < dot(light.halves[1], up);
        bool is_hidden = distance > reach && light_entry(i, LIGHT_SHADOWS_AT).y > 0.0;
        if (is_inside && distance > 0.0 && !is_hidden) sum += light.radiance * power_heuristic(bsdf_pdf, area_pdf(light, l, distance + distance_before));
    } while (++i < u_light_ends.y);
#endif
    return sum;
}

// Keeps one of several candidates, each with odds in proportion to what it would add if nothing hid it.
// Talbot, Cline and Egbert 2005, "Importance Resampling for Global Illumination".
// `glossy` says whether the specular part counts before the surface, and behind it. The lights form `groups` groups.
LightChoice choose_light(Surface at, int kind, int groups, vec2 glossy, vec4 u) {
    int members = (u_light_ends.y - (kind - PUNCTUAL) + groups - 1) / max(groups, 1);
    int count = kind >= PUNCTUAL ? min(members, MOST_PUNCTUAL_CANDIDATES) : CANDIDATES, i = 0;
    LightChoice choice = LightChoice(at.n, 0.0, vec3(0.0), vec3(0.0), 0);
    float total = 0.0, lot = u.y;
    do {
        float place = min((float(i) + u.x) / float(max(count, 1)), 0.9999999), reach = FAR, preference = 1.0;
        int index = 0, point = 2 * int(place * u_sky_point_count);
        vec3 l = from_environment(entry(u_sky_points, point).xyz);
        vec4 light = entry(u_sky_points, point + 1) * vec4(u_environment.zzz, CANDIDATES);
        if (kind == EMITTERS) {
            EmitterSample emitter = sample_emitter(at.position, place);
            l = emitter.direction, reach = emitter.distance * 0.9999 - 3.0 * u_ray_offset;
            light = vec4(emitter.radiance, emitter.pdf * float(CANDIDATES)), preference = emitter.is_back ? 0.1 : 1.0;
        }
        bool is_punctual = false;
#if defined(LIGHTS) || defined(AREA_LIGHTS)
        if (kind >= PUNCTUAL) {
            index = min(kind - PUNCTUAL + groups * int(place * float(members)), u_light_ends.y - 1);
            LightSample punctual = sample_punctual(index, at.position);
            l = punctual.from.l, reach = punctual.distance > 0.0 ? punctual.distance : FAR;
            light = vec4(punctual.irradiance, 1.0), is_punctual = index < u_light_ends.x;
        }
#endif
#ifdef AREA_LIGHTS
        if (kind >= PUNCTUAL && !is_punctual) {
            Rectangle area = area_light(index, at.position);
            vec3 point = area.centre + area.halves * (2.0 * u.zw - 1.0);
            l = unit(point), reach = length(point), light = vec4(area.radiance, area_pdf(area, l, reach));
        }
#endif
        Scattering s = evaluate_bsdf(at, Incoming(l, is_punctual, 0.0, 0.0));
        s.specular *= dot(l, base.lobe.n) > 0.0 ? glossy.x : glossy.y;
        float mis_weight = is_punctual ? 1.0 : power_heuristic(light.a, s.pdf);
        if (kind >= PUNCTUAL) light.a *= float(count) / float(members);
        vec3 arriving = light.a > 0.0 ? light.rgb * mis_weight / light.a : vec3(0.0);
        float weight = luminance(arriving * (s.diffuse + s.specular)) * preference;
        if (weight > 1e-30) {
            total += weight;
            float odds = weight / total;
            if (lot < odds) choice = LightChoice(l, reach, s.diffuse * arriving / weight, s.specular * arriving / weight, index);
            lot = min(lot < odds ? lot / odds : (lot - odds) / (1.0 - odds), 0.999999);
        }
    } while (++i < count);
    choice.diffuse *= total, choice.specular *= total;
#if defined(LIGHTS) || defined(AREA_LIGHTS)
    if (kind >= PUNCTUAL && total > 0.0) soften(choice, u.zw);
#endif
    return choice;
}

// How many rays the punctual lights share, if they may have `most`.
int light_groups(int most) {
#if defined(LIGHTS) || defined(AREA_LIGHTS)
    return min(u_light_ends.y, most);
#else
    return 0;
#endif
}
