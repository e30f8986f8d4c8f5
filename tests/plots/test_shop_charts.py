import html
import json
import os
import re
import shutil
import subprocess
from datetime import datetime

import pytest
from matplotlib.colors import to_rgba
from matplotlib.dates import num2date
from matplotlib.figure import Figure

from beeplug import plots
from beeplug.plots.gantt_scene import CLOSED, LATE, SETUP
from beeplug.problems import Clock, Job, Machine, Shop, Step

NAME = "</script><b>=1+1"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# Acts as a user would, and leaves what it saw in the page's title.
USER = """<script>
const seen = {}, top_ = canvas.getBoundingClientRect().top;
const send = (kind, type, more) => canvas.dispatchEvent(
  new kind(type, { clientX: innerWidth * 0.4, clientY: top_ + 60, pointerId: 1, cancelable: true, ...more }));
const picture = () => (draw(), canvas.toDataURL());
const first = picture();
send(PointerEvent, "pointermove");
seen.tip = tip.hidden ? null : tip.textContent;
send(PointerEvent, "pointerdown"); send(PointerEvent, "pointerup");
seen.route = [...route.querySelectorAll("li")].map((item) => item.textContent.split("\\n")[0]);
const span = to - from;
send(WheelEvent, "wheel", { deltaY: -400 });
[seen.zoom, seen.redrawn, seen.bold] = [span / (to - from), picture() !== first, document.querySelectorAll("b").length];
document.title = JSON.stringify(seen);
</script>"""


@pytest.fixture
def planned():
    machines = [Machine("laser", closed=[(120, 150)], setups={("x", "y"): 30}, family="x")]
    jobs = [
        Job(NAME, [Step({"laser": 120}, "y"), Step({"weld": 60})], due=200),
        Job("service", [Step({"weld": 30}, start=0)]),
    ]
    shop = Shop(jobs, machines, clock=Clock(datetime(2027, 3, 1, 8)))
    return shop, shop.schedule(range(shop.n_var))


def test_a_chart_shows_set_ups_closed_time_fixed_steps_and_late_jobs_by_date(planned):
    axes = plots.gantt(*planned, Figure(figsize=(10, 4)).subplots())

    def spans(is_wanted):
        [boxes] = filter(is_wanted, axes.collections)
        return [tuple(f"{num2date(x):%d %H:%M}" for x in path.get_extents().intervalx) for path in boxes.get_paths()]

    def coloured(colour):
        return spans(lambda boxes: [tuple(face[:3]) for face in boxes.get_facecolor()] == [to_rgba(colour)[:3]])

    assert coloured(SETUP) == [("01 08:00", "01 08:30")]
    assert coloured(CLOSED) == [("01 10:00", "01 10:30")]
    assert coloured(LATE) == [("01 08:30", "01 11:00"), ("01 11:00", "01 12:00")]
    assert spans(lambda boxes: boxes.get_hatch()) == [("01 08:00", "01 08:30")]
    assert "09:00" in [label.get_text() for label in axes.get_xticklabels()]


def test_the_page_needs_nothing_else_and_keeps_names_out_of_its_markup(planned, tmp_path):
    plots.save_gantt(planned[0], tmp_path / "plan.html", planned[1], notes=[NAME])
    page = (tmp_path / "plan.html").read_text()
    assert (page.count("</script>"), "<b>" in page, re.search(r"https?:|src=|href=", page)) == (2, False, None)
    assert NAME in [job[0] for job in json.loads(re.search(r'json">(.*?)</script>', page)[1])["jobs"]]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on PATH")
def test_in_a_browser_the_page_shows_details_and_a_route_and_zooms(planned, tmp_path):
    page = tmp_path / "plan.html"
    plots.save_gantt(planned[0], page, planned[1])
    page.write_text(page.read_text().replace("</body>", f"{USER}</body>"))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    done = subprocess.run([BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120)
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", done.stdout)[1]))
    assert seen["tip"].split("\n")[:3] == [NAME, "Step 0 on machine laser", "Mon 1 Mar 2027 08:30 to 11:00"]
    assert "40 min late" in seen["tip"]
    assert seen["route"] == ["Step 0 on machine laser", "Step 1 on machine weld"]
    assert (seen["zoom"] > 2, seen["redrawn"], seen["bold"]) == (True, True, 0)
