"""The command that writes a diagnostics bundle."""

from pathlib import Path

import click

from terminal.cli.common import profile_option
from terminal.cli.output import print_results
from terminal.files.profiles.loading import load_profile


@click.command()
@profile_option
@click.option("--output", required=True, type=click.Path(dir_okay=False, path_type=Path),
              metavar="F.zip")  # fmt: skip
def diagnostics(profile_name: str, output: Path) -> None:
    """Bundle the versions, the profile, the logs and the status, with no secret."""
    from terminal.client.setup.diagnostics import write_bundle

    print_results({"file": name} for name in write_bundle(load_profile(profile_name), output))
