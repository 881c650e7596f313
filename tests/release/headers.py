"""Turns a released header into code that uses all that it declares.

Patterns are enough, since they only ever read released text. A compiler judges today's.
"""

import itertools
import re


def _code(header):
    return re.sub(
        r"/\*.*?\*/|//[^\n]*|^#(?:\\\n|[^\n])*", "", header.read_text(), flags=re.S | re.M
    )


def _body(header, name):
    return re.search(rf"(?:class|struct) {name}\s*{{(.*?)^}}", _code(header), re.S | re.M)[1]


def _fields(body):
    return re.findall(r"^ {4}(\w[\w:<> *]*?) ?(\w+)(?:{.*})?;", body, re.M)


def c_layout_program(header):
    """It prints each constant and each field's place, and compiles only if no type has changed."""
    code, declarations, printed = _code(header), [], []
    for prototype, name in re.findall(r"^(\w[\w *]*?(simstop_\w+)\([^)]*\);)", code, re.M):
        declarations += [f"extern __typeof__({name}) {name};", prototype]
    for struct in re.findall(r"typedef struct (\w+) {", code):
        for kind, field in _fields(_body(header, struct)):
            declarations += [
                f"extern __typeof__((({struct} *)0)->{field}) {struct}__{field};",
                f"extern {kind} {struct}__{field};",
            ]
            printed.append(f"offsetof({struct}, {field})")
    printed += re.findall(r"(SIMSTOP_\w+) =", code)
    prints = [f'printf("{each} is %ld\\n", (long){each});' for each in printed]
    includes = [f"#include <{header.name}>", "#include <stdio.h>"]
    return "\n".join([*includes, *declarations, "int main(void) {", *prints, "}"])


def calls_of_methods(header, name, namespace):
    """A call of each public method of a C++ class, with the released types."""
    public = _body(header, name).split("public:")[1].split("private:")[0]
    methods = re.findall(r"^ {4}(\w[\w:<>, ]*?[ *])(\w+)\(([^)]*)\)( const)?", public, re.M)
    calls = []
    for result, method, parameters, const in methods:
        if method != name:
            arguments = ", ".join(re.findall(r"(\w+)\s*(?:,|$)", parameters))
            inputs = ", ".join(filter(None, [f"{name}{const}& self", parameters]))
            calls.append(
                f"{result} use{len(calls)}({inputs}) {{return self.{method}({arguments});}}"
            )
    assert calls
    # As a subclass it sees the nested types. T stands for a template's parameter.
    opening = f"namespace {namespace} {{ struct Uses{name} : {name} {{ using T = double;"
    return "\n".join([opening, *calls, "}; }\n"])


def checks_of_fields(header, name, namespace):
    """A C++ struct's fields keep their types and, for brace initialisers, their order."""
    body = _body(header, name)
    fields = _fields(body)
    assert fields
    checks = [f"std::is_same_v<decltype({field}), {kind}>" for kind, field in fields]
    checks += [f"{each} == {each}" for each in re.findall(r"^ {8}([A-Z_]+)\b", body, re.M)]
    values = ", ".join(f"{kind}{{}}" for kind, _ in fields)
    places = [f"offsetof({name}, {field})" for _, field in fields]
    checks += [f"{a} < {b}" for a, b in itertools.pairwise(places)]
    opening = f"namespace {namespace} {{ struct Uses{name} : {name} {{ {name} all{{{values}}};"
    return "\n".join([opening, *(f"static_assert({check});" for check in checks), "}; }\n"])
