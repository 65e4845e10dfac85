// Adds up the absorbance of the blended surfaces behind the peeled layers, by depth.
#include "transparency/layers.glsl"

layout(location = 0) out vec4 o_near;
layout(location = 1) out vec4 o_far;

void main() {
    fetch_texels();
    float alpha = coverage();
    mat2x4 own = own_bucket(buckets_reached(fragment_key(), word_keys(read_page(0)).x, word_keys(read_page(1)).w));
    own *= alpha < 1.0 ? absorbance(alpha) : 0.0;
    o_near = own[0], o_far = own[1];
}
