import secrets
from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.contrib.auth.models import Group, User
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone

from backoffice import roles, services
from backoffice.demo.setup import refuse_real_home
from backoffice.demo.story import play, record_emails
from common.commands import Command as BaseCommand

HOST = "127.0.0.1"
LOGINS = {"admin": roles.ADMINISTRATOR, "clerk": roles.CLERK, "auditor": roles.AUDITOR}


class Command(BaseCommand):
    help = "Bill some made-up companies and serve the admin. Run it with `make demo`."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, help="by default the first free one from 8000")
        parser.add_argument("--no-serve", action="store_true", help="only make the data")

    def handle(self, *args: Any, **options: Any) -> None:
        refuse_real_home("demo")
        call_command("migrate", verbosity=0)
        password_file = settings.MEETPOINT_HOME / "demo_password"
        if not User.objects.exists():
            password_file.touch(mode=0o600)
            password_file.write_text(password := secrets.token_hex(6))
            # One transaction, so that Ctrl-C leaves no half of a demo.
            with transaction.atomic():
                play(timezone.localdate(), self.stderr.write)
                record_emails()
                for name, role in LOGINS.items():
                    user = User.objects.create_user(
                        name, password=password, is_staff=True, is_superuser=name == "admin"
                    )
                    user.groups.add(Group.objects.get(name=role))
        login = f"Username: admin (or clerk, or auditor)\nPassword: {password_file.read_text()}"
        if options["no_serve"]:
            self.say(login)
            return
        port = options["port"] or services.free_port(HOST, 8000)
        services.run_all(HOST, port, 2, lambda url: self.say(f"\nThe demo is at {url}\n{login}\nCtrl-C stops it."))
