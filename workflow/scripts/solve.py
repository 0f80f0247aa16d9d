import sys

from metapop.sweep.job import run

run(sys.argv[1])
