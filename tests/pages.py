"""Reading a report in a browser as a person would: what is cut off, covered or in code words."""

import base64
import re

_CODE_WORD = re.compile(r"[a-z]+_[a-z]+|\d[eE][+\-\u2212]?\d|\bnan\b|\bNone\b")
_OPEN_ALL = "document.querySelectorAll('details').forEach((each) => { each.open = true; })"
_CUT_OFF = """() => [...document.querySelectorAll('table, td, th, .interval, dl, pre, img, b')]
    .filter((each) => each.offsetParent && (each.getBoundingClientRect().right > innerWidth
        || each.scrollWidth > each.clientWidth + 1 && each.clientWidth > 0))
    .map((each) => each.textContent.slice(0, 60))"""
_PROSE = """() => {
    const copy = document.querySelector('main').cloneNode(true);
    copy.querySelectorAll('code, pre, script').forEach((each) => each.remove());
    copy.querySelectorAll('*').forEach((each) => each.append(' '));
    return copy.textContent;
}"""
# Matplotlib's first path in the axes is the frame of their data. A heat map's numbers are its data.
_MISPLACED = """() => [...document.querySelectorAll('svg')].flatMap((figure) => {
    const box = (each) => each.getBoundingClientRect();
    const meet = (a, b, slack) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > slack
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
    const whole = box(figure);
    const data = box(figure.querySelector('.data, [id^=axes_] > [id^=patch_] > path'));
    const isHeatMap = figure.querySelector('[id^=QuadMesh]');
    const texts = [...figure.querySelectorAll('text')];
    return texts.flatMap((text, place) => {
        const own = box(text);
        const faults = [];
        if (own.left < whole.left - 1 || own.right > whole.right + 1
            || own.top < whole.top - 2 || own.bottom > whole.bottom + 2) faults.push('cut off');
        if (!isHeatMap && meet(own, data, 2)) faults.push('over the data');
        if (texts.slice(0, place).some((other) => meet(own, box(other), 4))) faults.push('clash');
        return faults.map((fault) => `${fault}: ${text.textContent}`);
    });
})"""


def cut_off(page):
    """The tables, cells and images that do not fit, with every fold open."""
    page.evaluate(_OPEN_ALL)
    return page.evaluate(_CUT_OFF)


def figure_page(page):
    """Another tab with the page's figures as elements, whose text can be read and measured."""
    sources = page.evaluate("[...document.images].map((image) => image.src)")
    drawings = [base64.b64decode(source.partition(",")[2]).decode() for source in sources]
    tab = page.context.browser.new_page()
    tab.set_content("".join(drawing[drawing.index("<svg") :] for drawing in drawings))
    return tab


def figure_texts(figures):
    return figures.evaluate("[...document.querySelectorAll('text')].map((t) => t.textContent)")


def misplaced_labels(figures):
    return figures.evaluate(_MISPLACED)


def code_words(page, figures):
    """Keys, exponents and Python's words for nothing, outside what is set as code."""
    return _CODE_WORD.findall(" ".join([page.evaluate(_PROSE), *figure_texts(figures)]))
