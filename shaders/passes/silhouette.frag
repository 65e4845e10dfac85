// Where the objects of one label are, whatever hides them.
#include "lib/fragment.glsl"
#include "lib/table.glsl"

uniform usampler2D u_labels;  // of each object
uniform uint u_label;
uniform float u_least_opacity;
out float o_covered;

void main() {
    fetch_texels();
#if defined(ALPHA_MASK) || defined(ALPHA_BLEND)
    if (coverage() < u_least_opacity) discard;
#endif
    if (texelFetch(u_labels, table_texel(int(v_object)), 0).r != u_label) discard;  // a batch may hold several
    o_covered = 1.0;
}
