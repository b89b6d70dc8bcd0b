"""Weighs the links that are only one mote's word: its ties, and the stretches that it spent alone.

Where such words contradict each other, those that others bear out stay, and the rest are cut.
"""

from collections import defaultdict

from ltcds_host.dating.web import Link, Web

NOBODY = -1  # the mote whose word a stretch is, if none is known to have been there


class Words(dict[Link, int]):
    """Whose word each is. Those that are believed are in the web too."""

    def __init__(self, web: Web) -> None:
        self.partings: list[Link] = []  # the ties of motes that had lost their company
        self.wild: set[int] = set()  # motes whose word has been shown to be false
        self._web = web

    def weigh(self, hearsay: dict[Link, int]) -> None:
        spare = self._admit(hearsay) if hearsay else []
        self._hear_all()
        for link in spare:  # it dates nothing, but casts doubt on a word that nothing bears out
            against = self._web.add(link)
            self._web.remove([link])
            self.cut(self.unchecked(against))

    def unchecked(self, links: list[Link]) -> list[Link]:
        return [link for link in links if link in self and not self._is_checked(link)]

    def cut(self, links: list[Link]) -> None:
        """These were shown to be false, or one of them was."""
        self._web.remove(links)
        if len(motes := {self[link] for link in links} - {NOBODY}) == 1:
            self.wild |= motes

    def _admit(self, hearsay: dict[Link, int]) -> list[Link]:
        """Only where nothing else joins its two ends. Return the rest."""
        web, spare = self._web.copy(), []
        for link in self:
            web.add(link)
        for link, mote in hearsay.items():
            if web.path([link.start], [link.end]):
                spare.append(link)
            else:
                web.add(link)
                self[link] = mote
                self.partings.append(link)
        return spare

    def _hear_all(self) -> None:
        """Take out all who are party to a contradiction, and hear each again against the rest."""
        web = self._web
        suspects: list[list[Link]] = []
        for link in self:
            if against := web.add(link):
                by_mote = defaultdict(list)
                for party in [link, *against]:
                    if party in self:
                        by_mote[self[party]].append(party)
                        web.remove([party])
                suspects += by_mote.values()
                if len(by_mote) == 1:
                    self.cut(suspects.pop())
        for links in suspects:
            if any(web.add(link) for link in links):
                self.cut(links)
            elif not all(map(self._is_checked, links)):
                web.remove(links)

    def _is_checked(self, link: Link) -> bool:
        """Whether some other way leads from its one end to its other."""
        self._web.remove([link])
        found = self._web.path([link.start], [link.end])
        self._web.add(link)
        return bool(found)
