"""Prints a design file for a sixth-order Butterworth low-pass from SciPy, as a cascade of biquads."""

from scipy import signal

sections = signal.butter(6, 0.1, output="sos")

constants = []
equations = []
source = "x"
for n, section in enumerate(sections, start=1):
    constants += [f"b{n} = {section[:3].tolist()}", f"a{n} = {section[3:].tolist()}"]
    equations.append(f"y{n} = sum(k = 0..2, b{n}[k] * {source}[-k]) - sum(k = 1..2, a{n}[k] * y{n}[-k])")
    source = f"y{n}"

print('version = 1\ncore = "datapath"\nname = "iir"\n')
print('[params]\ninputs = { x = "real" }\nequations = """', *equations, '"""\n', sep="\n")
print("[params.constants]", *constants, sep="\n")
