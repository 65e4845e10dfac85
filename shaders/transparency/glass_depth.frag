// The depth of a hidden layer of glass. A fragment belongs to the layer whose key is closest to its own.
#include "transparency/layers.glsl"

uniform int u_layer;

void main() {
    fetch_texels();
    float twice = 2.0 * fragment_key() - glass_key(u_layer);
    bool is_own = twice > glass_key(u_layer - 1) && twice <= glass_key(u_layer + 1) && glass_key(u_layer) < NO_LAYER;
    if (coverage() <= 0.0 || !is_own) discard;
}
