// The open exercise, a page at a time: its aim, its steps and questions, and what to hand in.

import { offerDownload, post, reveal } from "./api.js";
import { h } from "./dom.js";
import { draft, loadDraft } from "./draft.js";
import { plural, short } from "./format.js";
import { icon } from "./icons.js";
import { keepData, recallData } from "./kept.js";
import { change, chooseSerial, state } from "./store.js";
import { button } from "./widgets.js";

const LETTERS = "abcdefgh";
const MOST_CHARACTERS = 4000;

/** `replies` are the server's words on the answers, by question. They hold only until the answer changes. */
const work = { name: null, page: 0, answers: {}, replies: {}, marks: null, busy: false };

function update(values) {
  change(work, values);
  keepData(work.name, { page: work.page, answers: work.answers, replies: work.replies });
}

/** Takes up the work that this browser has kept for the open exercise. */
export function resumeExercise() {
  const { lesson } = state.course;
  const name = lesson && `work ${state.network.name} ${lesson.student ?? ""}`;
  if (name === work.name) return;
  Object.assign(work, { name, page: 0, answers: {}, replies: {}, marks: null }, name && recallData(name));
}

/** A page ends with a question, or where a step has the student look elsewhere. */
function pagesOf(steps) {
  const pages = [];
  for (const step of steps) {
    const last = pages.at(-1);
    if (last && !last.at(-1).ask && !step.show) last.push(step);
    else pages.push([step]);
  }
  return pages;
}

/** An author's `*control*` and `` `code` `` are all the markup that there is. */
const prose = (text) =>
  text.split(/(\*[^*\s][^*]*\*|`[^`]+`)/).map((piece, at) => {
    if (at % 2 === 0) return piece;
    return h(piece.startsWith("*") ? "em.literal" : "code", piece.slice(1, -1));
  });

function look(show) {
  if (show?.view) state.view = show.view;
  if (show?.onu) chooseSerial(show.onu);
  change(state, {});
}

function turnTo(page, pages) {
  look(pages[page - 1]?.[0].show);
  update({ page });
  document.querySelector(".exercise .sheet").focus();
}

function setAnswer(number, answer) {
  delete work.replies[number];
  update({ answers: { ...work.answers, [number]: answer } });
}

async function check(number) {
  const answer = work.answers[number];
  const reply = (await post("answer", { number, answer }))?.answer;
  if (reply && answer === work.answers[number]) update({ replies: { ...work.replies, [number]: reply } });
}

function answerBox({ number, choices, open, unit }) {
  const value = work.answers[number] ?? "";
  const typing = { value, maxlength: MOST_CHARACTERS, oninput: (event) => setAnswer(number, event.target.value) };
  if (open) return h("textarea", { "aria-label": "Your answer", rows: 4, ...typing });
  if (!choices)
    return h("label.line", h("input", { "aria-label": "Your answer", autocomplete: "off", ...typing }), unit);
  return choices.map((choice, at) =>
    h(
      "label.choice",
      h("input", {
        type: "radio",
        name: "choice",
        onchange: (event) => {
          setAnswer(number, LETTERS[at]);
          // On a low screen, a long question leaves Check under the fold.
          event.target.form.querySelector("[type=submit]")?.scrollIntoView({ block: "nearest" });
        },
        after: (input) => (input.checked = value === LETTERS[at]),
      }),
      h("span", prose(choice)),
    ),
  );
}

function question(step) {
  const { number, ask, can_check } = step;
  const reply = work.replies[number];
  const isAnswered = Boolean(work.answers[number]?.trim());
  const onsubmit = (event) => {
    event.preventDefault();
    if (can_check && isAnswered) check(number);
  };
  return h(
    "form.question",
    { key: number, onsubmit },
    h("fieldset", h("legend", h("b", `Question ${number}. `), prose(ask)), answerBox(step)),
    can_check && !reply?.right && button("Check", null, { type: "submit", unavailable: !isAnswered }),
    h(
      "p.reply",
      {
        role: "status",
        class: reply && (reply.right ? "right" : "wrong"),
        after: (line) => {
          if (reply && line.shown !== reply) line.scrollIntoView({ block: "nearest" });
          line.shown = reply;
        },
      },
      reply && [h("b", reply.right ? "Right. " : "Not yet. "), prose(reply.text)],
    ),
  );
}

async function checkDesign() {
  change(work, { busy: true });
  try {
    await loadDraft();
    const { text } = draft;
    const marks = (await post("marks", { text }))?.answer;
    work.marks = marks && { ...marks, text };
  } finally {
    change(work, { busy: false });
  }
}

function designChecks({ checks, may_use, can_check }) {
  const marks = work.marks?.text === draft.text ? work.marks : null;
  const row = ({ says, points }, at) => {
    const note = marks?.marks[at].note;
    return h(
      "li",
      { class: marks && (note ? "trouble" : "fine") },
      marks && icon(note ? "cross" : "repair"),
      prose(says),
      points > 0 && ` (${plural(points, "point")})`,
      note && !marks.problem && h("small", note),
    );
  };
  const total = (key) => marks.marks.reduce((sum, mark) => sum + mark[key], 0);
  return h(
    "div.checks",
    can_check && button(work.busy ? "Checking…" : "Check my design", checkDesign, { unavailable: work.busy }),
    h("p", { role: "status" }, marks && h("b", `${total("points")} of ${total("out_of")} points. `), marks?.problem),
    h("ol", checks.map(row)),
    h("p.hint", "Keys that you may use: ", h("code", may_use.join(", "))),
  );
}

async function handIn({ design }) {
  if (design) await loadDraft();
  const file = (await post("submission", { answers: work.answers, text: design && draft.text }))?.answer;
  if (file) offerDownload(new Blob([file.text]), `${state.course.lesson.student ?? state.network.name}.yaml`);
}

function lastPage(lesson, pages) {
  const row = (steps, at) => {
    const { number } = steps.at(-1);
    const reply = work.replies[number];
    const outcome = reply ? (reply.right ? "right" : "not right yet") : work.answers[number] ? "answered" : "no answer";
    const goBack = h("button.link", { type: "button", onclick: () => turnTo(at + 1, pages) }, `Question ${number}`);
    return number && h("li", goBack, h("span", { class: reply && (reply.right ? "fine" : "trouble") }, ` ${outcome}`));
  };
  const { menu } = state.course;
  const next = menu[menu.findIndex((one) => one.name === state.network.name) + 1];
  return [
    h("p", "That is all. If this is homework, download your work and hand the file in."),
    h("ul.summary", pages.map(row)),
    button("Download my work", () => handIn(lesson), { symbol: "save" }),
    next && next !== menu[0] && h("p.hint", `The menu at the top left has the next exercise: ${next.title}.`),
  ];
}

/** What the scenario said at the latest check, for as long as time stands there. */
function caption() {
  const latest = state.journal.findLast((event) => event.event === "expectation" && event.caption);
  const holds = latest && state.now.paused && state.now.t - latest.t < 1e-3;
  return h(
    "p.caption",
    { role: "status", class: holds && !latest.passed && "wrong" },
    holds && [
      h("b", `At ${short(latest.t)} s: `),
      latest.passed ? latest.caption : "this run has gone another way than the exercise expects. Restart it.",
    ],
  );
}

export function exercisePanel() {
  const { lesson, hiding, is_edited } = state.course;
  const pages = pagesOf(lesson.steps);
  const page = Math.min(work.page, pages.length + 1);
  const steps = pages[page - 1];
  const content = steps
    ? steps.map((step) => (step.ask ? question(step) : h("p", prose(step.say))))
    : page
      ? lastPage(lesson, pages)
      : [h("p", prose(lesson.aim)), lesson.student && h("p.hint.literal", `For ${lesson.student}`)];
  const show = steps?.[0].show;
  return h(
    "aside.exercise",
    { "aria-label": "The exercise" },
    h("header", h("h2", lesson.title), h("span.hint", `${page + 1} of ${pages.length + 2}`)),
    caption(),
    h(
      "div.sheet",
      { key: page, tabindex: 0, role: "group", "aria-label": `Page ${page + 1}` },
      is_edited && !lesson.design && h("p.hint", "You have changed the network. The questions are about the original."),
      content,
      lesson.design && page >= pages.length && designChecks(lesson.design),
    ),
    h(
      "div.paging",
      button("Back", () => turnTo(page - 1, pages), { unavailable: page === 0 }),
      show && button("Show me", () => look(show), { title: "Go to the view that this step is about" }),
      hiding && button("Diagnose", reveal, { title: "Show the causes of the faults, which are hidden now" }),
      button(page ? "Next" : "Begin", () => turnTo(page + 1, pages), {
        key: "on",
        class: "primary pushed",
        unavailable: page > pages.length,
      }),
    ),
  );
}
