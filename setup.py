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
GNU = ["-ffp-contract=off", "-fno-math-errno", *LEVEL, *SANITIZERS]
# The module of bulk work spends its time in Python's own functions, so more optimisation would only slow the build.
GNU_BULK = ["-O1", "-g0", *SANITIZERS]
# Where the compiler takes them. With the second GCC shares the engine's one large file among all the cores.
OPTIONAL = [["-fopenmp-simd"], ["-flto=auto", "-flto-partition=balanced"]]
# Python's headers know 64-bit Windows only by MS_WIN64, and there GCC does not align the stack for AVX.
MINGW = ["-DMS_WIN64=", "-Wa,-muse-unaligned-vector-move", "-static-libgcc"]
# setuptools adds /O2. csrc/platform.h relies on the first two.
MSVC = ["/fp:precise", "/volatile:ms", "/utf-8"]

engine = Extension(
    "tbm._engine.core",
    ["tbm/_engine/core.pyx", "csrc/kernels.c", "csrc/system.c"],
    include_dirs=["csrc"],
    depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
    define_macros=[("TBM_CHECKED", str(int(CHECKED)))],
)
bulk = Extension("tbm._bulk.core", ["tbm/_bulk/core.pyx"])


class Build(build_ext):
    def build_extensions(self) -> None:
        for extension in self.extensions:
            if self.compiler.compiler_type == "msvc":
                extension.extra_compile_args = MSVC
            else:
                extension.extra_compile_args = extension.extra_link_args = self.gnu_flags(extension)
        super().build_extensions()

    def gnu_flags(self, extension: Extension) -> list[str]:
        """For GCC and Clang."""
        system = MINGW if self.plat_name == "win-amd64" else []
        if extension.name == bulk.name:
            return system + GNU_BULK
        return system + GNU + [flag for flags in OPTIONAL if self.accepts(flags) for flag in flags]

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
