"""Builds the two extensions. TBM_CHECKED=1 adds Cython's checks, AddressSanitizer and UBSan."""

import os
import subprocess
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("TBM_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
LEVEL = ["-O1", "-g1"] if CHECKED else ["-O2", "-ftree-vectorize", "-g0"]
# Fused multiply-adds round differently, and would make the allocation depend on the processor.
FLAGS = ["-ffp-contract=off", "-fopenmp-simd", "-fno-math-errno", *LEVEL, *SANITIZERS]
# With these GCC shares the engine's one large file among all the cores.
IN_PARALLEL = ["-flto=auto", "-flto-partition=balanced"]

engine = Extension(
    "tbm._engine.core",
    ["tbm/_engine/core.pyx", "csrc/kernels.c"],
    include_dirs=["csrc"],
    depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
    define_macros=[("TBM_CHECKED", str(int(CHECKED)))],
    extra_compile_args=FLAGS,
    extra_link_args=FLAGS,
)
# It spends its time in Python's own functions, so more optimisation would only slow the build.
bulk = Extension(
    "tbm._bulk.core",
    ["tbm/_bulk/core.pyx"],
    extra_compile_args=["-O1", "-g0", *SANITIZERS],
    extra_link_args=SANITIZERS,
)


class Build(build_ext):
    def build_extensions(self) -> None:
        if self.accepts(IN_PARALLEL):
            for extension in self.extensions:
                if extension.name == engine.name:
                    extension.extra_compile_args = extension.extra_link_args = FLAGS + IN_PARALLEL
        super().build_extensions()

    def accepts(self, flags: list[str]) -> bool:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "probe.c").write_text("int probe(void) { return 0; }\n")
            for command in (
                [*self.compiler.compiler_so, *flags, "-c", f"{folder}/probe.c", "-o", f"{folder}/probe.o"],
                [*self.compiler.linker_so, *flags, f"{folder}/probe.o", "-o", f"{folder}/probe.so"],
            ):
                if subprocess.run(command, capture_output=True).returncode:
                    return False
        return True


setup(
    ext_modules=cythonize(
        [engine, bulk],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
            "emit_code_comments": False,
        },
    ),
    cmdclass={"build_ext": Build},
    options={"build": {"build_base": "build/checked" if CHECKED else "build"}, "build_ext": {"parallel": 2}},
)
