# A 52-bar plane truss of four storeys, with 12 groups of bars taken from 64 stock sizes.

variables:
  A:                                        # one area a group
    size: 12
    unit: mm^2
    choices: [71.613, 90.968, 126.451, 161.29, 198.064, 252.258, 285.161, 363.225, 388.386, 494.193,
              506.451, 641.289, 645.16, 792.256, 816.773, 939.998, 1008.385, 1045.159, 1161.288,
              1283.868, 1374.191, 1535.481, 1690.319, 1696.771, 1858.061, 1890.319, 1993.544,
              2019.351, 2180.641, 2238.705, 2290.318, 2341.931, 2477.414, 2496.769, 2503.221,
              2696.769, 2722.575, 2896.768, 2961.284, 3096.768, 3206.445, 3303.219, 3703.218,
              4658.055, 5141.925, 5503.215, 5999.988, 6999.986, 7419.34, 8709.66, 8967.724,
              9161.272, 9999.98, 10322.56, 10903.204, 12129.008, 12838.684, 14193.52, 14774.164,
              15806.42, 17096.74, 18064.48, 19354.8, 21612.86]

parameters:
  max_stress: 180                           # MPa, in tension or compression

simulator:
  adapter: truss                            # the bundled solver
  input: truss52.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: kg}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress

search: {budget: 500}                       # the most simulations to run
