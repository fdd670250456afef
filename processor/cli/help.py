"""A command whose --help lists its flags in sections."""

import click

from processor.settings.sections import SECTIONS

_OWN = "This command"


class Sectioned(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (each for each in self.get_params(ctx) if isinstance(each, click.Option))
        rows = {each.name: row for each in options if (row := each.get_help_record(ctx))}
        sections = [
            (title, [rows.pop(name) for name in names if name in rows])
            for title, names in SECTIONS.items()
        ]
        sections.insert(1, (_OWN, list(rows.values())))
        for title, listed in sections:
            if listed:
                with formatter.section(title):
                    formatter.write_dl(listed)
