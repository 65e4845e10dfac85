// Reads the surfel cache at a point of a surface. rendering/surfel_cache/grid.py and table.py lay it out.
#include "lib/packing.glsl"
#include "lib/table.glsl"

struct IndirectLight {
    vec3 sky;       // the share of the environment's irradiance that arrives
    vec3 bounce;    // the mean radiance from other surfaces, over the cosine lobe
    vec2 openness;  // the share of that lobe with no surface within a few cells, and within a few dozen
};

#ifdef SURFELS
uniform usamplerBuffer u_surfels;
uniform vec3 u_surfel_sizes;   // the bits of an index, the number of surfels, and the unit of their bounced light
uniform vec4 u_surfel_grid;    // its centre, and cells to a unit of length
uniform vec4 u_surfel_box;     // 1 / the first level's half size, and the last level
uniform vec2 u_surfel_growth;  // levels to a doubling of the distance, and doublings of the cell to a level

const vec3 SURFEL_SKEW = vec3(0.3183, 0.4142, 0.2718);
const float SURFEL_REACH = 2.5;

float surfel_level(vec3 position) {
#ifdef SURFEL_LEVELS
    float out_from_centre = max3(abs(position - u_surfel_grid.xyz) * u_surfel_box.xyz);
    return clamp(ceil(log2(out_from_centre + 1e-6) * u_surfel_growth.x), 0.0, u_surfel_box.w);
#else
    return 0.0;
#endif
}

float cells_per_unit(float level) {
#ifdef SURFEL_LEVELS
    return u_surfel_grid.w * exp2(-level * u_surfel_growth.y);
#else
    return u_surfel_grid.w;
#endif
}

// The grid as seen along one axis, around one point.
struct Chart {
    vec3 at;     // in cells: across, across and along
    vec2 slope;  // of the surface
    vec2 lean;   // its normal across the axis
    uint key;
};

// `axis` is 1 for the axis and 0 for the others.
Chart chart_along(vec3 axis, vec3 position, vec3 face_normal, vec3 normal) {
    float level = surfel_level(position);
    mat3 order = mat3(axis.zxy, axis.yzx, axis);
    vec3 at = ((position - u_surfel_grid.xyz) * cells_per_unit(level) + SURFEL_SKEW) * order, n = face_normal * order;
    return Chart(at, -n.xy / n.z, (normal * order).xy * sign(n.z), uint(8.0 * level + dot(axis, vec3(0.0, 2.0, 4.0)) + float(n.z < 0.0)) << 27u);
}

vec3 largest_axis(vec3 v) {
    return v.x >= max(v.y, v.z) ? vec3(1.0, 0.0, 0.0) : v.y >= v.z ? vec3(0.0, 1.0, 0.0) : vec3(0.0, 0.0, 1.0);
}

// One of the four surfels around the point. Returns its weight, which is next to nothing from behind a wall.
float surfel_tap(Chart chart, vec2 corner, out uint index, out uvec4 record) {
    vec2 column = floor(chart.at.xy) + corner, away = chart.at.xy - column;
    float depth = chart.at.z - dot(chart.slope, away);
    uvec3 cell = uvec3(ivec3(column, floor(depth)) & 511);
    uint hash = (cell.x | cell.y << 9u | cell.z << 18u | chart.key) * 0x9E3779B1u;
    uint bits = uint(u_surfel_sizes.x), count = uint(u_surfel_sizes.y);
    uvec4 bucket = entry(u_surfels, int(hash >> 32u - bits)) ^ hash << bits;
    index = min(min(min(bucket.x, bucket.y), min(bucket.z, bucket.w)), count);
    record = entry(u_surfels, int((1u << bits) + index));

    vec2 from_surfel = away - (vec2(ivec2(record.z >> 24u & 15u, record.z >> 28u)) * 0.1 - 0.75);
    vec2 nearness = vec2(ivec2(record.z >> (from_surfel.x < 0.0 ? 6u : 0u), record.z >> (from_surfel.y < 0.0 ? 18u : 12u)) & 63);
    vec2 reach = 1.0 - nearness * (1.0 / 63.0);
    vec2 to_wall = abs(from_surfel) / (SURFEL_REACH * reach * reach + 0.02) * vec2(notEqual(nearness, vec2(0.0)));
    // Two walls may make a corner, or be one slanted wall. Beyond the line between them the surfel is a last resort.
    float hidden = 100.0 * max(max(to_wall.x, to_wall.y) - 1.0, 0.0) + 12.0 * saturate(6.0 * (to_wall.x + to_wall.y - 1.0));
    float apart = 4.0 * (fract((depth - float(int(record.w & 255u)) * (1.0 / 64.0)) * 0.25 + 0.5) - 0.5);
    vec2 turn = vec2(ivec2(record.w >> 24u & 15u, record.w >> 28u)) * (1.0 / 7.0) - 1.0 - chart.lean, bilinear = 1.001 - abs(away);
    return bilinear.x * bilinear.y * fast_exp2(index < count ? -min(hidden, 40.0) - 6.0 * apart * apart - 5.0 * dot(turn, turn) : -80.0, -120.0);
}

// The surfel that stands for a point best, or their count if none does.
uint nearest_surfel(vec3 position, vec3 face_normal) {
    Chart chart = chart_along(largest_axis(abs(face_normal)), position, face_normal, face_normal);
    uint best = 0u;
    float most = 0.0;
    for (int i = 0; i < 4; i++) {
        uint index;
        uvec4 record;
        float weight = surfel_tap(chart, vec2(i & 1, i >> 1), index, record);
        best = weight > most ? index : best;
        most = max(most, weight);
    }
    return best;
}

#ifdef STALE_SURFELS
// While things move, the surfels around where they were are wrong. One light for all stands in for those.
uniform vec3 u_stale_centre, u_stale_half, u_stale_sky, u_stale_bounce;

IndirectLight unless_stale(IndirectLight light, vec3 position) {
    float kept = smoothstep(1.0, 2.0, max3(abs(position - u_stale_centre) / u_stale_half));
    return IndirectLight(mix(u_stale_sky, light.sky, kept), mix(u_stale_bounce, light.bounce, kept), mix(vec2(1.0), light.openness, kept));
}
#else
IndirectLight unless_stale(IndirectLight light, vec3 position) { return light; }
#endif

// Charts are blended by `normal`, as in triplanar mapping. With `one_chart` a seam may show, as it cannot in a blur.
IndirectLight surfel_light(vec3 position, vec3 face_normal, vec3 normal, bool one_chart) {
    vec3 bend = normal - face_normal;
    vec3 shares = abs(face_normal + bend * min(0.1 * inversesqrt(dot(bend, bend) + 1e-12), 1.0));
    shares = max(shares - 0.8 * max3(shares), 0.0);
    IndirectLight sum = IndirectLight(vec3(0.0), vec3(0.0), vec2(0.0));
    float total = 1e-37;
    do {
        vec3 axis = largest_axis(shares);
        float share = dot(axis, shares);
        shares *= 1.0 - axis;
        Chart chart = chart_along(axis, position, face_normal, normal);
        for (int i = 0; i < 4; i++) {
            uint index;
            uvec4 record;
            float weight = share * surfel_tap(chart, vec2(i & 1, i >> 1), index, record);
            sum.sky += weight * from_rgb9e5(record.x);
            sum.bounce += weight * from_rgb9e5(record.y);
            sum.openness += weight * vec2(ivec2(record.w >> 8u, record.w >> 16u) & 255);
            total += weight;
        }
    } while (!one_chart && max3(shares) > 0.0);
    return unless_stale(IndirectLight(sum.sky / total, sum.bounce / total * u_surfel_sizes.z, sum.openness / (255.0 * total)), position);
}
#else
IndirectLight surfel_light(vec3 position, vec3 face_normal, vec3 normal, bool one_chart) {
    return IndirectLight(vec3(1.0), vec3(0.0), vec2(1.0));
}
#endif
