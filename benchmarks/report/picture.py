"""Makes docs/images/report.png: the verdict, limits and structure from the report on truss10.

python -m benchmarks.report.picture
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import apopt

ROOT = Path(__file__).parents[2]
LEFT_OUT = "#design, #structure ~ *, footer, .kicker, p.note { display: none } body { padding: 1rem 1.5rem }"


def main():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        result = apopt.solve(ROOT / "case_studies/truss10.yaml", out=Path(scratch, "truss10.run"))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 880, "height": 400}, device_scale_factor=1.5)
        page.goto((result.folder / "report.html").as_uri())
        page.add_style_tag(content=LEFT_OUT)
        picture = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(ROOT / "docs/images/report.png", optimize=True)


if __name__ == "__main__":
    main()
