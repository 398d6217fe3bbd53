import json
import sys

b, h = map(float, sys.argv[1:])
if h < 35:
    sys.exit("too flat to mesh")
print(json.dumps({"area": b * h, "stress": [3e6 / (b * h * h), -6e6 / (b * h * h)]}))
