"""The tab-separated text that PGF, CLF and MPS files share."""

import re
from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO

from ...errors import FileError
from ...runtime.wording import COPY_AGAIN
from ..cel.header import decode, whole_number


class LibraryText:
    """A file of ``#%name=value`` headers and then rows, which a PGF indents by their level."""

    def __init__(self, content: bytes, source: str, kind: str) -> None:
        if b"\n" not in content[:4096]:
            content = content.replace(b"\r", b"\n")
        self.source, self.kind, self.content = source, kind, content
        self.headers: dict[str, list[str]] = defaultdict(list)
        self.start = self.header_lines = 0
        for line in BytesIO(content):
            # A file that apt-tsv-join made keeps its sources' headers, with a prefix.
            if found := re.match(rb"#%(?:file\d+_(?!header))?(\w+)=(.*)", line):
                self.headers[found[1].decode()].append(decode(found[2]).rstrip())
            elif line.strip() and not line.startswith(b"#"):
                if "header0" in self.headers:
                    break
                self.headers["header0"].append(decode(line).rstrip())
            self.start += len(line)
            self.header_lines += 1

    @property
    def chip_types(self) -> list[str]:
        """The chips that the file is for."""
        return self.headers["chip_type"]

    def number(self, header: str) -> int | None:
        """Return the count that a header gives, if there is one."""
        return next((n for n in map(whole_number, self.headers[header]) if n is not None), None)

    def column(self, title: str, level: int = 0) -> int | None:
        """Return the place of a column among the fields of a level's rows, if there is one."""
        titles = "".join(self.headers[f"header{level}"][:1]).strip().lower().split("\t")
        return level + titles.index(title) if title in titles else None

    def require(self, title: str, level: int = 0) -> int:
        """Return the place of a column that must be there."""
        if (column := self.column(title, level)) is None:
            raise self.error(f"its header names no column {title}")
        return column

    def rows(self) -> Iterator[tuple[int, list[bytes]]]:
        """Yield each row's line number and fields."""
        stream = BytesIO(self.content)
        stream.seek(self.start)
        for number, line in enumerate(stream, self.header_lines + 1):
            if not (line.isspace() or line.startswith(b"#")):
                yield number, line.rstrip(b"\r\n").split(b"\t")

    def error(self, cause: str, line: int | None = None) -> FileError:
        """Make the error for a file that contradicts its format."""
        cause = f"the {self.kind} file is cut short or damaged: {cause}. {COPY_AGAIN}"
        return FileError(self.source, cause, f"line {line} of the {self.kind}" if line else None)
