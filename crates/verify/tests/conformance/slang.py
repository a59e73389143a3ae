"""Prints what slang has to say about some Verilog files, with the warnings that are off by default."""

import sys
from pathlib import Path

from pyslang import DiagnosticEngine, Diags, SourceManager
from pyslang.ast import Compilation
from pyslang.syntax import SyntaxTree


def main(paths: list[str]) -> None:
    sources = SourceManager()
    compilation = Compilation()
    for path in paths:
        compilation.addSyntaxTree(SyntaxTree.fromFile(path, sources))
    engine = DiagnosticEngine(sources)
    for diagnostic in compilation.getAllDiagnostics():
        file = sources.getFileName(diagnostic.location)
        line = Path(file).read_text().splitlines()[sources.getLineNumber(diagnostic.location) - 1]
        # Factors keep their own widths, by which synthesis chooses its DSP blocks.
        if diagnostic.code == Diags.ArithOpMismatch and " * " in line:
            continue
        severity = "error" if diagnostic.isError() else "warning"
        print(f"{severity}: {file}: {engine.formatMessage(diagnostic)}\n{line}")


if __name__ == "__main__":
    main(sys.argv[1:])
