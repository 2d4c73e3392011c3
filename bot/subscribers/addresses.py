"""Readers' addresses: checked once, where they come in."""

from email_validator import EmailNotValidError, validate_email


def clean_address(text: str) -> str:
    """The address in the ASCII form that every relay takes. Raises ValueError with the reason."""
    if len(text) > 320:
        raise ValueError("The address is too long.")
    if "=?" in text:
        raise ValueError("Mail programs would decode the =? in it.")
    try:
        # No DNS look-up: the confirmation e-mail is the test. The reserved .test domain is allowed, for trials.
        checked = validate_email(text.strip(), allow_smtputf8=False, test_environment=True, check_deliverability=False)
    except EmailNotValidError as error:
        raise ValueError(str(error)) from None
    return str(checked.ascii_email)


def inbox_of(address: str) -> str:
    """One name for the spellings that usually reach the same person: capitals, +tags and dots."""
    local, _, domain = address.lower().rpartition("@")
    return f"{local.partition('+')[0].replace('.', '')}@{domain.replace('googlemail.com', 'gmail.com')}"
