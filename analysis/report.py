"""Write one HTML page that works offline, and save its figures beside it."""

from analysis.flags import add_comparison_flags, add_cost_flag, command_parser, print_result

if __name__ == "__main__":
    parser = command_parser("report", __doc__)
    parser.add_argument(
        "--out", metavar="FILE", help="(default: DIR/report.html, or NAME_report/report.html)"
    )
    parser.add_argument("--figures", choices=("svg", "pdf", "png"), help="(default: svg)")
    add_cost_flag(parser)
    add_comparison_flags(parser)
    flags = vars(parser.parse_args())

    def command() -> str:
        from analysis.api import write_report

        return str(write_report(flags.pop("folders"), **flags))

    print_result(command)
