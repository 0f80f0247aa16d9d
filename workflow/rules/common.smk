import sys
from pathlib import Path

from metapop.config.study import slug
from metapop.report import console
from metapop.report.figures import catalogue
from metapop.sweep import launch, store, tables
from metapop.sweep.tasks import KINDS, fingerprint

# The library reads the config files itself, to name the line of a mistake and to keep 1e-3 a number.
RUN = launch.start(
    workflow.config_settings.configfiles,
    workflow.config_settings.config or {},
    home=Path(workflow.basedir),
    main=workflow.is_main_process,
)
FIGURES = catalogue(RUN.sweeps)
SCRIPTS = Path(str(workflow.current_basedir)).parent / "scripts"

if RUN.plan:
    logger.info(console.describe(RUN.plan))


onsuccess:
    if RUN.wind_up():
        print(console.outcome(), file=sys.stderr)


onerror:
    if RUN.salvage():
        print(console.salvaged(), file=sys.stderr)


def as_text(text):
    """A mark of no width keeps the report from reading a name as a wildcard or as </script>."""
    return text.replace("{", "{\u2060").replace("<", "<\u2060")
