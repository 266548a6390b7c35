"""Looking at a study: its history and its predictions, as objects, files, a DataFrame or a figure."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from halfstep_client._channel import Channel
from halfstep_client._common import frames, rows
from halfstep_client._common.calling import finish
from halfstep_client._common.contexts import Named, stated
from halfstep_client._common.display import study_html
from halfstep_client._common.errors import HalfstepError
from halfstep_client._common.fronts import Front, FrontPoint, as_front
from halfstep_client._common.goals import goals_of, objective_names
from halfstep_client._common.plot import Plot
from halfstep_client._link import BRIEF, Link
from halfstep_client._models import (
    Change,
    IterationEntry,
    PeriodEntry,
    Prediction,
    Recommendation,
    TrialEntry,
    member,
    read,
)
from halfstep_client._modes import BlockingMode, operation
from halfstep_client._study import Routes

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Looking(Routes):
    @operation
    async def trials(self) -> list[TrialEntry]:
        """Every trial, by id."""
        return await self._trials()

    async def _trials(self) -> list[TrialEntry]:
        return [read(TrialEntry, item) for item in await self._link.items(f"{self._channel.path}/trials")]

    @operation
    async def updates(self) -> list[IterationEntry]:
        """Each applied iteration, in the order applied."""
        return [read(IterationEntry, item) for item in await self._link.items(f"{self._channel.path}/iterations")]

    @operation
    async def changes(self) -> list[Change]:
        """Each change to the specification, oldest first."""
        return [read(Change, item) for item in await self._link.items(f"{self._channel.path}/changes")]

    @operation
    async def periods(self) -> list[PeriodEntry]:
        """What `keep_days` has left of the older trials, hour by hour."""
        return [read(PeriodEntry, item) for item in await self._link.items(f"{self._channel.path}/periods")]

    @operation
    async def recommend(self, context: Named | None = None) -> Recommendation:
        """The recommendation for this context, measured or not. What it leaves out is as it was last given."""
        body = stated(context=context) | {"study_id": self.study_id}
        return read(Recommendation, await self._channel.post("recommend", body))

    @operation
    async def front(self) -> Front:
        """The settings that no other beats on every objective."""
        return await self._front()

    async def _front(self) -> Front:
        reply = await self._link.json("GET", f"{self._channel.path}/front")
        return as_front((read(FrontPoint, item) for item in member(reply, "items")), self._channel.menus.context)

    @operation
    async def predict(self, points: Any) -> list[Prediction]:
        """What to expect at each point. Parameters that a dict leaves out come from the recommendation."""
        return await self._predict(points)

    async def _predict(self, points: Any) -> list[Prediction]:
        pages = rows.pages_of_places(points, self._channel.menus)
        replies = [await self._channel.post("predict", {"items": page, "study_id": self.study_id}) for page in pages]
        return [read(Prediction, item) for reply in replies for item in member(reply, "items")]

    @operation
    async def trials_csv(self, *, plain: bool = False) -> bytes:
        """Every trial, as a CSV file. With `plain`, only the measurements that count."""
        return await self._exported("csv", plain)

    @operation
    async def trials_xlsx(self, *, plain: bool = False) -> bytes:
        """The same as an Excel workbook."""
        return await self._exported("xlsx", plain)

    async def _exported(self, kind: str, plain: bool) -> bytes:
        query = {"plain": "true"} if plain else None
        return (await self._link.request("GET", f"{self._channel.path}/trials.{kind}", query=query)).content

    @operation
    async def dataframe(self) -> "DataFrame":
        """The trials for pandas, with a column for each parameter, objective and extra."""
        trials = await self._trials()
        await self._channel.summary()  # after them, so that it knows every choice that they have
        return frames.dataframe(self._channel.menus, goals_of(self._opened), trials)

    @operation
    async def plot(self, parameters: Sequence[str] | None = None) -> "Figure":
        """A matplotlib figure: the front, the measurements in order, how each choice did, and slices."""
        trials = await self._trials()
        front = await self._front() if objective_names(self._opened) else ()
        plot = Plot(await self._channel.summary(), trials, front, parameters)
        return plot.figure(await self._predict(plot.points))

    def _repr_html_(self) -> str:
        """A notebook cannot await this, so it blocks on a connection of its own."""
        link = Link(self._link.settings, BlockingMode)
        try:
            return study_html(finish(Channel(link, self._channel.spool, self.name, self.study_id).summary(BRIEF)))
        except HalfstepError as error:
            return f"<p>{escape(f'{self!r}: {error}')}</p>"
        finally:
            finish(link.mode.close())
