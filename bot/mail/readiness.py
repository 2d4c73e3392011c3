"""Whether the settings are enough to write to readers. It stands alone so that `status` stays light."""

from epiboletim.config.settings import Settings


def missing_for_mail(settings: Settings) -> str | None:
    """Real mail needs a sender, and links that work from outside. The outbox needs neither."""
    if settings.smtp_url is None:
        return None
    if not settings.mail_from:
        return "smtp_url is set but mail_from is not: set EPIBOLETIM_MAIL_FROM to the sender's address"
    if not settings.base_url:
        return "smtp_url is set but base_url is not: set EPIBOLETIM_BASE_URL to the site's public address, for links"
    return None
