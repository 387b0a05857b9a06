// Generated from the serde types in src/protocol, by way of protocol.json. README.md says how to write it again.

export type Message = Question | Reply;
/**
 * A request, apart from the `panel` and the `serial` that the server pairs its replies by.
 */
export type Question =
  | {
      ask: "cancel";
    }
  | {
      ask: "welcome";
    }
  | (Scope & {
      ask: "describe";
    })
  | {
      ask: "summary";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      /**
       * Whose rows are counted.
       */
      subjects?: Subject[];
      /**
       * Whether the page holds to this selection, and is not just trying it.
       */
      adopted?: boolean;
    }
  | {
      ask: "range";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      column: string;
      text: string;
    }
  | (Order & {
      ask: "check";
    })
  | {
      ask: "draw";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      command: Tool;
      /**
       * Whether trees are drawn beside those of the second catalogue.
       */
      compare?: boolean;
      /**
       * Whether the halos of the catalogue are drawn as circles over particles.
       */
      circles?: boolean;
      /**
       * The tool's options by name. Text is read as the program reads it, and any other value is as in a spec file.
       */
      spec?: {
        [k: string]: unknown;
      };
      /**
       * Whether the pointer is moving the view, so that a rough frame will do.
       */
      moving?: boolean;
      /**
       * The frame's pixels for each of the page's, which the frame gives back.
       */
      ratio?: number | null;
    }
  | (Order & {
      ask: "export";
    })
  | (Order & {
      ask: "download";
    })
  | {
      ask: "selected";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      subject: Subject;
    }
  | {
      ask: "probe";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      command: Tool;
      /**
       * Whether trees are drawn beside those of the second catalogue.
       */
      compare?: boolean;
      /**
       * Whether the halos of the catalogue are drawn as circles over particles.
       */
      circles?: boolean;
      /**
       * The tool's options by name. Text is read as the program reads it, and any other value is as in a spec file.
       */
      spec?: {
        [k: string]: unknown;
      };
      /**
       * The fractions across and up the data.
       *
       * @minItems 2
       * @maxItems 2
       */
      at: [number, number];
      /**
       * The `grid` of the frame that the value is looked up in.
       */
      of?: number | null;
      /**
       * Whether the place is among the trees of the second catalogue.
       */
      second?: boolean;
    }
  | {
      ask: "pick";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      command: Tool;
      /**
       * Whether trees are drawn beside those of the second catalogue.
       */
      compare?: boolean;
      /**
       * Whether the halos of the catalogue are drawn as circles over particles.
       */
      circles?: boolean;
      /**
       * The tool's options by name. Text is read as the program reads it, and any other value is as in a spec file.
       */
      spec?: {
        [k: string]: unknown;
      };
      sight: Sight;
    }
  | {
      ask: "histograms";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      columns: string[];
      /**
       * Those whose axes are logarithmic.
       */
      log?: string[];
    }
  | {
      ask: "rows";
      /**
       * The number of a sample, or 0 for the files that were named.
       */
      set?: number;
      /**
       * The number of a snapshot, or of a file of fields.
       */
      file?: number | null;
      inquiry?: Inquiry;
      /**
       * Whether the selection is being dragged, so that a sample of the rows will do.
       */
      dragging?: boolean;
      columns: string[];
      listing?: Listing;
    }
  | (Order & {
      ask: "halo";
    });
/**
 * Whose rows something is about.
 */
export type Subject = "table" | "particles" | "halos" | "field";
/**
 * One of the things that must all be true of a selected row.
 */
export type Clause =
  | (TestClause & {
      kind: "test";
    })
  | (RangeClause & {
      kind: "range";
    })
  | (LassoClause & {
      kind: "lasso";
    })
  | (BoxClause & {
      kind: "box";
    })
  | (HaloClause & {
      kind: "halo";
    })
  | (TypeClause & {
      kind: "type";
    });
export type AxisKind = "linear" | "log" | "time" | "longitude" | "latitude";
/**
 * A tool that the viewer has a view for.
 */
export type Tool = "heatmap" | "pcp" | "splat" | "trees" | "field" | "score" | "insitu";
/**
 * The JSON object of a reply, apart from the `panel` and the `serial` of its request.
 */
export type Reply =
  | Failure
  | Progress
  | Welcome
  | Description
  | Frame
  | Download
  | Probe
  | Particle
  | Histograms
  | Rows
  | Halo
  | Summary
  | Clause
  | {};
export type ColumnKind = "text" | "time" | "integer" | "real";
/**
 * What is known of a picture besides its pixels, by its tool.
 */
export type Facts = HeatmapFacts | PcpFacts | SplatFacts | TreesFacts | FieldFacts | {};

/**
 * The data that a question is about. It names that by number, and never by path.
 */
export interface Scope {
  /**
   * The number of a sample, or 0 for the files that were named.
   */
  set?: number;
  /**
   * The number of a snapshot, or of a file of fields.
   */
  file?: number | null;
  inquiry?: Inquiry;
  /**
   * Whether the selection is being dragged, so that a sample of the rows will do.
   */
  dragging?: boolean;
}
/**
 * What holds for every view of a page.
 */
export interface Inquiry {
  /**
   * Columns that are computed.
   */
  definitions?: Definition[];
  /**
   * The rows that fail these are in no view.
   */
  filters?: Clause[];
  /**
   * The rows that pass all of these are selected.
   */
  selection?: Clause[];
}
export interface Definition {
  of: Subject;
  name: string;
  expression: string;
}
/**
 * The parts of a [`Clause::Test`].
 */
export interface TestClause {
  of: Subject;
  text: string;
}
/**
 * The parts of a [`Clause::Range`].
 */
export interface RangeClause {
  of: Subject;
  column: string;
  /**
   * The low and the high end of each. Times are in nanoseconds.
   */
  spans: [number, number][];
  /**
   * In place of those, the first and the last of each run of categories.
   */
  words: [string, string][];
  /**
   * The axis that it was made on. A map's is in degrees, and its longitudes repeat.
   */
  scale: AxisKind | null;
  /**
   * What was typed, if it was. The spans are then only for showing it.
   */
  typed: string | null;
  /**
   * A column and a value. Only the rows that have it are held to the ranges.
   *
   * @minItems 2
   * @maxItems 2
   */
  group: [string, string] | null;
}
/**
 * The parts of a [`Clause::Lasso`].
 */
export interface LassoClause {
  of: Subject;
  /**
   * @minItems 2
   * @maxItems 2
   */
  columns: [string, string];
  /**
   * The axes on which its edges are straight.
   *
   * @minItems 2
   * @maxItems 2
   */
  scales: [AxisKind, AxisKind];
  corners: [number, number][];
}
/**
 * The parts of a [`Clause::Box`].
 */
export interface BoxClause {
  /**
   * Along x, y and z.
   *
   * @minItems 3
   * @maxItems 3
   */
  ends: [[number, number], [number, number], [number, number]];
  /**
   * The sides of the periodic box.
   *
   * @minItems 3
   * @maxItems 3
   */
  period: [number, number, number] | null;
}
/**
 * The parts of a [`Clause::Halo`].
 */
export interface HaloClause {
  /**
   * It is text, since a page's numbers have 53 bits.
   */
  id: string;
}
/**
 * The parts of a [`Clause::Type`].
 */
export interface TypeClause {
  number: number;
}
/**
 * The picture that a question is about.
 */
export interface Order {
  /**
   * The number of a sample, or 0 for the files that were named.
   */
  set?: number;
  /**
   * The number of a snapshot, or of a file of fields.
   */
  file?: number | null;
  inquiry?: Inquiry;
  /**
   * Whether the selection is being dragged, so that a sample of the rows will do.
   */
  dragging?: boolean;
  command: Tool;
  /**
   * Whether trees are drawn beside those of the second catalogue.
   */
  compare?: boolean;
  /**
   * Whether the halos of the catalogue are drawn as circles over particles.
   */
  circles?: boolean;
  /**
   * The tool's options by name. Text is read as the program reads it, and any other value is as in a spec file.
   */
  spec?: {
    [k: string]: unknown;
  };
}
/**
 * A line of sight through a picture without perspective.
 */
export interface Sight {
  /**
   * The point at the centre of the picture.
   *
   * @minItems 3
   * @maxItems 3
   */
  target: [number, number, number];
  /**
   * Right, up, and towards the eye.
   *
   * @minItems 3
   * @maxItems 3
   */
  axes: [[number, number, number], [number, number, number], [number, number, number]];
  /**
   * The sides of the periodic box.
   *
   * @minItems 3
   * @maxItems 3
   */
  period?: [number, number, number] | null;
  /**
   * How far right and up from the target the line passes.
   *
   * @minItems 2
   * @maxItems 2
   */
  offset: [number, number];
  /**
   * How far from the line a particle may be.
   */
  reach: number;
}
/**
 * Which of the selected rows are listed.
 */
export interface Listing {
  /**
   * How many, from the first. The default is 50.
   */
  count?: number | null;
  /**
   * The place among the columns of the one that they are sorted by. Missing values come last.
   */
  sort?: number | null;
  /**
   * Whether the greatest comes first.
   */
  down?: boolean;
}
/**
 * Why a request has no answer.
 */
export interface Failure {
  error: string;
}
/**
 * How far a stage of the work has come. The answer is still to come.
 */
export interface Progress {
  /**
   * From 0 to 1.
   */
  progress: number;
  /**
   * The stage, such as `reading`.
   */
  label: string;
}
/**
 * What the program offers, whatever the files.
 */
export interface Welcome {
  /**
   * There are none if files were named.
   */
  samples: SampleOffer[];
  /**
   * The red, green and blue at even steps along each colour map.
   */
  colours: {
    [k: string]: [number, number, number][];
  };
  /**
   * By their tools, and then by the names of their options.
   */
  controls: {
    [k: string]: {
      [k: string]: Control;
    };
  };
  /**
   * The colours of categories, from the first.
   */
  palette: string[];
  ranks: number;
  backend: string;
}
export interface SampleOffer {
  name: string;
  about: string;
}
/**
 * What a page shows of the option that a control sets.
 */
export interface Control {
  label: string;
  help: string;
  /**
   * The choice that holds until another is made, unless that depends on the data.
   */
  default: string | null;
  /**
   * What a menu offers, unless that depends on the data.
   */
  choices: Named[];
}
/**
 * One value of a choice.
 */
export interface Named {
  /**
   * What it is typed as.
   */
  name: string;
  /**
   * What it means, where its name does not say.
   */
  meaning: string;
}
/**
 * What a page builds its views from.
 */
export interface Description {
  title: string;
  /**
   * How many files the table has.
   */
  files: number;
  /**
   * Whether the table is one of several snapshots.
   */
  timed: boolean;
  table: Column[] | null;
  particles: Column[] | null;
  halos: Column[] | null;
  /**
   * In the order of their times.
   */
  snapshots: Snapshot[];
  /**
   * Whether the catalogue has the list of its halos' particles beside it.
   */
  members: boolean;
  /**
   * The name of the second catalogue.
   */
  compare: string | null;
  fields: FieldFile[];
  /**
   * The subject that is shown first.
   */
  first: Subject;
  /**
   * The options that the table's heatmap starts with.
   */
  heatmap: {
    [k: string]: unknown;
  };
  /**
   * The types of particle that the last snapshot has.
   */
  types: ParticleType[];
}
export interface Column {
  name: string;
  /**
   * What an option calls it.
   */
  key: string;
  kind: ColumnKind;
  /**
   * Whether it holds the places along a dimension of a grid.
   */
  isCoordinate: boolean;
}
export interface Snapshot {
  name: string;
  time: number | null;
}
export interface FieldFile {
  name: string;
  /**
   * From the largest.
   */
  variables: Variable[];
  /**
   * Those that some variable has steps along.
   */
  dimensions: Dimension[];
}
export interface Variable {
  name: string;
  /**
   * Its points along z, y and x.
   *
   * @minItems 3
   * @maxItems 3
   */
  shape: [number, number, number];
  /**
   * The dimensions that it varies along.
   */
  dimensions: string[];
  /**
   * Those of them that a picture shows one entry of, the likeliest to be played first.
   */
  steps: string[];
}
export interface Dimension {
  name: string;
  len: number;
  /**
   * What each entry is called, unless it has only its index.
   */
  entries: string[];
}
export interface ParticleType {
  number: number;
  name: string;
}
/**
 * A picture, whose PNG follows as the reply's bytes.
 */
export interface Frame {
  /**
   * Whether it is the last frame for its request, which the `command` draws too.
   */
  exact: boolean;
  /**
   * The lengths of the PNGs of a rough frame, which comes in strips from the top.
   */
  strips: number[] | null;
  /**
   * The left, top, width and height of the data in the image, or in its first panel, in pixels.
   *
   * @minItems 4
   * @maxItems 4
   */
  area: [number, number, number, number] | null;
  /**
   * How many panels stand side by side.
   */
  panels: number;
  /**
   * The image's pixels for each of the page's.
   */
  ratio: number;
  /**
   * Whether its selected rows are those of a sample.
   */
  estimated: boolean;
  /**
   * That of an exact frame.
   */
  bar: Bar | null;
  /**
   * What the user should know of it.
   */
  notes: string[];
  /**
   * The number by which a probe asks for the values of an exact frame.
   */
  grid: number;
  /**
   * The name of those values, if there are any.
   */
  label: string | null;
  /**
   * The command line that draws it.
   */
  command: string;
  /**
   * The time since the program took up the request.
   */
  seconds: number;
  facts: Facts;
}
/**
 * The colour bar of a picture, as options would give it again.
 */
export interface Bar {
  /**
   * @minItems 2
   * @maxItems 2
   */
  ends: [number, number];
  scale: string | null;
}
export interface HeatmapFacts {
  /**
   * Across, and up.
   *
   * @minItems 2
   * @maxItems 2
   */
  axes: [Axis, Axis];
  rows: number;
  /**
   * The rows that are in view.
   */
  drawn: number;
  selected: number | null;
  /**
   * In the order of their colours.
   */
  categories: string[];
}
/**
 * An axis that the pointer can move along.
 */
export interface Axis {
  kind: AxisKind;
  low: number;
  high: number;
  /**
   * The name of its column, unless it is a side of a picture.
   */
  name?: string;
  /**
   * The words that its whole numbers stand for.
   */
  categories?: string[];
}
export interface PcpFacts {
  /**
   * From left to right.
   */
  axes: Axis[];
  rows: number;
  selected: number | null;
  /**
   * The opacity of one line.
   */
  alpha: number | null;
  /**
   * The values of the column that groups the rows, from the commonest.
   */
  members: string[];
  /**
   * The selected rows of each group that is drawn.
   */
  memberRows: number[];
}
export interface SplatFacts {
  /**
   * Across, and up.
   *
   * @minItems 2
   * @maxItems 2
   */
  axes: [Axis, Axis];
  camera: Camera;
  rows: number;
  /**
   * The particles that are tinted.
   */
  selected: number | null;
  /**
   * The fraction of the particles that was drawn.
   */
  detail: number;
  /**
   * The columns that can be derived, such as `temperature`.
   */
  derived: string[];
}
export interface Camera {
  /**
   * The point at the centre of the picture.
   *
   * @minItems 3
   * @maxItems 3
   */
  target: [number, number, number];
  /**
   * Right, up, and towards the eye.
   *
   * @minItems 3
   * @maxItems 3
   */
  axes: [[number, number, number], [number, number, number], [number, number, number]];
  /**
   * The length that the picture's height spans.
   */
  height: number;
  magnify: number | null;
  /**
   * The sides of the periodic box.
   *
   * @minItems 3
   * @maxItems 3
   */
  period: [number, number, number] | null;
}
export interface TreesFacts {
  /**
   * Across, and up.
   *
   * @minItems 2
   * @maxItems 2
   */
  axes: [Axis, Axis];
  halos: number;
  roots: number;
  /**
   * The halos of the trees that are shown: in view, out of it, and with no place.
   */
  drawn: number;
  outside: number;
  skipped: number;
  /**
   * The halos that pass the selection.
   */
  picked: number | null;
  /**
   * Those with their progenitors and descendants.
   */
  selected: number | null;
  heavy_births: number;
  missed_progenitors: number;
  tidal_disruptions: number;
  /**
   * The largest of each kind.
   */
  anomalies: Anomaly[];
  thresholds: Thresholds;
  /**
   * The columns of the time and of the mass.
   *
   * @minItems 2
   * @maxItems 2
   */
  names: [string, string];
}
export interface Anomaly {
  kind: string;
  /**
   * The halo's.
   */
  id: string;
  time: number | null;
  amount: number | null;
}
/**
 * Those that the anomalies were found with, whether given or chosen.
 */
export interface Thresholds {
  heavy_birth: number | null;
  mass_gap: number | null;
  disruption: number | null;
}
export interface FieldFacts {
  /**
   * What was drawn: `iso`, `volume` or `slice`.
   */
  render: string | null;
  /**
   * The coordinate that a slice is across.
   */
  across: Coordinate | null;
  /**
   * The coordinates that a slice can be across. A flat field has none.
   */
  directions: string[];
  /**
   * In words, where it is along the dimensions that are not shown.
   */
  where: string[];
  /**
   * The coordinates across and up a plain slice.
   *
   * @minItems 2
   * @maxItems 2
   */
  names: [string, string] | null;
  is_map: boolean;
  /**
   * The width over the height at which a slice that is no map keeps its shape, if its axes have one unit.
   */
  aspect: number | null;
  /**
   * That of a map, with its centre. The edges are then in its own coordinates.
   */
  projection: string | null;
  /**
   * Those of the isosurfaces.
   */
  levels: number[];
  /**
   * The ends of the values, unless it is a plain slice.
   *
   * @minItems 2
   * @maxItems 2
   */
  values: [number | null, number | null];
  /**
   * The place of a slice.
   */
  place: number | null;
  /**
   * The left, right, bottom and top of a plain slice.
   *
   * @minItems 4
   * @maxItems 4
   */
  edges: [number, number, number, number] | null;
  /**
   * Across and up a plain slice.
   *
   * @minItems 2
   * @maxItems 2
   */
  axes: [Axis, Axis] | null;
  /**
   * The percentage of the blocks that were reduced.
   */
  reduced: number;
  /**
   * The opacity of a volume at even steps over its colours.
   */
  opacity: number[];
  colour_map: string | null;
}
export interface Coordinate {
  name: string;
  /**
   * The file's own.
   */
  places: number[];
  /**
   * What each is called.
   */
  names: string[];
}
/**
 * A file that is ready.
 */
export interface Download {
  /**
   * Where the page can fetch it once, from its own address.
   */
  download: string;
}
/**
 * What is at a place in a picture.
 */
export interface Probe {
  /**
   * A blank pixel has none.
   */
  value: number | null;
}
/**
 * A particle, if one was found.
 */
export interface Particle {
  /**
   * Its position.
   *
   * @minItems 3
   * @maxItems 3
   */
  centre: [number, number, number] | null;
}
/**
 * The histograms of some columns. Text of many values has none.
 */
export interface Histograms {
  histograms: Histogram[];
  /**
   * Whether their counts are from a sample.
   */
  estimated: boolean;
}
export interface Histogram {
  axis: Axis;
  /**
   * The least and the greatest value, if there are any.
   *
   * @minItems 2
   * @maxItems 2
   */
  ends: [number, number] | null;
  /**
   * Those of times, on the clocks of their zone.
   *
   * @minItems 2
   * @maxItems 2
   */
  dates: [string, string] | null;
  /**
   * The rows in each bin.
   */
  all: number[];
  /**
   * Those of them that are selected.
   */
  chosen: number[];
}
/**
 * The first of the selected rows, in some columns.
 */
export interface Rows {
  /**
   * How many the table has.
   */
  rows: number;
  /**
   * How many are selected.
   */
  selected: number;
  /**
   * Whether those are from a sample.
   */
  estimated: boolean;
  /**
   * The most that can be listed.
   */
  most: number;
  /**
   * The cells of each row that is listed, as text.
   */
  sample: string[][];
  /**
   * The same as numbers, with codes for text.
   */
  places: (number | null)[][];
}
/**
 * A halo, if one was found.
 */
export interface Halo {
  id: string | null;
  /**
   * The names of its first columns, each with its value as text.
   */
  cells: [string, string | null][];
}
/**
 * What an inquiry comes to.
 */
export interface Summary {
  /**
   * One for each of its filters, and of the clauses of its selection.
   */
  filters: Written[];
  selection: Written[];
  /**
   * The whole selection of the first subject that it is about, with its filters, as one test of the files' own columns.
   */
  expression: string | null;
  counts: Count[];
  /**
   * The id of the heaviest selected halo.
   */
  halo: string | null;
  /**
   * Whether the counts are from a sample.
   */
  estimated: boolean;
}
export interface Written {
  label: string;
  /**
   * Whose rows it is a test of.
   */
  of: Subject;
  /**
   * It is left out if it is too long to read.
   */
  test: string | null;
}
export interface Count {
  of: Subject;
  rows: number;
  selected: number;
}
