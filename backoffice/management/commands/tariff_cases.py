from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from backoffice.cases.reading import SHIPPED, read_cases
from backoffice.cases.running import differences
from common.commands import Command as Base
from common.refusals import Refusal
from common.vocabulary import counted


class Command(Base):
    help = "Runs tariff cases and compares their lines with those expected. It changes nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="*", type=Path, metavar="PATH", help="Default: the shipped cases.")

    def handle(self, *args: Any, paths: list[Path], **options: Any) -> None:
        cases, failed = read_cases(paths or [SHIPPED]), 0
        for case in cases:
            try:
                found, verdict = differences(case), "DIFFERS"
            except Refusal as refusal:
                found, verdict = str(refusal).splitlines(), "FAULT"
            failed += bool(found)
            self.say(f"{verdict if found else 'ok':<8}{case.place}: {case.values['name']}")
            for difference in found:
                self.say(f"{'':<8}{difference}")
        if failed:
            raise CommandError(f"{failed:,} of {counted(len(cases), 'case')} did not pass.")
        self.say(f"{counted(len(cases), 'case')} passed.")
