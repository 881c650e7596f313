"""Builds the C and Java clients of either tree. Today's builds are shared with the other suites."""

from release.trees import TODAY, output_of
from support import java


def c_prefix(tree, build_once):
    """Where the tree's C client is installed."""

    def build(folder):
        own = "-DSIMSTOP_WERROR=ON" if tree is TODAY else "-DSIMSTOP_EXAMPLES=OFF"
        source = tree.root / "clients/c"
        output_of("cmake", "-S", source, "-B", folder, own, "-DCMAKE_INSTALL_LIBDIR=lib")
        output_of("cmake", "--build", folder, "--parallel", "2")

    built = build_once("c-release" if tree is TODAY else f"{tree.name}-c", build)
    return build_once(
        f"{tree.name}-c-installed",
        lambda prefix: output_of("cmake", "--install", built, "--prefix", prefix),
    )


def compile_against(prefix, source, program):
    """It has no path to the shared library, so LD_LIBRARY_PATH chooses which one it runs with."""
    compiler = "c++" if source.suffix == ".cpp" else "cc"
    libraries = "-L", prefix / "lib", "-lsimstop", "-lm"
    output_of(compiler, "-O1", "-I", prefix / "include", source, "-o", program, *libraries)
    return program


def java_libraries(tree, build_once):
    """The folder of the tree's `simstop.jar` and all that it needs."""
    if tree is TODAY:
        return java.target(build_once("java", java.build)) / "lib"

    def build(_):
        maven = "mvn", "--batch-mode", "--quiet", "package", "-Dmaven.test.skip"
        output_of(*maven, cwd=tree.root / "clients/java", MAVEN_OPTS=" ".join(java.QUICK_START))

    build_once(f"{tree.name}-java", build)
    return java.target(tree.root) / "lib"


def java_tool(name, *arguments):
    return output_of(name, *(f"-J{flag}" for flag in java.QUICK_START), *arguments)
