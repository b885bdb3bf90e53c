"""The paper's Table 8: time, gap and tracking error over all windows, and the verdicts."""

from analysis.flags import add_comparison_flags, add_paper_flag, command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("table8", __doc__)
    add_paper_flag(parser)
    parser.add_argument("--drift", action="store_true", help="let weights drift within a period")
    add_comparison_flags(parser)
    print_tables("table8", parser)
