// One level of an edge-avoiding à-trous wavelet filter: Dammertz et al. 2010. A neighbour counts if it lies on the same
// surface and differs by no more than noise explains: Schied et al. 2017, "Spatiotemporal Variance-Guided Filtering".
// Neighbours are also taken in opposite pairs, whose mean is right on any slope of the light, however steep.
#include "lib/frame.glsl"
#include "path_tracer/filter.glsl"

uniform sampler2D u_mirrored;
uniform float u_stride;
uniform float u_pixel_size;  // at a depth of 1, or at any for an orthographic camera

// For direct, indirect and specular light. They were chosen by the FLIP error against the references.
const vec3 TOLERANCE = vec3(0.8, 12.0, 2.0);  // in variances
const vec3 NORMAL_WEIGHT = vec3(100.0, 50.0, 400.0);
const float UNPAIRED = 0.4;  // of the tolerance, for a neighbour alone

struct Centre {
    vec2 uv;
    vec2 texel;
    vec4 shape;
    vec2 slope;  // of depth
    vec3 mirrored;
    vec3 normal_weights;
    float pixel_size;
};

float depth_step(Centre c, vec2 offset) {
    float before = c.shape.w - textureLod(u_shapes, c.uv - offset * c.texel, 0.0).w;
    float after = textureLod(u_shapes, c.uv + offset * c.texel, 0.0).w - c.shape.w;
    return (abs(after) < abs(before) && after != 0.0) || before == 0.0 ? after : before;
}

// The light at an offset, and how much each part counts by the surface's shape alone.
mat3x4 neighbour(Centre c, vec2 offset, out vec3 weights) {
    vec2 uv = c.uv + offset * c.texel;
    mat3x4 light = read_light(uv);
    vec4 change = textureLod(u_shapes, uv, 0.0) - c.shape;
    vec3 tint = textureLod(u_mirrored, uv, 0.0).rgb - c.mirrored;
    float gap = (change.w - dot(c.slope, offset)) / (length(offset) * (c.pixel_size + 0.3 * length(c.slope)) + 1e-30);
    vec3 distance = 0.25 * min(gap * gap, 300.0) + c.normal_weights * dot(change.xyz, change.xyz);
    distance.z += 3.0 * dot(tint, tint);
    weights = exp(-distance) * lobes_of(light) * float(uv == saturate(uv));
    return light;
}

// How well noise of this variance explains the change.
vec3 likeness(mat3x4 change, vec3 variances) {
    mat3 squares = matrixCompMult(mat3(change), mat3(change));
    return exp(-min(vec3(0.3, 0.45, 0.25) * squares / (max(variances, 0.0) + 1e-30), 80.0));
}

void add(inout mat3x4 sum, mat3x4 light, vec3 weights) {
    for (int part = 0; part < 3; part++) sum[part] += light[part] * vec4(1.0, 1.0, 1.0, weights[part]) * weights[part];
}

void main() {
    Centre c;
    c.texel = 1.0 / vec2(textureSize(u_shapes, 0)), c.uv = gl_FragCoord.xy * c.texel;
    c.shape = textureLod(u_shapes, c.uv, 0.0);
    vec4 mirrored = textureLod(u_mirrored, c.uv, 0.0);
    float blur = smoothstep(0.02, 0.4, mirrored.a);  // a rough reflection has as little detail as indirect light
    c.mirrored = mirrored.rgb, c.normal_weights = NORMAL_WEIGHT;
    c.normal_weights.y /= 1.0 + 200.0 * saturate(1.0 - length(c.shape.xyz));  // a pixel on an edge belongs to both sides
    c.normal_weights.z = mix(NORMAL_WEIGHT.z, c.normal_weights.y, blur);
    c.slope = vec2(depth_step(c, vec2(1.0, 0.0)), depth_step(c, vec2(0.0, 1.0)));
    c.pixel_size = u_pixel_size * mix(1.0, c.shape.w, u_eye.w);
    mat3x4 own = read_light(c.uv), sum = own;
    vec3 total = vec3(1.0), tolerance = mix(TOLERANCE * vec3(u_stride, 1.0, sqrt(u_stride)), TOLERANCE.yyy, vec3(0.0, 0.0, blur)), variances = variances_of(own);
    int i = 0;
    do {
        vec2 offset = vec2(i % 5, i / 5) - 2.0;
        vec3 on_a, on_b;
        mat3x4 a = neighbour(c, offset * u_stride, on_a), b = neighbour(c, -offset * u_stride, on_b);
        // After the first level, a far noisier neighbour would print the kernel's holes into a quiet area.
        vec3 most = u_stride > 1.0 ? 8.0 * variances : vec3(1e30);
        vec3 of_a = min(variances_of(a), most), of_b = min(variances_of(b), most);
        vec3 paired = min(on_a, on_b) * likeness((a + b) * 0.5 - own, tolerance * (variances + 0.5 * (of_a + of_b)));
        float kernel = exp(-0.3 * dot(offset, offset));
        on_a = kernel * max(paired, on_a * likeness(a - own, UNPAIRED * tolerance * (variances + of_a)));
        on_b = kernel * max(paired, on_b * likeness(b - own, UNPAIRED * tolerance * (variances + of_b)));
        add(sum, a, on_a), add(sum, b, on_b);
        total += on_a + on_b;
    } while (++i < 12);
    for (int part = 0; part < 3; part++) {
        if (own[part].a >= 0.0) own[part] = sum[part] / (vec4(1.0, 1.0, 1.0, total[part]) * total[part]);
    }
    write_light(own);
}
