"""The parts of passes/depth_peeling.py."""
