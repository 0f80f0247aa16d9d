import sys

from metapop.report.figures import catalogue
from metapop.report.outputs import outputs, page_of
from metapop.report.text import console
from metapop.report.text.markup import menu_label
from metapop.sweep import launch, store, tables
from metapop.sweep.kinds import KINDS
from metapop.sweep.tasks import fingerprint

RUN = launch.start(workflow, config, outputs, profile_config)
FIGURES = catalogue(RUN.sweeps)
SEEDS = {sweep.name: sweep.options.seed for sweep in RUN.sweeps}
RESULTS = RUN.named.results

if RUN.plan:
    logger.info("\n".join([console.describe(RUN.plan), *RUN.notices]))

# A workflow has one handler of each kind, and in a module they are the parent's.
if not launch.is_module(workflow):

    onstart:
        RUN.set_aside()

    onsuccess:
        with store.using(RUN.folders):
            if RUN.wind_up():
                print(console.outcome(), file=sys.stderr)

    onerror:
        with store.using(RUN.folders):
            if RUN.salvage():
                print(console.salvaged(), file=sys.stderr)


def figure_category(name):
    spec = FIGURES[name]
    return "The paper" if spec["kind"] == name else menu_label(spec["sweeps"][0])


def figure_labels(name):
    spec = FIGURES[name]
    where = f" {menu_label(spec['landscape'])}" if spec["landscape"] else ""
    return {"item": spec["kind"] + where}
