// The one selection, as clauses that can be read, typed and cleared, with the filters and the defined columns.

import { button, countText, make } from "./dom.js";
import { ask, replyTo } from "./link.js";

/** @import { Clause, Inquiry, Subject, Summary, Written } from "./protocol.js" */
/** @import { Session } from "./state.js" */
/** @typedef {"selection" | "filters"} List */

const PLACEHOLDER = "Type a test such as x > 0, or define name = expression";
const DEFINITION = /^\s*([\p{L}_][\p{L}\p{N}_]*)\s*=(?!=)\s*(.+)$/u;
/** @type {Record<Subject, string>} */
const NOUNS = { table: "rows", particles: "particles", halos: "halos", field: "cells" };

export class SelectionBar {
  /** Whose rows the open tab shows. What is typed is about the first, unless another is chosen. @type {Subject[]} */
  subjects = [];
  /** The latest request as text, and the clauses that are shown, so that neither is done twice. */
  sent = "";
  shown = "";
  /** The clause that the text replaces, if one is being changed. @type {Clause | undefined} */
  edited;

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
    this.chips = make("span", { className: "chips" });
    this.subjectMenu = make("select", { ariaLabel: "Test of", title: "Whose rows a typed test or definition is about" });
    this.input = make("input", { type: "text", placeholder: PLACEHOLDER, ariaLabel: "Add a test", spellcheck: false });
    this.input.onkeydown = (event) => this.onKey(event);
    this.input.oninput = () => this.sayError("");
    this.mistake = make("pre", { className: "mistake", role: "alert", hidden: true });
    this.counts = make("span", { className: "status", role: "status" });
    this.copyButton = button("Copy", "Copy the selection as one expression, for --where or Python", () => this.copy());
    this.filterButton = button("Filter", "Leave the other rows out of every view", () => this.makeFilter());
    this.clearButton = button("Clear", "Select every row", () => this.apply({ selection: [] }));
    const parts = [this.chips, this.subjectMenu, this.input, this.counts, this.copyButton, this.filterButton, this.clearButton];
    this.element = make("div", { id: "selection", role: "group", ariaLabel: "Selection" }, make("h2", {}, "Selection"), ...parts, this.mistake);
  }

  /** @type {(subjects: Subject[]) => void} */
  showSubjects(subjects) {
    this.subjects = subjects;
    this.subjectMenu.replaceChildren(...subjects.map((subject) => make("option", { value: subject }, NOUNS[subject])));
    this.subjectMenu.hidden = subjects.length < 2;
  }

  /** A file of fields is a part of the table. @returns {Subject} */
  get subject() {
    const chosen = this.subjects[this.subjectMenu.selectedIndex] ?? "table";
    return chosen === "field" ? "table" : chosen;
  }

  refresh() {
    /** @type {import("./link.js").Asking<"summary">} */
    const question = { ask: "summary", ...this.session.scope, subjects: this.subjects, adopted: true };
    const wanted = JSON.stringify(question);
    if (wanted === this.sent) return;
    this.sent = wanted;
    this.element.ariaBusy = "true";
    const latest = ask("selection", question, ({ answer, error, progress, serial }) => {
      if (progress) return;
      this.sayError(error ?? "");
      this.show(answer);
      if (serial === latest) this.element.ariaBusy = String(question.dragging);
    });
  }

  /** @type {(summary: Summary | undefined) => void} */
  show(summary) {
    const { session } = this;
    const { selection } = session.state;
    session.summary = summary;
    const counts = summary?.counts.map(({ of, rows, selected }) => `${countText(selected, rows, summary.estimated)} ${NOUNS[of]}`);
    this.counts.textContent = counts?.join(" · ") ?? "";
    this.filterButton.disabled = this.clearButton.disabled = !selection.length;
    this.copyButton.disabled = !summary?.expression;
    this.showChips(summary);
    session.panels.forEach((panel) => panel.takeInSummary());
  }

  /** @type {(summary: Summary | undefined) => void} */
  showChips(summary) {
    const { definitions, filters, selection } = this.session.state;
    const shown = JSON.stringify([definitions, filters, selection, summary?.filters, summary?.selection]);
    if (shown === this.shown) return;
    this.shown = shown;
    const defined = definitions.map((definition) =>
      this.chip("definition", `${definition.name} = ${definition.expression}`, undefined, () =>
        this.redefine(definitions.filter((other) => other !== definition), definition.name),
      ),
    );
    const filtering = filters.map((clause, at) => this.clauseChip("filters", clause, summary?.filters[at]));
    const selecting = selection.map((clause, at) => this.clauseChip("selection", clause, summary?.selection[at]));
    this.chips.replaceChildren(...defined, ...filtering, ...selecting);
  }

  /** @type {(list: List, clause: Clause, written: Written | undefined) => HTMLElement} */
  clauseChip(list, clause, written) {
    const label = written?.label ?? clause.kind;
    const isOfHalos = written?.of === "halos" && clause.kind !== "halo";
    const text = `${list === "filters" ? "only " : ""}${isOfHalos ? "halos: " : ""}${label}`;
    const remove = () => this.apply({ [list]: this.session.state[list].filter((other) => other !== clause) });
    const edit = () => {
      this.edited = clause;
      this.subjectMenu.selectedIndex = Math.max(0, this.subjects.indexOf(written?.of ?? "table"));
      this.input.value = written?.test ?? "";
      this.input.focus();
    };
    return this.chip(list, text, written?.test ? edit : undefined, remove);
  }

  /** @type {(className: string, text: string, edit: (() => void) | undefined, remove: () => void) => HTMLElement} */
  chip(className, text, edit, remove) {
    const label = edit ? button(text, `${text}\nClick to change it`, edit) : make("span", { title: text }, text);
    const cross = button("×", "Remove it", () => {
      remove();
      this.input.focus();
    });
    cross.ariaLabel = `Remove ${text}`;
    return make("span", { className: `chip ${className}` }, label, cross);
  }

  /** @type {(error: string) => void} */
  sayError(error) {
    this.mistake.textContent = error.replace(/^(the command's --(selection|define)|the selection or a filter): /, "");
    this.mistake.hidden = !error;
  }

  /** @type {(change: Inquiry) => void} */
  apply(change) {
    Object.assign(this.session.state, change);
    this.session.panels.forEach((panel) => panel.showControls());
    this.session.changed();
  }

  /** Whether the program accepts the inquiry with a change. If not, the reason is shown. @type {(change: Inquiry) => Promise<boolean>} */
  async accepts(change) {
    const { scope } = this.session;
    this.input.ariaBusy = "true";
    const inquiry = { ...scope.inquiry, ...change };
    const { error } = await replyTo("selection trial", { ask: "summary", ...scope, inquiry, subjects: this.subjects });
    this.input.ariaBusy = "false";
    this.sayError(error ?? "");
    return !error;
  }

  /** @type {(event: KeyboardEvent) => void} */
  onKey({ key }) {
    if (key === "Escape") this.stopTyping();
    if (key !== "Enter") return;
    const text = this.input.value.trim();
    const [, name, expression] = text.match(DEFINITION) ?? [];
    const { table, particles, halos } = this.session.files;
    // Someone who writes `kind = 'a'` means a test, and the program tells them how to write that.
    const isNewName = ![table, particles, halos].some((columns) => columns?.some((column) => column.name === name));
    if (name && expression && isNewName) void this.redefine([...this.session.state.definitions, { of: this.subject, name, expression }], name);
    else if (text) void this.addTest(text);
  }

  stopTyping() {
    this.input.value = "";
    this.edited = undefined;
    this.sayError("");
  }

  /** @type {(text: string) => Promise<void>} */
  async addTest(text) {
    const { state } = this.session;
    const { edited } = this;
    /** @type {Clause} */
    const clause = { kind: "test", of: this.subject, text };
    const list = edited && state.filters.includes(edited) ? "filters" : "selection";
    const place = edited ? state[list].indexOf(edited) : -1;
    const change = { [list]: place < 0 ? [...state[list], clause] : state[list].with(place, clause) };
    if (!(await this.accepts(change))) return;
    this.stopTyping();
    this.apply(change);
  }

  /** Takes other definitions, which differ in the one with this name. @type {(definitions: Required<Inquiry>["definitions"], name: string) => Promise<void>} */
  async redefine(definitions, name) {
    const { session } = this;
    if (!(await this.accepts({ definitions }))) return;
    this.input.ariaBusy = "true";
    const { answer: files, error } = await replyTo("files", { ask: "describe", set: session.set, inquiry: { definitions } });
    this.input.ariaBusy = "false";
    if (!files) return this.sayError(error ?? "");
    this.stopTyping();
    session.files = files;
    session.state.definitions = definitions;
    // The options that named a column which has gone start afresh.
    for (const [view, options] of Object.entries(session.state.options)) {
      if (Object.values(options).flat().includes(name)) delete session.state.options[view];
    }
    session.rebuild();
  }

  makeFilter() {
    const { filters, selection } = this.session.state;
    this.apply({ filters: [...filters, ...selection], selection: [] });
  }

  copy() {
    const expression = this.session.summary?.expression ?? "";
    // A page that may not write to the clipboard shows the text, to be copied by hand.
    const show = () => {
      this.input.value = expression;
      this.input.select();
    };
    (navigator.clipboard?.writeText(expression) ?? Promise.reject()).catch(show);
  }
}
