"""NOMAD's own command, which its wheel lacks: python nomad_batch.py PARAMETERS

The Python interface takes only functions. The wheel's library can also run a BB_EXE, through its C++ classes.
"""

import ctypes
import sys
from importlib.util import find_spec

library = ctypes.CDLL(find_spec("PyNomad").origin)
STRING = "NSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE"


def call(method, *arguments):
    getattr(library, f"_ZN9NOMAD_4_6{method}")(*arguments)


parameters, step = ctypes.create_string_buffer(2**16), ctypes.create_string_buffer(2**16)
name = ctypes.create_string_buffer(sys.argv[1].encode())
string = (ctypes.c_size_t * 4)(ctypes.addressof(name), len(name.value), len(name.value))
call("13AllParametersC1Ev", parameters)
call(f"13AllParameters4readERK{STRING}bb", parameters, string, 0, 0)
call("13AllParameters14checkAndComplyEv", parameters)
call("8MainStepC1Ev", step)
shared = (ctypes.c_size_t * 2)(ctypes.addressof(parameters))
call("8MainStep16setAllParametersERKSt10shared_ptrINS_13AllParametersEE", step, shared)
for stage in ("5start", "3run", "3end"):
    call(f"4Step{stage}Ev", step)
