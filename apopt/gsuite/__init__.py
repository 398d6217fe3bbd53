"""The test problems G1 to G11, the published results on them, and the comparison with ours."""
