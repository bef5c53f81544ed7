"""Builds the two extensions. TBM_CHECKED=1 adds Cython's checks, AddressSanitizer and UBSan."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("TBM_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
# Fused multiply-adds round differently, and would make the allocation depend on the processor.
FLAGS = [
    "-ffp-contract=off",
    "-fopenmp-simd",
    "-fno-math-errno",
    *(["-O1", "-g1"] if CHECKED else ["-O2", "-ftree-vectorize", "-g0"]),
]

engine = Extension(
    "tbm._engine.core",
    ["tbm/_engine/core.pyx", "csrc/kernels.c"],
    include_dirs=["csrc"],
    depends=[header.as_posix() for header in sorted(Path("csrc").glob("*.h"))],
    define_macros=[("TBM_CHECKED", str(int(CHECKED)))],
    extra_compile_args=FLAGS + SANITIZERS,
    extra_link_args=SANITIZERS,
)
# It spends its time in Python's own functions, so more optimisation would only slow the build.
bulk = Extension(
    "tbm._bulk.core", ["tbm/_bulk/core.pyx"], extra_compile_args=["-O1", "-g0", *SANITIZERS], extra_link_args=SANITIZERS
)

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
        },
    ),
    options={"build": {"build_base": "build/checked" if CHECKED else "build"}, "build_ext": {"parallel": 2}},
)
