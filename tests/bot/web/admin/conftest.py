from support.admin import office
from support.reviewing import drafted

__all__ = ["drafted", "office"]
