"""Today's jar has each public class and member of a release's."""

import re
import zipfile

from release.builds import java_libraries, java_tool
from release.comparison import assert_kept
from release.trees import TODAY

_CLASS = re.compile(r"^public ([\w ]*?)(class|interface) ([\w.$]+)(.*?) {\n(.*?)^}", re.S | re.M)


def declarations(libraries):
    jar = libraries / "simstop.jar"
    with zipfile.ZipFile(jar) as archive:
        classes = [name[:-6] for name in archive.namelist() if name.endswith(".class")]
    listing = java_tool("javap", "-protected", "-constants", "-cp", jar, *classes)
    for modifiers, kind, name, supertypes, members in _CLASS.findall(listing):
        yield f"{modifiers}{kind} {name}"
        for supertype in re.findall(r"\w+\.[\w.$]+", supertypes):
            yield f"{name} derives from {supertype}"
        for member in members.splitlines():
            yield f"{name}: {member.strip().replace('synchronized ', '')}"


def test_classes_and_members(released, build_once):
    old, new = (set(declarations(java_libraries(tree, build_once))) for tree in (released, TODAY))
    assert "simstop.Run: public boolean shouldStop();" in old
    assert_kept(old, new)
