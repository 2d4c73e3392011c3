"""Bulletins made by the real analysis from series that a test gives, and ways to read what they render to."""

import datetime as dt
import io
import re
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
from pypdf import PdfReader

from epiboletim.forecasting.data.cleaning import clean
from epiboletim.forecasting.data.credit import Credit
from epiboletim.forecasting.data.panel import BEDS, Panel
from epiboletim.forecasting.data.regions import Region
from epiboletim.forecasting.evaluation.tally import Check, Tally, Verification
from epiboletim.forecasting.forecast.quantiles import Range
from epiboletim.forecasting.outlook.values import Scenario
from epiboletim.forecasting.pipeline.analysis import Analysis, region_forecast
from epiboletim.forecasting.pipeline.issue import IssuedForecasts
from epiboletim.forecasting.pipeline.members import Plan, fit_members
from epiboletim.reports.bulletin import Bulletin, Operator, Publication, Wording
from support.diseases import COVID
from support.programs import installed

TODAY = dt.date(2021, 3, 20)  # a Saturday
NOBODY = Operator()
SERGIPE = Region("SE", "Sergipe", "state", "BR", population=2_300_000)
BRAZIL = Region("BR", "Brasil", "country", population=210_000_000)
SCENARIOS = (Scenario("", -0.2), Scenario("Volta às aulas", 0.2))
PUBLICATION = Publication(
    "covid-19", "COVID-19", TODAY, Wording("COVID-19", "caso", "casos"), COVID, (Credit("Painel", "Ministério"),)
)


def day(offset):
    return TODAY + dt.timedelta(days=offset)


def growing(today=1000.0, rate=0.03, days=120):
    return np.random.default_rng(0).poisson(today * np.exp(rate * np.arange(1 - days, 1))).astype(float)


def on_saturdays(daily):
    weeks = np.convolve(daily, np.ones(7))[: len(daily)]
    return np.where(np.arange(len(daily))[::-1] % 7 == 0, weeks, np.nan)


def result_of(region=SERGIPE, models=(), date=TODAY, scenarios=SCENARIOS, disease=COVID, **series):
    values = {signal: np.asarray(numbers, dtype=float)[None] for signal, numbers in series.items()}
    totals = {signal: np.nancumsum(numbers, axis=1) for signal, numbers in values.items() if signal not in BEDS}
    data, plan = clean(Panel(date, (region,), values, totals)), Plan(disease, models)
    forecast = region_forecast(IssuedForecasts(data, fit_members(data, plan), ()), 0, plan, {})
    return Analysis(data, plan, scenarios, False).result(0, forecast, Verification(), None)


def with_record(result, observed=(100, 100, 100, 100), held=23, checked=24, after_the_fact=False):
    """With four checks of cases, each forecast at 80 to 120, and a tally."""
    checks = tuple(
        Check("cases", day(-7 * week), TODAY, week, Range(80, 95, 100, 105, 120), outcome, after_the_fact)
        for week, outcome in enumerate(observed, 1)
    )
    sums = np.zeros((2, 4, 7))
    sums[int(after_the_fact), 0] = checked, 8, 0.75, 10, 1, checked // 2, held
    return replace(result, verification=Verification(checks, Tally({"ensemble": {"cases": sums}})))


def bulletin_of(result, previous=None, children=(), **publication):
    return Bulletin(replace(PUBLICATION, **publication), result, previous, tuple(children))


def squeezed(text):
    return " ".join(text.split())


def pdf_pages(pdf):
    return [squeezed(page.extract_text()) for page in PdfReader(io.BytesIO(pdf)).pages]


def poppler_pages(pdf):
    """For text with a letter that no installed font has: pypdf then misreads the whole page."""
    text = subprocess.check_output([installed("pdftotext"), "-", "-"], input=pdf).decode()
    return [squeezed(page) for page in text.split("\f")[:-1]]


class Page(HTMLParser):
    """A page's tags, and all that a reader sees or hears."""

    def __init__(self, html):
        super().__init__()
        self.tags, self._parts = [], []
        self.feed(re.sub(r"<style>.*?</style>", "", html.decode(), flags=re.S))
        self.text = squeezed("".join(self._parts))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag not in ("b", "span", "a", "sup"):
            self._parts.append(f" {dict(attrs).get('alt', '')} ")

    def handle_data(self, data):
        self._parts.append(data)

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]
