"""Models of JMT's simulator and of JMVA, as MACOM models that mean the same."""

from macom.exchange.jmt.assembly import import_jsimg

__all__ = ["import_jsimg"]
