// Weighted blended transparency: McGuire and Bavoil 2013, "Weighted Blended Order-Independent Transparency".
// Here a fragment's weight is the transmittance of the peeled layers before it, which makes the sum exact.
#include "transparency/layers.glsl"

uniform bool u_is_weighted;
uniform ivec4 u_rect;
uniform int u_layer;  // draws what lies between this layer of glass and the next; -1 is before the first

const float LEAST_WEIGHT = 2.5e-4;  // keeps a colour for samples that the centre's layers do not cover
const float DECAL_KEYS = 4.0;       // puts a decal before the glass that it lies on

bool is_in_turn() {
    float key = fragment_key() - DECAL_KEYS;
    return is_within(u_rect) && key > glass_key(u_layer) && key <= glass_key(u_layer + 1);
}

float product(vec4 v) { return v.x * v.y * v.z * v.w; }
float sum(mat2x4 m) { return dot(m[0] + m[1], vec4(1.0)); }

float blending_weight(float alpha) {
    float key = fragment_key();
    vec4 near = read_page(0), far = read_page(1), near_keys = word_keys(near), far_keys = word_keys(far);
    // A layer counts as in front from halfway to the next.
    vec4 near_ends = 0.5 * (near_keys + vec4(near_keys.yzw, far_keys.x));
    vec4 far_ends = 0.5 * (far_keys + vec4(far_keys.yzw, far_keys.w + 2.0 * KEY_NOISE));
    bool is_opaque = alpha == 1.0;  // it is not among the layers
    if (is_opaque) near_ends = near_keys - KEY_NOISE, far_ends = far_keys - KEY_NOISE;
    float weight = product((1.0 - word_alphas(near) * step(near_ends, vec4(key))) * (1.0 - word_alphas(far) * step(far_ends, vec4(key))));
    if (key >= far_ends.w) {
        // The surfaces of a bucket share what it hides, by their absorbance.
        mat2x4 sums = mat2x4(read_page(2), read_page(3)), reached = buckets_reached(key, near_keys.x, far_keys.w);
        mat2x4 own = own_bucket(reached);
        float within = max(sum(matrixCompMult(sums, own)), 1e-3), before = sum(matrixCompMult(sums, reached - own));
        weight *= is_opaque ? exp(-before - within) : exp(-before) * (1.0 - exp(-within)) / within * absorbance(alpha) / alpha;
    }
    return u_is_weighted ? max(weight, LEAST_WEIGHT) : 1.0;
}
