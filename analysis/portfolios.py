"""The paper's Tables 1-6 and Figures 1-2: how the portfolios did out of sample."""

from analysis.flags import add_cost_flag, add_paper_flag, command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("portfolios", __doc__)
    add_paper_flag(parser)
    add_cost_flag(parser)
    parser.add_argument("--setting", metavar="NAME", help="whose portfolios (default: the first)")
    parser.add_argument("--drift", action="store_true", help="let weights drift within a period")
    parser.add_argument(
        "--out", metavar="DIR", default="", help="for the figures (default: DIR/figures)"
    )
    parser.add_argument("--figures", choices=("svg", "pdf", "png"), help="(default: svg)")
    print_tables("portfolios", parser)
