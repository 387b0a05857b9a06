// The socket to the program, which opens again by itself. In a notebook's cell, the widget stands in for it.

/** @import * as protocol from "./protocol.js" */

/**
 * What each question is answered with.
 * @typedef {object} Answers
 * @property {object} cancel
 * @property {protocol.Welcome} welcome
 * @property {protocol.Description} describe
 * @property {protocol.Frame} draw
 * @property {object} export
 * @property {protocol.Download} download
 * @property {protocol.Probe | protocol.Halo} probe
 * @property {protocol.Particle} pick
 * @property {protocol.Histograms} histograms
 * @property {protocol.Rows} rows
 * @property {protocol.Halo} halo
 * @property {protocol.Summary} summary
 * @property {protocol.Clause} range
 * @property {object} check
 * @property {protocol.Download} selected
 */

/**
 * The question with this `ask`.
 * @template {protocol.Question["ask"]} Ask
 * @typedef {protocol.Question & { ask: Ask }} Asking
 */

/**
 * One reply, which has an answer, an error or a report of progress.
 * @template Answer
 * @typedef {object} Heard
 * @property {number} serial That of its request.
 * @property {Blob} bytes
 * @property {Answer} [answer]
 * @property {string} [error]
 * @property {protocol.Progress} [progress]
 */

/**
 * @typedef {object} Request
 * @property {number} serial
 * @property {string} text
 * @property {(heard: Heard<any>) => void} listener
 * @property {boolean} isWaiting Whether its last reply is still to come.
 * @property {boolean} isTriedOnce
 */

/**
 * @typedef {object} Socket
 * @property {(text: string) => void} send
 */

/**
 * What is told of a socket's events. Its messages go to `receive`.
 * @typedef {object} SocketEvents
 * @property {(socket: Socket) => void} onOpen
 * @property {() => void} onClose
 */

const LOST = "Myria has stopped, or cannot be reached.";
/** The milliseconds before a closed socket is opened again. They double with each failure. */
const SHORTEST_WAIT = 200;
const LONGEST_WAIT = 5000;

/** By their channels. @type {Map<string, Request>} */
const latestRequests = new Map();
/** @type {Socket | undefined} */
let socket;
let lastSerial = 0;

/** Tells of errors that belong to no view, and of the connection. */
export const news = new EventTarget();

/** @type {(isLost: boolean) => void} */
const setLost = (isLost) => void news.dispatchEvent(new CustomEvent("lost", { detail: isLost }));

/** @type {(text: string) => void} */
const tell = (text) => void news.dispatchEvent(new CustomEvent("news", { detail: text }));

/** @type {(event: MessageEvent<ArrayBuffer>) => void} */
function receive({ data }) {
  const jsonEnd = 4 + new DataView(data).getUint32(0, true);
  /** @type {protocol.Reply & { panel: string | null, serial: number }} */
  const reply = JSON.parse(new TextDecoder().decode(data.slice(4, jsonEnd)));
  if (!reply.panel) return tell("error" in reply ? reply.error : "");
  const request = latestRequests.get(reply.panel);
  if (!request) return;
  const heard = { serial: reply.serial, bytes: new Blob([data.slice(jsonEnd)]) };
  if ("progress" in reply) return request.listener({ ...heard, progress: reply });
  const isRough = "exact" in reply && !reply.exact;
  if (request.serial === reply.serial && !isRough) request.isWaiting = false;
  request.listener("error" in reply ? { ...heard, error: reply.error } : { ...heard, answer: reply });
}

/** @type {(events: SocketEvents) => void} */
function openWebSocket({ onOpen, onClose }) {
  const opening = new WebSocket(new URL("socket", location.href.replace("http", "ws")));
  opening.binaryType = "arraybuffer";
  opening.onmessage = receive;
  opening.onopen = () => onOpen(opening);
  opening.onclose = onClose;
}

/** The same through a message port to `widget.js`, which made this page's frame. @type {(events: SocketEvents) => void} */
function openWidgetPort({ onOpen, onClose }) {
  const { port1: ours, port2: theirs } = new MessageChannel();
  ours.onmessage = (event) => {
    if (event.data === "open") onOpen({ send: (text) => ours.postMessage(text) });
    else if (event.data === "close") onClose();
    else receive(event);
  };
  parent.postMessage("connect", "/", [theirs]);
}

/** Opens the socket. If that fails, it is tried again after so many milliseconds. @type {(wait?: number) => void} */
export function connect(wait = SHORTEST_WAIT) {
  /** @type {SocketEvents["onOpen"]} */
  const onOpen = (opening) => {
    socket = opening;
    wait = SHORTEST_WAIT;
    setLost(false);
    for (const request of latestRequests.values()) {
      if (request.isWaiting) opening.send(request.text);
    }
  };
  const onClose = () => {
    socket = undefined;
    setLost(true);
    for (const request of latestRequests.values()) {
      if (!request.isWaiting || !request.isTriedOnce) continue;
      request.isWaiting = false;
      request.listener({ serial: request.serial, bytes: new Blob(), error: LOST });
    }
    setTimeout(() => connect(Math.min(2 * wait, LONGEST_WAIT)), wait);
  };
  const open = location.protocol === "blob:" ? openWidgetPort : openWebSocket;
  open({ onOpen, onClose });
}

/**
 * Asks in place of the last request on this channel. The listener also hears late replies to earlier ones.
 * If the connection is lost, it is asked again afterwards, unless it `isTriedOnce`.
 * @template {protocol.Question["ask"]} Ask
 * @param {string} channel
 * @param {Asking<Ask>} question
 * @param {(heard: Heard<Answers[Ask]>) => void} listener
 * @returns {number} The request's serial.
 */
export function ask(channel, question, listener, isTriedOnce = false) {
  const serial = ++lastSerial;
  const text = JSON.stringify({ ...question, panel: channel, serial });
  latestRequests.set(channel, { serial, text, listener, isWaiting: true, isTriedOnce });
  socket?.send(text);
  return serial;
}

/**
 * The same, for the one answer to this request alone, or its error.
 * @template {protocol.Question["ask"]} Ask
 * @param {string} channel
 * @param {Asking<Ask>} question
 * @param {{ onProgress?: (progress: protocol.Progress) => void, isTriedOnce?: boolean }} how
 * @returns {Promise<Heard<Answers[Ask]>>}
 */
export function replyTo(channel, question, { onProgress, isTriedOnce } = {}) {
  return new Promise((resolve) => {
    /** @type {(heard: Heard<Answers[Ask]>) => void} */
    const listener = (heard) => {
      if (heard.progress) onProgress?.(heard.progress);
      else if (heard.serial === serial) resolve(heard);
    };
    const serial = ask(channel, question, listener, isTriedOnce);
  });
}
