// The socket to the program, which opens again by itself.

/** @import { Reply } from "./types.js" */
/** @typedef {(reply: Reply, bytes: Blob) => void} Listener */

/** @type {Map<string, { serial: number, text: string, listener: Listener, open: boolean }>} */
const latest = new Map();
/** @type {WebSocket | undefined} */
let socket;
let serial = 0;

/** Tells of notes from the program, and of the connection. */
export const news = new EventTarget();

/** @type {(text: string) => void} */
const tell = (text) => void news.dispatchEvent(new CustomEvent("news", { detail: text }));

/** @type {(event: MessageEvent<ArrayBuffer>) => void} */
function receive({ data }) {
  const end = 4 + new DataView(data).getUint32(0, true);
  /** @type {Reply} */
  const reply = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
  const asked = latest.get(reply.panel ?? "");
  if (reply.note !== undefined || !reply.panel) return tell(reply.note ?? reply.error ?? "");
  if (asked?.serial === reply.serial && reply.progress === undefined && reply.exact !== false) asked.open = false;
  asked?.listener(reply, new Blob([data.slice(end)]));
}

/** @type {(wait: number) => void} */
export function connect(wait = 200) {
  const opening = new WebSocket(new URL("socket", location.href.replace("http", "ws")));
  opening.binaryType = "arraybuffer";
  opening.onmessage = receive;
  opening.onopen = () => {
    [socket, wait] = [opening, 200];
    tell("");
    latest.forEach(({ text, open }) => open && opening.send(text));
  };
  opening.onclose = () => {
    socket = undefined;
    tell("The connection is lost. Trying again…");
    setTimeout(() => connect(Math.min(2 * wait, 5000)), wait);
  };
}

/**
 * Asks in place of the last request on this channel. The listener also hears late replies to earlier ones.
 * @type {(panel: string, body: object, listener: Listener) => number}
 */
export function ask(panel, body, listener) {
  const text = JSON.stringify({ ...body, panel, serial: ++serial });
  latest.set(panel, { serial, text, listener, open: true });
  socket?.send(text);
  return serial;
}

/**
 * The same, for the one answer to this request alone.
 * @type {(panel: string, body: object, progress?: (reply: Reply) => void) => Promise<[Reply, Blob]>}
 */
export function answer(panel, body, progress) {
  return new Promise((resolve) => {
    const own = ask(panel, body, (reply, bytes) => {
      if (reply.progress !== undefined) progress?.(reply);
      else if (reply.serial === own) resolve([reply, bytes]);
    });
  });
}
