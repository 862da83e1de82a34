from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User

from backoffice.signin import events, second_factor
from common.commands import Command as BaseCommand
from common.refusals import Refusal


class Command(BaseCommand):
    help = "Remove the second factor of a user who has lost both the app and the recovery codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        if not (user := User.objects.filter(username=username).first()):
            raise Refusal(f"There is no user {username}.")
        second_factor.remove(user)
        events.note("Second factor removed", None, user, by="a command")
        self.stdout.write(f"Removed the second factor of {user}.")
