"""A page in Chromium."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

# Text that is cut off, runs off the page, or lies over other text.
LAYOUT_FAULTS = """() => {
  const boxes = [], faults = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    range.selectNodeContents(node);
    for (const box of node.data.trim() ? range.getClientRects() : []) {
      const cell = (node.parentElement.closest('td, th') || document.body).getBoundingClientRect();
      if (box.left < cell.left - 1 || box.right > cell.right + 1) faults.push('cut: ' + node.data);
      for (const [other, text] of boxes)
        if (Math.min(box.right, other.right) - Math.max(box.left, other.left) > 2
            && Math.min(box.bottom, other.bottom) - Math.max(box.top, other.top) > 4)
          faults.push('overlap: ' + node.data + ' / ' + text);
      boxes.push([box, node.data]);
    }
  }
  if (document.documentElement.scrollWidth > innerWidth) faults.push('the page scrolls sideways');
  return faults;
}"""

# The words in a price table that run on into a second line.
BROKEN_WORDS = """() => [...document.querySelectorAll('.prices :is(th, td), .prices :is(th, td) *')]
  .flatMap(cell => [...cell.childNodes].filter(node => node.data))
  .flatMap(node => [...node.data.matchAll(/[^\\s-]+/g)].filter(word => {
    const range = document.createRange();
    range.setStart(node, word.index);
    range.setEnd(node, word.index + word[0].length);
    return range.getClientRects().length > 1;
  }).map(word => word[0]))"""


@contextmanager
def opened(address):
    """It must not complain, nor ask for anything outside its address."""
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    complaints, requests = [], []
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        page = playwright.chromium.launch(executable_path=chromium, args=quiet).new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        yield page
    assert complaints == []
    assert [
        url for url in requests if not url.startswith(("data:", address.partition("?")[0]))
    ] == []


def sheets_of_the_first_page(page):
    """When printed on US Letter, which is shorter than A4."""
    page.evaluate("document.querySelectorAll('body > :not(.board)').forEach(x => x.remove())")
    return page.pdf(format="Letter").count(b"/Type /Page\n")
