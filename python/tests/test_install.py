"""Installs the package as users do, with no network, and uses it away from the checkout."""

import os
import shutil
import subprocess
import sys

from support import ROOT

import memport

USE = "import memport; print(memport.__file__, memport.import_region(memport.copy_of([1, 2]).transfer()).numpy())"


def install_and_use(source, folder):
    site = folder / "site"
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-compile"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    used = subprocess.check_output([sys.executable, "-c", USE], cwd=folder, env=os.environ | {"PYTHONPATH": str(site)})
    assert used.decode() == f"{site}/memport/__init__.py [1 2]\n"
    assert (site / "memport/py.typed").exists()
    licence = site / f"memport-{memport.__version__}.dist-info/licenses/LICENSE"
    assert licence.read_text() == (ROOT / "LICENSE").read_text()


def test_a_wheel_built_from_the_source_archive_installs(namespace, tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "-o", tmp_path, ROOT / "python"], check=True)
    install_and_use(tmp_path / f"memport-{memport.__version__}-py3-none-any.whl", tmp_path)


def test_a_git_url_installs(namespace, tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(ROOT / "python", repository / "python", ignore=shutil.ignore_patterns(".*", "target"))
    shutil.copy(ROOT / ".gitignore", repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgSign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        subprocess.run([*git, *step], check=True)
    install_and_use(f"git+{repository.as_uri()}#subdirectory=python", tmp_path)


def test_the_version_is_javas():
    assert f"<version>{memport.__version__}</version>" in (ROOT / "pom.xml").read_text().partition("<packaging>")[0]
