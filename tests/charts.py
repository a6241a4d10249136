"""Reading a page's charts in the browser."""


def drawn(page, name, chart="map"):
    script = "([name, id]) => byId(id).data.find(trace => trace.name === name).hovertext"
    return page.evaluate(script, [name, chart])
