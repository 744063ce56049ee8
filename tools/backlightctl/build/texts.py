"""Takes the texts of ValueErrors out of linked files, to keep them off an STM32's heap."""

import ast

FILE = "texts"
"""What they are called in the archive, where `packed_error` in `lib/backlight/packed.py` reads them."""

_SHORTEST = 16  # Any shorter takes less room than its call would.
_FEWEST_WORDS = 3


def _template(message: ast.expr) -> tuple[str, list[str]] | None:
    """As text for `format`, and the expressions to give that."""
    text, values = "", []
    for part in message.values if isinstance(message, ast.JoinedStr) else [message]:
        match part:
            case ast.Constant(str(plain)) if "\n" not in plain:
                text += plain.replace("{", "{{").replace("}", "}}")
            case ast.FormattedValue(value, conversion, None | ast.JoinedStr([ast.Constant()]) as form):
                text += "{" + (f"!{chr(conversion)}" if conversion > 0 else "")
                text += (f":{ast.unparse(form)[2:-1]}" if form else "") + "}"
                values.append(ast.unparse(value))
            case _:
                return None
    return (text, values) if len(text) >= _SHORTEST else None


def cut_short(text: str) -> str:
    """Its first words, which name the cause. `format` ignores the values that are then left over."""
    words = text.split(" ")
    return " ".join(words[:_FEWEST_WORDS]) + (" ..." if words[_FEWEST_WORDS:] else "")


def take_out(source: bytes, texts: list[str]) -> bytes:
    """Adds to `texts`. In a linked file a statement has one line, and only what must change is rewritten."""
    lines = source.splitlines(keepends=True)
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    changed = set()
    for call in sorted(calls, key=lambda node: node.lineno):
        match call:
            case ast.Call(ast.Name("ValueError"), [message]) if call.lineno not in changed:
                if template := _template(message):
                    text, values = template
                    if text not in texts:
                        texts.append(text)
                    new = f"packed_error({', '.join([str(texts.index(text)), *values])})".encode()
                    line = lines[call.lineno - 1]
                    lines[call.lineno - 1] = line[: call.col_offset] + new + line[call.end_col_offset :]
                    changed.add(call.lineno)
    return (b"from backlight import packed_error\n" if changed else b"") + b"".join(lines)
