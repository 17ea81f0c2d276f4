"""One TNTP file: its metadata, comments and data, and which column holds what, by the names on its `~` line."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from etnam_core.errors import InputError
from etnam_core.input.numbers import quick_numbers
from etnam_core.model import PLAIN_NUMBER, Draft, Findings, draft_of, meant_column

ORIGIN = re.compile(r"Origin\s+(\S+)(.*)", re.IGNORECASE)
# A link, the start of an origin's trips, or trips.
_DATA = re.compile(r"\d+\s+\d+(?:\s+\d[\d.e+-]*){3,}|origin\s+\d+|(?:\d+\s*:\s*\d[\d.e+-]*(?:\s+|$))+", re.IGNORECASE)
USUAL = ("from", "to", "capacity", "distance", "hours", "b", "power", "speed", "toll", "type")
USED = {
    "from": "init_node",
    "to": "term_node",
    "capacity": "capacity",
    "distance": "length",
    "hours": "free_flow_time",
    "toll": "toll",
}
# Without case, spacing, punctuation and units. Those after toll describe congestion or the road, and are passed over.
_SPELLINGS = {
    "from": "from fromnode fromnodeid init initnode initialnode tail tailnode a anode start startnode source origin",
    "to": "to tonode tonodeid term termnode terminalnode head headnode bnode end endnode target destination dest",
    "capacity": "capacity cap linkcapacity",
    "distance": "length len distance dist linklength",
    "hours": "freeflowtime freeflowtraveltime freeflow fft fftt fftime ftime freetime time traveltime t0 hours",
    "toll": "toll tolls linktoll",
    "b": "b alpha bpralpha bprb",
    "power": "power beta bprbeta bprpower",
    "speed": "speed speedlimit freespeed freeflowspeed ffspeed ffs maxspeed",
    "type": "type linktype",
    "critical speed": "criticalspeed critspeed",
    "lanes": "lanes numlanes numberoflanes",
    "id": "id linkid",
    "label": "label",
}
_MEANINGS = {spelling: meaning for meaning, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNIT = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_BARE_UNIT = re.compile(
    r"[\s_]+(?:in[\s_])?(?:min(?:ute)?s?|h|hrs?|hours|s|sec|mi|miles?|km|m|ft|feet|mph|kph|cents|vph|\w+/\w+)$"
)
_WORD = re.compile(rf"[^\s(\[]+(?:\s*(?:{_UNIT.pattern}))?")
_MOST_WORDS = 5  # in one name
_LONGEST_LINE = 2000
_LINES_TO_SEARCH = 100


@dataclass(frozen=True)
class TntpFile:
    source: str
    metadata: dict[str, str]
    comments: list[tuple[int, str]]  # those above the data, with line numbers
    lines: list[tuple[int, str]]  # the data, with line numbers
    commented_out: list[int] = field(default_factory=list)  # the lines of data behind a ~

    @property
    def holds_trips(self) -> bool:
        # `origin destination capacity` would be the heading of a network.
        starts = (ORIGIN.match(line) for _, line in self.lines[:5])
        return any(start and not start[1].lower().startswith("dest") for start in starts)

    def number(self, tag: str, findings: Findings) -> float | None:
        text = self.metadata.get(tag)
        if text and PLAIN_NUMBER.fullmatch(text):
            return float(text)
        if text:
            findings.error(f"{self.source}, <{tag}>", f"{text!r} is not a number")
        return None

    def draft(self, table: str, cells: dict[str, list], lines: list[int], findings: Findings) -> Draft:
        def locate(row: int, column: str) -> str:
            return f"{self.source}, line {lines[row]}" + (f" ({column})" if column else "")

        amounts = quick_numbers(cells["amount"]) if "amount" in cells else None
        return draft_of(
            table, cells if amounts is None else {**cells, "amount": amounts}, self.source, locate, findings
        )


def parse(text: str, source: str) -> TntpFile:
    file = TntpFile(source, {}, [], [])
    for number, whole in enumerate(text.split("\n"), 1):
        line, _, comment = whole.partition("~")
        line, tag = line.strip(), ""
        if line.startswith("<"):
            tag, _, value = line[1:].partition(">")
            tag = tag.strip().upper()
            file.metadata[tag] = (value + comment if tag == "ORIGINAL HEADER" else value).strip()
        elif line.strip("; \t"):
            file.lines.append((number, line))
        elif comment and _DATA.fullmatch(comment.replace(";", " ").strip("~ \t\r")):
            file.commented_out.append(number)
        if comment and not file.lines and tag != "ORIGINAL HEADER":
            file.comments.append((number, comment))
    return file


def fields_of(line: str) -> list[str]:
    return line.replace(";", " ").split()


def node_name(name: str) -> str:
    """Nodes are numbers here, so 07 and 7.0 are both node 7."""
    whole = re.fullmatch(r"(\d+)(?:\.0*)?", name)
    return whole[1].lstrip("0") or "0" if whole else name


@dataclass(frozen=True)
class Header:
    place: str
    names: list[str]  # as typed
    guessed: bool = False  # only single spaces part the names, so an unknown name may have been taken for two

    @property
    def meanings(self) -> list[str]:
        """Empty for a name that is not known."""
        meanings = [_meaning(name) for name in self.names]
        return ["from", "to", *meanings[2:]] if meanings[:2] == ["from", "b"] else meanings  # the nodes A and B


def link_columns(net: TntpFile, findings: Findings) -> tuple[dict[str, int], list[tuple[int, list[str]]]]:
    """The position of each column that is used, and the fields of each link with its line number."""
    header, net = find_header(net)
    names = header.names if header else []
    rows = [(number, _fields(line, len(names))) for number, line in net.lines]
    width = _usual_width([fields for _, fields in rows])
    meanings = _settled(header, width) if header else list(USUAL)
    positions = {name: meanings.index(name) for name in USED if name in meanings}
    for _, fields in rows:
        # Between spaces, the blank time of a closed link leaves no trace.
        if len(fields) == width - 1 and _is_closed(fields, positions):
            fields.insert(positions["hours"], "")

    unknown = {at for _, fields in rows for at in _unknown_fields(fields, meanings)}
    absent = [name for name in USED if name not in positions]
    for at in sorted(unknown):
        if header and at < len(names) and (meant := _meant(names[at], absent)):
            advice = f"call it {USED[meant]} to read it, or label to leave it out"
            findings.error(header.place, f"column {names[at]!r} is not known, and none is {USED[meant]}; {advice}")
    if unknown:
        listed = [repr(names[at]) if at < len(names) else f"number {at + 1}" for at in sorted(unknown)[:10]]
        subject = "column {} is not known and is" if len(listed) == 1 else "columns {} are not known and are"
        message = f"{subject.format(', '.join(listed))} left out; those read are {', '.join(USED.values())}"
        findings.warn(header.place if header else net.source, message)
    if uneven := [(number, fields) for number, fields in rows if len(fields) != width]:
        number, fields = uneven[0]
        others = f" ({len(uneven) - 1:,} more lines differ too)" if len(uneven) > 1 else ""
        message = f"has {len(fields)} fields where most links have {width}, so its values may have slipped{others}"
        findings.error(f"{net.source}, line {number}", f"{message}; give it {width}, with 0 for any that is empty")
    return positions, rows


def _is_closed(fields: list[str], positions: dict[str, int]) -> bool:
    at = positions.get("capacity", len(fields))
    return at < positions["hours"] <= len(fields) and bool(re.fullmatch(r"0+\.?0*", fields[at]))


def _meant(name: str, absent: list[str]) -> str | None:
    """The absent column that an unknown one may be. Any may be the capacity, in another language."""
    named = [column for column in absent if USED[column] in name.casefold()]
    return named[0] if named else meant_column(name, absent) or ("capacity" if "capacity" in absent else None)


def find_header(net: TntpFile) -> tuple[Header | None, TntpFile]:
    """The line that names the columns, if any does, and the file without it."""
    width = _usual_width([fields_of(line) for _, line in net.lines[:_LINES_TO_SEARCH]])
    for number, line in net.lines[:1]:  # it may lack its ~
        header = _header(f"{net.source}, line {number}", line, width)
        if header and {"from", "to"} <= set(header.meanings):
            return header, replace(net, lines=net.lines[1:])
    comments = reversed(net.comments[-_LINES_TO_SEARCH:])
    found = [header for number, text in comments if (header := _header(f"{net.source}, line {number}", text, width))]
    if found:
        return max(found, key=lambda header: (len(header.names) == width, sum(map(bool, header.meanings)))), net
    return _header(f"{net.source}, <ORIGINAL HEADER>", net.metadata.get("ORIGINAL HEADER", ""), width), net


def _meaning(name: str) -> str:
    plain = _UNIT.sub("", name.casefold()).strip()
    keys = (re.sub(r"[\W_]", "", text) for text in (plain, _BARE_UNIT.sub("", plain)))
    return next((_MEANINGS[key] for key in keys if key in _MEANINGS), "")


def _header(place: str, text: str, width: int) -> Header | None:
    """None when the text is an ordinary comment."""
    text = text.replace(";", "\t").strip("~ \t")
    if len(text) > _LONGEST_LINE or not text or PLAIN_NUMBER.fullmatch(text.split()[0]):
        return None
    parted = [
        Header(place, [name.strip() for name in re.split(gap, text) if name.strip()])
        for gap in ("\t", r"\t| {2,}|[,|]")
    ]
    ways = [*parted, Header(place, _by_words(text), guessed=True), Header(place, _WORD.findall(text), guessed=True)]
    fitting = [way for way in ways if len(way.names) == width]
    header = fitting[0] if fitting else max(ways[:3], key=lambda way: sum(map(bool, way.meanings)))
    known = set(header.meanings) - {""}
    mostly_known, has_ends = 2 * len(known) > len(header.names), {"from", "to"} <= known
    if fitting:
        return header if mostly_known or (has_ends and len(known) > 2) or header is parted[0] else None
    return header if has_ends and (mostly_known or len(known) > 4) else None


def _by_words(text: str) -> list[str]:
    """Each name is the longest run of words that is a known one."""
    words, names = _WORD.findall(text), []
    while words:
        count = next((count for count in range(_MOST_WORDS, 1, -1) if _meaning(" ".join(words[:count]))), 1)
        names.append(" ".join(words[:count]))
        words = words[count:]
    return names


def _settled(header: Header, width: int) -> list[str]:
    meanings, names = header.meanings, header.names
    last_used = max((at for at, meaning in enumerate(meanings) if meaning in USED), default=0)
    if header.guessed and len(names) != width and "" in meanings[:last_used]:
        message = f"these names do not fit the {width} fields of a link; put a tab between one name and the next"
        raise InputError.at(header.place, message)
    if all(meaning in ("", usual) for meaning, usual in zip(meanings, USUAL, strict=False)):
        # No name contradicts the usual order, which so settles the five leading columns and those without a name.
        strange = [at for at, meaning in enumerate(meanings[:5]) if not meaning and USUAL[at] not in meanings]
        for at in strange:
            if at > 1 and not meant_column(names[at], [USUAL[at]]):
                usual = USED[USUAL[at]]
                message = f"column {names[at]!r} is not known, and stands where {usual} usually does"
                raise InputError.at(header.place, f"{message}; call it {usual} to read it, or label to leave it out")
        meanings = [USUAL[at] if at in strange else meaning for at, meaning in enumerate(meanings)]
        meanings += USUAL[len(meanings) :]
    for meaning, usual in USED.items():
        if len(same := [name for name, its in zip(names, meanings, strict=False) if its == meaning]) > 1:
            raise InputError.at(header.place, f"columns {same[0]!r} and {same[1]!r} both mean {usual}; rename one")
        if meaning in ("from", "to", "hours") and meaning not in meanings:
            raise InputError.at(header.place, f"no column is called {usual}; the names are {', '.join(names)}")
    return meanings


def _fields(line: str, count: int) -> list[str]:
    fields = fields_of(line)
    if len(fields) < count:  # between tabs, a field can be empty
        cells = [cell.strip() for cell in line.rstrip("; \t").split("\t")]
        if "" in cells and len(cells) <= count and list(filter(None, cells)) == fields:
            return cells if len(cells) == count else fields
    return fields


def _usual_width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _unknown_fields(fields: list[str], meanings: list[str]) -> list[int]:
    if len(fields) <= len(meanings) and "" not in meanings:
        return []
    return [at for at, cell in enumerate(fields) if cell and (at >= len(meanings) or not meanings[at])]
