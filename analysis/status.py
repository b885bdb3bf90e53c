"""The experiments in a results folder: how far each is, its verdicts so far, and the time left."""

from analysis.flags import command_parser, print_result

if __name__ == "__main__":
    flags = vars(command_parser("status", __doc__).parse_args())

    def command() -> str:
        from analysis.rendering.formats import render
        from analysis.tables.status import status_tables

        return render(status_tables(flags["folders"], flags.get("experiment")), flags["format"])

    print_result(command)
