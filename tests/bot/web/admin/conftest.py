from support.admin import office
from support.browser import browser, page
from support.reviewing import drafted

__all__ = ["browser", "drafted", "office", "page"]
