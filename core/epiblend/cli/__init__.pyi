from .app import main as main
from .display import format_table as format_table
from .display import progress as progress
from .settings import SetOption as SetOption
from .settings import parse_set as parse_set
