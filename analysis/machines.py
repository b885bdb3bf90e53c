"""One experiment on several machines: what differs, and whether the findings carry over.

To repeat a colleague's folder here: trackbench run --params THEIR_FOLDER --out MINE
"""

from analysis.flags import add_comparison_flags, command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("machines", __doc__)
    add_comparison_flags(parser)
    print_tables("machines", parser)
