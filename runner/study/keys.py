"""The keys of a study file, from which both the reader's first checks and the JSON Schema for editors come."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, RootModel, WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema

from etnam_core.model import BUDGET, OBJECTIVES, TABLES
from etnam_core.output.schemas import SCHEMAS

from .projects import KINDS, OPENED
from .study import Settings

SAMPLED = ("lhs", "sobol")
DESIGNS = ("grid", "zip", "one-at-a-time", "table", *SAMPLED)
FACTOR_NAME = "^[a-z][a-z0-9_]*$"


def _shown_as(shape: Any) -> BeforeValidator:
    """Editors are told this shape. The value is checked later, by code that can give advice or knows the model."""
    return BeforeValidator(lambda value: value, json_schema_input_type=shape)


def _one_of(names: Iterable[str]) -> WithJsonSchema:
    return WithJsonSchema({"enum": list(names)})


def _offer_columns(schema: dict[str, Any]) -> None:
    """A model may have columns of its own too."""
    schema["properties"] = {}
    for name in dict.fromkeys(name for columns in TABLES.values() for name in columns):
        tables = ", ".join(table for table, columns in TABLES.items() if name in columns)
        schema["properties"][name] = {"description": f"A column of {tables}.", **schema["additionalProperties"]}


Cell = str | float | bool
Number = float | str  # an edit reads "0.5" as a cell of a table would be read
Span = str | int
Weight = Annotated[float, Field(gt=0)]
Objective = Annotated[str, _one_of(OBJECTIVES)]
Table = Annotated[str, _one_of(TABLES)]
Target = Annotated[
    str, _one_of([*(f"{table}.{name}" for table, columns in TABLES.items() for name in columns), BUDGET])
]
Amount = Annotated[Any, _shown_as(Annotated[float, Field(ge=0)] | str)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Interval(Section):
    min: Number | None = None
    max: Number | None = None


class Like(Section):
    like: str | list[str] = Field(description="A pattern, or a list of them: * is any text, and ? one character.")


class Where(RootModel[dict[str, Cell | list[Cell] | Interval | Like]]):
    """Picks rows: each column has a value, one of a list, lies in { min = A, max = B } or is { like = "A*" }."""

    model_config = ConfigDict(json_schema_extra=_offer_columns)


class Row(RootModel[dict[str, Cell]]):
    model_config = ConfigDict(json_schema_extra=_offer_columns)


class _RowsPicked(Section):
    change: Target | None = Field(None, description="The column to change, as TABLE.COLUMN, or budget.")
    where: Where | None = None
    source: str | None = Field(None, alias="from", description="Takes the value from this column of the same row.")
    remove: Table | None = Field(None, description="The table to delete rows from.")


class EditSection(_RowsPicked):
    model_config = ConfigDict(
        json_schema_extra={"oneOf": [{"required": [action]} for action in ("change", "append", "remove")]}
    )
    set: Cell | None = Field(None, description='The new value. "unlimited" removes a limit, and "" makes a blank.')
    scale: Number | None = Field(None, description="Multiplies the value.")
    add: Number | None = Field(None, description="Is added to the value, after any scale.")
    during: Span | list[Span] | None = Field(None, description='The periods in which it applies, as in "Mar..May".')
    append: Table | None = Field(None, description="The table to add rows to.")
    rows: list[Row] | None = Field(None, min_length=1, description="The rows to append.")


class Range(Section):
    first: float = Field(alias="from", description="The first level.")
    to: float = Field(description="The last level.")
    steps: int | None = Field(None, ge=1, description="How many levels, with both ends. A sampled design needs none.")


class FactorSection(_RowsPicked):
    set: Cell | list[Cell] | Range | None = Field(None, description="The new values, as a list or a range.")
    scale: Number | list[Number] | Range | None = Field(None, description="What to multiply by, as a list or a range.")
    add: Number | list[Number] | Range | None = Field(None, description="What to add, as a list or a range.")
    during: Span | list[Span] | None = Field(
        None, description='The periods in which it applies, as in "Mar..May". The spans of a list are the levels.'
    )
    each: bool | str = Field(
        False, description="The levels are none, and then each matching row, or each value of the column named here."
    )
    combinations: Literal[1, 2] = Field(1, description="With each: 2 tries every pair of rows as well.")
    cases: dict[str, EditSection | list[EditSection]] | None = Field(
        None, description="Named levels, each with its edits; [] changes nothing."
    )
    weights: list[Weight] | dict[str, Weight] | None = Field(
        None, description="How likely each level is, in order or by name. Means and percentiles use them."
    )


class Factors(BaseModel):
    model_config = ConfigDict(extra="allow", json_schema_extra={"propertyNames": {"pattern": FACTOR_NAME}})
    __pydantic_extra__: dict[str, FactorSection]
    objective: Objective | list[Objective] | None = Field(None, description="The objectives to try.")


class ProjectSection(Section):
    """With open or each = true, its numbers may each name a column."""

    model_config = ConfigDict(json_schema_extra={"oneOf": [{"required": ["open"]}, {"required": ["change", "add"]}]})
    open: Annotated[Any, _one_of(OPENED)] = Field(
        None, description="Makes a project of each row of this table, which is closed unless it is built."
    )
    change: Annotated[Any, _one_of(KINDS)] = Field(None, description="The limit that the project adds to.")
    where: Annotated[Any, _shown_as(Where)] = None
    each: bool = Field(False, description="Makes one project of each row.")
    add: Amount = Field(None, description="What one unit adds to the limit.")
    during: Annotated[Any, _shown_as(Span | list[Span])] = Field(
        None, description='The periods in which it adds, as in "6..12".'
    )
    outlay: Amount = Field(0, description="What one unit takes of the budget.")
    cost: Amount = Field(0, description="Money for one unit: a period's, or with periods for them all.")
    most: Amount = Field(1, description="How many whole units may be bought.")
    needs: Annotated[Any, _shown_as(str | list[str])] = Field(
        None, description="Other projects, without which it cannot be built."
    )


class RuleSection(Section):
    model_config = ConfigDict(json_schema_extra={"anyOf": [{"required": ["most"]}, {"required": ["least"]}]})
    of: Annotated[Any, _shown_as(str | list[str])] = Field(description="The projects that the rule counts.")
    most: Annotated[Any, _shown_as(Annotated[int, Field(ge=0)])] = Field(
        None, description="The most units of them in all."
    )
    least: Annotated[Any, _shown_as(Annotated[int, Field(ge=0)])] = Field(None, description="The fewest units in all.")
    per: str | None = Field(None, description="The rule holds apart for each value of this column of their rows.")


class InvestSection(Section):
    budget: Annotated[Any, _shown_as(Annotated[float, Field(ge=0)])] = Field(
        None, description="The most that the outlays may add up to."
    )
    judge: Literal["mean", "worst"] = Field("mean", description="Judges by the runs' mean, or by the worst.")
    projects: dict[str, Annotated[dict[str, Any], _shown_as(ProjectSection)]] = Field({}, description="By name.")
    single_source: Annotated[Any, _shown_as(bool | Where)] = Field(
        False, description="Each destination gets all its goods over one link. A where on nodes picks some."
    )
    rules: list[Annotated[dict[str, Any], _shown_as(RuleSection)]] = Field(
        [], description="Limits on what is bought together."
    )


class RunSection(Section):
    checkpoint_seconds: float = Field(
        default=Settings.checkpoint_seconds, ge=0, description="The seconds between saves of a run's progress."
    )
    time_limit: float | None = Field(default=None, gt=0, description="The most seconds for a run.")
    max_iterations: int | None = Field(default=None, gt=0, description="The most iterations for a run.")
    max_attempts: int = Field(
        default=Settings.max_attempts, gt=0, description="How often a run is tried before it has failed."
    )
    tie_break: bool = Field(
        default=Settings.tie_break,
        description="false takes any optimal plan, and skips the search for the best of them.",
    )
    exact_prices: bool = Field(
        default=Settings.exact_prices, description="Works out what one more and one less of every limit is worth."
    )
    tables: list[Annotated[str, _one_of([*SCHEMAS, "effects"])]] | None = Field(
        default=None, description="The result tables to keep besides runs and effects; all by default."
    )

    def settings(self, has_periods: bool) -> Settings:
        listed = set(SCHEMAS if self.tables is None else self.tables) - {"runs", "effects"}
        if has_periods and listed:
            listed.add("periods")  # the other tables cannot be sorted without it
        kept = [name for name in SCHEMAS if name in listed]
        return Settings(kept, **self.model_dump(exclude={"tables"}))


class StudyFile(Section):
    model_config = ConfigDict(title="An etnam study file")
    name: str | None = Field(None, description="The study's name in the results. The default store is out/NAME.")
    title: str = Field("", description="The heading of the report and of the commands' output.")
    question: str = Field("", description="What the study is to answer, for its readers.")
    model: str = Field(description="The model's folder or file, relative to the study file.")
    objective: Objective | None = Field(None, description="The objective of every run, in place of the model's own.")
    design: Annotated[str, _one_of(DESIGNS)] = Field("grid", description="Which combinations of levels are run.")
    runs: str | None = Field(
        None, description='With design = "table": a file with a column for each factor and a row for each run.'
    )
    samples: int | None = Field(None, gt=0, description='With design = "lhs" or "sobol": how many samples to draw.')
    seed: int | None = Field(None, ge=0, description="Another seed draws other samples.")
    exclude: list[dict[str, Any]] = Field([], description="Combinations of levels to leave out, by factor.")
    edits: list[Annotated[dict[str, Any], _shown_as(EditSection)]] = Field(
        [], description="Changes to the model for every run."
    )
    factors: Annotated[dict[str, Any], _shown_as(Factors)] = Field(
        {}, description="What the study varies. Each factor's name becomes a column of the runs table."
    )
    run: RunSection = Field(default_factory=RunSection, description="How runs are solved, and what is kept of them.")
    invest: Annotated[Any, _shown_as(InvestSection)] = Field(
        None, description="The projects that etnam invest chooses from."
    )


def keys_of(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and an editor shows the key itself where pydantic would give a title."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return {key: value for key, value in super().default_schema(schema).items() if value is not None}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def study_schema() -> dict[str, Any]:
    """It allows all that the reader does, which checks much more."""
    schema = StudyFile.model_json_schema(schema_generator=_ForToml)
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema}
