__version__ = "0.1.0"
from metapop.errors import *
from metapop.landscape import Landscape
