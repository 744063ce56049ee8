"""The firmware's imports run one way, and in no circle."""

import ast
import graphlib

from backlightctl.build import payload

# From the top. A module may import its own layer's folder, and the layers below it.
LAYERS = [
    ("startup",),
    ("opening",),
    ("console",),
    ("inputs", "live"),
    ("line_editor",),
    ("commands", "terminal"),
    ("rare_lines",),
    ("line_words",),
    ("__init__",),
    ("api",),
    ("storage", "status", "sleep", "tracks", "measuring", "awaiting"),
    ("controller",),
    ("options.config_file", "options.setup", "options.making"),
    ("chips",),
    ("strobe",),
    ("engine", "intent"),
    ("ports", "request", "guard"),
    ("dimming",),
    ("options", "boards", "json_text"),
    ("loading", "packed"),
]
# `Backlight`'s methods load these on first use, and hand it over as an argument.
ON_FIRST_USE = {("api", "console"), ("api", "commands"), ("options.setup", "inputs.input_section")}
ON_FIRST_USE |= {("api", "live.changing"), ("api", "live.saving"), ("storage.restoring", "live.saving")}
ON_FIRST_USE |= {("rare_lines", "live.console_line"), ("rare_lines", "live.trial")}


def imported(node, in_function=False):
    """Each module that runs, and whether that waits for a call."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    names = []
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "a relative import"
        names = [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    elif isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("load", "load_extra"):
        names = ["backlight." + each.value for each in node.args if isinstance(each, ast.Constant)]
    yield from ((name.removeprefix("backlight."), in_function) for name in names if "backlight." in name)
    for child in ast.iter_child_nodes(node):
        yield from imported(child, in_function or isinstance(node, ast.FunctionDef))


def imports():
    modules = {
        path.removeprefix(payload.PACKAGE).removesuffix(".py").replace("/", "."): source
        for path, source in payload.library().items()
        if path.startswith(payload.PACKAGE)
    }
    return [
        (module, other, late)
        for module, source in modules.items()
        for other, late in imported(ast.parse(source.read_bytes()))
        if other in modules
    ]


def place(module):
    return next(
        (depth, name)
        for depth, names in enumerate(LAYERS)
        for name in names
        if f"{module}.".startswith(f"{name}.")
    )


def test_imports_run_downwards():
    upwards = {
        (module, other, late)
        for module, other, late in imports()
        if place(other) != place(module) and place(other)[0] <= place(module)[0]
    }
    assert upwards == {(*pair, True) for pair in ON_FIRST_USE}


def test_no_import_is_circular():
    graph = {}
    for module, other, late in imports():
        # A port loads its parts when it is asked for one, and they use its pins.
        if not (late and module.endswith(".port")):
            graph.setdefault(module, set()).add(other)
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("controller") < order.index("api") < order.index("startup")


def test_an_input_knows_no_chip_and_no_port():
    pairs = [(module, other) for module, other, _ in imports() if module.startswith("inputs.")]
    assert pairs and [pair for pair in pairs if pair[1].startswith(("chips", "ports"))] == []
    # It could reach either with no import. Of the driver it may know only the curve.
    for path, source in payload.library().items():
        for node in ast.walk(ast.parse(source.read_bytes())) if "/inputs/" in path else ():
            if isinstance(node, ast.Attribute):
                assert node.attr not in ("FAMILY", "BACKGROUND", "chip", "platform"), path
                assert not ast.unparse(node.value).endswith("driver") or node.attr == "curve", path
