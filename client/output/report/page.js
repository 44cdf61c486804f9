"use strict";
// Users' text enters the page only as text nodes, through `element`.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { info, topics, words, frequencies, scores, health, superTopics, steps } = data;
const KINDS = {
  lda: "Topic model", pam: "Pachinko allocation", mixture: "Document clusters", hmm: "Hidden Markov model",
};
const SVG_TAGS = new Set(["g", "circle", "text", "title", "line", "polyline"]);
const bySize = topics.map((_, n) => n).sort((a, b) => topics[b].share - topics[a].share);
const folded = words.map(fold);
let chosen = bySize[0];
let sought = -1;

function element(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS(byId("map").namespaceURI, tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

function fill(id, children) {
  const fragment = document.createDocumentFragment();
  for (const child of children) fragment.append(child);
  byId(id).replaceChildren(fragment);
}

function fold(text) {
  return text.normalize("NFKC").toLowerCase().trim().replaceAll(" ", "_");
}

const whole = (value) => Math.round(value).toLocaleString("en");
const percent = (value, digits = 1) => `${(100 * value).toFixed(digits)}%`;

function tint(n) {
  const [x, y] = topics[n].circle;
  return `--hue: ${Math.round((Math.atan2(y - 300, x - 300) * 180) / Math.PI + 360)}`;
}

// Relevance is Sievert and Shirley's: it blends P(word | topic) with its lift over P(word).
function ranked(n, relevance) {
  return topics[n].words
    .map((word, i) => {
      const count = topics[n].counts[i];
      const everywhere = Math.log(frequencies[word] + info.topics * info.beta);
      return { word, count, score: Math.log(count + info.beta) - (1 - relevance) * everywhere };
    })
    .sort((a, b) => b.score - a.score)
    .slice(0, data.shownWords);
}

const labels = topics.map((_, n) => ranked(n, 0.6).map(({ word }) => words[word]));
const nameOf = (n, count) => labels[n].slice(0, count).join(" · ") || "no words";

function showFigures(id, figures) {
  fill(id, figures.map(([label, value]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value))));
}

function circleText(n) {
  const [x, y, radius] = topics[n].circle;
  const width = (text) => [...text].reduce((sum, c) => sum + (c > "\u2e80" ? 1.05 : 0.62), 0);
  const size = Math.min(15, Math.max(9, radius / 3.4));
  const room = radius > 38 ? 3 : radius > 24 ? 2 : 1;
  const fitting = labels[n].slice(0, 5).filter((word) => width(word) * size < 1.8 * radius);
  const lines = fitting.length ? fitting.slice(0, room) : radius > 7 ? [String(n)] : [];
  return lines.map((line, i) => element("text", {
    x, y: y + (i - (lines.length - 1) / 2) * size * 1.2, "font-size": size, class: i ? "" : "first",
  }, line));
}

const circles = topics.map(({ circle: [cx, cy, r], share }, n) => element("g", {
  class: "tinted", style: tint(n), role: "button", tabindex: 0, "data-topic": n,
  click: () => choose(n),
  keydown: (event) => event.key === "Enter" && choose(n),
}, element("title", {}, `Topic ${n}, ${percent(share)}: ${nameOf(n, 5)}`),
element("circle", { cx, cy, r }), ...circleText(n)));

const rows = topics.map(({ share }, n) => element("button", {
  class: "tinted", style: tint(n), "data-topic": n,
  click: () => {
    choose(n);
    byId("detail").scrollIntoView({ block: "nearest" });
  },
}, element("b", {}, n), element("span", { dir: "auto" }, labels[n].slice(0, 6).join(" ")),
element("span", { class: "count" }, percent(share))));

function choose(n) {
  for (const nodes of [circles, rows]) {
    nodes[chosen].classList.remove("chosen");
    nodes[n].classList.add("chosen");
  }
  chosen = n;
  const coherence = scores ? ` · coherence ${scores.npmi_by_topic[n].toFixed(2)}` : "";
  byId("detail").classList.add("tinted");
  byId("detail").setAttribute("style", tint(n));
  fill("topic-facts", [`Topic ${n} · ${percent(topics[n].share)} of the text${coherence}`]);
  fill("topic-name", [nameOf(n, 4)]);
  showLinks();
  showWords();
  showExamples();
}

function chip(n, share) {
  return element("button", {
    class: "tinted", style: tint(n), "data-topic": n, dir: "auto", title: nameOf(n, 5),
    click: () => {
      choose(n);
      byId("detail").scrollIntoView({ block: "nearest" });
    },
  }, `${n} ${labels[n].slice(0, 2).join(" ")} · ${percent(share, 0)}`);
}

const largest = (shares, count) => [...shares.entries()].sort((a, b) => b[1] - a[1]).slice(0, count);

function showLinks() {
  if (steps) fill("links", ["Next comes", ...steps[chosen].map(([n, share]) => chip(n, share))]);
  if (!superTopics.length) return;
  const tokens = superTopics.map((above) => above.share * above.topics[chosen]);
  const total = tokens.reduce((a, b) => a + b) || 1;
  const parents = largest(tokens, 3).map(([n, own]) => `${n} (${percent(own / total, 0)})`);
  fill("links", [`Mostly under the super-topics ${parents.join(", ")}`]);
}

function showSuperTopics() {
  byId("above").hidden = !superTopics.length;
  fill("supers", largest(superTopics.map(({ share }) => share)).map(([n, share]) => element("article", {},
    element("p", { class: "eyebrow" }, `Super-topic ${n} · ${percent(share)} of the text`,
      scores ? ` · coherence ${scores.npmi_by_super_topic[n].toFixed(2)}` : ""),
    element("p", { dir: "auto" }, superTopics[n].words.join(" ")),
    element("div", { class: "chips" }, ...largest(superTopics[n].topics, 6).map((pair) => chip(...pair))))));
}

function showWords() {
  const relevance = Number(byId("relevance").value);
  const shown = ranked(chosen, relevance);
  const most = Math.max(...shown.map(({ word }) => frequencies[word]));
  fill("relevance-value", [`λ = ${relevance.toFixed(1)}`]);
  fill("words", shown.map(({ word, count }) => element("li", {}, element("button", {
    class: word === sought ? "sought" : "",
    title: `${words[word]}: ${whole(count)} of its ${whole(frequencies[word])} tokens`,
    click: () => seek(word),
  },
  element("span", { class: "word", dir: "auto" }, words[word]),
  element("span", { class: "bar", style: `width: ${percent(frequencies[word] / most)}` },
    element("span", { style: `width: ${percent(count / frequencies[word])}` })),
  element("span", { class: "count" }, whole(count))))));
}

function showExamples() {
  const own = new Set(labels[chosen].map(fold));
  const segmenter = Intl.Segmenter && new Intl.Segmenter(undefined, { granularity: "word" });
  const marked = (text) => !segmenter ? [text] : [...segmenter.segment(text)].map(
    ({ segment }) => (own.has(fold(segment)) ? element("mark", {}, segment) : segment));
  const examples = topics[chosen].examples.map(({ id, share, excerpt }) => element("article", {},
    element("p", { dir: "auto" }, ...marked(excerpt)),
    element("p", { class: "note" }, element("bdi", {}, id), ` · ${percent(share, 0)} this topic`)));
  fill("examples", examples.length ? examples : ["No document has this topic."]);
}

function seek(word) {
  byId("search").value = words[word];
  search(false);
}

function search(jump) {
  const query = fold(byId("search").value);
  const exact = words.indexOf(byId("search").value);
  sought = !query ? -1 : exact < 0 ? folded.indexOf(query) : exact;
  const homes = topics
    .map((topic, n) => ({ n, count: sought < 0 ? 0 : topic.counts[topic.words.indexOf(sought)] }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const lit = new Set(homes.map(({ n }) => n));
  circles.forEach((node, n) => node.classList.toggle("faded", lit.size > 0 && !lit.has(n)));
  if (sought >= 0) {
    fill("found", [`${whole(frequencies[sought])} tokens${homes.length ? ", in" : ", spread thinly"}`,
      ...homes.slice(0, 5).map(({ n, count }) => element("button", {
        class: "tinted", style: tint(n), "data-topic": n, title: nameOf(n, 5), click: () => choose(n),
      }, `Topic ${n} · ${percent(count / frequencies[sought], 0)}`))]);
  } else {
    const near = query ? [...folded.keys()].filter((word) => folded[word].startsWith(query)) : [];
    near.sort((a, b) => frequencies[b] - frequencies[a]);
    const buttons = near.slice(0, 6).map((word) => element("button", {
      click: () => {
        byId("search").value = words[word];
        search(true);
      },
    }, words[word]));
    fill("found", query && !near.length ? [`Not among the ${whole(words.length)} words here.`] : buttons);
  }
  choose(jump && homes.length ? homes[0].n : chosen);
}

function showCurve() {
  const values = data.curve.map(([, value]) => value);
  const low = Math.min(...values);
  const span = Math.max(...values) - low || 1;
  const x = (iteration) => 52 + (452 * iteration) / info.iterations;
  const y = (value) => 190 - (175 * (value - low)) / span;
  const [end, last] = data.curve.at(-1);
  const marks = [0, 0.25, 0.5, 0.75, 1].flatMap((part) => {
    const value = low + part * span;
    const iteration = Math.round(part * info.iterations);
    return [
      element("line", { x1: 52, x2: 504, y1: y(value), y2: y(value) }),
      element("text", { x: 44, y: y(value) + 4, "text-anchor": "end" }, value.toFixed(2)),
      element("text", { x: x(iteration), y: 210, "text-anchor": "middle" }, iteration),
    ];
  });
  const points = data.curve.map(([iteration, value]) => `${x(iteration)},${y(value)}`).join(" ");
  fill("curve", [...marks, element("polyline", { points }),
    element("circle", { cx: x(end), cy: y(last), r: 3.5 })]);
  const alpha = [...info.alpha].sort((a, b) => a - b).map((value) => value.toPrecision(2));
  fill("training", [`Log-likelihood per token, by iteration${info.updates ? " of the last update" : ""}. `,
    `It took ${info.train_seconds.toFixed(1)} s. `,
    superTopics.length ? "" : `α is ${[...new Set([alpha[0], alpha.at(-1)])].join(" to ")}, and `,
    `β is ${info.beta.toPrecision(2)}.`]);
}

function showHealth() {
  const problem = info.saturated_cells
    ? `Some counters are full, and count too little. Use ${info.base > 1 ? "a higher --base, or " : ""}a --counter of more bits.`
    : health.wouldDo && `Too small: rare words blur together. ${health.wouldDo} would do (--memory).`;
  const fine = info.depth
    ? "Healthy: it is large enough for its words, and no counter is full."
    : "This model has an exact table in place of a sketch.";
  byId("verdict").classList.toggle("bad", Boolean(problem));
  fill("verdict", [problem || fine]);
  showFigures("health", [
    [`in all; a dense table is ${health.denseSize}`, health.size],
    [`shared buckets of ${info.counter} counters`, `${info.depth} × ${whole(info.width)}`],
    ["of the shared counters are in use", percent(health.load)],
    ["words have a row to themselves", whole(info.private_rows)],
    ["of the tokens are of those words", percent(health.privateShare)],
    ["counters are full", whole(info.saturated_cells)],
  ]);
}

document.title = `${data.name}: ${info.topics} topics`;
fill("kind", [KINDS[info.model] ?? KINDS.lda]);
fill("name", [data.name]);
showFigures("totals", [
  ...["topics", "documents", "tokens"].map((name) => [name, whole(info[name])]),
  [`${data.languages.join(" and ")} words`, whole(info.vocabulary)],
  ...(scores ? [["perplexity", whole(scores.perplexity)], ["coherence (NPMI)", scores.npmi.toFixed(3)],
    ["diversity", percent(scores.diversity, 0)]] : []),
]);
fill("map", circles);
fill("topics", bySize.map((n) => rows[n]));
fill("footer", [`Made by sketchlda from the model with the digest ${info.digest}.`]);
byId("relevance").addEventListener("input", showWords);
byId("search").addEventListener("input", () => search(true));
choose(chosen);
showSuperTopics();
showCurve();
showHealth();
