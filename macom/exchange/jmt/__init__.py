"""Models of JMT's simulator, as MACOM models that mean the same."""

from macom.exchange.jmt.assembly import import_jsimg

__all__ = ["import_jsimg"]
