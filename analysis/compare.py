"""Each setting against the baseline: one verdict, and the statistics behind it."""

from analysis.flags import add_comparison_flags, command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("compare", __doc__)
    add_comparison_flags(parser)
    print_tables("compare", parser)
