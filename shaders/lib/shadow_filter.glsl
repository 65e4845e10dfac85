// What the drawing and the reading of soft shadows agree on.
#include "lib/math.glsl"

const float WIDEST_PENUMBRA = 0.15;  // its radius, as a share of a tile
// From one tap of Vogel's disc to the next.
const mat2 GOLDEN_TURN = mat2(cos(GOLDEN_ANGLE), sin(GOLDEN_ANGLE), -sin(GOLDEN_ANGLE), cos(GOLDEN_ANGLE));
