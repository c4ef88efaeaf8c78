"""Every public function and method says what it takes and returns, and has an example that runs."""

import doctest
import functools
import inspect
import re
from types import UnionType
from typing import Any, Union, get_args, get_origin

import matplotlib
import pytest
from matplotlib import pyplot

import roadpace

# Its example would download, so the tests of downloading run it against mock services.
NEEDS_A_SERVER = {"download_roads"}


def public_objects():
    found = {"roadpace": roadpace}
    for value in (getattr(roadpace, name) for name in roadpace.__all__ if name != "__version__"):
        members = inspect.getmembers(value, inspect.isroutine) if inspect.isclass(value) else []
        for name, each in [(value.__name__, value), *members]:
            if not name.startswith("_") and str(getattr(each, "__module__", "")).startswith("roadpace."):
                found[each.__qualname__] = each
    return found


PUBLIC = public_objects()
CALLABLES = [name for name, value in PUBLIC.items() if inspect.isroutine(value)]
WITH_EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]


def accepts_anything(annotation):
    if isinstance(annotation, str):
        return "Any" in re.split(r"\s*\|\s*", annotation)
    if get_origin(annotation) in (Union, UnionType):
        return any(map(accepts_anything, get_args(annotation)))
    return annotation is Any or annotation is inspect.Parameter.empty


@pytest.fixture(scope="module")
def estimate_once():
    """`estimate`, remembering the model of the sample's files, with which most examples begin."""
    estimate, sample = roadpace.estimate, roadpace.sample_region()
    of_sample = functools.cache(lambda: estimate(*sample))

    def remembering(*inputs, **options):
        is_sample = all(isinstance(each, type(sample.roads)) for each in inputs) and inputs == sample
        return of_sample() if is_sample and not options else estimate(*inputs, **options)

    return remembering


def test_functions_and_methods_are_both_found():
    assert {"estimate", "Model.save", "RouteMethods.route", "RouteDistribution.quantile"} <= set(CALLABLES)


@pytest.mark.parametrize("name", CALLABLES)
def test_the_docstring_has_returns_and_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    returns_nothing = inspect.signature(PUBLIC[name]).return_annotation is None
    assert returns_nothing or "\nReturns\n-------\n" in text
    assert ">>> " in text.partition("\nExamples\n--------\n")[2]
    assert "SKIP" not in text


@pytest.mark.parametrize("name", CALLABLES)
def test_no_parameter_accepts_anything(name):
    parameters = (each for each in inspect.signature(PUBLIC[name]).parameters.values() if each.name != "self")
    assert [each.name for each in parameters if accepts_anything(each.annotation)] == []


@pytest.mark.parametrize("name", [name for name in WITH_EXAMPLES if name not in NEEDS_A_SERVER])
def test_the_example_runs(name, estimate_once, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(roadpace, "estimate", estimate_once)
    text, report = inspect.getdoc(PUBLIC[name]), []
    example = doctest.DocTestParser().get_doctest(text, {"roadpace": roadpace}, name, None, 0)
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    pyplot.close("all")
    assert not report, "".join(report)
