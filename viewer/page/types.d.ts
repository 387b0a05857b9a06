/** What the program sends. Each reply has the fields of its own view. */

export type Pair = [number, number];
export type Triple = [number, number, number];

export interface Axis {
  kind: "linear" | "log" | "time" | "longitude" | "latitude";
  low: number;
  high: number;
  name?: string;
  categories?: string[];
  /** Of a histogram: the rows in each bin, and those that are selected. */
  all?: number[];
  chosen?: number[];
}

export interface Column {
  name: string;
  /** What an option calls it. */
  key: string;
  kind: "text" | "time" | "integer" | "real";
  /** Whether it is the one that stands for the table's rows, of which a grid's coordinates have too few. */
  spansRows: boolean;
}

export interface Variable {
  name: string;
  shape: Triple;
  steps: number;
  time: string | null;
}

export interface Welcome {
  samples: { name: string; about: string }[];
  colours: Record<string, Triple[]>;
  ranks: number;
  backend: string;
}

export interface Description {
  title: string;
  files: number;
  /** Whether the table is one of several snapshots. */
  timed: boolean;
  table: Column[] | null;
  particles: Column[] | null;
  halos: Column[] | null;
  snapshots: { name: string; time: number | null }[];
  members: boolean;
  compare: string | null;
  fields: { name: string; variables: Variable[] }[];
}

export interface Anomaly {
  kind: string;
  id: string;
  time: number;
  amount: number;
}

export interface Reply extends Partial<Welcome> {
  panel: string | null;
  serial: number;
  error?: string;
  note?: string;
  progress?: number;
  label?: string;
  command?: string;
  area?: [number, number, number, number] | null;
  exact?: boolean;
  strips?: number[];
  seconds?: number;
  axes?: Axis[];
  histograms?: { axis: Axis; all: number[]; chosen: number[] }[];
  rows?: number;
  drawn?: number;
  selected?: number;
  grid?: number;
  value?: number | null;
  values?: [number | null, number | null];
  alpha?: number;
  members?: string[];
  memberRows?: number[];
  sample?: string[][];
  places?: (number | null)[][];
  download?: string;
  centre?: Triple | null;
  camera?: { target: Triple; axes: [Triple, Triple, Triple]; height: number; magnify: number | null; period: Triple | null };
  detail?: number;
  halos?: number;
  roots?: number;
  heavy_births?: number;
  missed_progenitors?: number;
  tidal_disruptions?: number;
  names?: [string, string];
  anomalies?: Anomaly[];
  thresholds?: Record<"heavy_birth" | "mass_gap" | "disruption", number>;
  id?: string;
  ids?: string[];
  cells?: [string, string | null][];
  /** What was drawn of a field. */
  render?: string;
  heights?: Pair;
  place?: number | null;
  reduced?: number;
  /** The left, right, bottom and top of a slice. */
  edges?: [number, number, number, number];
  opacity?: number[];
  colour_map?: string | null;
  ends?: Pair | null;
  scale?: string | null;
}

/** A command's options by their flags. One that is empty or false is left out, and a list is repeated. */
export type Options = Record<string, string | number | boolean | string[] | undefined>;

export interface Order {
  command: string;
  options: Options;
  file?: number;
  compare?: boolean;
}

/** A brush, in the words of `--brush` and as numbers. */
export interface Brush {
  key: string;
  text: string;
  ends: Pair;
  /** The group that it is for, or none for all. */
  member: string;
}

/** A polygon over two columns, as numbers and in the words of `--lasso`. */
export interface Lasso {
  keys: string[];
  corners: Pair[];
  texts: string[];
}

export interface Member {
  name: string;
  colour: string;
  alpha: string;
  shown: boolean;
}

/** What the address keeps for one set of files. */
export interface State {
  tab: string;
  options: Record<string, Options>;
  sizes: Record<string, [string, string]>;
  brushes: Brush[];
  lasso: Lasso | null;
  members: Member[];
  halos: string[];
  snapshot: number;
  pins: { tab: string; title: string; name: string; order: Order }[];
}
