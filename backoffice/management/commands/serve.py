from argparse import ArgumentParser
from typing import Any

from backoffice import services
from common.commands import Command as BaseCommand


class Command(BaseCommand):
    help = "Run the web server, a worker and the scheduler until Ctrl-C."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--only", choices=services.SERVICES, help="run just this one, as its own service")
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--threads", type=int, default=2, help="jobs that the worker runs at once")

    def handle(self, *args: Any, only: str | None, host: str, port: int, threads: int, **options: Any) -> None:
        services.refuse_unless_migrated()
        if only:
            services.run_one(only, host, port, threads)
        else:
            services.run_all(host, port, threads, lambda url: self.say(f"Meetpoint is at {url}. Ctrl-C stops it."))
