"use strict";

const { fronts, budgets } = data;
// Downtime owes nothing to an attack, so its maps show none until one is asked for.
const state = { front: 0, plan: data.recommended, p: budgets.at(-1), attacked: !data.byDowntime };
const objective = fronts[0].axis;
const undefended = fronts[0].plans[0];
const maps = { before: new NetworkMap("before", 560), after: new NetworkMap("after", 560) };
const failure = { sides: [], entries: null };
const [planRows, defenderRows] = ["plans", "defenders"].map((id) => [...document.querySelectorAll(`#${id} tbody tr`)]);
const chosen = () => fronts[state.front].plans[state.plan];
const planOf = (side) => (side === "before" ? undefended : chosen());
const [whatIfBefore, whatIfAfter] = ["before", "after"].map((side) => {
  const stored = [byId(`${side}-verdict`), byId(`${side}-details`)];
  return new SharedWhatIf(maps[side], { rest: () => showAttack(side), stored }, failure);
});

function standing({ optimal, bound, standing: words }) {
  if (optimal) return `proven ${words}`;
  return bound === null ? "not proven optimal" : `not proven optimal; ${fronts[0].limit} ${words} for this price`;
}

function networkOf({ wiring }) {
  const network = { ...data.network, ...wiring };
  return { ...network, bends: network.bends.map((own) => (Number.isInteger(own) ? data.network.bends[own] : own)) };
}

// A plan and its attack, as `WhatIf` takes them.
function subjectOf(plan) {
  const { bundles = data.bundles, threat = data.threat, aim = data.aim, rerun } = plan;
  const [cut, removed, groups] = state.attacked ? plan.attacks[budgets.indexOf(state.p)] : [[], [], []];
  const newReplicas = plan.replicas.filter((node) => !undefended.replicas.includes(node));
  const scene = { ...plan.shields, replicas: plan.replicas, newReplicas, cut, removed, disks: disksOf(plan, groups) };
  const worst = new Map(plan.attacks.map(([, , , aca, optimal], at) => [budgets[at], [aca, optimal && aim === "ACA"]]));
  return { network: networkOf(plan), scene, rerun, bundles, groups, threat, worst };
}

function showAttack(side) {
  const [, , groups, aca, optimal] = planOf(side).attacks[budgets.indexOf(state.p)];
  const { network, scene } = subjectOf(planOf(side));
  const now = outcome(network, scene);
  const harm = verdict(now, aca, optimal ? "the worst attack" : "a worse attack may exist");
  byId(`${side}-verdict`).textContent = state.attacked ? harm : planOf(side).verdict;
  listFacts(`${side}-details`, state.attacked ? { ...groupFacts(groups, now), ...damageFacts(now) } : planOf(side).facts);
  return maps[side].show(now);
}

function drawCurve() {
  const traces = fronts.flatMap((front, index) => planTraces(front, index));
  // The leading defender is drawn last, so that a click on a shared point gets its plan.
  traces.forEach((trace, rank) => Object.assign(trace, { legendrank: rank + 1 }));
  traces.reverse().push({
    name: "On the map", x: [chosen().price], y: [chosen().value], mode: "markers", hoverinfo: "skip",
    marker: { symbol: "circle-open", size: 17, color: red, line: { width: 2.5 } },
  });
  return draw("curve", traces, { height: 280, uirevision: "keep the zoom", xaxis: priceAxis(fronts), yaxis: axis(plain(objective)) });
}

// Scrolls the box alone; scrollIntoView would move the page too.
function reveal(row, box) {
  const [inner, outer] = [row, box].map((one) => one.getBoundingClientRect());
  if (inner.top < outer.top || inner.bottom > outer.bottom) box.scrollTop += inner.top - outer.top - outer.height / 3;
}

function describe() {
  const plan = chosen();
  listFacts("details", {
    Measures: plan.measures,
    [objective]: `${plan.valueText} (${standing(plan)}), against ${undefended.valueText} before`,
    Distance: `${lengthWords(data.network, plan.distance)} on average, against ${number(undefended.distance * data.network.unit.scale)} before`,
  });
  byId("defender").value = state.front;
  byId("plan").replaceChildren(
    ...fronts[state.front].plans.map((one, i) => new Option(`${one.priceText}: ${data.byDowntime ? `${one.valueText} minutes a year` : `${objective} ${one.valueText}`}`, i, false, one === plan)),
  );
  byId("after-title").textContent = `After, ${plan.paying}`;
  byId("budget-choice").hidden = !state.attacked;
  byId("budget-value").textContent = state.p;
  planRows.forEach((row, i) => row.setAttribute("aria-current", state.front === 0 && i === state.plan));
  if (state.front === 0) reveal(planRows[state.plan], byId("plans"));
  defenderRows.forEach((row, i) => row.setAttribute("aria-current", i === state.front));
}

function update(changes) {
  Object.assign(state, changes);
  describe();
  // The user's failure is tried on each plan, and gives way to another attack.
  if ("p" in changes || "attacked" in changes) failure.entries = null;
  return Promise.all([whatIfBefore.show(subjectOf(undefended)), whatIfAfter.show(subjectOf(chosen())), drawCurve()]);
}

const chooseDefender = (front) => update({ front, plan: front ? fronts[front].plans.length - 1 : data.recommended });

function makeClickable(rows, choose) {
  rows.forEach((row, i) => {
    Object.assign(row, { tabIndex: 0, className: "choice", onclick: () => choose(i) });
    row.onkeydown = (event) => event.key === "Enter" && choose(i);
  });
}

document.body.classList.toggle("wide-map", isWide(data.network));
byId("defender-choice").hidden = fronts.length < 2;
byId("attack-choice").hidden = !data.byDowntime;
byId("attacked").checked = state.attacked;
byId("attacked").onchange = (event) => update({ attacked: event.target.checked });
byId("defender").replaceChildren(...fronts.map((front, index) => new Option(front.label, index)));
Object.assign(byId("budget"), { min: budgets[0], max: budgets.at(-1), value: state.p });
byId("defender").onchange = (event) => chooseDefender(Number(event.target.value));
byId("plan").onchange = (event) => update({ plan: Number(event.target.value) });
byId("budget").oninput = (event) => update({ p: Number(event.target.value) });
makeClickable(planRows, (plan) => update({ front: 0, plan }));
makeClickable(defenderRows, chooseDefender);
update({}).then(() => {
  byId("curve").on("plotly_click", (event) => update(event.points[0].customdata));
  document.body.dataset.ready = "true";
});
