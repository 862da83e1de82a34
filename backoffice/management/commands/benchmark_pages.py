from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management import call_command
from django.utils import timezone

from backoffice.benchmark import pages
from backoffice.demo.setup import refuse_real_home
from common.commands import Command as BaseCommand


class Command(BaseCommand):
    help = "Time the admin's pages on a made-up installation, which is built on the first run and kept."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--accounts", type=int, default=500)
        parser.add_argument("--months", type=int, default=24)

    def handle(self, *args: Any, accounts: int, months: int, **options: Any) -> None:
        refuse_real_home("benchmark")
        call_command("migrate", verbosity=0)
        if not User.objects.exists():
            pages.build(accounts, months, timezone.localdate(), self.stderr.write)
        empty, *timings = pages.timings()
        self.stdout.write("| Page | Seconds | × an empty page | Queries |\n|---|--:|--:|--:|")
        for seconds, queries, url in (*sorted(timings, reverse=True), empty):
            self.stdout.write(f"| `{url}` | {seconds:.2f} | {seconds / empty.seconds:.1f} | {queries} |")
