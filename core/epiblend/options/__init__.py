"""Each option is declared once. Its keyword, flag, `epiblend.toml` key and help follow from that.

Nothing here imports a heavy library until a value is converted, which keeps `--help` quick.
"""
