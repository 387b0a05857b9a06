// The page in a notebook's cell, as an anywidget. It is no part of the page: it puts the page's files in a frame, and
// carries the page's messages and downloads over the notebook's own channel, without reading them. The other end is
// `_channel.py` in the Python package. anywidget loads one module, so this imports nothing.

/**
 * What this uses of anywidget's model.
 * @typedef {object} Model
 * @property {(name: string) => any} get
 * @property {(name: string, value: unknown) => void} set
 * @property {() => void} save_changes
 * @property {(event: string, listener: (...values: any[]) => void) => void} on
 * @property {(event: string, listener: (...values: any[]) => void) => void} off
 * @property {(content: object) => void} send
 */

/**
 * A message from the kernel, with its bytes if it has any.
 * @typedef {{ content: Record<string, any>, bytes: Uint8Array<ArrayBuffer> }} Message
 */

/** The milliseconds for which the kernel may leave a call unanswered before the user is told. */
const PATIENCE = 3000;
/** A page changes its address without an event, so that is looked at every so many milliseconds. */
const ADDRESS_INTERVAL = 300;
const WAITING = "Waiting for the kernel, which is busy or has stopped. If it was restarted, run this cell again.";
/** The start of an import, and its relative path. */
const RELATIVE_IMPORT = /(\bfrom\s*|\bimport\s*\(?\s*)["'](\.\.?\/[^"']+)["']/g;

/** A name that no other view has, in this browser or another. */
const uniqueName = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

/** @type {(milliseconds: number) => Promise<void>} */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** A line of text over the top of the frame. */
class Notice {
  element = document.createElement("div");

  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.element.role = "status";
    this.element.hidden = true;
    this.element.style.cssText = "padding: 6px 12px; background: #333842; color: #fff; font: 13px system-ui, sans-serif";
    parent.append(this.element);
  }

  /** Shows some text, or with none goes away. @type {(text: string, action?: HTMLElement) => void} */
  say(text, action) {
    this.element.hidden = !text;
    this.element.replaceChildren(text, ...(action ? [action] : []));
  }
}

/** One view's calls to the kernel. Every view hears all that the kernel sends, so each message says whom it is for. */
class Kernel {
  /** By the names of the calls and the pages that they wait for. @type {Map<string, (message: Message) => void>} */
  listeners = new Map();
  /** It runs from a call until the kernel next sends anything. */
  silenceTimer = 0;

  /**
   * @param {Model} model
   * @param {Notice} notice
   */
  constructor(model, notice) {
    this.model = model;
    this.notice = notice;
    model.on("msg:custom", this.hear);
  }

  /** @type {(content: Message["content"], buffers?: DataView<ArrayBuffer>[]) => void} */
  hear = (content, buffers) => {
    clearTimeout(this.silenceTimer);
    this.silenceTimer = 0;
    this.notice.say("");
    const view = buffers?.[0];
    const bytes = view ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength) : new Uint8Array();
    this.listeners.get(content.to)?.({ content, bytes });
  };

  /** @type {(kind: string, fields?: object) => Promise<Message>} */
  call(kind, fields = {}) {
    const name = uniqueName();
    this.silenceTimer ||= setTimeout(() => this.notice.say(WAITING), PATIENCE);
    return new Promise((resolve) => {
      this.listeners.set(name, (message) => {
        this.listeners.delete(name);
        resolve(message);
      });
      try {
        this.model.send({ ...fields, kind, from: name });
      } catch {
        // JupyterLab throws once the kernel has gone.
        this.notice.say(WAITING);
      }
    });
  }

  close() {
    clearTimeout(this.silenceTimer);
    this.model.off("msg:custom", this.hear);
  }
}

/** What stands in for one socket of the page. Its port carries "open", then requests and replies, then "close". */
class Connection {
  name = uniqueName();
  /** @type {string[]} */
  unsent = [];
  isSending = false;
  /** The pieces of the reply that is coming. @type {Uint8Array[]} */
  pieces = [];
  piecesHeard = 0;

  /**
   * @param {Kernel} kernel
   * @param {MessagePort} port
   */
  constructor(kernel, port) {
    this.kernel = kernel;
    this.port = port;
    kernel.listeners.set(this.name, (message) => this.hear(message));
    port.onmessage = ({ data }) => {
      this.unsent.push(data);
      if (!this.isSending) void this.sendAll();
    };
    port.postMessage("open");
  }

  /**
   * Sends one batch at a time. That keeps the requests in order, and as the kernel's receipt comes behind its earlier
   * frames, a slow network gets fewer frames and not a backlog.
   */
  async sendAll() {
    this.isSending = true;
    while (this.unsent.length) {
      const receipt = this.kernel.call("ask", { page: this.name, messages: this.unsent.splice(0) });
      await Promise.race([receipt, sleep(PATIENCE)]);
    }
    this.isSending = false;
  }

  /** @type {(message: Message) => void} */
  hear({ content, bytes }) {
    // A notebook may drop messages. The page then connects again, and repeats the requests that wait.
    if (content.number !== this.piecesHeard++) return this.close();
    this.pieces.push(bytes);
    if (!content.isLast) return;
    const reply = joined(this.pieces.splice(0));
    this.port.postMessage(reply, [reply]);
  }

  close() {
    if (!this.kernel.listeners.delete(this.name)) return;
    this.unsent = [];
    this.port.onmessage = null;
    this.port.postMessage("close");
    void this.kernel.call("leave", { page: this.name });
  }
}

/** @type {(pieces: Uint8Array[]) => ArrayBuffer} */
function joined(pieces) {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let place = 0;
  for (const piece of pieces) {
    whole.set(piece, place);
    place += piece.length;
  }
  return whole.buffer;
}

/** Fetches a file that the program has offered, a piece at a time, and saves it. @type {(kernel: Kernel, notice: Notice, address: string, name: string) => Promise<void>} */
async function download(kernel, notice, address, name) {
  const dismiss = Object.assign(document.createElement("button"), { textContent: "Cancel" });
  dismiss.style.cssText = "margin-left: 12px; font: inherit; cursor: pointer";
  let isCancelled = false;
  dismiss.onclick = () => {
    isCancelled = true;
    notice.element.remove();
    void kernel.call("discard", { address });
  };
  const progress = document.createElement("progress");
  notice.say(`Fetching ${name} `, dismiss);
  dismiss.before(progress);
  let file = new Blob();
  for (;;) {
    const { content, bytes } = await kernel.call("fetch", { address });
    if (isCancelled) return;
    if (content.error) return notice.say(`${name} was not saved: ${content.error}`, dismiss);
    if (!bytes.length) break;
    file = new Blob([file, bytes]);
    progress.value = file.size / content.size;
  }
  notice.element.remove();
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Has `fetchFile` called for the page's links to files of the program, since no server is behind their addresses.
 * @type {(page: Window & typeof globalThis, fetchFile: (address: string, name: string) => void) => void}
 */
function divertDownloads(page, fetchFile) {
  /** @type {(event: Event) => void} */
  const divert = (event) => {
    const link = event.target instanceof page.Element ? event.target.closest("a[download]") : null;
    const address = link?.getAttribute("href");
    if (!address || URL.canParse(address) || event.defaultPrevented) return;
    event.preventDefault();
    fetchFile(address, link?.getAttribute("download") || address);
  };
  page.addEventListener("click", divert);
  // The click on a link that is not in the document reaches no listener but the link's own.
  page.HTMLAnchorElement.prototype.click = function () {
    this.addEventListener("click", divert);
    page.HTMLElement.prototype.click.call(this);
  };
}

/**
 * Gives each file of the page an address in this browser. Such addresses have no folders, so the modules import each
 * other by names in an import map.
 * @type {(files: Record<string, string>) => Map<string, string>}
 */
function publish(files) {
  /** @type {(text: string, type: string) => string} */
  const addressOf = (text, type) => URL.createObjectURL(new Blob([text], { type: `${type}; charset=utf-8` }));
  /** @type {Map<string, string>} */
  const addresses = new Map();
  for (const [name, text] of Object.entries(files)) {
    /** @type {(whole: string, start: string, path: string) => string} */
    const mapped = (_, start, path) => `${start}"myria${new URL(path, `file:///${name}`).pathname}"`;
    if (name.endsWith(".js")) addresses.set(name, addressOf(text.replace(RELATIVE_IMPORT, mapped), "text/javascript"));
    if (name.endsWith(".css")) addresses.set(name, addressOf(text, "text/css"));
  }
  addresses.set("index.html", addressOf(linkedPage(files["index.html"] ?? "", addresses), "text/html"));
  return addresses;
}

/** The page's HTML with those addresses, and with a policy that lets it reach no others. @type {(html: string, addresses: Map<string, string>) => string} */
function linkedPage(html, addresses) {
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const attribute of ["src", "href"]) {
    for (const element of page.querySelectorAll(`[${attribute}]`)) {
      const address = addresses.get(element.getAttribute(attribute) ?? "");
      if (address) element.setAttribute(attribute, address);
    }
  }
  const nonce = uniqueName();
  const policy = page.createElement("meta");
  policy.httpEquiv = "Content-Security-Policy";
  policy.content = `default-src blob:; script-src blob: 'nonce-${nonce}'; img-src data: blob:; base-uri 'none'; form-action 'none'`;
  const imports = Object.fromEntries([...addresses].map(([name, address]) => [`myria/${name}`, address]));
  const importMap = Object.assign(page.createElement("script"), { type: "importmap", text: JSON.stringify({ imports }) });
  importMap.setAttribute("nonce", nonce);
  page.head.prepend(policy, importMap);
  return `<!doctype html>${page.documentElement.outerHTML}`;
}

/** The widget in one output. */
class View {
  frame = document.createElement("iframe");
  notices = document.createElement("div");
  closing = new AbortController();
  /** @type {Map<string, string>} */
  addresses = new Map();
  /** The end of the page's address, which holds its state. The kernel keeps it for the next view. */
  fragment = "";
  /** @type {Connection | undefined} */
  connection;
  addressTimer = 0;

  /**
   * @param {Model} model
   * @param {HTMLElement} parent
   */
  constructor(model, parent) {
    this.model = model;
    this.box = document.createElement("div");
    this.box.style.cssText = "position: relative; width: 100%";
    this.frame.title = "Myria";
    this.frame.style.cssText = "display: block; width: 100%; height: 100%; border: 0";
    this.notices.style.cssText = "position: absolute; inset: 0 0 auto 0";
    this.box.append(this.notices);
    parent.style.width = "100%";
    parent.append(this.box);
    this.kernel = new Kernel(model, new Notice(this.notices));
    this.resize();
    model.on("change:height", this.resize);
  }

  resize = () => {
    this.box.style.height = `${this.model.get("height")}px`;
  };

  async open() {
    const { content } = await this.kernel.call("open");
    if (content.error) return new Notice(this.notices).say(content.error);
    this.addresses = publish(content.files);
    this.fragment = content.fragment;
    addEventListener("message", (event) => this.connect(event), { signal: this.closing.signal });
    this.frame.onload = () => this.load();
    this.box.prepend(this.frame);
    this.addressTimer = setInterval(() => this.keepFragment(), ADDRESS_INTERVAL);
  }

  /** A frame is blank at first, and again whenever the notebook moves its cell. */
  load() {
    const page = /** @type {Window & typeof globalThis} */ (this.frame.contentWindow);
    if (page.location.protocol !== "blob:") return page.location.replace(this.addresses.get("index.html") + this.fragment);
    divertDownloads(page, (address, name) => void download(this.kernel, new Notice(this.notices), address, name));
  }

  /** @type {(event: MessageEvent) => void} */
  connect({ source, ports: [port] }) {
    if (source !== this.frame.contentWindow || !port) return;
    this.connection?.close();
    this.connection = new Connection(this.kernel, port);
  }

  keepFragment() {
    const location = this.frame.contentWindow?.location;
    if (location?.protocol !== "blob:" || location.hash === this.fragment) return;
    this.fragment = location.hash;
    void this.kernel.call("keep", { fragment: this.fragment });
  }

  close() {
    this.closing.abort();
    clearInterval(this.addressTimer);
    this.connection?.close();
    this.kernel.close();
    this.model.off("change:height", this.resize);
    this.box.remove();
    this.addresses.forEach((address) => URL.revokeObjectURL(address));
  }
}

export default {
  /**
   * Sends the news of a selection back as a change of state. Python's observers then run where the notebook runs those
   * of any widget, and marimo runs the cells that read it.
   * @type {(context: { model: Model }) => void}
   */
  initialize({ model }) {
    model.on("msg:custom", (content) => {
      if (!("revision" in content)) return;
      model.set("_revision", content.revision);
      model.save_changes();
    });
  },

  /** @type {(context: { model: Model, el: HTMLElement }) => () => void} */
  render({ model, el }) {
    const view = new View(model, el);
    void view.open();
    return () => view.close();
  },
};
