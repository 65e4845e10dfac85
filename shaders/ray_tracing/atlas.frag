// Copies a texture into its slot of the atlas, and on into the slot's border.
#include "lib/one_variant.glsl"

uniform sampler2D u_source;
uniform vec4 u_slot;
out vec4 o_texel;

void main() {
    o_texel = texture(u_source, (gl_FragCoord.xy - u_slot.xy) / u_slot.zw);
    compile_one_variant();
}
