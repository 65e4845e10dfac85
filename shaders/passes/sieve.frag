// The number of the nearest triangle.

flat in uint v_number;
out uint o_number;

void main() { o_number = v_number; }
