// The ID of the nearest triangle.

flat in uint v_triangle_id;
out uint o_triangle_id;

void main() { o_triangle_id = v_triangle_id; }
