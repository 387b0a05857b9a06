/** The page's own state. What it says to the program, and what it hears, is in protocol.d.ts. */

import type { Tool } from "./protocol.js";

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
}

/** A range of a column, as the option `brush` takes it and as numbers. */
export interface Brush {
  key: string;
  text: string;
  ends: Pair;
  /** The group that it is for, or none for all. */
  member: string;
}

/** A polygon over two columns, as numbers and as the option `lasso` takes it. */
export interface Lasso {
  keys: string[];
  corners: Pair[];
  texts: string[];
}

/** A group of rows in parallel coordinates. */
export interface Member {
  name: string;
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

/** What the address keeps for one set of files. */
export interface State {
  tab: string;
  /** By the names of their views. */
  options: Record<string, Options>;
  /** The width and height in CSS of the views that were resized. */
  sizes: Record<string, [string, string]>;
  brushes: Brush[];
  lasso: Lasso | null;
  members: Member[];
  halos: string[];
  snapshot: number;
  pins: Pin[];
}
