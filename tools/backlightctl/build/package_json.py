"""package.json, which `mip` reads. `make package.json` writes it."""

import json

from backlightctl.build import payload


def text() -> str:
    urls = [
        json.dumps([target.removeprefix("lib/"), source.relative_to(payload.ROOT).as_posix()])
        for target, source in payload.library().items()
    ]
    lines = ",\n    ".join(urls)
    return f'{{\n  "version": "{payload.version()}",\n  "urls": [\n    {lines}\n  ]\n}}\n'


if __name__ == "__main__":
    (payload.ROOT / "package.json").write_text(text())
