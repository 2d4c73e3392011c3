"""Where things are in the data folder."""

from pathlib import Path

HOME_VARIABLE, USUAL_HOME = "EPIBOLETIM_HOME", "epiboletim-data"


class Home:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.settings = root / "epiboletim.toml"
        self.database = root / "epiboletim.sqlite3"
        self.archive = root / "archive"
        self.downloads = root / "downloads"
        self.uploads = root / "uploads"
        self.outbox = root / "outbox"
        self.logos = root / "logos"  # copies of the one in the database, for what needs a file
        # Unfinished files: outside the archive, but on its file system so that a rename publishes them.
        self.staging = root / "staging"
        self.staged_edition = self.staging / "edition"
        self.previews = self.staging / "previews"  # of editions that await review
        self.run_lock = root / "run.lock"
        # Held only while files go into the archive, which the server also does during a run.
        self.archive_lock = root / "archive.lock"
        self.mail_lock = root / "mail.lock"
        self.serve_lock = root / "serve.lock"
