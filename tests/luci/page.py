"""The app's pages in the browser, as a user reads and works them."""

from tools.lab import wait_for

MARKUP = '<img src="x" class="injected"><b>&amp;</b>'
WIDGET = "L.dom.findClassInstance(document.getElementById('cbid.gwagent.' + field))"
INPUT = "document.getElementById('cbid.gwagent.' + field).querySelector('input[type=text]')"


class Page:
    def __init__(self, browser, router):
        self.browser = browser
        self.router = router

    def open(self, name):
        self.browser.run("() => { window.left = true }")
        self.browser.send("Page.navigate", url=self.router.url + name)
        self.browser.wait("() => !window.left && !!document.querySelector('#view h2, #view .alert-message')")

    def text(self, selector="body"):
        """What is visible, less the capitals that a theme adds."""
        return self.browser.run(
            """selector => [ ...document.querySelectorAll(selector) ].map(root => {
                const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
                let text = '';
                while (walker.nextNode())
                    if (walker.currentNode.parentNode.checkVisibility({ visibilityProperty: true }))
                        text += walker.currentNode.data;
                return text;
            }).join('\\n')""",
            selector,
        )

    def wait_for_text(self, text, selector="body"):
        wait_for(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def count(self, selector):
        return self.browser.run("selector => document.querySelectorAll(selector).length", selector)

    def rows(self, table):
        return self.browser.run(
            "id => [ ...document.getElementById(id).rows ].map(r => [ ...r.cells ].map(c => c.textContent))",
            table,
        )

    def press(self, label, within="body"):
        """Presses a button, and waits for what it started."""
        self.browser.run(
            """(label, within) => [ ...document.querySelectorAll(within + ' button') ]
                .find(button => button.textContent == label).click()""",
            label,
            within,
        )
        self.browser.wait("() => !document.querySelector('button.spinning')")

    def poll(self, seconds_later=0):
        """Moves the page's clock on, and has it ask for the status now and not at its next tick."""
        self.browser.run(
            """async seconds => {
                const now = Date.now;
                Date.now = () => now() + 1000 * seconds;
                await Promise.all((await L.require('poll')).queue.map(entry => entry.fn()));
            }""",
            seconds_later,
        )

    def value(self, field):
        return self.browser.run(f"field => {WIDGET}.getValue()", field)

    def fill(self, values):
        """Fields are named SECTION.OPTION."""
        for field, value in values.items():
            self.browser.run(f"(field, value) => {{ {WIDGET}.setValue(value) }}", field, value)

    def type(self, field, text):
        """Leaves the text in the field's input, with neither Enter nor "+"."""
        self.browser.run(
            f"""(field, text) => {{
                const input = {INPUT};
                input.value = text;
                input.dispatchEvent(new Event('keyup'));
            }}""",
            field,
            text,
        )

    def typed(self, field):
        return self.browser.run(f"field => {INPUT}.value", field)

    def name_segment(self, name):
        self.browser.run(
            """name => {
                const input = document.querySelector('.cbi-section-create-name');
                input.value = name;
                input.dispatchEvent(new Event('keyup'));
            }""",
            name,
        )

    def add_segment(self, name):
        self.name_segment(name)
        self.press("Add segment")

    def delete_segment(self, name, answer="Delete"):
        """Returns what the page says will be lost."""
        self.press("Delete", f"[data-section-id={name}]")
        losses = self.text(".modal p").splitlines()
        self.press(answer, ".modal")
        return losses

    def open_settings(self, config):
        self.router.set_config(config)
        self.open("settings")

    def open_tab(self, name):
        """The double has no tabs, and shows every section."""
        self.browser.run("name => document.querySelector(`li[data-tab=${name}] a`)?.click()", name)

    def share_ids(self):
        return self.browser.run("() => L.require('gwagent.rules').then(rules => rules.sectionsOf('share'))")

    def add_share(self):
        """Opens the dialog, and returns the new section's name."""
        self.press("Add share")
        return self.share_ids()[-1]

    def edit_share(self, section):
        self.press("Edit", f"[data-section-id={section}]")

    def delete_share(self, section):
        self.press("Delete", f"[data-section-id={section}]")

    def share_row(self, section):
        self.open_tab("share")
        return self.text(f"#view [data-section-id={section}]")

    def save_share(self):
        """Returns the dialog's objection, if it has one, and then leaves it open."""
        self.press("Save", ".modal")
        return self.text(".modal [role=alert]") if self.count(".modal-overlay-active") else ""

    def tick(self, field, *titles):
        """Clicks the boxes that have these titles."""
        self.browser.run(
            """(field, titles) => {
                const boxes = document.getElementById('cbid.gwagent.' + field);
                const labels = [ ...boxes.querySelectorAll('label') ];
                titles.forEach(title => labels.find(label => label.textContent == title).click());
            }""",
            field,
            titles,
        )

    def click_box(self, within, title):
        """Clicks a box, and waits for the dialog that it may open."""
        self.browser.run(
            """(within, title) => [ ...document.querySelectorAll(within + ' input') ]
                .find(box => box.nextSibling.data == title).click()""",
            within,
            title,
        )
        self.browser.wait("() => !document.querySelector('.modal .spinning')")

    def save(self):
        """Returns the page's objection, if it has one."""
        self.press("Save", ".cbi-page-actions")
        return self.objection()

    def objection(self):
        if not self.count(".modal-overlay-active"):
            return ""
        objection = self.text(".modal em")
        self.press("Dismiss", ".modal")
        # LuCI leaves a refused save's promise rejected.
        self.browser.exceptions = [text for text in self.browser.exceptions if objection not in text]
        return objection
