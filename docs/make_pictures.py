"""Draws docs/pictures from real runs: python docs/make_pictures.py

It needs Chromium on PATH. The charts are those of the report, and the runs those of the pages that show them.
"""

import io
import re
import subprocess
import tempfile
from pathlib import Path

import plotly.graph_objects as go
from PIL import Image, ImageOps
from rich.console import CONSOLE_SVG_FORMAT, Console

import simtoll
from simtoll.runs.reader import StoredRun
from simtoll.views.dashboard import draw
from simtoll.views.replay import Frames
from simtoll.views.report.page import BLUE, GREY, ORANGE

DOCS = Path(__file__).parent
PICTURES = DOCS / "pictures"
CHROMIUM = "chromium --headless --no-sandbox --disable-gpu --disable-background-networking --hide-scrollbars"
# Shows only the charts whose ids start with NAME, in a row. plotly measures text in the svg, so that stays.
ONLY = """<style>
body { max-width: none; }
body > :not(svg, :has([id^=NAME])), p, .controls, .across, .modebar { display: none !important; }
.panels { grid-template-columns: repeat(3, 528px); }
h3 { font-size: 24px; }
</style>"""


def dashboard() -> None:
    width, height, evening_peak = 96, 25, 68
    run = simtoll.simulate("paper_day")
    screen = Console(record=True, file=io.StringIO(), width=width)
    screen.print(draw(Frames(StoredRun(run.path)).at(evening_peak), width, height))
    # Rich's template loads a font from the web. The reader's own will do.
    head, _, rest = CONSOLE_SVG_FORMAT.partition("@font-face")
    template = head + rest[rest.index(".{unique_id}-matrix") :]
    picture = screen.export_svg(title="simtoll run paper_day", code_format=template, unique_id="dashboard")
    (PICTURES / "dashboard.svg").write_text(picture, "utf-8")


def schemes(scratch: Path) -> None:
    changes = {
        "none": {"tolls.policy": "none"},
        "area": {},
        "cordon": {"charges.centre.cordon": "city/centre.geojson"},
        "distance": {"charges.centre.per": "km"},
    }
    runs = [simtoll.simulate("schemes", scratch / name, changes=keys) for name, keys in changes.items()]
    photograph_report(runs, "map-", scratch / "schemes.html")


def should_we_toll(scratch: Path) -> None:
    free = simtoll.simulate("cordon", scratch / "free", changes={"tolls.policy": "none"})
    tolled = simtoll.simulate("cordon", scratch / "tolled")
    fixed = {"tolls.policy": "fixed", "tolls.schedule": tolled.schedule(bands=6, tick=0.25)["tolls"]}
    published = simtoll.simulate("cordon", scratch / "published", changes=fixed)
    photograph_report([free, tolled, published], "origins", scratch / "who-pays.html")

    best, schedule = (run.links.groupby("period").toll.max().to_numpy() for run in (tolled, published))
    lines = [
        go.Scatter(name="best toll, day 1", y=best[:48], line={"color": BLUE, "width": 1.5}),
        go.Scatter(name="best toll, day 2", y=best[48:], line={"color": GREY, "width": 1.5}),
        go.Scatter(name="schedule", y=schedule[:48], line={"color": ORANGE, "width": 3}),
    ]
    photograph_steps(lines, 0, 30, "toll", scratch / "schedule.html")


def peak_spreading(scratch: Path) -> None:
    page = (DOCS / "how-to" / "peak-spreading.md").read_text("utf-8")
    town = scratch / "town"
    subprocess.run(["simtoll", "init", town, "--from", "schemes"], check=True, capture_output=True)
    (town / "step.toml").write_text(re.findall(r'step.toml"\n(.*?)```', page, re.DOTALL)[0], "utf-8")
    periods = simtoll.simulate(town / "step.toml").periods
    lines = [
        go.Scatter(name="normal day", y=periods.new, line={"color": GREY, "dash": "dot"}),
        go.Scatter(name="with 15 SEK from 07:30 to 08:30", y=periods.served, line={"color": BLUE}),
    ]
    photograph_steps(lines, 6.5, 15, "departures in 15 minutes", scratch / "peak-spreading.html")


def photograph_report(runs: list[simtoll.Run], charts: str, page: Path) -> None:
    text = simtoll.report(*runs, out=page).read_text("utf-8")
    page.write_text(text.replace("</head>", ONLY.replace("NAME", charts) + "</head>", 1), "utf-8")
    photograph(page)


def photograph_steps(lines: list[go.Scatter], first_hour: float, minutes: int, unit: str, page: Path) -> None:
    """Each value holds for one period."""
    figure = go.Figure(lines)
    for line in figure.data:
        line.update(y=[*line.y, line.y[-1]], mode="lines", line_shape="hv")
    figure.update_traces(x0=first_hour * 3_600_000, dx=minutes * 60_000)  # in milliseconds
    figure.update_layout(
        template="simple_white",
        width=1000,
        height=400,
        font_size=17,
        legend={"orientation": "h", "y": 1.15},
        xaxis={"type": "date", "tickformat": "%H:%M"},
        yaxis={"title": unit, "showgrid": True},
    )
    figure.write_html(page, config={"displayModeBar": False})
    photograph(page)


def photograph(page: Path) -> None:
    """Saves what the page shows under its name, cropped and in few colours."""
    shot = page.with_suffix(".png")
    options = ["--window-size=1750,900", "--virtual-time-budget=10000", f"--screenshot={shot}"]
    subprocess.run([*CHROMIUM.split(), *options, page.as_uri()], check=True, capture_output=True)
    image = Image.open(shot).convert("RGB")
    cropped = ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), 12, "white")
    cropped.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=3).save(PICTURES / shot.name, optimize=True)


if __name__ == "__main__":
    dashboard()
    with tempfile.TemporaryDirectory() as folder:
        for draw_pictures in (schemes, should_we_toll, peak_spreading):
            draw_pictures(Path(folder))
