"""Writes small JMT files."""

from xml.sax.saxutils import escape, quoteattr


def tag(element, /, *inside, **attributes):
    listed = "".join(f" {key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{element}{listed}>{''.join(inside)}</{element}>\n"


def sub(java, *inside, name=None, element="subParameter"):
    return tag(element, *inside, classPath=f"jmt.engine.{java}", name=name or java.rpartition(".")[2])


def value(name, content, element="subParameter"):
    if isinstance(content, list):
        return sub("Object", *(value("entry", each) for each in content), name=name, element=element)
    return sub("Double", tag("value", escape(str(content))), name=name, element=element)


def distribution(name, **parameters):
    values = (value(key.rstrip("_"), content) for key, content in parameters.items())
    return sub(f"random.{name}") + sub(f"random.{name}Par", *values, name="distrPar")


def time(name, **parameters):
    return sub("ServiceTimeStrategy", distribution(name, **parameters))


def exponential(rate):
    return time("Exponential", lambda_=rate)


def entries(key, shares):
    rows = (sub("EmpiricalEntry", value(key, name), value("probability", p)) for name, p in shares.items())
    return sub("EmpiricalEntry", *rows)


def by_probability(**shares):
    return sub("EmpiricalStrategy", entries("stationName", shares))


ROUND_ROBIN, SHORTEST = sub("RoundRobinStrategy"), sub("ShortestQueueLengthRoutingStrategy")


class File:
    """`classes` gives each class's attributes. A setting is one for all classes, or a dict by class."""

    def __init__(self, **classes):
        self.classes = classes or {"jobs": {}}
        self.parts = [
            tag("userClass", name=name, **{"type": "closed" if "customers" in more else "open", **more})
            for name, more in self.classes.items()
        ]
        self.places = []

    def each(self, java, setting, name=None, element="parameter"):
        table = setting if isinstance(setting, dict) else dict.fromkeys(self.classes, setting)
        pairs = (tag("refClass", escape(c)) + entry for c, entry in table.items())
        return sub(java, *pairs, name=name, element=element)

    def node(self, name, *sections, to=(), routing=None, at=None):
        if to:
            sections += (("Router", self.each("RoutingStrategy", routing or sub("RandomStrategy"))),)
        self.parts.append(
            tag("node", *(tag("section", body, className=kind) for kind, body in sections), name=name)
        )
        self.parts += [tag("connection", source=name, target=target) for target in to]
        if at:
            self.places.append(tag("station", tag("position", x=at[0], y=at[1]), name=name))
        return self

    def queue(self, size=-1, drop="drop", put="TailStrategy", more=""):
        rules = {c: value("rule", drop[c] if isinstance(drop, dict) else drop) for c in self.classes}
        return "Queue", "".join(
            [
                value("size", size, "parameter"),
                self.each("String", rules, "dropStrategies"),
                sub("QueueGetStrategies.FCFSstrategy", element="parameter"),
                self.each("QueuePutStrategy", sub(put)),
                more,
            ]
        )

    def source(self, name, arrivals, **rest):
        return self.node(
            name, ("RandomSource", self.each("ServiceStrategy", arrivals)), ("ServiceTunnel", ""), **rest
        )

    def station(self, name, service, servers=1, section="Server", queue=None, more="", **rest):
        body = self.each("ServiceStrategy", service, "ServerStrategy") + more
        body += value("maxJobs", servers, "parameter") * (section != "Delay")
        return self.node(name, queue or self.queue(), (section, body), **rest)

    def passage(self, name, section="ServiceTunnel", body="", **rest):
        return self.node(name, self.queue(), (section, body), **rest)

    def switch(self, name, matrix, **rest):
        rows = {
            c: self.each("Float", {d: value("cell", p) for d, p in row.items()}, "row", "subParameter")
            for c, row in matrix.items()
        }
        return self.passage(name, "ClassSwitch", self.each("Object", rows, "matrix"), **rest)

    def sink(self, name="out", **rest):
        return self.node(name, ("JobSink", ""), **rest)

    def region(self, members, *limits, drop="true"):
        rules = (tag("dropRules", jobClass=c, dropThisClass=drop) for c in self.classes)
        nodes = (tag("regionNode", nodeName=member) for member in members)
        self.parts.append(tag("blockingRegion", *nodes, *limits, *rules, name="zone"))
        return self

    def fork(self, name, to, tasks=1, most=-1, strategy=None):
        body = value("jobsPerLink", tasks, "parameter") + value("block", most, "parameter")
        body += value("isSimplifiedFork", "false" if strategy else "true", "parameter")
        body += self.each("ForkStrategy", strategy or sub("ProbabilitiesFork"))
        self.parts += [tag("connection", source=name, target=target) for target in to]
        return self.node(name, self.queue(), ("ServiceTunnel", ""), ("Fork", body))

    def join(self, name, strategy=None, **rest):
        body = self.each("JoinStrategy", strategy or sub("NormalJoin"))
        return self.node(name, ("Join", body), ("ServiceTunnel", ""), **rest)

    def ask(self, *indices):
        """Each as its measure is named: "q_a_Throughput", "q_Throughput" or "a_System Power"."""
        for index in indices:
            *where, kind = index.split("_")
            node, c = (["", *where, ""] if kind.startswith("System") else [*where, ""])[:2]
            self.parts.append(tag("measure", type=kind, referenceNode=node, referenceUserClass=c))
        return self

    def what_if(self, **fields):
        listed = (tag("field", name=key.replace("_", " "), value=own) for key, own in fields.items())
        self.places.append(tag("parametric", *listed, enabled="true"))
        return self

    def text(self, encoding="UTF-8"):
        body = tag("archive", tag("sim", *self.parts), tag("jmodel", *self.places))
        return f'<?xml version="1.0" encoding="{encoding}"?>\n{body}'


def single(service=None, arrivals=None, file=None, queue=None, **station):
    file = file or File()
    file.source("in", arrivals or exponential(2), to=["q"])
    return file.station(
        "q", service or exponential(3), queue=file.queue(**queue or {}), to=["out"], **station
    ).sink()
