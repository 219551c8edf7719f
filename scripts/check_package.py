"""Runs the documented C# programs in a new console project, on the packed DcOpt alone.

Usage: check_package.py [--aot]. With --aot they are compiled to native code first.
"""

from __future__ import annotations

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from native import ROOT

CONFIG = """<configuration>
  <config><add key="globalPackagesFolder" value="packages" /></config>
  <packageSources>
    <clear />
    <add key="packed" value="{packed}" />
    <add key="cache" value="{cache}" />
  </packageSources>
  <packageSourceMapping>
    <clear />
    <packageSource key="packed"><package pattern="DcOpt" /></packageSource>
    <packageSource key="cache"><package pattern="*" /></packageSource>
  </packageSourceMapping>
</configuration>
"""


def blocks(page: str) -> list[str]:
    return re.findall(r"```csharp\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run(*command: str | Path, cwd: Path) -> str:
    done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode:
        raise SystemExit(f"{done.stdout}\nThis failed: {command}")
    return done.stdout


def check(folder: Path, ahead_of_time: bool) -> None:
    cache = run("dotnet", "nuget", "locals", "global-packages", "--list", cwd=folder)
    # NuGet never reads a version twice, so the package goes into a cache of its own.
    (folder / "nuget.config").write_text(
        CONFIG.format(packed=ROOT / "dist", cache=cache.partition(":")[2].strip())
    )
    app = folder / "App"
    run("dotnet", "new", "console", "--no-restore", "--output", app, cwd=folder)
    run("dotnet", "add", "package", "DcOpt", "--no-restore", "--version", "*", cwd=app)
    build = ["publish", "-p:PublishAot=true"] if ahead_of_time else ["build"]
    for program in blocks("README.md")[0], "\n".join(blocks("docs/dotnet.md")):
        (app / "Program.cs").write_text(program, "utf-8")
        run("dotnet", *build, "-warnaserror", "--output", "out", cwd=app)
        command = [str(app / "out/App")] if ahead_of_time else ["dotnet", "out/App.dll"]
        printed = run(*command, cwd=app)
        print(printed, end="")
        assert "Converged" in printed
    (installed,) = (folder / "packages" / "dcopt").iterdir()
    assert (installed / "README.md").exists() and any(installed.glob("lib/*/*.xml"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        check(Path(temporary), "--aot" in sys.argv)
