import io

import pytest
from django.core.management import CommandError, call_command

SET_UP = {
    "companies": "ocn,name,state,time_zone,tariff\n0999,Sample Telephone,TX,America/Chicago,deltacom-tx\n",
    "carriers": "customer,acna,cic,ocn\nPeñasco Long Distance,AAA,0288,\nBravo Wireless,BBB,,0123\n",
    "offices": "clli,ocn,area,v,h,tandem\nALFATXXADS0,0999,att,8406,4048,HUBBTXXA01T\nHUBBTXXA01T,,,8432,4033,\n",
    "accounts": "ban,acna,ocn,start\nB-AAA,AAA,0999,2026-06-01\nB-BBB,BBB,0999,2026-06-01\n",
}


class Loader:
    """Writes each table to a file of its name, and runs `load` on their folder."""

    def __init__(self, root):
        self.root, self.count = root, 0

    def folder(self, **files):
        self.count += 1
        folder = self.root / f"load-{self.count}"
        folder.mkdir()
        for name, content in files.items():
            path = folder / (name if "." in name else f"{name}.csv")
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    def run(self, *arguments):
        out, err = io.StringIO(), io.StringIO()
        call_command("load", *map(str, arguments), stdout=out, stderr=err, no_color=True)
        self.warnings = err.getvalue()
        return out.getvalue()

    def __call__(self, **files):
        return self.run(self.folder(**files))

    def faults(self, **files):
        folder = self.folder(**files)
        with pytest.raises(CommandError) as refusal:
            self.run(folder)
        return str(refusal.value).replace(f"{folder}/", "").splitlines()[1:]


@pytest.fixture
def load(db, tmp_path):
    return Loader(tmp_path)


@pytest.fixture
def set_up_files():
    return dict(SET_UP)


@pytest.fixture
def set_up(load):
    load(**SET_UP)
