// The socket to the program, which opens again by itself.

/** @import { Reply } from "./types.js" */
/** @typedef {(reply: Reply, bytes: Blob) => void} Listener */

/** @type {Map<string, { serial: number, text: string, listener: Listener, open: boolean, once: boolean }>} */
const latest = new Map();
/** @type {WebSocket | undefined} */
let socket;
let serial = 0;
const LOST = "Myria has stopped, or cannot be reached.";

/** Tells of notes from the program, and of the connection. */
export const news = new EventTarget();

/** @type {(isLost: boolean) => void} */
const setLost = (isLost) => void news.dispatchEvent(new CustomEvent("lost", { detail: isLost }));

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
    setLost(false);
    latest.forEach(({ text, open }) => open && opening.send(text));
  };
  opening.onclose = () => {
    socket = undefined;
    setLost(true);
    latest.forEach((asked, panel) => {
      if (!asked.open || !asked.once) return;
      asked.open = false;
      asked.listener({ panel, serial: asked.serial, error: LOST }, new Blob());
    });
    setTimeout(() => connect(Math.min(2 * wait, 5000)), wait);
  };
}

/**
 * Asks in place of the last request on this channel. The listener also hears late replies to earlier ones.
 * If the connection is lost, it is asked again afterwards, unless it is to be tried only `once`.
 * @type {(panel: string, body: object, listener: Listener, once?: boolean) => number}
 */
export function ask(panel, body, listener, once = false) {
  const text = JSON.stringify({ ...body, panel, serial: ++serial });
  latest.set(panel, { serial, text, listener, open: true, once });
  socket?.send(text);
  return serial;
}

/**
 * The same, for the one answer to this request alone.
 * @type {(panel: string, body: object, progress?: (reply: Reply) => void, once?: boolean) => Promise<[Reply, Blob]>}
 */
export function answer(panel, body, progress, once) {
  return new Promise((resolve) => {
    const own = ask(panel, body, (reply, bytes) => {
      if (reply.progress !== undefined) progress?.(reply);
      else if (reply.serial === own) resolve([reply, bytes]);
    }, once);
  });
}
