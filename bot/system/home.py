"""Where things are in the data folder."""

from dataclasses import dataclass
from pathlib import Path

HOME_VARIABLE, USUAL_HOME = "EPIBOLETIM_HOME", "epiboletim-data"


@dataclass(frozen=True)
class Home:
    root: Path

    @property
    def settings(self) -> Path:
        return self.root / "epiboletim.toml"

    @property
    def database(self) -> Path:
        return self.root / "epiboletim.sqlite3"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def downloads(self) -> Path:
        return self.root / "downloads"

    @property
    def outbox(self) -> Path:
        return self.root / "outbox"

    @property
    def staging(self) -> Path:
        """Unfinished files: outside the archive, but on its file system so that a rename publishes them."""
        return self.root / "staging"

    @property
    def run_lock(self) -> Path:
        return self.root / "run.lock"

    @property
    def archive_lock(self) -> Path:
        """Held only while files go into the archive, which the server also does during a run."""
        return self.root / "archive.lock"

    @property
    def mail_lock(self) -> Path:
        return self.root / "mail.lock"

    @property
    def serve_lock(self) -> Path:
        return self.root / "serve.lock"
