from support.relay import relay
from support.serving import home, published

__all__ = ["home", "published", "relay"]
