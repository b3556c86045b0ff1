"""What the docs, the help and the example run files tell people to type has to work."""

import glob
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.cli.main import cli as root
from geneo.model.file import parse_model
from tests.files import DATA, PAIR, ROOT, SAMPLE, floats, read

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def run(cli, line):
    cli(*(found for word in shlex.split(line, comments=True)[1:] for found in sorted(glob.glob(word)) or [word]))


@pytest.fixture
def checkout():
    shutil.copytree(SAMPLE, "sample_data", ignore=shutil.ignore_patterns("nc", "pines"))
    shutil.copytree(ROOT / "configs", "configs")


def pages_with_commands():
    for page in PAGES:
        script = "".join(blocks(page, "sh"))
        if re.search(r"(?m)^geneo ", script):
            marks = [pytest.mark.real_data] if "sample_data/nc" in script else []
            yield pytest.param(script, id=page.name, marks=marks)


@pytest.mark.parametrize("script", list(pages_with_commands()))
def test_a_pages_commands_run(cli, checkout, script):
    Path("sample_data/nc").symlink_to(DATA / "nc")
    for line in script.replace("\\\n", "").splitlines():
        if line.startswith("geneo "):
            run(cli, line)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_a_pages_python_runs(checkout, page):
    for block in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", block], check=True)


def test_the_models_in_the_docs_open():
    models = [(page, block) for page in PAGES for block in blocks(page, "yaml") if block.startswith("geneo:")]
    assert models
    for page, block in models:
        assert parse_model(block, page).program.reads


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            assert anchor in anchors(linked)


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_a_run_file_works_as_its_first_line_says(cli, checkout, path):
    line = re.search(r"geneo .*", path.read_text())[0]
    run(cli, line)
    assert Path(line.split()[-1]).stat().st_size > 100


def test_every_help_has_an_example_that_runs(cli):
    for path in [*SAMPLE.glob("*.tif"), SAMPLE / "perimeter.geojson"]:
        shutil.copy(path, path.name)
    for name in ("forest", "burn"):
        geneo.evolve_equation(PAIR, "train.tif", f"{name}.txt", classes=name, answer=f"{name}-answer.tif")
    geneo.cluster("pre.tif", "clusters.tif", clusters=3)
    geneo.train_tree("pre.tif", "clusters.tif", "last-year.txt", map="last-year.tif")
    for name in root.commands:
        examples = re.findall(r"(?m)^ +(geneo .*)", cli(name, "--help").out.split("Example:")[1].split("Options:")[0])
        assert examples
        for line in examples if name != "paint" else ():  # it waits for a person, and has tests of its own
            run(cli, line)


def test_the_crontab_entry_works_in_crons_environment(checkout):
    from tests.scene.test_landsat import L9, bundle, product

    (entry,) = blocks(ROOT / "docs/mapping.md", "crontab")
    command = entry.split(maxsplit=5)[5].replace("\\%", "%").replace("/srv/fires", ".")
    year = subprocess.run(["date", "+%Y"], capture_output=True, text=True).stdout.strip()
    Path("scenes", year).mkdir(parents=True)
    bundle(product(L9), f"scenes/{year}/{L9}.tar", "w")
    shutil.copy(ROOT / "tests/formats/v1-equation-ndvi.txt", "burn.txt")
    command = command.replace("/opt/geneo/.venv/bin/geneo", f"{sys.executable} -m geneo")
    done = subprocess.run(["/bin/sh", "-c", command], env={"PATH": "/usr/bin:/bin"}, capture_output=True, check=True)
    assert done.stdout == done.stderr == b"" and read(f"maps/{year}/{L9}.tif").shape == (1, 20, 20)


def test_the_gene_table_is_the_operator_table():
    text = (ROOT / "docs/models.md").read_text()
    for row in geneo.show(operators=True).facts["operators"]:
        assert f"| `{row['usage']}` | {row['family']} | {row['meaning'].replace('|', chr(92) + '|')} |" in text


def test_the_recipe_for_a_new_command_works(monkeypatch):
    shutil.copytree(ROOT / "geneo", "geneo")
    Path("geneo/jobs/brightness").mkdir()
    Path("geneo/jobs/brightness/__init__.py").touch()
    for block in blocks(ROOT / "docs/development.md", "py"):
        with open(block.split()[1], "a") as file:
            file.write(block)
    monkeypatch.setenv("PYTHONPATH", ".")

    def output(*arguments):
        return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout

    assert "Write the mean of a scene's bands." in output("-m", "geneo", "--help")
    assert output("-m", "geneo", "brightness", PAIR[0], "-o", "a.tif", "--json") == '{"raster": "a.tif"}\n'
    np.testing.assert_allclose(read("a.tif", 1), floats(PAIR[0]).mean(axis=0), rtol=1e-5)
    assert output("-c", "import geneo; print(geneo.brightness('a.tif', output='b.tif'))") == "wrote b.tif\n"
