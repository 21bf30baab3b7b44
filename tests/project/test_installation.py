"""Install into a new environment, which borrows the dependencies and so needs no network."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def run(*arguments, cwd):
    done = subprocess.run([str(a) for a in arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def scripts(tmp_path):
    """The folder with the new environment's commands."""
    builder = venv.EnvBuilder(with_pip=False, symlinks=sys.platform != "win32")
    builder.create(tmp_path / "env")
    context = builder.ensure_directories(tmp_path / "env")
    # Folders named in a .pth file have their own .pth files ignored, so the checkout stays hidden.
    ask = "import sysconfig; print(sysconfig.get_path('purelib'))"
    own = run(context.env_exe, "-c", ask, cwd=tmp_path)
    Path(own.strip(), "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return Path(context.bin_path)


def install(scripts, source):
    options = [
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
        "--no-compile",
    ]
    run(scripts / "python", "-m", "pip", "install", *options, source, cwd=scripts)


def assert_installed_copy_works(scripts):
    where = run(
        scripts / "python", "-c", "import mcssa_plugins; print(mcssa_plugins.__file__)", cwd=scripts
    )
    assert Path(where.strip()).is_relative_to(scripts.parent)
    found = run(
        scripts / "mcssa", "detect", "--example", "sunspots", "-o", "result.nc", cwd=scripts
    )
    assert "differs from ar1 noise" in found


def test_wheel_and_example_plugin(scripts, tmp_path):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    install(scripts, next(tmp_path.glob("*.whl")))
    assert_installed_copy_works(scripts)

    install(scripts, ROOT / "plugins" / "example")
    assert "[mcssa-example 1.0.0]" in run(scripts / "mcssa", "plugins", cwd=scripts)
    components = (
        "--noise power-law --basis tapered --statistic burst:stretches=2 --correction sidak"
    )
    found = run(
        scripts / "mcssa",
        "detect",
        "--example",
        "sunspots",
        "-L",
        22,
        "--seed",
        0,
        *components.split(),
        cwd=scripts,
    )
    assert "differs from power-law noise" in found
    checks = (
        "from mcssa_framework.testing import *; check_noise_model('power-law'); "
        "check_basis('tapered'); check_statistic('burst'); check_correction('sidak')"
    )
    run(scripts / "python", "-c", checks, cwd=scripts)


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a clone")
def test_git_url(scripts):
    install(scripts, f"git+{ROOT.as_uri()}")
    assert_installed_copy_works(scripts)
