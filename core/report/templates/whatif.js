"use strict";

// "What if these fail?" beside a NetworkMap. A page may have several.
//
//   const whatIf = new WhatIf(map, { rest, stored });
//     rest     draws the page's own view on the map, and returns a promise
//     stored   the elements that describe that view, hidden while the user's failure is on show
//   whatIf.show(subject, keep)   in place of rest(), whenever the page's choice changes. With `keep`, the user's
//                                failure stays if the network is the same object. A subject has:
//     network, scene   as `outcome` takes them; the scene's `cut` and `removed` are the attack on show, or empty
//     rerun            as `commandFor` takes it
//     bundles, groups  optional: the ducts or trenches, and the names of those in the attack on show
//     threat, worst    optional: `map_data.threat`, and a Map from budget to [aca, proven the worst for ACA]
//     noun             optional: what the scene is called, "attack" unless given

function uiPart(tag, className, ...children) {
  const made = Object.assign(element(tag), { className });
  made.append(...children);
  return made;
}

// A button's `key` lets it keep the focus when its row is rebuilt.
function uiButton(text, onclick, key = text) {
  const made = Object.assign(element("button", text), { type: "button", onclick });
  made.dataset.key = key;
  return made;
}

const uiFacts = (facts) =>
  Object.entries(facts).filter(([, text]) => text).flatMap(([term, text]) => [element("dt", term), uiPart("dd", "", folded(text))]);

// Decomposition takes off most accents; these letters have none to take off. Düsseldorf is also spelt Duesseldorf.
const barredLetters = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
const searchForm = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/./gu, (letter) => barredLetters[letter] ?? letter)
    .replace(/([aou])e/g, "$1").replace(/[\s_-]+/g, " ").trim();

// The nodes whose names hold the text: the very name first, then those that start with it.
function townsLike({ names, storedNames }, text) {
  const wanted = searchForm(text);
  const forms = wanted ? names.map(searchForm) : [];
  const rank = (node) => (names[node] === text ? 0 : forms[node] === wanted ? 1 : forms[node].startsWith(wanted) ? 2 : 3);
  return numbers(forms).filter((node) => forms[node].includes(wanted) || searchForm(storedNames?.[node] ?? "").includes(wanted)).sort((a, b) => rank(a) - rank(b));
}

class WhatIf {
  constructor(map, { rest, stored = [] }) {
    // `items` is null while the page's own view is on show. `click` is the last one: { before, others }.
    Object.assign(this, { map, rest, stored, subject: null, items: null, town: null, click: null, drawing: null });
    this.build();
    onPick(map, (found, twice) => this.pick(found, twice));
  }

  build() {
    const search = Object.assign(element("input"), { type: "search", placeholder: "Find a town", autocomplete: "off", ariaLabel: "Find a town" });
    search.oninput = () => this.suggest();
    search.onkeydown = (event) => {
      const first = this.ui.suggestions.querySelector("button");
      if (event.key === "Enter") first?.click();
      if (event.key === "ArrowDown" && first) [event.preventDefault(), first.focus()];
    };
    const ui = (this.ui = {
      search,
      intact: uiButton("Start from the intact network", () => this.change([])),
      attack: uiButton("", () => this.change(itemsOfAttack(this.subject)), "attack"),
      reset: uiButton("Reset", () => this.change(null)),
      copy: uiButton("Copy the command", () => this.copy()),
      command: Object.assign(element("textarea"), { readOnly: true, rows: 3, spellcheck: false, ariaLabel: "The command for this failure" }),
      suggestions: uiPart("div", "row suggestions"),
      figures: uiPart("span", "figures"),
      worst: uiPart("span", "worst"),
      others: uiPart("div", "row others"),
      failed: uiPart("div", "row failed"),
      facts: uiPart("dl", "facts"),
      note: uiPart("small", "note"),
      townFacts: uiPart("dl", "town-facts"),
      townActions: uiPart("div", "row town-actions"),
    });
    ui.hint = uiPart("span", "hint", element("b", "What if?"), " Click a link or a node to fail or restore it.");
    ui.answer = uiPart("div", "what-if-answer", ui.hint, ui.figures, " ", ui.worst);
    ui.town = uiPart("div", "town", ui.townFacts, ui.townActions);
    ui.own = uiPart("div", "own", ui.others, ui.failed, ui.facts, ui.command, uiPart("div", "row", ui.copy, ui.note));
    for (const live of [ui.answer, ui.townFacts, ui.suggestions]) live.ariaLive = "polite";
    this.root = uiPart("div", "what-if", uiPart("div", "row", search, ui.intact, ui.attack, ui.reset), ui.suggestions, ui.town, ui.own);
    this.map.element.before(ui.answer);
    this.map.element.after(this.root);
  }

  show(subject, keep = false) {
    const same = subject.network === this.subject?.network;
    this.subject = { bundles: [], groups: [], noun: "attack", ...subject };
    this.ui.answer.style.minHeight = "";
    if (!keep || !same) Object.assign(this, { items: null, click: null });
    this.describe();
    return this.draw();
  }

  // The page's own scene, or the user's.
  get scene() {
    const { items, subject } = this;
    const { protectedLinks = [], hardened = [], added = [], newReplicas = [], replicas } = subject.scene;
    if (!items) return subject.scene;
    return { protectedLinks, hardened, added, newReplicas, replicas, cut: membersOf(items, "links"), removed: membersOf(items, "nodes") };
  }

  get failed() {
    return this.items ?? itemsOfAttack(this.subject);
  }

  change(items, click = null) {
    const { style } = this.ui.answer;
    const top = () => this.map.element.getBoundingClientRect().top;
    const before = top();
    Object.assign(this, { items, click });
    style.minHeight = "";
    this.describe();
    // The text above the map changes in length, yet the map must stay under the pointer.
    if (items && top() < before) style.minHeight = `${this.ui.answer.offsetHeight + before - top()}px`;
    window.scrollBy(0, top() - before);
    return this.drawSoon();
  }

  // What a click may mean, the likeliest first: the widest bundle, then the link, then what lies beside it.
  meanings({ nodes, links, onNode }) {
    const { network, scene, bundles } = this.subject;
    const { failed } = this;
    const parts = partsOf(network, onNode ? { nodes, links: [] } : { nodes: [], links });
    const twins = links.length ? parallelTo(network, links[0]) : [];
    const beside = partsOf(network, onNode ? { nodes: [], links: twins } : { nodes, links: twins.filter((link) => !links.includes(link)) });
    const wholes = bundles
      .filter((bundle) => !onNode && links.some((link) => bundle.links.includes(link)))
      .map((bundle) => bundleItem(bundle, scene))
      .filter((whole) => whole.links.length + whole.nodes.length > 1 && parts.some((part) => holds(whole, part)))
      .sort((a, b) => b.links.length - a.links.length);
    // Of links on top of each other, each click fails one more, and the next restores them all.
    const working = parts.find((part) => !hasFailed(failed, part));
    const down = wholes.filter((whole) => hasFailed(failed, whole));
    const meant = working ? [wholes.find((whole) => holds(whole, working)) ?? working] : down.length ? down : parts;
    return { meant, others: [...parts, ...wholes, ...beside].filter((item) => meant.length > 1 || item !== meant[0]) };
  }

  pick(found, twice) {
    // A double click zooms out, and so takes its first click back.
    if (twice) return this.click && this.change(this.click.items);
    this.click = null;
    if (!found.nodes.length && !found.links.length) return undefined;
    const [{ meant, others }, before] = [this.meanings(found), this.failed];
    const after = meant.reduce((items, item) => toggled(this.subject.network, items, item), before);
    return this.change(after, { items: this.items, before, others, meant });
  }

  toggleButton(item, label = item.name) {
    const verb = hasFailed(this.failed, item) ? "Restore" : "Fail";
    return uiButton(`${verb} ${label}`, () => this.change(toggled(this.subject.network, this.failed, item)), item.key);
  }

  describe() {
    const { ui, items, subject } = this;
    const focused = this.root.contains(document.activeElement) ? document.activeElement : null;
    const row = focused?.parentElement;
    for (const part of this.stored) part.classList.toggle("what-if-gone", items !== null);
    ui.hint.hidden = items !== null;
    ui.attack.textContent = `Start from the ${subject.noun} shown`;
    ui.attack.hidden = !subject.scene.cut.length && !subject.scene.removed.length;
    ui.own.hidden = ui.reset.hidden = !items;
    if (items) this.describeFailure();
    else ui.figures.textContent = ui.worst.textContent = "";
    this.describeTown();
    if (focused && (!focused.isConnected || !focused.offsetParent)) {
      const buttons = [...row.querySelectorAll("button")].filter((one) => one.offsetParent);
      (buttons.find((one) => one.dataset.key === focused.dataset.key) ?? buttons[0] ?? ui.intact).focus({ preventScroll: true });
    }
  }

  describeFailure() {
    const { ui, items, click, scene, subject } = this;
    const { network, rerun } = subject;
    const now = (this.now = outcome(network, scene));
    const { aca, distance } = figures(network, scene);
    const far = distance === null ? "" : ` Average distance ${lengthWords(network, distance)}${now.users.every((node) => now.served.has(node)) ? "" : " among the connected"}.`;
    const standing = (items.length ? "your failure" : "nothing has failed") + (network.demand ? ", counted by maximum flow" : "");
    ui.figures.replaceChildren(element("b", verdict(now, aca, standing)), far);
    ui.worst.textContent = besideWorst(items, subject);

    const instead = (item) => {
      const others = [...click.others, ...(click.meant.length > 1 ? [] : click.meant)].filter((other) => other !== item);
      const only = item.bundle === undefined && others.some((other) => holds(other, item));
      const act = () => this.change(toggled(network, click.before, item), { ...click, others, meant: [item] });
      return uiButton(`${hasFailed(click.before, item) ? "Restore" : "Fail"} ${only ? "only " : ""}${item.name}`, act, item.key);
    };
    ui.others.replaceChildren(...(click?.others.length ? [element("span", "Instead:"), ...click.others.map(instead)] : []));
    const restore = (item) => {
      const button = uiButton(`${item.name} ✕`, () => this.change(items.filter((other) => other !== item)), item.key);
      return Object.assign(button, { ariaLabel: `Restore ${item.name}`, title: "Restore" });
    };
    ui.failed.replaceChildren(...(items.length ? [element("span", "Failed:"), ...items.map(restore)] : []));
    const bundled = items.some((item) => item.bundle !== undefined);
    ui.facts.replaceChildren(...uiFacts({
      Cut: bundled ? scene.cut.map((link) => linkName(network, link)).join(", ") : "",
      Disconnected: nodeList(network, now.lost),
      ...shortageFacts(network, now.short, now.region),
    }));
    const { text, note } = commandFor(rerun, network, scene);
    ui.command.value = text ?? "";
    ui.command.hidden = ui.copy.hidden = !text;
    ui.note.textContent = note ?? "";
    ui.copy.textContent = "Copy the command";
  }

  // A page opened from a file may be refused the clipboard, but may still copy a selection.
  async copy() {
    const { command, copy } = this.ui;
    command.select();
    const done = document.execCommand("copy") || (await navigator.clipboard?.writeText(command.value).then(() => true, () => false));
    copy.textContent = done ? "Copied" : "Selected: copy it with your keys";
    if (done) copy.focus();
  }

  suggest() {
    const { search, suggestions } = this.ui;
    const { network } = this.subject;
    const found = townsLike(network, search.value);
    const buttons = found.slice(0, 8).map((node) => uiButton(network.names[node], () => this.find(node)));
    const rest = found.length > 8 ? `and ${number(found.length - 8)} more` : search.value.trim() && !found.length ? "No town has that name." : "";
    suggestions.replaceChildren(...buttons, ...(rest ? [element("span", rest)] : []));
    if (!search.value && this.town !== null) this.find(null);
  }

  async find(node) {
    const { search, suggestions } = this.ui;
    this.town = node;
    search.value = node === null ? "" : this.subject.network.names[node];
    search.focus({ preventScroll: true });
    suggestions.replaceChildren();
    this.describeTown();
    await this.drawSoon();
    if (this.map.town) await this.map.centreOnTown();
  }

  describeTown() {
    const { ui, town, scene } = this;
    const { network, bundles } = this.subject;
    this.map.town = null;
    ui.town.hidden = town === null;
    if (town === null) return;
    const { replica, distance, route, cuts } = townFacts(network, scene, town);
    const reached = replica !== null;
    const stops = reached ? route.reduce((all, link) => [...all, network.links[link].find((end) => end !== all.at(-1))], [town]) : [town];
    const fewest = reached && cuts ? cuts.map((link) => linkItem(network, link)) : [];
    const uncut = replica === town ? "None can part it from its own replica" : "None can part it: a route is protected";
    this.map.town = { node: town, stops, route: reached ? route : [], cuts: reached && cuts ? cuts : [] };
    ui.townFacts.replaceChildren(...uiFacts({
      Town: `${network.names[town]}, ${this.items ? "after your failure" : ui.attack.hidden ? "in the intact network" : `after the ${this.subject.noun} shown`}`,
      "Nearest replica": !reached ? (scene.removed.includes(town) ? "None: the town is down" : "None: it is disconnected")
        : replica === town ? "Its own" : `${network.names[replica]}, ${lengthWords(network, distance)} away`,
      Route: stops.length > 1 ? stops.map((node) => network.names[node]).join(" → ") : "",
      "Fewest cuts to part it": !reached ? "" : cuts ? `${cuts.length}: ${fewest.map((item) => item.name).join(", ")}` : uncut,
    }));
    const own = numbers(network.links).filter((link) => network.links[link].includes(town));
    const wholes = bundles.map((bundle) => bundleItem(bundle, scene)).filter(({ links }) => links.length > 1 && links.some((link) => own.includes(link)));
    const failFewest = uiButton(`Fail the fewest cuts (${fewest.length})`, () => this.change([...this.failed, ...fewest]), "fewest");
    ui.townActions.replaceChildren(
      ...(fewest.length ? [failFewest] : []),
      ...[...partsOf(network, { nodes: [town], links: own }), ...wholes].map((item) => this.toggleButton(item)),
      uiButton("Close", () => this.find(null)),
    );
  }

  draw() {
    return this.items ? this.map.showQuickly(this.now) : this.rest();
  }

  // The text is painted first, and changes that come meanwhile share one drawing.
  drawSoon() {
    this.drawing ??= new Promise((painted) => requestAnimationFrame(() => setTimeout(painted))).then(() => {
      this.drawing = null;
      return this.draw();
    });
    return this.drawing;
  }
}
