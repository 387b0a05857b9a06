/** The page's own state. What it says to the program, and what it hears, is in protocol.d.ts. */

import type { Clause, Definition, Inquiry, Tool } from "./protocol.js";

export type Pair = [number, number];
export type Triple = [number, number, number];
export type Rectangle = [left: number, top: number, width: number, height: number];

/** A tool's options by name. Text is read as the program reads it, and what is empty or false is left out. */
export type Options = Record<string, string | number | boolean | string[] | undefined>;

/** What a view draws, apart from its size and the page's colours. */
export interface Drawing {
  command: Tool;
  options: Options;
  file?: number;
  compare?: boolean;
  circles?: boolean;
  /** In place of the page's own. */
  inquiry?: Inquiry;
}

export type RangeClause = Extract<Clause, { kind: "range" }>;
/** A column and one of its values. */
export type Group = [column: string, value: string];

/** A group of rows in parallel coordinates. */
export interface Member {
  name: string;
  /** One that the user chose, or else empty. */
  colour: string;
  alpha: string;
  shown: boolean;
}

/** A copy of a view that stays as it was. */
export interface Pin {
  tab: string;
  title: string;
  name: string;
  drawing: Drawing;
}

/** The room around a picture's data. */
export type Margins = Record<"left" | "top" | "right" | "bottom", number>;

/** What the address keeps for one set of files. */
export interface State {
  tab: string;
  /** By the names of their views. */
  options: Record<string, Options>;
  /** The width and height in CSS of the views that were resized. */
  sizes: Record<string, [string, string]>;
  /** Those that each picture has come to need. With them a map comes back at the size that its view was made for. */
  margins: Record<string, Margins>;
  /** The name of the view that fills the window, if one does. */
  enlarged: string;
  definitions: Definition[];
  filters: Clause[];
  selection: Clause[];
  members: Member[];
  snapshot: number;
  /** The first of the table's columns that are listed. */
  firstColumn: number;
  pins: Pin[];
}
