"""For `mkdocs build`: the README and CONTRIBUTING become pages, so that each is written once."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def on_files(files, config):
    for name, page in PAGES.items():
        files.append(File.generated(config, page, content=(ROOT / name).read_text("utf-8")))
    return files


def on_page_markdown(markdown, page, **_):
    own = page.file.src_uri
    written_in = "" if own in PAGES.values() else posixpath.dirname(f"docs/{own}")

    def relinked(link):
        """Code and folders of the repository are not on the site, so they are only named."""
        path = posixpath.normpath(posixpath.join(written_in, link["path"]))
        target = PAGES.get(path, path.removeprefix("docs/"))
        if target == path or (ROOT / path).is_dir():
            return link["text"]
        relative = posixpath.relpath(target, posixpath.dirname(own) or ".")
        return f"[{link['text']}]({relative}{link['anchor']})"

    links = r"\[(?P<text>[^\]]*)\]\((?!\w+:)(?P<path>[^)#\s]+)(?P<anchor>[^)\s]*)\)"
    return re.sub(links, relinked, markdown)
