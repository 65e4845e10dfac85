// The material model, which the forward shader, the rays of `high` and the path tracer all use.
//
// It is a stack of layers, from the bottom up. Each is one file, which wraps those below it in any of five functions,
// and then takes over that function's name:
//
//   read_inputs(s)                reads its parameters, and changes nothing but `s`
//   weigh_lobes(s)                works out its lobes for the view, into globals of its own
//   evaluate_bsdf(s, incoming)    BSDF·|nl| and the pdf
//   sample_bsdf(s, u)             draws a direction
//   reflect_light(s, source)      the image-based term: each lobe's albedo times the mean radiance that it sees
//
// sample_bsdf exists for paths, and reflect_light where lib/environment.glsl was included before. Rays
// meet all materials with one shader, so a layer must do nothing at its default factors.
#include "lib/layers/base.glsl"
#include "lib/layers/specular_glossiness.glsl"
#include "lib/layers/specular.glsl"
#include "lib/layers/iridescence.glsl"
#include "lib/layers/anisotropy.glsl"
#include "lib/layers/volume.glsl"
#include "lib/layers/dispersion.glsl"
#include "lib/layers/diffuse_transmission.glsl"
#include "lib/layers/transmission.glsl"
#include "lib/layers/sheen.glsl"
#include "lib/layers/clearcoat.glsl"
