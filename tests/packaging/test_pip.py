"""Installs with the venv's own setuptools and dependencies, so that no test needs the network."""

import subprocess
import sys
import zipfile

from gwagent import __version__


def version_after_installing(requirement, site):
    pip = [sys.executable, "-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, requirement], check=True)
    command = [site / "bin/gwagent", "--version"]
    return subprocess.check_output(command, cwd="/", env={"PYTHONPATH": str(site)}, text=True)


def test_wheel(copy_checkout, tmp_path):
    checkout = copy_checkout()
    (checkout / "build/lib").mkdir(parents=True)
    (checkout / "build/lib/main.py").touch()  # as `make targets` leaves it
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation"], cwd=checkout, check=True)
    (wheel,) = checkout.glob("dist/*.whl")

    agent = checkout / "agent"
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {str(path.relative_to(agent)) for path in agent.rglob("*.py")}
    assert __version__ in version_after_installing(wheel, tmp_path)


def test_git_url(copy_checkout, tmp_path):
    checkout = copy_checkout()
    git = ["git", "-C", checkout, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for arguments in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]:
        subprocess.run([*git, *arguments], check=True)
    assert __version__ in version_after_installing(f"git+{checkout.as_uri()}", tmp_path)
