"""Write one model as PETSc binary files."""

import argparse
import sys
from pathlib import Path

from . import MODELS, MissingDataError, write_model

parser = argparse.ArgumentParser(prog="python3 -m benches.models", description=__doc__)
parser.add_argument("name", choices=MODELS)
parser.add_argument("dofs", type=int, help="the number of unknowns to aim for")
parser.add_argument("folder", type=Path)
arguments = parser.parse_args()
try:
    write_model(arguments.folder, MODELS[arguments.name](arguments.dofs))
except MissingDataError as error:
    sys.exit(f"{arguments.name}: {error}")
