"""The portfolios that were found: a row for each stock, with its date and weight."""

from analysis.flags import command_parser, print_tables

if __name__ == "__main__":
    parser = command_parser("holdings", __doc__)
    parser.add_argument("--setting", metavar="NAME", help="whose portfolios (default: all)")
    print_tables("holdings", parser)
