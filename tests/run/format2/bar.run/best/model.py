import sys

t = float(sys.argv[1])
if t < 3:
    sys.exit("it did not converge")
print("case,element,stress")
print(f"dead,1,{500 / t}")
if t >= 5:
    print(f"wind,1,{1000 / t}")
