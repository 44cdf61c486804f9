"""The page, in a real browser that can reach no network."""

import os
import shutil

import numpy as np
import pytest
from corpora import planted_documents
from running import run
from selenium import webdriver

import sketchlda
from sketchlda.client.output.report.page import write_page
from sketchlda.client.output.report.topic_map import SIZE, place_topics
from sketchlda.model.stored import StoredModel

ATTACKS = [
    "</script><script>document.title='hit'</script>",
    "<img/src=x/onerror=alert(1)>",
    "<!--$data",
]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync no-proxy-server window-size=1400,1400"
    flags += " no-sandbox" * (os.geteuid() == 0)
    for flag in [*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"]:
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "*")
        patch.setenv("PATH", os.defpath)  # Debian starts Chromium through a shell script.
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as started:
            yield started


def all_of(browser, selector):
    return browser.find_elements("css selector", selector)


def texts(browser, selector):
    return [found.get_attribute("textContent") for found in all_of(browser, selector)]


def test_exploring_the_topics(browser, planted_model, planted_file, tmp_path):
    run("report", planted_model, planted_file, "--out", tmp_path / "a.html")
    model = sketchlda.load(planted_model)
    browser.get((tmp_path / "a.html").as_uri())
    assert len(all_of(browser, "#map circle")) == len(all_of(browser, "#topics button")) == 12

    all_of(browser, "#map [data-topic='4']")[0].click()
    [slider] = all_of(browser, "#relevance")
    slider.send_keys(webdriver.Keys.END)
    frequent = texts(browser, "#words .word")
    assert frequent[:3] == model.topics(3)[4]["words"]
    slider.send_keys(webdriver.Keys.HOME)
    assert texts(browser, "#words .word") != frequent
    assert texts(browser, "#examples p")[0] == model.examples()[4][0]["excerpt"]
    assert "coherence" in texts(browser, "#topic-facts")[0]

    [search] = all_of(browser, "#search")
    search.send_keys("T6W20")
    home = (model.topic_word(["t6w20"])[:, 0] * [t["share"] for t in model.topics()]).argmax()
    assert texts(browser, "#topic-facts")[0].startswith(f"Topic {home} ")
    assert len(all_of(browser, "#map .faded")) >= 8
    search.send_keys("zz")
    assert "Not among" in texts(browser, "#found")[0] and not all_of(browser, "#map .faded")

    assert len(all_of(browser, "#curve polyline")[0].get_attribute("points").split()) == 60
    assert "Healthy" in texts(browser, "#verdict")[0]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


def test_both_levels_of_pam_and_the_steps_of_an_hmm(browser, family_model, tmp_path):
    def shown(kind):
        folder = family_model(kind)
        write_page(
            StoredModel.open(folder), kind, ["t0w0 t0w1 t1w0 t1w1"], tmp_path / f"{kind}.html"
        )
        browser.get((tmp_path / f"{kind}.html").as_uri())
        return sketchlda.load(folder)

    largest = max(shown("pam").super_topics(), key=lambda above: above["share"])
    assert texts(browser, "#supers article p")[1] == " ".join(largest["words"])
    all_of(browser, "#supers button")[0].click()
    assert texts(browser, "#topic-facts")[0].startswith(f"Topic {np.argmax(largest['topics'])} ")
    assert f"super-topics {largest['super_topic']} (" in texts(browser, "#links")[0]

    steps = shown("hmm").transitions()
    all_of(browser, "#map [data-topic='2']")[0].click()
    assert all_of(browser, "#links button")[0].get_attribute("data-topic") == f"{steps[2].argmax()}"
    assert not all_of(browser, "#above")[0].is_displayed() and browser.get_log("browser") == []


@pytest.mark.parametrize("topics", [1, 40])
def test_users_text_stays_text(browser, tmp_path, topics):
    documents = {
        f"{ATTACKS[0]}{n}": ATTACKS * 3 + d[:2] for n, d in enumerate(planted_documents(5, 0))
    }
    sketchlda.LDA(topics, iterations=1).fit(documents).save(tmp_path / "m")
    write_page(StoredModel.open(tmp_path / "m"), ATTACKS[1], None, tmp_path / "a.html")
    browser.get((tmp_path / "a.html").as_uri())
    assert browser.title == f"{ATTACKS[1]}: {topics} topics"
    assert set(ATTACKS) & set(texts(browser, "#words .word"))
    assert texts(browser, "#examples bdi")[0].startswith(ATTACKS[0])
    assert len(all_of(browser, "script")) == 2 and not all_of(browser, "img")
    assert browser.get_log("browser") == []


def test_like_topics_lie_together_and_no_circles_overlap():
    random = np.random.default_rng(0)
    chances = (
        random.dirichlet(np.full(200, 0.1), 5).repeat(6, axis=0) + random.random((30, 200)) / 500
    )
    circles = place_topics(chances, random.dirichlet(np.full(30, 3)))
    points, radii = circles[:, :2], circles[:, 2:]
    gaps = np.linalg.norm(points[:, None] - points, axis=2) - radii - radii.T + SIZE * np.eye(30)
    assert gaps.min() > 0 and (points > radii).all() and (points + radii < SIZE).all()
    assert np.mean(gaps.argmin(axis=1) // 6 == np.arange(30) // 6) > 0.7
