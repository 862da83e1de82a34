from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from common.admin import PageAdmin, actor_of, form_page, page, posted, require
from common.files.downloads import send
from common.letters import operations
from common.letters.models import Letter
from common.links import ref_url


class EmailForm(forms.Form):
    to = forms.CharField(max_length=2000, help_text="One or more addresses, with commas between them.")


@admin.register(Letter)
class LetterAdmin(PageAdmin):
    list_display = ["title", "addressee", "date"]
    list_filter = ["kind"]
    search_fields = ["title", "addressee"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Letter]:
        return super().get_queryset(request).defer("pdf")

    def routes(self) -> dict[str, Any]:
        return {"<int:key>/pdf/": self.download, "<int:key>/email/": self.email}

    def show(self, request: HttpRequest, letter: Letter) -> HttpResponse:
        context = {"subject_url": ref_url(letter.subject_ref), "may_email": request.user.has_perm(letter.permission)}
        return page(request, "letters/letter.html", letter.title, letter=letter, **context)

    def download(self, request: HttpRequest, key: int) -> HttpResponseBase:
        letter = self.viewed(request, key)
        return send(request, letter.file_name, bytes(letter.pdf), letter.title)

    def email(self, request: HttpRequest, key: int) -> HttpResponse:
        letter = self.viewed(request, key)
        require(request, letter.permission)

        def perform(data: dict[str, Any]) -> str:
            return operations.email(letter, data["to"], actor_of(request)).get_absolute_url()

        form = EmailForm(initial={"to": letter.to}, **posted(request))
        return form_page(request, f"Email: {letter}", form, perform, submit="Send the letter")
