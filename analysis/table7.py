"""The paper's Table 7: the time of each setting on each window."""

from analysis.flags import add_comparison_flags, add_paper_flag, command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("table7", __doc__)
    add_paper_flag(parser)
    add_comparison_flags(parser)
    print_tables("table7", parser)
