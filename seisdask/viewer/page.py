"""The page and its files, which are read once. No request ever names a path on the disk."""

import base64
import hashlib
import json
from importlib import resources
from pathlib import PurePath

_TYPES = {".js": "text/javascript", ".css": "text/css"}


class Page:
    def __init__(self, token: str) -> None:
        folder = resources.files(__package__) / "static"
        self.files = {
            file.name: (f"{kind}; charset=utf-8", file.read_bytes())
            for file in folder.iterdir()
            if (kind := _TYPES.get(PurePath(file.name).suffix))
        }
        # The import map gives each module's request the token, which an `import` would not.
        links = {f"./static/{n}": f"./static/{n}?token={token}" for n in self.files if ".js" in n}
        imports = json.dumps({"imports": links})
        head = [
            f'<script type="importmap">{imports}</script>',
            *(f'<link rel="modulepreload" href="{link}">' for link in links.values()),
        ]
        html = (folder / "index.html").read_text(encoding="utf-8")
        self.html = html.replace("{token}", token).replace("<!-- modules -->", "\n".join(head))
        digest = base64.b64encode(hashlib.sha256(imports.encode()).digest()).decode()
        self.policy = (
            f"default-src 'none'; script-src 'self' 'sha256-{digest}'; style-src 'self'; "
            "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
        )
