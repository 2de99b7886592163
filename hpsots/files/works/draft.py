"""Hold a model's text while works are written into it."""

from collections import defaultdict

from hpsots.files.inp.equipment import FileUnits
from hpsots.files.inp.lines import LINK_SECTIONS, NODE_SECTIONS, InpText, Line, number_field
from hpsots.files.inp.marks import write_mark
from hpsots.files.inp.repair import repair
from hpsots.files.inp.series import unused_name
from hpsots.model.network import Network

_DECIMALS = 9  # so that a figure that has been through other units is written as it was given


class ModelDraft:
    """A ModelDraft is a repaired model, with the rows that are yet to be added at the ends of its sections.

    Attributes:
        nodes, links: The model's own rows, by ID.
        node_ids, link_ids: All that are in use, with the new ones.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.text = text = InpText(network.source, network.label)
        repair(text)
        self.units = FileUnits.of(text)
        self.nodes = {line.fields[0]: line for line in text.rows(*NODE_SECTIONS)}
        self.links = {line.fields[0]: line for line in text.rows(*LINK_SECTIONS)}
        self.node_ids, self.link_ids = set(self.nodes), set(self.links)
        self._added: dict[str, list[Line]] = defaultdict(list)
        self._series: set[str] = set()
        for line in text.rows("JUNCTIONS", "PUMPS", "TANKS"):  # the works of an earlier design now exist
            write_mark(line, None)

    def add(self, section: str, *fields: str | float, comment: str = "") -> Line:
        """Add a row, and return it. Without fields, it is only the comment."""
        line = self.text.lines[0].another(*map(field, fields), section=section)
        line.comment = f";{' '.join(comment.split())}" if comment else ""
        line.comment = line.comment.encode(self.text.encoding, errors="replace").decode(self.text.encoding)
        line.data = line.data.rstrip()
        self._added[section].append(line)
        return line

    def new_series(self, wanted: str) -> str:
        """Return an ID for a new pattern or curve."""
        name = unused_name(self.text, wanted, self._series)
        self._series.add(name)
        return name

    def drop_status(self, link: str) -> None:
        """Comment out what [STATUS] says of a link."""
        for line in self.text.rows("STATUS"):
            if line.fields[0] == link:
                line.comment_out()

    def encoded(self) -> bytes:
        """Return the finished file."""
        for section, lines in self._added.items():
            self.text.append(section, lines)
        self._added.clear()
        return self.text.encoded()


def field(value: str | float) -> str:
    """Return text as it is, and a number as a field."""
    return value if isinstance(value, str) else number_field(value, _DECIMALS)
