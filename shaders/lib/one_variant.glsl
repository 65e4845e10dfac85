// llvmpipe compiles a shader that writes all of one target twice, the second time for tiles that it covers whole.
// One that may discard is compiled once. A shader that runs too seldom to repay the second compile calls this last.
void compile_one_variant() {
    if (gl_FragCoord.x < 0.0) discard;
}
