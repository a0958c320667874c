from .documents import read_document as read_document
from .locations import match_locations as match_locations
from .reading import read_table as read_table
from .remote import fetch as fetch
from .source import TabularSource as TabularSource
from .table import Table as Table
from .writing import spreadsheet_safe as spreadsheet_safe
