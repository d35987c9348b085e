"""What the site adds to the Markdown: the README and examples as pages, the docstrings, and formulas as MathML."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

import ulamquest as uq

STYLE = """
.rst-content table.docutils td {white-space: normal}
.wy-nav-content {max-width: 1000px}
math[display=block] {margin-bottom: 24px}
"""


def on_files(files, config):
    root = Path(config.docs_dir).parent
    at_the_root = {"index.md": "README.md", "CHANGELOG.md": "CHANGELOG.md"}
    pages = {page: (root / file).read_text("utf-8").replace("](docs/", "](") for page, file in at_the_root.items()}
    for script in root.glob("examples/*.py"):
        pages[f"examples/{script.stem}.md"] = f"# {script.name}\n\n```python\n{script.read_text('utf-8')}```\n"
    for other in (*root.glob("examples/*.ipynb"), root / "CITATION.cff"):
        pages[other.relative_to(root).as_posix()] = other.read_text("utf-8")
    pages["site.css"] = HtmlFormatter().get_style_defs(".highlight") + STYLE
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference.md":
        for kind, names in re.findall(r"^\| (.+?) \| (`uq.*) \|$", markdown, re.MULTILINE):
            found = (getattr(uq, name) for name in re.findall(r"uq\.(\w+)", names))
            markdown += f"\n## {kind}\n" + "".join(f"\n::: {each.__module__}.{each.__name__}\n" for each in found)
    markdown = re.sub(r"^```python file=(\S+)", r'```python title="\1"', markdown, flags=re.MULTILINE)
    return re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](examples/\1.md)", markdown).replace("](../", "](")


def on_page_content(content, **_):
    """No script has to be fetched to show MathML."""

    def formula(found):
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return re.sub(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', formula, content, flags=re.DOTALL)
